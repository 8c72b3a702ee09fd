"""Adapts `direct` to the `fit` and `predict` interface of the forecasting job."""

import numpy as np

from icualarms.forecast.direct.fitting import DirectSettings, fit
from icualarms.forecast.predictions import Decision
from icualarms.forecast.vitals import DIRECTIONS, Vital
from icualarms.forecast.windows import Windows


class DirectForecaster:
    """Fits and applies `direct`. One instance serves all vitals."""

    def __init__(
        self, vitals: dict[str, Vital], seed: int, source: str, penalty: float, max_windows: int
    ) -> None:
        self.vitals, self.seed, self.source = vitals, seed, source
        self.settings = DirectSettings(penalty, max_windows)

    def fit(self, windows: Windows) -> None:
        training = {vital: windows.of(vital) for vital in self.vitals}
        self.fitted = fit(training, self.vitals, self.settings, self.seed, self.source)

    def predict(self, windows: Windows) -> Decision:
        probabilities = [
            self.fitted.probability(windows, windows.vital, side) for side in DIRECTIONS
        ]
        return Decision(np.column_stack(probabilities), self.fitted.cutoff)
