"""A module of `models/` as a class."""

import importlib
from typing import Any

from icualarms.forecast.windows import Windows


class Untrained:
    def __init__(self, model: str, settings: dict[str, Any]) -> None:
        self.forecast = importlib.import_module(f"icualarms.forecast.models.{model}").forecast
        self.settings = settings

    def fit(self, windows: Windows) -> None:
        """There is nothing to learn."""

    def predict(self, windows: Windows) -> Any:
        return self.forecast(windows, **self.settings)
