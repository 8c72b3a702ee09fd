"""The tables that hold every model: scores, true alarms lost to faults, and spoilt stretches."""

import pandas as pd

from icualarms.evaluation.binomial import exact_interval
from icualarms.evaluation.rows import Row
from icualarms.evaluation.tuning import is_ranked
from icualarms.triage.benchmark import summaries, views
from icualarms.triage.benchmark.faults import FAULTS, SPOILS
from icualarms.triage.benchmark.plan import KEEP_ALL
from icualarms.triage.decision.calibration import LOWER, SOUND

# Models can be ranked only where they agree in these.
TEST = ["trained_on", "tested_on", "validation"]
_RATES = ["score", "sensitivity", "specificity", "auc"]
_SCORES = [
    *("model", *TEST, "alarm_type", "derived", "n", "tp", "fp", "fn", "tn", *_RATES),
    *("brier", "cutoff", "keep_all_score"),
    *(f"{rate}_{end}" for rate in _RATES for end in ("low", "high")),
    *("versus", "difference", "difference_low", "difference_high"),
    *("kept_low", "true_lowered", "false_lowered", "seeds", "seed_sd", "ranked"),
]
# The columns of spoilt.csv, by the score that each shows.
_SPOILT = {
    "n": "alarms",
    "tn": "suppressed",
    "specificity": "suppressed_percent",
    "specificity_low": "suppressed_percent_low",
    "specificity_high": "suppressed_percent_high",
    "false_lowered": "lowered",
}


def leaderboard(alarms: pd.DataFrame, ours: list[str], seed: int) -> pd.DataFrame:
    """Return all scores, best first within each test. `difference` is from the best of `ours`."""
    lines = []
    for test, rows in alarms.groupby(TEST, sort=False):
        models = dict(list(rows.groupby("model", sort=False)))
        models[KEEP_ALL] = _keep_all(next(iter(models.values())))
        scored = {model: _by_type(part, seed) for model, part in models.items()}
        score = {model: by_type["all"]["score"][0] for model, by_type in scored.items()}
        best = max((model for model in models if model in ours), key=score.__getitem__)
        about = dict(zip(TEST, test, strict=True)) | {"derived": rows["derived"].all()}
        for model in sorted(models, key=lambda model: (not is_ranked(model), -score[model])):
            about |= {"model": model, "ranked": is_ranked(model), "versus": best}
            for alarm_type, row in scored[model].items():
                difference = row["score"] - scored[best][alarm_type]["score"]
                line = summaries.cells(row | {"difference": difference})
                lines.append(about | line | {"alarm_type": alarm_type})
    return pd.DataFrame(lines, columns=_SCORES)


def _by_type(rows: pd.DataFrame, seed: int) -> dict[str, Row]:
    return {name: summaries.scores(part, seed) for name, part in summaries.by_alarm_type(rows)}


def _keep_all(rows: pd.DataFrame) -> pd.DataFrame:
    once = rows[rows["repeat"] == 0]
    return once.assign(
        probability=1.0, ranking=1.0, kept_score=True, cutoff_score=0.0, advice=SOUND
    )


def fault_losses(judged: pd.DataFrame) -> pd.DataFrame:
    """Count the true alarms lost to each fault, beside the same model's verdicts without it."""
    same = ["model", *TEST, "repeat", "alarm_id"]
    plain = judged.loc[judged["view"] == views.REALTIME, [*same, "kept_score", "advice"]]
    rows = judged[judged["view"] == views.FAULTY].merge(plain, on=same, suffixes=("", "_before"))
    lost, lost_before = ~rows["kept_score"], ~rows["kept_score_before"]
    flags = {
        "alarms": 1,
        "lost_without_fault": lost_before,
        "lost": lost,
        "newly_lost": lost & ~lost_before,
        "lost_at_sensitive": ~rows["kept_sensitive"],
        "unanswered": rows["unanswered"],
        "lowered_without_fault": rows["advice_before"] == LOWER,
        "lowered": rows["advice"] == LOWER,
    }
    rows = rows.assign(**flags)
    lines = []
    for (model, *test), part in rows.groupby(["model", *TEST], sort=False):
        by_fault = dict(list(part.groupby("fault"))) | {"all": part}
        for name in (*FAULTS, "all"):
            family = FAULTS[name].family if name in FAULTS else "all"
            counts = summaries.mean_count(by_fault[name][list(flags)].sum(), part)
            lines.append([model, *test, part["derived"].all(), family, name, *counts])
    table = pd.DataFrame(lines, columns=["model", *TEST, "derived", "family", "fault", *flags])
    for name in ("lost_without_fault", "lost", "newly_lost", "lowered"):
        table[f"{name}_percent"] = 100 * table[name] / table["alarms"]
    low, high = exact_interval(table["lost"].to_numpy(float), table["alarms"].to_numpy(float))
    return table.assign(lost_percent_low=100 * low, lost_percent_high=100 * high)


def spoilt_stretches(judged: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Return the share suppressed: on normal rhythm by kind of spoiling, and on other rhythms."""
    lines = []
    for test, rows in judged[judged["view"] == views.SPOILT].groupby(["model", *TEST], sort=False):
        normal = rows[rows["rhythm"] == "N"]
        family = normal["fault"].map(lambda name: SPOILS[name].family)
        parts = {
            **{("normal", name): part for name, part in normal.groupby(family)},
            ("normal", "all"): normal,
            ("other", "all"): rows[rows["rhythm"] != "N"],
        }
        for key, part in parts.items():
            if len(part):
                line = summaries.summary(part, seed)
                lines.append([*test, *key, *(line[name] for name in _SPOILT)])
    columns = ["model", *TEST, "rhythm", "spoilt_by", *_SPOILT.values()]
    return pd.DataFrame(lines, columns=columns).assign(derived=True)
