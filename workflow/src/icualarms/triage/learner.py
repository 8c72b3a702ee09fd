"""Trains the built-in model's classifier on measured alarms, and saves it."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.triage.decision.calibration import CalibratedCutoffs
from icualarms.triage.decision.fitting import LearningSettings, fit
from icualarms.triage.detector.network import Detector
from icualarms.triage.evidence.findings import FLAGS
from icualarms.triage.model import AlarmClassifier, TriageModel, as_matrix

# Of the few true alarms that have a witness: only these can the classifier lose.
_AT_RISK_WEIGHT = 4
_BATCH = 1024  # alarms that go down all trees at once


class Triage:
    """Trains the classifier. A table `alarms` has a row of `Findings.weigh` for each."""

    classifier: AlarmClassifier

    def __init__(self, learning: LearningSettings, seed: int = 0) -> None:
        self.learning, self.seed = learning, seed

    def fit(
        self, alarms: pd.DataFrame, true: ArrayLike, weights: Any = 1, is_copy: Any = False
    ) -> "Triage":
        """Train it. A copy of another alarm is not counted as one seen."""
        types, true, is_original = _types(alarms), np.asarray(true, bool), np.logical_not(is_copy)
        weights = weights * np.where(true & _flag(alarms, "witness"), _AT_RISK_WEIGHT, 1.0)
        # A copy that lost every usable channel is kept anyway, and would only teach noise.
        used = (weights > 0) & (is_original | _flag(alarms, "usable"))
        names = [name for name in alarms.columns if name not in FLAGS]
        features = as_matrix(alarms, names)[used]
        seen = np.zeros((len(ALARM_TYPES), 2), dtype=int)
        np.add.at(seen, (types, true.astype(int)), is_original)
        fitted = fit(features, types[used], true[used], weights[used], self.learning, self.seed)
        self.classifier = AlarmClassifier(names, fitted.export(), seen)
        return self

    def predict(self, alarms: pd.DataFrame) -> np.ndarray:
        """Return the probability that each alarm is true, before calibration."""
        parts = (alarms.iloc[start : start + _BATCH] for start in range(0, len(alarms), _BATCH))
        return np.concatenate([[], *(self.classifier.opinion(x, _types(x)) for x in parts)])

    def must_keep(self, alarms: pd.DataFrame) -> np.ndarray:
        """Return the alarms that no named cut-off may suppress, whatever their probability."""
        return ~_flag(alarms, "witness") | ~self.classifier.knows(_types(alarms))

    def never_lowered(self, alarms: pd.DataFrame) -> np.ndarray:
        """Return the alarms that sound in full if they are kept, whatever their probability."""
        return _flag(alarms, "never_lowered") | ~self.classifier.knows(_types(alarms))

    def save(
        self,
        folder: Path,
        decision: CalibratedCutoffs,
        detector: Detector,
        settings: dict[str, Any],
        training_data: dict[str, Any],
    ) -> None:
        """Save the model. `decision` comes from `fit_decision`, on alarms that were held out."""
        seen = self.classifier.seen
        by_type = {
            name: {"false": int(false), "true": int(true)}
            for name, (false, true) in zip(ALARM_TYPES, seen, strict=True)
        }
        TriageModel(self.classifier, decision, detector).save(
            folder,
            {"learning": asdict(self.learning)} | settings,
            training_data | {"alarms": int(seen.sum()), "by_type": by_type},
        )


def _types(alarms: pd.DataFrame) -> np.ndarray:
    return as_matrix(alarms, [f"is_{name}" for name in ALARM_TYPES]).argmax(axis=1)


def _flag(alarms: pd.DataFrame, name: str) -> np.ndarray:
    return alarms[name].to_numpy(bool)
