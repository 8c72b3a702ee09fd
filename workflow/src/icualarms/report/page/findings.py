"""Words each study's finding in a sentence, from the run's own tables; without rows, as ""."""

import pandas as pd

from icualarms.attention.selection import CUTOFF
from icualarms.evaluation.binomial import exact_interval
from icualarms.forecast.catalogue import BASELINE, NETWORKS, OURS, STATISTICAL, name_of
from icualarms.history import paths as logs
from icualarms.history.premise import SHOWN_BY_MINUTE, SHOWN_HOURLY, SOUNDED
from icualarms.report.attention.published import AUTHORS, published_scores
from icualarms.report.claims import FAILS, HOLDS, UNDECIDED
from icualarms.report.page.numbers import Measured, listed
from icualarms.report.page.results import Results, is_unseen
from icualarms.report.shapelets import published as roychoudhury

_PAPERS_FORECASTERS = "|".join([*NETWORKS, *(rf"{model}_\d+" for model in STATISTICAL)])
_BUILT_IN = (BASELINE, *OURS, logs.KIND, logs.BASELINE, "triage", "keep_all", "attention")
ARRHYTHMIAS = {"ASY": "asystole", "VTA": "ventricular tachycardia"}
_MOST_OTHER_SETS = 2


def forecast(results: Results) -> str:
    """Give the one-hour scores, on the set and lag with the most alarms."""
    rows = _largest(results.ranked("leaderboard"), "score", ["tested_on", "lags"], ["tp", "fn"])
    if rows.empty:
        return ""
    rows = rows.sort_values("score", ascending=False, kind="stable")
    is_papers = _names(rows).str.fullmatch(_PAPERS_FORECASTERS)
    kinds = {
        "the best of the paper's models ({})": is_papers,
        "our {} model": _names(rows).isin(OURS),
        "repeating the last value": rows["model"] == BASELINE,
    }
    scores: list[str] = []
    for words, kind in kinds.items():
        if kind.any():
            row, verb = rows[kind].iloc[0], "" if scores else " scores"
            scores.append(f"{words.format(row['model'])}{verb} {Measured.of(row, 'score').text()}")
    own = f"An hour ahead on {_where(results, rows.iloc[0])}, {listed(scores)}." if scores else ""
    return f"{own} {_added_model(rows[~is_papers])}".strip()


def new_alarms(results: Results) -> str:
    """Give `onset`'s gain at the longest horizon, on the largest set; an unseen one, if any."""
    table = _defined(results.ranked("new_alarms_summary"), "times_margin")
    if table.empty or "onset" not in set(table["model"]):
        return ""
    table = table.assign(
        unseen=table.apply(is_unseen, axis=1),
        size=[results.sizes(name).get("stays", 0) for name in table["tested_on"]],
    )
    row = table.query("model == 'onset'").sort_values(["horizon", "unseen", "size"]).iloc[-1]
    return (
        f"Up to {row['horizon']} h ahead on {_where(results, row)}, our onset model has "
        f"{Measured.of(row, 'times_margin').text()} times the average precision of ranking by the "
        f"distance to the limit, over {row['types']} alarm type{'s' if row['types'] > 1 else ''}."
    )


def logged_alarms(results: Results) -> str:
    """Give `history`'s one-hour gain over `recent`, on the log with the most alarms."""
    board = results.ranked("leaderboard")
    if board.empty:
        return ""
    rows = _largest(board[board["horizon"] == 1], "score", ["tested_on"], ["alarms"])
    ours, baseline = (rows[rows["model"] == name] for name in (logs.KIND, logs.BASELINE))
    if ours.empty or baseline.empty:
        return ""
    row, score = ours.iloc[0], Measured.of(ours.iloc[0], "score")
    said = (
        f"An hour ahead on {_where(results, row)}, our history model scores {score.text()}, and "
        f"expecting a recent alarm again {score.alike(baseline['score'].iloc[0])}."
    )
    if pd.notna(row["new_times_recent"]):
        gain = Measured.of(row, "new_times_recent").text()
        said += f" On new alarms it has {gain} times the average precision."
    return f"{said} {_added_model(rows)}".strip()


def premise(results: Results) -> str:
    """Say how far values and logged alarms agree, on the log with the most stays that have both."""
    rows = _largest(results.table("premise"), "percent", ["tested_on"], ["stays"])
    if rows.empty:
        return ""
    shares = rows.set_index("of").reindex([SHOWN_HOURLY, SHOWN_BY_MINUTE, SOUNDED])
    hourly, by_minute, sounded = (
        Measured.of(row, "percent").text("%") for _, row in shares.iterrows()
    )
    return (
        f"On {rows['stays'].max()} stays of {results.tested(rows.iloc[0])}, the share of logged "
        f"alarms that hourly values show is {hourly}, and that minute values show {by_minute}. "
        f"Of the alarms derived from hourly values, the share that sounded is {sounded}."
    )


def attention(results: Results) -> str:
    """Give the fused model's rates on all alarm types, or those of the largest other run."""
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
    """Give the suppression on the largest set, under the better sigma, as the claims do."""
    measure = "fas_at_published_tad"
    rows = _largest(results.table("sigma_scores"), measure, ["dataset"], ["true", "false"])
    if rows.empty:
        return ""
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
    """Give `triage`'s rates on the largest set of real alarms, then on sets it never saw."""
    board = results.ranked("leaderboard")
    if board.empty:
        return ""
    board = board[board["alarm_type"] == "all"].assign(unseen=board.apply(is_unseen, axis=1))
    ours = board[board["model"] == "triage"].sort_values(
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
        f"{other['tp']:,.0f} of {other['tp'] + other['fn']:,.0f} {_bound(other)} "
        f"on {results.tested(other)}"
        for _, other in _defined(others, "sensitivity").drop_duplicates("tested_on").iterrows()
    ]
    if kept:
        counts = listed(kept[:_MOST_OTHER_SETS])
        said.append(f"Of true alarms in sets left out of training, it keeps {counts}.")
    rivals = board.merge(ours.iloc[:1][["trained_on", "tested_on"]])
    return " ".join([*said, _added_model(rivals)]).strip()


def tally(claims: pd.DataFrame) -> str:
    """Count the verdicts of the opening figure, in a sentence."""
    verdicts = claims["verdict"]
    singular = {HOLDS: "holds", FAILS: "does not hold", UNDECIDED: "is undecided"}
    plural = {HOLDS: "hold", FAILS: "do not hold", UNDECIDED: "are undecided"}
    counts = {verdict: int((verdicts == verdict).sum()) for verdict in singular}
    parts = [f"{n} {singular[kind] if n == 1 else plural[kind]}" for kind, n in counts.items() if n]
    sets = claims["dataset"].nunique()
    where = f" on {sets} sets" if sets > 1 else ""
    return f"Of the paper's claims{where}, {listed(parts)}." if parts else ""


def _defined(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.dropna(subset=column) if column in table else table[:0]


def _names(rows: pd.DataFrame) -> pd.Series:
    """Return the rows' models without their settings."""
    return rows["model"].map(name_of)


def _largest(table: pd.DataFrame, score: str, keys: list[str], counts: list[str]) -> pd.DataFrame:
    """Return the rows with a `score` in that group of `keys` whose `counts` sum to the most."""
    table = _defined(table, score)
    if table.empty:
        return table
    groups = table.groupby(keys, sort=False, dropna=False).ngroup()
    return table[groups == table[counts].sum(axis=1).groupby(groups).mean().idxmax()]


def _where(results: Results, row: pd.Series) -> str:
    return f"{results.tested(row)}, {results.trained(row)}".removesuffix(", cross-validated")


def _rates(row: pd.Series) -> str:
    words = {"sensitivity": "keeps {} true alarms", "specificity": "suppresses {} false ones"}
    if row["sensitivity"] == 100:
        words["sensitivity"] += f" {_bound(row)}"
    return listed([words[rate].format(_share(row, rate)) for rate in words if pd.notna(row[rate])])


def _bound(row: pd.Series) -> str:
    """Word the exact bound on the share of true alarms kept, rounded down."""
    low, _ = exact_interval(row["tp"], row["tp"] + row["fn"])
    return f"(95% bound: {int(1000 * low) / 10}%)"


def _share(row: pd.Series, rate: str) -> str:
    """Word a rate. Without an error there is no interval, so a count stands in for 100%."""
    if row[rate] == 100:
        return f"all {row['tp' if rate == 'sensitivity' else 'tn']:,.0f}"
    return f"{Measured.of(row, rate).text('%')} of the"


def _added_model(rows: pd.DataFrame) -> str:
    """Name the best of the user's models, with its paired difference."""
    added = _defined(rows[~_names(rows).isin(_BUILT_IN)], "difference")
    if added.empty:
        return ""
    row = added.sort_values("difference").iloc[-1]
    which = f"The best of your {len(added)} models, {{}}," if len(added) > 1 else "Your {}"
    difference = Measured.of(row, "difference").text()
    return f"{which.format(row['model'])} differs from {row['versus']} by {difference}."
