"""A trained triage model: how it judges alarms, and how it is saved and loaded."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from icualarms.errors import InputError
from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.storage.stored_model import StoredModel, load_model, save_model
from icualarms.triage.decision.calibration import CUTOFFS, LOWER, SOUND, SUPPRESS, CalibratedCutoffs
from icualarms.triage.decision.ensemble import Ensemble
from icualarms.triage.detector.network import KINDS, Detector
from icualarms.triage.paths import DETECTOR, DETECTOR_RECORDS, SHIPPED

KIND = "triage"
# Raised when the features change. `legacy` computes those of earlier versions.
FEATURE_VERSION = 3


@dataclass(frozen=True)
class AlarmClassifier:
    """`seen` counts the false and the true training alarms, one row for each of ALARM_TYPES."""

    features: list[str]
    ensemble: Ensemble
    seen: np.ndarray

    def opinion(self, rows: Any, types: np.ndarray) -> np.ndarray:
        """Return each row's uncalibrated probability. `types` are indices into ALARM_TYPES."""
        return self.ensemble.opinions(as_matrix(rows, self.features), types).mean(axis=0)

    def knows(self, types: np.ndarray | int) -> np.ndarray:
        """Tell whether it trained on any true alarm of each type."""
        return self.seen[types, 1] > 0


@dataclass(frozen=True)
class TriageModel:
    classifier: AlarmClassifier
    decision: CalibratedCutoffs
    detector: Detector
    feature_version: int = FEATURE_VERSION
    training_records: tuple[str, ...] = ()

    def decide(
        self, row: Mapping[str, float], alarm_type: str, cutoff: str | float
    ) -> tuple[float, str]:
        """Return the probability that the alarm is true, and the advice."""
        index, threshold = ALARM_TYPES.index(alarm_type), self.decision.cutoff(cutoff)
        raw = self.classifier.opinion(row, np.array([index]))
        probability = float(self.decision.probability(raw)[0])
        if not row["usable"] or not self.classifier.knows(index):
            # Where nothing can speak against an alarm, it is at least as likely as its type.
            false, true = self.classifier.seen[index]
            return max(probability, float((true + 1) / (true + false + 2))), SOUND
        needs_witness = cutoff in CUTOFFS
        if probability < threshold and (row["witness"] or not needs_witness):
            return probability, SUPPRESS
        may_lower = not row["witness"] and not row["never_lowered"]
        if may_lower and probability < self.decision.lower_below:
            return probability, LOWER
        return probability, SOUND

    def save(self, folder: Path, settings: dict[str, Any], training_data: dict[str, Any]) -> None:
        classifier = self.classifier
        own = {
            "feature_version": self.feature_version,
            "decision": asdict(self.decision),
            "features": classifier.features,
        }
        arrays = classifier.ensemble.to_arrays() | {"seen": classifier.seen} | self.detector.arrays
        training_data = training_data | {DETECTOR_RECORDS: self.detector.records}
        save_model(StoredModel(KIND, settings | own, training_data, arrays), folder)

    @classmethod
    def load(cls, folder: Path | str | None = None) -> "TriageModel":
        """Load a stored model, or without a folder the one that the package ships."""
        folder = SHIPPED if folder is None else Path(folder)
        stored = load_model(folder, KIND)
        try:
            version = stored.settings["feature_version"]
            if version not in range(1, FEATURE_VERSION + 1):
                raise InputError(
                    f"{folder}: the model was trained on the features of another release. "
                    "Upgrade icualarms, or train it again with the target `triage`."
                )
            ensemble = Ensemble.from_arrays(stored.arrays)
            classifier = AlarmClassifier(
                stored.settings["features"], ensemble, stored.arrays["seen"]
            )
            detector = _detector_of([stored]) if version == FEATURE_VERSION else load_detector()
            decision = CalibratedCutoffs(**stored.settings["decision"])
            sets = stored.training_data.get("sets", {}).values()
            records = tuple(name for each in sets for name in each.get("records", "").split())
            return cls(classifier, decision, detector, version, records)
        except (KeyError, TypeError) as error:
            raise InputError(f"{folder}: the model is damaged ({error!r}).") from None


def load_detector(folders: Sequence[Path] = ()) -> Detector:
    """Load the networks that `train_detector` saved, or without any those of the shipped model."""
    return _detector_of([load_model(folder, DETECTOR) for folder in folders] or [_shipped()])


@cache
def _shipped() -> StoredModel:
    return load_model(SHIPPED, KIND)


def _detector_of(models: list[StoredModel]) -> Detector:
    arrays = (each for model in models for each in model.arrays.items())
    records = [name for model in models for name in model.training_data[DETECTOR_RECORDS]]
    return Detector({name: array for name, array in arrays if name.startswith(KINDS)}, records)


def as_matrix(rows: Any, names: list[str]) -> np.ndarray:
    """Return these columns of a DataFrame, or these values of one row as a matrix."""
    return np.atleast_2d(np.array([rows[name] for name in names]).T).copy()
