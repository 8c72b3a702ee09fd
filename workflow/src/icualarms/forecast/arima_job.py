"""The paper's ARIMA and ARIMAX configurations, on one shard of a vital's windows."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from icualarms.forecast.arima import OUTCOMES, compile_engine, fit_windows
from icualarms.forecast.predictions import Forecast, prediction_table, target_series
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import Windows, read_hours, scored_windows
from icualarms.progress import progress

_WINDOWS_PER_BLOCK = 20_000


def warm_cache(marker: Path) -> None:
    compile_engine()
    marker.touch()


def save_predictions(
    hours: Path,
    model: str,
    vital: str,
    lags: int,
    shard: int,
    shards: int,
    engine: Literal["numba", "statsmodels"],
    predictions: Path,
    threads: int,
) -> None:
    windows = scored_windows(read_hours(hours, vital), lags)
    mine = windows.select(np.array_split(np.arange(len(windows)), shards)[shard])
    blocks = progress(list(mine.blocks(_WINDOWS_PER_BLOCK)), f"{model} {vital} {lags} #{shard}")
    tables = [predict(block, model, engine, threads) for block in blocks]
    pd.concat(tables).to_parquet(predictions, index=False)


def predict(windows: Windows, model: str, engine: str = "numba", threads: int = 1) -> pd.DataFrame:
    # Both directions go in one call: most of their windows are equal, and so fitted once.
    series = np.concatenate([windows.values(name) for name in target_series(model).values()])
    exog = np.tile(windows.values("median"), (2, 1)) if model == "A_03" else None
    fits = fit_windows(series, exog, engine=engine, threads=threads)
    table = prediction_table(windows, Forecast(*np.split(fits.forecast, 2)), model)
    for direction, codes in zip(DIRECTIONS, np.split(fits.outcome, 2), strict=True):
        table[f"outcome_{direction}"] = pd.Categorical.from_codes(codes, list(OUTCOMES))
    return table
