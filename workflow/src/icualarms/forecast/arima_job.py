"""The paper's ARIMA and ARIMAX configurations, and the job that compiles their engine."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from icualarms.forecast.arima import OUTCOMES, compile_engine, fit_windows
from icualarms.forecast.predictions import FittedForecast, target_series
from icualarms.forecast.windows import Windows


def warm_cache(marker: Path) -> None:
    compile_engine()
    marker.touch()


@dataclass(frozen=True)
class Arima:
    model: str
    engine: Literal["numba", "statsmodels"] = "numba"
    threads: int = 1

    def fit(self, windows: Windows) -> None:
        """It is fitted to each window alone, in `predict`."""

    def predict(self, windows: Windows) -> FittedForecast:
        # Both directions go in one call: most of their windows are equal, and so fitted once.
        targets = target_series(self.model).values()
        series = np.concatenate([windows.values(name) for name in targets])
        exog = np.tile(windows.values("median"), (2, 1)) if self.model == "A_03" else None
        fits = fit_windows(series, exog, engine=self.engine, threads=self.threads)
        high, low = np.split(fits.forecast, 2)
        outcomes = np.array(OUTCOMES, dtype=object)[fits.outcome]
        return FittedForecast(high, low, np.split(outcomes, 2))
