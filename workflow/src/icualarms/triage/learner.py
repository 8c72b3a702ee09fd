"""Trains the built-in model's classifier on measured alarms, and saves it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.triage.decision.calibration import Decision
from icualarms.triage.decision.fitting import Examples, Hyperparameters, fit
from icualarms.triage.detector.network import Detector
from icualarms.triage.evidence.findings import FLAGS
from icualarms.triage.model import Classifier, TriageModel, as_matrix

# Of the few true alarms that have a witness: only these can the classifier lose.
_AT_RISK_WEIGHT = 4


class Triage:
    """Trains the classifier. Each alarm has `alarm_type`, and `measured`: a row of `weigh`.

    An alarm whose `augmented` is true is a copy of another, and is not counted as one seen.
    """

    classifier: Classifier

    def __init__(self, learning: Hyperparameters, seed: int = 0) -> None:
        self.learning, self.seed = learning, seed

    def fit(
        self, alarms: Sequence[Any], true: np.ndarray, weights: np.ndarray | None = None
    ) -> "Triage":
        rows, types, true = _rows(alarms), _types(alarms), np.asarray(true, dtype=bool)
        original = np.array([not getattr(alarm, "augmented", False) for alarm in alarms])
        weights = np.ones(len(rows)) if weights is None else np.asarray(weights, dtype=float)
        weights = weights * np.where(true & _flag(rows, "witness"), _AT_RISK_WEIGHT, 1)
        # A copy that lost every usable channel is kept anyway, and would only teach noise.
        used = (weights > 0) & (original | _flag(rows, "usable"))
        names = [name for name in rows[0] if name not in FLAGS]
        examples = Examples(as_matrix(rows, names)[used], types[used], true[used], weights[used])
        seen = np.zeros((len(ALARM_TYPES), 2), dtype=int)
        np.add.at(seen, (types, true.astype(int)), original)
        self.classifier = Classifier(names, fit(examples, self.learning, self.seed).export(), seen)
        return self

    def predict(self, alarms: Sequence[Any]) -> np.ndarray:
        """Return the probability that each alarm is true, before calibration."""
        return self.classifier.opinion(_rows(alarms), _types(alarms))

    def must_keep(self, alarms: Sequence[Any]) -> np.ndarray:
        """Return the alarms that no named cut-off may suppress, whatever their probability."""
        return ~_flag(_rows(alarms), "witness") | ~self.classifier.knows(_types(alarms))

    def never_lowered(self, alarms: Sequence[Any]) -> np.ndarray:
        """Return the alarms that sound in full if they are kept, whatever their probability."""
        return _flag(_rows(alarms), "never_lowered") | ~self.classifier.knows(_types(alarms))

    def save(
        self,
        folder: Path,
        decision: Decision,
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


def _rows(alarms: Sequence[Any]) -> list[Mapping[str, float]]:
    return [alarm.measured for alarm in alarms]


def _types(alarms: Sequence[Any]) -> np.ndarray:
    return np.array([ALARM_TYPES.index(alarm.alarm_type) for alarm in alarms], dtype=int)


def _flag(rows: list[Mapping[str, float]], name: str) -> np.ndarray:
    return np.array([row[name] for row in rows], dtype=bool)
