"""The tables that hold every model: scores, true alarms lost to faults, and spoilt stretches."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from icualarms.evaluation.intervals import interval_columns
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
    *("true_lowered", "false_lowered"),
]
_SPOILT = ["rhythm", "spoilt_by", "alarms", "suppressed", "suppressed_percent"]


def leaderboard(alarms: pd.DataFrame, ours: list[str], seed: int) -> pd.DataFrame:
    """Return all scores, best first within each test. `difference` is from the best of `ours`."""
    lines = []
    for test, rows in alarms.groupby(TEST, sort=False):
        models = dict(list(rows.groupby("model", sort=False)))
        models[KEEP_ALL] = _keep_all(next(iter(models.values())))
        score = {model: summaries.estimates(part)["score"] for model, part in models.items()}
        best = max((model for model in models if model in ours), key=score.__getitem__)
        scored = {model: dict(_scores(part, seed)) for model, part in models.items()}
        about = dict(zip(TEST, test, strict=True)) | {"derived": rows["derived"].all()}
        for model in sorted(models, key=lambda model: -score[model]):
            for alarm_type, (line, draws) in scored[model].items():
                rival, rival_draws = scored[best][alarm_type]
                lines.append(
                    about
                    | line
                    | {"model": model, "alarm_type": alarm_type, "versus": best}
                    | {"difference": line["score"] - rival["score"]}
                    | interval_columns("difference", draws - rival_draws)
                )
    return pd.DataFrame(lines, columns=_SCORES)


def _scores(rows: pd.DataFrame, seed: int) -> Iterator[tuple[str, tuple[dict[str, Any], Any]]]:
    for alarm_type, part in summaries.by_alarm_type(rows):
        draws = summaries.resampled(part, seed)
        line = summaries.estimates(part) | summaries.rate_bounds(draws)
        if alarm_type == "all":
            line |= summaries.auc_bounds(part, seed)
        yield alarm_type, (line, 100 * draws.challenge_score)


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
    return table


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
                shown = ("n", "tn", "specificity", "specificity_low", "specificity_high")
                lines.append([*test, *key, *(line[name] for name in shown), line["false_lowered"]])
    bounds = ["suppressed_percent_low", "suppressed_percent_high"]
    columns = ["model", *TEST, *_SPOILT, *bounds, "lowered"]
    return pd.DataFrame(lines, columns=columns).assign(derived=True)
