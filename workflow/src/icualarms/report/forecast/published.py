"""The published counts of the best models: 12 lags, 2,000 chunks per vital of the full MIMIC-III.

The papers give only plots. These counts are from the authors' repository
(github.com/denise97/dhl2021, commit bac52d3, comparison_ml_arima.ipynb).
"""

import pandas as pd

from icualarms.evaluation.metrics import Confusion

_BEST = [
    ("hr", "high", "statistical", "A_03_12", 268, 510, 301),
    ("hr", "low", "statistical", "A_02_12", 211, 215, 348),
    ("nbps", "high", "statistical", "A_01_12", 150, 132, 103),
    ("nbps", "low", "statistical", "A_01_12", 30, 118, 49),
    ("spo2", "high", "statistical", "A_01_12", 36, 0, 234),
    ("spo2", "low", "statistical", "A_02_12", 158, 400, 1169),
    ("hr", "high", "network", "GR_01", 179, 505, 82),
    ("hr", "low", "network", "GR_01", 167, 222, 65),
    ("nbps", "high", "network", "GR_01", 142, 140, 54),
    ("nbps", "low", "network", "GR_01", 55, 93, 125),
    ("spo2", "high", "network", "RN_01", 36, 0, 2),
    ("spo2", "low", "network", "GR_01", 103, 378, 36),
]


def best_models() -> pd.DataFrame:
    """Return the counts and the score of each family's best model, for each alarm type."""
    table = pd.DataFrame(_BEST, columns=["vital", "direction", "family", "model", "tp", "fn", "fp"])
    return table.assign(score=Confusion(table["tp"], table["fp"], table["fn"], 0).forecast_score)


def summed_score(family: str) -> float:
    """Return the score of a family's counts, summed over all alarm types."""
    counts = best_models().groupby("family")[["tp", "fp", "fn"]].sum().loc[family]
    return Confusion(**counts, tn=0).forecast_score
