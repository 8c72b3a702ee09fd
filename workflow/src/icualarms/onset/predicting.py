"""The jobs that apply `onset` to a prepared data set."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from icualarms.forecast.predictions import window_table
from icualarms.forecast.splits import patient_folds
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import margin, read_hours, scored_windows
from icualarms.onset.cases import case_tables
from icualarms.onset.model import KIND, Onset
from icualarms.onset.timeline import COLUMNS

_NEEDED = ["patient_id", *COLUMNS, *(f"next_limit_{direction}" for direction in DIRECTIONS)]


def save_cases(
    hours: Path, inputs: Path, model: list[Path], folds: list[Path], vitals: list[str], cases: Path
) -> None:
    """Save every case with `onset`'s probabilities.

    `model` is empty if `onset` does not run, and `folds` unless it trained on this set.
    """
    table = pd.read_parquet(hours, columns=_NEEDED, read_dictionary=["vital"])
    context = pd.read_parquet(inputs, columns=COLUMNS, read_dictionary=["vital"])
    onset = Onset.load(model[0]) if model else None
    fold = patient_folds(folds[0], table["patient_id"].to_numpy()) if folds and onset else None
    parts = [
        pa.Table.from_pandas(
            part.assign(cutoff=onset.cutoff if onset else np.nan), preserve_index=False
        )
        for part in case_tables(table, context, vitals, onset, fold)
    ]
    pq.write_table(pa.concat_tables([part for part in parts if len(part)] or parts[:1]), cases)


def read_cases(cases: Path, vital: str, direction: str) -> pd.DataFrame:
    kind = [("vital", "==", vital), ("direction", "==", direction)]
    return pd.read_parquet(cases, filters=kind, read_dictionary=["vital", "direction"])


def save_predictions(
    hours: Path, cases: Path, vitals: list[str], lags: int, predictions: Path
) -> None:
    """Save the one-hour forecasts on the windows that all models of the study share."""
    parts = []
    for vital in vitals:
        windows = scored_windows(read_hours(hours, vital), lags)
        table = window_table(windows, KIND)
        for direction in DIRECTIONS:
            known = read_cases(cases, vital, direction)
            found = table[["stay_id", "hour"]].merge(known, how="left")
            table[f"probability_{direction}"] = found["probability_1"]
            table[f"predicted_{direction}"] = found["probability_1"] >= found["cutoff"]
            table[f"persistence_{direction}"] = (
                margin(windows.last("median"), windows.limit(direction), direction) > 0
            )
            table["cutoff"] = found["cutoff"].fillna(table.get("cutoff", np.nan))
        parts.append(table)
    pd.concat(parts).astype({"vital": "category"}).to_parquet(predictions, index=False)
