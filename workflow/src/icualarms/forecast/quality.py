"""Writes one table of every row, window and fit that the study dropped, repaired or replaced."""

from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.forecast.catalogue import PAPER_BOUNDS, published_id
from icualarms.forecast.preparation.metadata import metadata_of
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import complete_windows, read_hours
from icualarms.storage.tables import read_csv, write_csv

_COLUMNS = ["step", "reason", "vital", "count"]
Row = tuple[str, str, str, int]


def save_quality(
    steps: list[Path],
    hours: list[Path],
    fallbacks: list[Path],
    labels: dict[str, str],
    vitals: list[str],
    all_lags: list[int],
    sampled: bool,
    quality: Path,
) -> None:
    """Write the counts of all sets. `steps` and `hours` hold a file for each set of `labels`."""
    fits = pd.concat([pd.read_parquet(path) for path in fallbacks])
    first_seed = fits["seed"].min()
    fits = fits[(fits["outcome"] != "fitted") & (fits["family"] != PAPER_BOUNDS)]
    tables = []
    for (name, label), own_steps, own_hours in zip(labels.items(), steps, hours, strict=True):
        rows = [row for vital in vitals for row in _windows(own_hours, vital, all_lags, sampled)]
        own = fits[fits["tested_on"] == name]
        counts = own.groupby(["model", "lags", "seed", "vital", "outcome"])["count"].sum()
        for (model, lags, seed, vital, outcome), count in counts.items():
            step = f"{published_id(model, lags)}, {lags} lags"
            if seed != first_seed:
                step += f", seed {seed}"
            rows.append((step, outcome, vital, count))
        table = pd.concat([read_csv(own_steps)[_COLUMNS], pd.DataFrame(rows, columns=_COLUMNS)])
        table.insert(0, "dataset", name)
        tables.append(table.assign(data=metadata_of(own_hours).label(label)))
    write_csv(pd.concat(tables), quality)


def _windows(path: Path, vital: str, all_lags: list[int], sampled: bool) -> list[Row]:
    hours, rows = read_hours(path, vital), []
    if sampled:
        rows.append(("sampling", "chunks sampled", vital, hours["chunk"].nunique()))
        rows.append(("sampling", "hours in the sampled chunks", vital, len(hours)))
    for lags in all_lags:
        windows = complete_windows(hours, lags)
        counts = {"hours too early in their chunk to be forecast": len(hours) - len(windows)}
        for direction in DIRECTIONS:
            unset = int(np.isnan(windows.limit(direction)).sum())
            counts[f"windows without a {direction} limit"] = unset
            counts[f"windows scored for {direction} alarms"] = len(windows) - unset
        rows += [(f"windows of {lags} hours", why, vital, count) for why, count in counts.items()]
    return rows
