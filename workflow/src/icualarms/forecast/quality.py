"""One table of every row, window and fit that the study dropped, repaired or replaced."""

from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.forecast.catalogue import published_id
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import complete_windows, read_hours
from icualarms.tables import read_csv, write_csv


def save_quality(
    steps: Path,
    hours: Path,
    fallbacks: list[Path],
    vitals: list[str],
    all_lags: list[int],
    data: str,
    quality: Path,
) -> None:
    rows = [
        (f"windows of {lags} hours", reason, vital, count)
        for vital in vitals
        for lags in all_lags
        for reason, count in _count_windows(read_hours(hours, vital), lags).items()
    ]
    for path in fallbacks:
        fits = pd.read_parquet(path).groupby(["model", "lags", "vital", "outcome"])["count"].sum()
        rows += [
            (f"{published_id(model, lags)}, {lags} lags", outcome, vital, count)
            for (model, lags, vital, outcome), count in fits.items()
            if outcome != "fitted"
        ]
    columns = ["step", "reason", "vital", "count"]
    table = pd.concat([read_csv(steps)[columns], pd.DataFrame(rows, columns=columns)])
    table.insert(0, "dataset", "chartevents")
    write_csv(table.assign(data=data), quality)


def _count_windows(hours: pd.DataFrame, lags: int) -> dict[str, int]:
    windows = complete_windows(hours, lags)
    counts = {"hours too early in their chunk to be forecast": len(hours) - len(windows)}
    for direction in DIRECTIONS:
        unset = int(np.isnan(windows.limit(direction)).sum())
        counts[f"windows without a {direction} limit"] = unset
        counts[f"windows scored for {direction} alarms"] = len(windows) - unset
    return counts
