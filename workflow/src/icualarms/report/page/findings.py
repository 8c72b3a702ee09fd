"""Each study's finding in a sentence, from the run's own tables. Without rows, it is empty."""

import pandas as pd

from icualarms.attention.selection import CUTOFF
from icualarms.forecast.catalogue import BASELINE, NETWORKS, OURS, STATISTICAL, name_of
from icualarms.report.attention.published import AUTHORS, published_scores
from icualarms.report.claims import FAILS, HOLDS, UNDECIDED
from icualarms.report.page.numbers import Measured, listed
from icualarms.report.page.results import Results, is_unseen
from icualarms.report.shapelets import published as roychoudhury

_PAPERS_FORECASTERS = "|".join([*NETWORKS, *(rf"{model}_\d+" for model in STATISTICAL)])
_BUILT_IN = (BASELINE, *OURS, "triage", "keep_all", "attention")
ARRHYTHMIAS = {"ASY": "asystole", "VTA": "ventricular tachycardia"}
_MOST_OTHER_SETS = 2


def forecast(results: Results) -> str:
    """On the set and lag with the most alarms."""
    board = _defined(results.table("leaderboard"), "score")
    if board.empty:
        return ""
    rows = _largest(board, ["tested_on", "lags"], board["tp"] + board["fn"])
    rows = rows.sort_values("score", ascending=False, kind="stable")
    is_papers = _names(rows).str.fullmatch(_PAPERS_FORECASTERS)
    kinds = {
        "the best of the paper's models ({})": is_papers,
        "our {} model": _names(rows).isin(OURS),
        "repeating the last value": rows["model"] == BASELINE,
    }
    best = [(words, rows[kind].iloc[0]) for words, kind in kinds.items() if kind.any()]
    scores = [
        f"{words.format(row['model'])}{' scores' * (not at)} {Measured.of(row, 'score').text()}"
        for at, (words, row) in enumerate(best)
    ]
    own = f"An hour ahead on {_where(results, rows.iloc[0])}, {listed(scores)}." * bool(scores)
    return f"{own} {_added_model(rows[~is_papers])}".strip()


def new_alarms(results: Results) -> str:
    """At the longest horizon, on the largest set; on an unseen one, if there is any."""
    table = _defined(results.table("new_alarms_summary"), "times_margin")
    if table.empty or "onset" not in set(table["model"]):
        return ""
    table = table.assign(
        unseen=table.apply(is_unseen, axis=1),
        size=table["tested_on"].map(results.size),
    )
    row = table.query("model == 'onset'").sort_values(["horizon", "unseen", "size"]).iloc[-1]
    return (
        f"Up to {row['horizon']} h ahead on {_where(results, row)}, our onset model has "
        f"{Measured.of(row, 'times_margin').text()} times the average precision of ranking by the "
        f"distance to the limit, over {row['types']} alarm type{'s' if row['types'] > 1 else ''}."
    )


def attention(results: Results) -> str:
    """The fused model on all alarm types or, without it, the run on the most alarms."""
    every = _defined(results.table("scores"), "score")
    if every.empty:
        return ""
    scores = every.query("selection == 'validation' and signals in ['fused', 'II', 'ABP', 'PPG']")
    if scores.empty:
        return ""
    headline = (scores["table"] == 3) & (scores["signals"] == "fused")
    row = (scores[headline] if headline.any() else scores).sort_values("n").iloc[-1]
    if not headline.any():
        network = f"the network for {row['alarm_type']} alarms on {row['signals']}"
        return f"On {results.tested(row)}, {network} {_rates(row)}."
    theirs = published_scores(3).set_index(["method", "signals"]).loc[(AUTHORS, "fused")]
    said = (
        f"On {row['n']:,} alarms of {results.tested(row)}, the fused network {_rates(row)} "
        f"at a cut-off of {CUTOFF}, "
        f"where the paper has {theirs['sensitivity']:.0f}% and {theirs['specificity']:.0f}%."
    )
    run = ["dataset", "table", "signals"]
    means = every[(every[run] == row[run]).all(axis=1)].set_index("selection")["balanced_accuracy"]
    return (
        f"{said} Choosing epochs on the test fold takes their mean from {means['validation']:.0f} "
        f"to {means['test']:.0f}, and gives {means['shuffled']:.0f} on shuffled labels."
    )


def shapelets(results: Results) -> str:
    """On the set with the most alarms, under the better estimate of sigma, as in the claims."""
    measure = "fas_at_published_tad"
    scores = _defined(results.table("sigma_scores"), measure)
    if scores.empty:
        return ""
    rows = _largest(scores, ["dataset"], scores["true"] + scores["false"])
    rows = rows.sort_values(["alarm_type", measure]).drop_duplicates("alarm_type", keep="last")
    shares = [
        f"{Measured.of(row, measure).text('%')} of false {ARRHYTHMIAS[row['alarm_type']]} alarms"
        for _, row in rows.iterrows()
    ]
    theirs = [f"{roychoudhury.one_sided(kind, measure):.0f}%" for kind in rows["alarm_type"]]
    return (
        f"On {_where(results, rows.iloc[0])}, keeping as many true alarms as the paper, "
        f"1-MEDSCU suppresses {listed(shares)}, where the paper has {listed(theirs)}."
    )


def triage(results: Results) -> str:
    """On the largest set of real alarms, and then on other sets that the model never saw."""
    board = results.table("leaderboard")
    if board.empty:
        return ""
    board = board[board["alarm_type"] == "all"].assign(unseen=board.apply(is_unseen, axis=1))
    ours = board[_names(board) == "triage"].sort_values(
        ["derived", "n", "unseen"], ascending=[True, False, True], kind="stable"
    )
    if ours.empty:
        return ""
    row = ours.iloc[0]
    said = [
        f"On {_where(results, row)}, triage {_rates(row)}, and scores "
        f"{Measured.of(row, 'score').text()} where keeping every alarm scores "
        f"{Measured.of(row, 'score').alike(row['keep_all_score'])}."
    ]
    others = ours[ours["unseen"] & (ours["tested_on"] != row["tested_on"])]
    kept = [
        f"{other['tp']:,.0f} of {other['tp'] + other['fn']:,.0f} on {results.tested(other)}"
        for _, other in _defined(others, "sensitivity").drop_duplicates("tested_on").iterrows()
    ]
    if kept:
        counts = listed(kept[:_MOST_OTHER_SETS])
        said.append(f"Of true alarms in sets left out of training, it keeps {counts}.")
    rivals = board.merge(ours.iloc[:1][["trained_on", "tested_on"]])
    return " ".join([*said, _added_model(rivals)]).strip()


def tally(claims: pd.DataFrame) -> str:
    """The verdicts of the opening figure, counted."""
    verdicts = claims["verdict"]
    words = {HOLDS: ("holds", "hold"), FAILS: ("does not hold", "do not hold")}
    words[UNDECIDED] = ("is undecided", "are undecided")
    counts = {verdict: int((verdicts == verdict).sum()) for verdict in words}
    parts = [f"{count} {words[verdict][count > 1]}" for verdict, count in counts.items() if count]
    sets = f" on {claims['dataset'].nunique()} sets" * (claims["dataset"].nunique() > 1)
    return f"Of the paper's claims{sets}, {listed(parts)}." if parts else ""


def _defined(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.dropna(subset=column) if column in table else table[:0]


def _names(rows: pd.DataFrame) -> pd.Series:
    """The models without their settings."""
    return rows["model"].map(name_of)


def _largest(table: pd.DataFrame, keys: list[str], size: pd.Series) -> pd.DataFrame:
    groups = table.groupby(keys, sort=False, dropna=False).ngroup()
    return table[groups == size.groupby(groups).mean().idxmax()]


def _where(results: Results, row: pd.Series) -> str:
    return f"{results.tested(row)}, {results.trained(row)}".removesuffix(", cross-validated")


def _rates(row: pd.Series) -> str:
    words = {"sensitivity": "keeps {} true alarms", "specificity": "suppresses {} false ones"}
    return listed([words[rate].format(_share(row, rate)) for rate in words if pd.notna(row[rate])])


def _share(row: pd.Series, rate: str) -> str:
    """Without an error there is no interval, so the count says what 100% is worth."""
    if row[rate] == 100:
        return f"all {row['tp' if rate == 'sensitivity' else 'tn']:,.0f}"
    return f"{Measured.of(row, rate).text('%')} of the"


def _added_model(rows: pd.DataFrame) -> str:
    """The best of the user's models, with its paired difference."""
    added = _defined(rows[~_names(rows).isin(_BUILT_IN)], "difference")
    if added.empty:
        return ""
    row = added.sort_values("difference").iloc[-1]
    which = f"The best of your {len(added)} models, {{}}," if len(added) > 1 else "Your {}"
    difference = Measured.of(row, "difference").text()
    return f"{which.format(row['model'])} differs from {row['versus']} by {difference}."
