"""Reads the study's scores in the form that the paper shows them."""

from pathlib import Path

import pandas as pd

from icualarms.shapelets.methods import PAPER_BASELINES
from icualarms.storage.tables import read_csv

GROUP = ["dataset", "alarm_type"]
TOO_FEW = "No data set has enough true and false alarms of one type. See quality.csv."
MEASURE_NAMES = {
    "tad": "TAD",
    "fas": "FAS",
    "time_left": "100 - earliness",
    "wacc2": "WAcc (beta = 2)",
    "wacc3": "WAcc (beta = 3)",
}


def read_scores(path: Path) -> pd.DataFrame:
    """Read scores and add `time_left`: the share of the window still to come at the decision."""
    table = read_csv(path)
    if table.empty:
        return table
    return table.assign(
        time_left=100 - table["earliness"],
        time_left_sd=table["earliness_sd"],
        time_left_low=100 - table["earliness_high"],
        time_left_high=100 - table["earliness_low"],
    )


def against_best_baseline(
    scores: pd.DataFrame, comparisons: pd.DataFrame, measure: str
) -> pd.Series:
    """Return the comparison with the paper's baseline that does best in one GROUP's `scores`."""
    baselines = scores[scores["method"].isin(PAPER_BASELINES)]
    best = baselines.sort_values(measure, ascending=False, kind="stable").iloc[0]
    compared = "earliness" if measure == "time_left" else measure
    indexed = comparisons.set_index([*GROUP, "against", "measure"], drop=False)
    return indexed.loc[(*best[GROUP], best["method"], compared)]
