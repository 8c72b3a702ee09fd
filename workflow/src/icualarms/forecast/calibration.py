"""From a model's probabilities to decisions, learnt on held-out windows of the training data."""

import numpy as np
import pandas as pd

from icualarms.evaluation.metrics import Confusion
from icualarms.forecast.vitals import DIRECTIONS

_SUREST = 1e-6
_CUTOFF_WITHOUT_DATA = 0.5
Ranges = dict[str, tuple[float, float]]


def best_cutoff(probabilities: np.ndarray) -> float:
    """The cut-off with the best expected score, which is far steadier than the observed one."""
    falling = np.sort(probabilities)[::-1]
    hits = np.cumsum(falling)
    expected = Confusion(tp=hits, fp=np.cumsum(1 - falling), fn=hits[-1] - hits, tn=0)
    return float(falling[np.argmax(expected.forecast_score)])


def decide(table: pd.DataFrame, held_out: pd.DataFrame, ranges: Ranges) -> pd.DataFrame:
    """Platt's scaling for each alarm type, shrunk towards that of all types, and one cut-off.

    Of `table`, no label is read. Without both alarms and quiet hours in `held_out`, the
    probabilities stay as the model gave them.
    """
    # Slow to import, and only models that give probabilities come here.
    from sklearn.linear_model import LogisticRegression

    known = [_design(held_out, direction, ranges) for direction in DIRECTIONS]
    inputs = np.concatenate([design for _, design in known])
    labels = np.concatenate(
        [
            held_out[f"alarm_{direction}"].to_numpy(dtype=bool)[rows]
            for direction, (rows, _) in zip(DIRECTIONS, known, strict=True)
        ]
    )
    scaling, cutoff = None, _CUTOFF_WITHOUT_DATA
    if labels.any() and not labels.all():
        scaling = LogisticRegression(solver="newton-cholesky").fit(inputs, labels)
        cutoff = best_cutoff(scaling.predict_proba(inputs)[:, 1])

    table = table.assign(cutoff=cutoff)
    for direction in DIRECTIONS:
        rows, design = _design(table, direction, ranges)
        given = table[f"probability_{direction}"].to_numpy()
        probability = np.where(np.isnan(given) | table[f"limit_{direction}"].isna(), np.nan, 0.0)
        probability[rows] = given[rows]
        if scaling and rows.any():
            probability[rows] = scaling.predict_proba(design)[:, 1]
        # A vital without training windows has its last value as a forecast, and its decision.
        decided = table.reindex(columns=[f"predicted_{direction}"]).iloc[:, 0].eq(True)
        table[f"uncalibrated_{direction}"] = given
        table[f"probability_{direction}"] = probability
        table[f"predicted_{direction}"] = decided | (probability >= cutoff)
    return table


def _design(table: pd.DataFrame, direction: str, ranges: Ranges) -> tuple[np.ndarray, np.ndarray]:
    """The rows with a limit that a valid value can cross, and their inputs to the scaling."""
    given = table.reindex(columns=[f"probability_{direction}"]).to_numpy(dtype=float)[:, 0]
    vital = pd.Index(list(ranges)).get_indexer(table["vital"])
    lowest, highest = np.array(list(ranges.values()), dtype=float)[vital].T
    limit = table[f"limit_{direction}"].to_numpy(dtype=float)
    rows = np.isfinite(given) & (limit < highest if direction == "high" else limit > lowest)
    chance = np.clip(given[rows], _SUREST, 1 - _SUREST)[:, None]
    odds = np.log(chance / (1 - chance))
    kind = np.eye(2 * len(ranges))[2 * vital[rows] + DIRECTIONS.index(direction)]
    return rows, np.hstack([odds, kind, kind * odds])
