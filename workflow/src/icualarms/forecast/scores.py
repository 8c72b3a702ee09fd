"""The study's score tables, from the saved tallies."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import interval
from icualarms.evaluation.metrics import Confusion, ratio
from icualarms.forecast.catalogue import published_id
from icualarms.tables import write_csv

BASELINE = "persistence"
_LEADERBOARD = [
    "model",
    "lags",
    "tp",
    "fp",
    "fn",
    "score",
    "score_low",
    "score_high",
    "times_persistence",
    "new_score",
]


def save_scores(
    tallies: list[Path], data: str, scores: Path, summed: Path, leaderboard: Path
) -> None:
    table = read_tallies(tallies)
    write_csv(score_table(table, ["vital", "direction"]).assign(data=data), scores)
    overall = score_table(table, []).sort_values(["lags", "score"], ascending=[True, False])
    # Errors in bpm, mmHg and % have no meaningful sum.
    write_csv(overall.drop(columns=overall.filter(like="mae").columns).assign(data=data), summed)
    write_csv(overall[_LEADERBOARD].assign(data=data), leaderboard)


def read_tallies(paths: list[Path]) -> pd.DataFrame:
    return pd.concat([pd.read_parquet(path) for path in paths], ignore_index=True)


def summed_counts(rows: pd.DataFrame, subset: str = "all") -> Confusion:
    """Arrays over the draws: the observed counts come first."""
    chosen = rows[rows["subset"] == subset]
    return Confusion(*(chosen[name].to_numpy().sum() for name in Confusion._fields))


def score_table(tallies: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Scores beside the baseline's, with counts summed over whatever is not in `by`."""
    groups = dict(iter(tallies.groupby(["model", "lags", *by], sort=False)))
    rows = []
    for (model, lags, *kind), own in groups.items():
        baseline = groups[BASELINE, lags, *kind]
        score, base_score = (summed_counts(of).forecast_score for of in (own, baseline))
        rows.append(
            {"model": published_id(model, lags), "lags": lags, **dict(zip(by, kind, strict=True))}
            | _counts_and_score(summed_counts(own), "")
            | _with_interval("mae", _mean_error(own))
            | {"persistence_score": base_score[0], "persistence_mae": _mean_error(baseline)[0]}
            | _with_interval("times_persistence", ratio(score, base_score))
            | _counts_and_score(summed_counts(own, "new"), "new_")
            | {"new_persistence_score": summed_counts(baseline, "new").forecast_score[0]}
        )
    return pd.DataFrame(rows)


def _counts_and_score(counts: Confusion, prefix: str) -> dict[str, Any]:
    observed = {f"{prefix}{name}": int(draws[0]) for name, draws in counts._asdict().items()}
    return observed | _with_interval(f"{prefix}score", counts.forecast_score)


def _mean_error(rows: pd.DataFrame) -> np.ndarray:
    return ratio(
        rows.loc[rows["subset"] == "all", "error"].to_numpy().sum(), sum(summed_counts(rows))
    )


def _with_interval(name: str, draws: np.ndarray) -> dict[str, float]:
    low, high = interval(draws[1:])
    return {name: draws[0], f"{name}_low": low, f"{name}_high": high}
