"""Runs a module of `models/` over one vital's windows."""

import importlib
from pathlib import Path
from typing import Any

import pandas as pd

from icualarms.forecast.predictions import prediction_table
from icualarms.forecast.windows import read_hours, scored_windows


def save_predictions(
    hours: Path, model: str, vital: str, lags: int, settings: dict[str, Any], predictions: Path
) -> None:
    forecast = importlib.import_module(f"icualarms.forecast.models.{model}").forecast
    blocks = scored_windows(read_hours(hours, vital), lags).blocks()
    tables = [prediction_table(block, forecast(block, **settings), model) for block in blocks]
    pd.concat(tables).to_parquet(predictions, index=False)
