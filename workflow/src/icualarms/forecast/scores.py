"""The study's score tables, from the saved tallies."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import nan_if_few, over_seeds, with_interval
from icualarms.evaluation.metrics import Confusion, ratio
from icualarms.evaluation.rows import Row, mean_row, with_intervals
from icualarms.evaluation.tuning import is_ranked
from icualarms.forecast.catalogue import BASELINE, OURS, PAPER_BOUNDS, published_id
from icualarms.storage.tables import write_csv

ORIGIN = ["data", "trained_on", "tested_on", "limits"]
_LEADERBOARD = [
    *("model", "lags", "tp", "fp", "fn", "score", "score_low", "score_high"),
    *("times_persistence", "new_score", *ORIGIN),
    *("versus", "difference", "difference_low", "difference_high"),
    *("seeds", "seed_sd", "ranked"),
]


def save_scores(tallies: list[Path], scores: Path, summed: Path, leaderboard: Path) -> None:
    """Write the scores by alarm type, their sums over the types, and the leaderboard."""
    by_type, overall = [], []
    for _, rows in read_tallies(tallies).groupby("tested_on", sort=False):
        fair = rows[rows["family"] != PAPER_BOUNDS]
        by_type.append(score_table(fair, ["vital", "direction"]))
        table = score_table(fair, []).assign(**_against_our_best(fair))
        paper_bounds = _summed_scores(rows[rows["family"] == PAPER_BOUNDS])
        runs = zip(table["model"], table["lags"], strict=True)
        table["paper_bounds_score"] = [paper_bounds.get(run, [np.nan])[0] for run in runs]
        overall.append(
            table.sort_values(["lags", "ranked", "score"], ascending=[True, False, False])
        )
    write_csv(pd.concat(by_type), scores)
    table = pd.concat(overall)
    # Errors in bpm, mmHg and % have no meaningful sum.
    write_csv(table.drop(columns=table.filter(like="mae").columns), summed)
    write_csv(table[_LEADERBOARD], leaderboard)


def read_tallies(paths: list[Path]) -> pd.DataFrame:
    tables = [pd.read_parquet(path) for path in paths]
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def mean_score(rows: pd.DataFrame, subset: str = "all") -> np.ndarray:
    """Return the draws of one model's score: each seed's from its summed counts, and their mean."""
    return over_seeds([_counts(own, subset).forecast_score for _, own in rows.groupby("seed")])


def score_table(tallies: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Return one set's scores beside the baseline's, with counts summed over all but `by`."""
    groups = dict(iter(tallies.groupby(["model", "lags", *by], sort=False)))
    rows = []
    for (model, lags, *kind), own in groups.items():
        baseline = groups[BASELINE, lags, *kind]
        scores = mean_row([_scores(once, baseline) for _, once in own.groupby("seed")], "score")
        names = {"model": published_id(model, lags), "lags": lags} | dict(
            zip(by, kind, strict=True)
        )
        rows.append(names | with_intervals(scores) | {"ranked": is_ranked(model)})
    return pd.DataFrame(rows)


def _scores(own: pd.DataFrame, baseline: pd.DataFrame) -> Row:
    """Score one seed of one model."""
    counts, base_score = _counts(own), _counts(baseline).forecast_score
    return {
        **_counts_and_score(counts, ""),
        "mae": _mean_error(own),
        "persistence_score": base_score[0],
        "persistence_mae": _mean_error(baseline)[0],
        "times_persistence": ratio(counts.forecast_score, base_score),
        **_counts_and_score(_counts(own, "new"), "new_"),
        "new_persistence_score": _counts(baseline, "new").forecast_score[0],
        **own.iloc[0][ORIGIN].to_dict(),
        "unclipped_score": _counts(own, "unclipped").forecast_score[0],
    }


def _counts(rows: pd.DataFrame, subset: str = "all") -> Confusion:
    """Return the draws of the rows' summed counts."""
    chosen = rows[rows["subset"] == subset]
    return Confusion(*(_summed(chosen, name, "scored", "alarmed") for name in Confusion._fields))


def _summed_scores(tallies: pd.DataFrame) -> dict[Any, np.ndarray]:
    runs = tallies.groupby(["model", "lags"], sort=False)
    return {run: mean_score(rows) for run, rows in runs}


def _against_our_best(tallies: pd.DataFrame) -> pd.DataFrame:
    """Return paired differences from our best model (or the baseline), in `score_table` order."""
    scores, rows = _summed_scores(tallies), []
    for (_, lags), score in scores.items():
        ours = [run for run in scores if run[1] == lags and run[0] in OURS]
        best = max(ours, key=lambda run: np.nan_to_num(scores[run][0]), default=(BASELINE, lags))
        rows.append({"versus": best[0]} | with_interval("difference", score - scores[best]))
    return pd.DataFrame(rows)


def _counts_and_score(counts: Confusion, prefix: str) -> Row:
    observed = {f"{prefix}{name}": int(draws[0]) for name, draws in counts._asdict().items()}
    return observed | {f"{prefix}score": counts.forecast_score}


def _mean_error(rows: pd.DataFrame) -> np.ndarray:
    chosen = rows[rows["subset"] == "all"]
    windows = chosen[list(Confusion._fields)].to_numpy().sum()
    return ratio(_summed(chosen, "error", "scored"), windows)


def _summed(rows: pd.DataFrame, name: str, *resting_on: str) -> np.ndarray:
    """Sum a column's draws. The resampled ones are NaN if they rest on too few patients."""
    draws = np.sum(rows[name].tolist(), axis=0, dtype=float)
    for patients in resting_on:
        draws[1:] *= nan_if_few(np.concatenate(rows[patients].tolist()))
    return draws
