"""Calibrates a model's probabilities and chooses its cut-off, on held-out training cases."""

import numpy as np
import pandas as pd

from icualarms.evaluation.calibration import fit_scaling, scaling_inputs
from icualarms.forecast.vitals import DIRECTIONS

Ranges = dict[str, tuple[float, float]]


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
