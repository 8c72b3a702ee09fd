"""A user's model for each task, for one_node_slurm.sh."""

import numpy as np

from icualarms.forecast.predictions import Forecast


class Drift:
    def fit(self, windows):
        self.step = np.mean(windows.following("median") - windows.last("median"))

    def predict(self, windows):
        value = windows.last("median") + self.step
        return Forecast(high=value, low=value)


class Spread:
    def fit(self, alarms, true):
        self.usual = np.median(self.spreads(alarms))

    def predict(self, alarms):
        return self.usual / (self.usual + self.spreads(alarms))

    def spreads(self, alarms):
        return np.array([np.nan_to_num(alarm.strip.window(10).samples).std() for alarm in alarms])
