"""Any of the paper's networks, as a class with `fit` and `predict`."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from torch import Tensor

from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.seeds import derive_seed
from icualarms.forecast.networks.fitting import TrainingData, train
from icualarms.forecast.networks.model import Architecture, NetworkSettings
from icualarms.forecast.networks.scaling import Encoding, min_max_bounds
from icualarms.forecast.predictions import Forecast, target_series
from icualarms.forecast.windows import Windows

_VALIDATION_ONE_IN = 6


class RecurrentForecaster:
    """A recurrent forecaster. `model` is an id such as GR_02_s1; `settings` are forecast.network.

    Validation windows are set aside by the column `split_by`. Min-max `bounds` come from the past,
    or as in the paper from the whole chunk, which leaks.
    """

    architecture: Architecture

    def __init__(
        self,
        model: str,
        study_seed: int = 0,
        fold: int | str = 0,
        split_by: str = "patient_id",
        bounds: Literal["past", "chunk"] = "past",
        **settings: Any,
    ) -> None:
        self.cell, _, self.scaling = model.split("_")
        self.seed, self.fold, self.split_by, self.bounds = study_seed, fold, split_by, bounds
        self.settings, self.targets = NetworkSettings(**settings), target_series(model)
        self.series = list(dict.fromkeys(self.targets.values()))
        self.fitted: dict[str, tuple[Encoding, Tensor]] = {}

    def prepare(self, hours: pd.DataFrame) -> pd.DataFrame:
        """Return the hourly table with the `scale_` columns that the windows need."""
        if self.scaling != "s2":
            return hours
        for series in self.series:
            hours = hours.assign(**min_max_bounds(hours, series, self.bounds == "chunk"))
        return hours

    def fit(self, windows: Windows) -> None:
        self.fit_together([self], [windows])

    @staticmethod
    def fit_together(
        networks: Sequence["RecurrentForecaster"], training_sets: Sequence[Windows]
    ) -> None:
        """Fit networks that differ only in seed and fold, faster than one by one."""
        owners, datasets = [], []
        for network, windows in zip(networks, training_sets, strict=True):
            owners += [network] * len(network.series)
            datasets += [network._training_data(windows, series) for series in network.series]
        if not datasets:
            return
        architecture, trained = train(networks[0].cell, datasets, networks[0].settings)
        for network, data, weights in zip(owners, datasets, trained, strict=True):
            network.architecture = architecture
            network.fitted[data.encoding.series] = data.encoding, weights

    def predict(self, windows: Windows) -> Forecast:
        found = {}
        for series, (encoding, weights) in self.fitted.items():
            inputs = map(encoding.inputs, windows.blocks(4096))
            scaled = [self.architecture.forecast(weights, block).numpy() for block in inputs]
            found[series] = encoding.unscale(np.concatenate(scaled), windows)
        return Forecast(**{direction: found[series] for direction, series in self.targets.items()})

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the weights under PyTorch's names, prefixed by the series that they forecast."""
        arrays = {}
        for series, (encoding, weights) in self.fitted.items():
            for name, tensor in self.architecture.named(weights).items():
                arrays[f"{series}.{name}"] = tensor.numpy()
            if self.scaling == "s1":
                arrays[f"{series}.mean_and_deviation"] = np.array(encoding.fixed)
        return arrays

    def _training_data(self, known: Windows, series: str) -> TrainingData:
        """Split off validation windows. A lone patient serves for both parts."""
        seed = derive_seed(self.seed, known.vital, series, self.fold)
        groups = known.last(self.split_by)
        training = validation = known
        parts = min(_VALIDATION_ONE_IN, len(np.unique(groups)))
        if parts > 1:
            # The last part never receives the largest group, which small data needs for training.
            held_out = assign_folds(groups, parts, seed, what="validation groups") == parts - 1
            training, validation = known.select(~held_out), known.select(held_out)
        return TrainingData(
            training, validation, Encoding.fit(self.scaling, series, training), seed
        )
