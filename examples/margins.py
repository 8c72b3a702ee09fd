"""A forecaster to start from: logistic regression on how far the vital lies from its limit.

forecast:
  models: ["examples/margins.py:Margins"]
"""

import numpy as np
from sklearn.linear_model import LogisticRegression

from icualarms import Windows, margin

SIDES = ("high", "low")


class Margins:
    def __init__(self, hours: int = 3) -> None:
        self.hours = hours
        self.classifier = LogisticRegression()

    def fit(self, windows: Windows) -> None:
        inputs = np.vstack([self.features(windows, side) for side in SIDES])
        alarms = np.hstack([windows.following(f"alarm_{side}") for side in SIDES])
        has_limit = np.isfinite(inputs).all(axis=1)
        self.classifier.fit(inputs[has_limit], alarms[has_limit])

    def predict(self, windows: Windows) -> np.ndarray:
        """One row per window: the probability of a high alarm, and of a low one."""
        # A window without that limit is not scored, so any number will do for it.
        inputs = [np.nan_to_num(self.features(windows, side)) for side in SIDES]
        return np.column_stack([self.classifier.predict_proba(rows)[:, 1] for rows in inputs])

    def features(self, windows: Windows, side: str) -> np.ndarray:
        """Margins to the limit, in units of the patient's own hourly change."""
        values = windows.values("median")
        step = 1 + np.abs(np.diff(values)).mean(axis=1, keepdims=True)
        margins = np.arcsinh(margin(values, windows.limit(side)[:, None], side) / step)
        return np.column_stack([margins[:, -self.hours :], margins.mean(axis=1)])
