"""The attention network as a triage model, for the leaderboard of any alarms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from icualarms.attention.cohorts import inner_roles
from icualarms.attention.fitting import Training, fit
from icualarms.attention.initialisation import initialise
from icualarms.attention.jobs import features_of
from icualarms.attention.network import UNITS, Classifier, SignalNetwork
from icualarms.attention.plan import FUSED, SIGNALS
from icualarms.attention.segments import window_samples
from icualarms.attention.windows import scaled_window
from icualarms.errors import InputError
from icualarms.evaluation.seeds import derive_seed
from icualarms.planning.settings import default_settings


class AttentionNetwork:
    """The paper's network as a class with `fit` and `predict`.

    `signal` is II, ABP, PPG or fused. `settings` replace the defaults of the study's `seconds`,
    `inner_folds` and those under its `training`.

    As in the paper, the alarm's type is no input. Each signal's network learns from the alarms
    that have it, and fusion averages over the signals at hand. An alarm with none is kept.
    """

    def __init__(self, signal: str = FUSED, seed: int = 0, **settings: Any) -> None:
        study = default_settings()["attention"]
        known = study["training"] | {name: study[name] for name in ("seconds", "inner_folds")}
        unknown = sorted(settings.keys() - known.keys())
        if unknown:
            raise InputError(f"model attention: unknown setting '{unknown[0]}'.")
        if signal not in (*SIGNALS, FUSED):
            raise InputError(f"model attention: signal must be {', '.join(SIGNALS)} or {FUSED}.")
        known |= settings
        self.length = window_samples(known.pop("seconds"))
        self.inner_folds = known.pop("inner_folds")
        self.signal, self.seed, self.training = signal, seed, Training(**known)
        self.networks: dict[str, SignalNetwork] = {}
        self.head: Classifier | None = None

    def fit(self, alarms: Sequence[Any], true: Any, groups: Any = None) -> None:
        """Train on labelled alarms. The validation split keeps `groups` (patients) whole."""
        cases = pd.DataFrame({"alarm_id": range(len(alarms)), "true": np.asarray(true, dtype=bool)})
        cases["patient"] = cases["alarm_id"] if groups is None else np.asarray(groups)
        self.networks, self.head = {}, None
        if cases["patient"].nunique() < 2:
            return
        cases["role"] = inner_roles(cases, self.inner_folds, derive_seed(self.seed, "attention"))
        for signal in SIGNALS if self.signal == FUSED else (self.signal,):
            windows, present = self._windows(alarms, signal)
            own = cases[present].reset_index(drop=True)
            if own["role"].nunique() < 2:
                continue
            torch.manual_seed(derive_seed(self.seed, "attention", signal))
            network = self.networks[signal] = SignalNetwork(self.training.dropout)
            trained = np.flatnonzero(own["role"] == "training")
            initialise(network, self.training.initialisation, windows[trained])
            fit(network, windows, own, self.training)
        if len(self.networks) > 1:
            features, present = self._mean_features(alarms)
            self.head = Classifier(self.training.dropout)
            fit(self.head, features, cases[present].reset_index(drop=True), self.training)

    @torch.no_grad()
    def predict(self, alarms: Sequence[Any]) -> np.ndarray:
        """Return the probability that each alarm is true."""
        probability = np.ones(len(alarms))
        features, present = self._mean_features(alarms)
        if present.any():
            lone = next(iter(self.networks.values())).classifier.output
            last_layers = lone if self.head is None else self.head
            probability[present] = last_layers(features).softmax(dim=1)[:, 1].numpy()
        return probability

    def _windows(self, alarms: Sequence[Any], signal: str) -> tuple[Tensor, np.ndarray]:
        """Return the windows in which `signal` is neither missing nor flat, and their mask."""
        windows = np.zeros((len(alarms), self.length), np.float32)
        for window, alarm in zip(windows, alarms, strict=True):
            window[:] = scaled_window(alarm.strip, signal, self.length)[0]
        present = np.count_nonzero(windows, axis=1) > 0
        return torch.from_numpy(windows[present]), present

    def _mean_features(self, alarms: Sequence[Any]) -> tuple[Tensor, np.ndarray]:
        total, count = np.zeros((len(alarms), UNITS), np.float32), np.zeros(len(alarms), np.float32)
        for signal, network in self.networks.items():
            windows, present = self._windows(alarms, signal)
            if present.any():
                total[present] += features_of(network, windows).numpy()
                count += present
        present = count > 0
        return torch.from_numpy(total[present] / count[present, None]), present
