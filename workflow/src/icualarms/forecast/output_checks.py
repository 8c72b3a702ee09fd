"""Checks what a model's `predict` returns, and brings it into one form."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.forecast.predictions import Decision, FittedForecast
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import OutOfReachError, Windows

Columns = dict[str, np.ndarray]
_EXPECTED = (
    "Return Forecast(high=..., low=...) with a value per window in each, "
    "or probabilities of shape (windows, 2), for the high and the low alarm."
)


def ask(model: Any, windows: Windows, name: str) -> Columns:
    """Call the model's `predict`, and return its answer as columns of the prediction table."""
    # Read first, since the model may write to what it is handed.
    needed = [np.isfinite(windows.limit(direction)) for direction in DIRECTIONS]
    try:
        answer = model.predict(windows)
    except OutOfReachError as error:
        raise InputError(f"model {name}: {error}") from None
    try:
        return as_columns(answer, needed)
    except InputError as error:
        raise InputError(f"model {name}: predict() returned {error} {_EXPECTED}") from None


def as_columns(answer: Any, needed: list[np.ndarray]) -> Columns:
    """Check an answer and return its columns.

    `needed` marks, for high and for low, the windows with a limit. Others may hold NaN.
    """
    columns: Columns = {}
    if isinstance(answer, Decision):
        columns["cutoff"] = np.full(len(needed[0]), answer.cutoff)
        answer = answer.probabilities
    if isinstance(answer, FittedForecast):
        columns["outcome_high"], columns["outcome_low"] = answer.outcomes
    kind, pair = _kind_and_pair(answer, len(needed[0]))
    for direction, given, limited in zip(DIRECTIONS, pair, needed, strict=True):
        values = _numbers(given)
        # A network's last layer gives a column, and squeezing one window gives a bare number.
        if np.atleast_1d(values).shape not in (limited.shape, (len(limited), 1)):
            raise InputError(f"shape {values.shape} as '{direction}' for {len(limited)} windows.")
        values = values.reshape(len(limited))
        if not np.isfinite(values[limited]).all():
            raise InputError(f"NaN or infinity as '{direction}' for a window with that limit.")
        if kind == "probability" and (np.abs(values[limited] - 0.5) > 0.5).any():
            raise InputError("numbers outside 0 to 1, which are no probabilities.")
        columns[f"{kind}_{direction}"] = values
    return columns


def _kind_and_pair(answer: Any, windows: int) -> tuple[str, Any]:
    if isinstance(answer, Mapping | pd.DataFrame) and all(side in answer for side in DIRECTIONS):
        return "probability", [answer[side] for side in DIRECTIONS]
    if all(hasattr(answer, side) for side in DIRECTIONS):
        return "forecast", [answer.high, answer.low]
    if isinstance(answer, tuple | list) and len(answer) == 2:
        # Two rows, for two windows, look just like a pair of columns.
        is_rows = isinstance(answer, list) and isinstance(answer[0], tuple | list)
        if not is_rows:
            return "probability", answer
    table = _numbers(answer)
    if table.shape != (windows, 2):
        raise InputError(f"shape {table.shape} for {windows} windows.")
    return "probability", table.T


def _numbers(given: Any) -> np.ndarray:
    if given is None:
        raise InputError("None.")
    if hasattr(given, "detach"):  # a PyTorch tensor
        given = given.detach().cpu().numpy()
    try:
        return np.asarray(given).astype(float)
    except (TypeError, ValueError):
        raise InputError(f"a {type(given).__name__} that is no array of numbers.") from None
