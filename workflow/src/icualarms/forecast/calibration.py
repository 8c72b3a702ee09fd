"""Calibrates a model's probabilities and chooses its cut-off, on held-out training cases."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from icualarms.evaluation.metrics import Confusion
from icualarms.forecast.vitals import DIRECTIONS

_SUREST = 1e-6
_CUTOFF_WITHOUT_DATA = 0.5
Ranges = dict[str, tuple[float, float]]
Scaling = Callable[[np.ndarray], np.ndarray]


def best_cutoff(probabilities: np.ndarray) -> float:
    """Return the cut-off with the best expected score, which is steadier than the observed one."""
    falling = np.sort(probabilities)[::-1]
    hits = np.cumsum(falling)
    expected = Confusion(tp=hits, fp=np.cumsum(1 - falling), fn=hits[-1] - hits, tn=0)
    return float(falling[np.argmax(expected.forecast_score)])


def scaling_inputs(probabilities: np.ndarray, kinds: np.ndarray, kind_count: int) -> np.ndarray:
    """Return the inputs of Platt's scaling: a line for all alarm types, and a change for each."""
    chance = np.clip(probabilities, _SUREST, 1 - _SUREST)[:, None]
    odds, kind = np.log(chance / (1 - chance)), np.eye(kind_count)[kinds]
    return np.hstack([odds, kind, kind * odds])


def fit_scaling(inputs: np.ndarray, labels: np.ndarray) -> tuple[Scaling | None, float]:
    """Return what turns `scaling_inputs` into calibrated probabilities, and their cut-off.

    There is no scaling unless `labels` holds both alarms and quiet hours.
    """
    # Slow to import, and only models that give probabilities come here.
    from sklearn.linear_model import LogisticRegression

    if labels.all() or not labels.any():
        return None, _CUTOFF_WITHOUT_DATA
    regression = LogisticRegression(solver="newton-cholesky").fit(inputs, labels)

    def scaling(rows: np.ndarray) -> np.ndarray:
        return regression.predict_proba(rows)[:, 1]

    return scaling, best_cutoff(scaling(inputs))


def decide(table: pd.DataFrame, held_out: pd.DataFrame, ranges: Ranges) -> pd.DataFrame:
    """Return the prediction table with calibrated probabilities, a cut-off and decisions.

    Of `table`, no label is read. Without both alarms and quiet hours in `held_out`, the
    probabilities stay as the model gave them.
    """
    known = [_design(held_out, direction, ranges) for direction in DIRECTIONS]
    inputs = np.concatenate([design for _, design in known])
    labels = np.concatenate(
        [
            held_out[f"alarm_{direction}"].to_numpy(dtype=bool)[rows]
            for direction, (rows, _) in zip(DIRECTIONS, known, strict=True)
        ]
    )
    scaling, cutoff = fit_scaling(inputs, labels)
    table = table.assign(cutoff=cutoff)
    for direction in DIRECTIONS:
        rows, design = _design(table, direction, ranges)
        given = table[f"probability_{direction}"].to_numpy()
        probability = np.where(np.isnan(given) | table[f"limit_{direction}"].isna(), np.nan, 0.0)
        probability[rows] = given[rows]
        if scaling and rows.any():
            probability[rows] = scaling(design)
        # A vital without training windows has its last value as a forecast, and its decision.
        decided = table.reindex(columns=[f"predicted_{direction}"]).iloc[:, 0].eq(True)
        table[f"uncalibrated_{direction}"] = given
        table[f"probability_{direction}"] = probability
        table[f"predicted_{direction}"] = decided | (probability >= cutoff)
    return table


def _design(table: pd.DataFrame, direction: str, ranges: Ranges) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows with a limit that a valid value can cross, and their `scaling_inputs`."""
    given = table.reindex(columns=[f"probability_{direction}"]).to_numpy(dtype=float)[:, 0]
    vital = pd.Index(list(ranges)).get_indexer(table["vital"])
    lowest, highest = np.array(list(ranges.values()), dtype=float)[vital].T
    limit = table[f"limit_{direction}"].to_numpy(dtype=float)
    rows = np.isfinite(given) & (limit < highest if direction == "high" else limit > lowest)
    kinds = 2 * vital[rows] + DIRECTIONS.index(direction)
    return rows, scaling_inputs(given[rows], kinds, 2 * len(ranges))
