"""A trained triage model: how it judges alarms, and how it is saved and loaded."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from icualarms.errors import InputError
from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.storage.stored_model import StoredModel, load_model, save_model
from icualarms.triage.decision.calibration import CUTOFFS, Decision
from icualarms.triage.decision.ensemble import Ensemble
from icualarms.triage.paths import SHIPPED

KIND = "triage"
# Raised when features are added. Those of earlier versions are still computed, by name.
FEATURE_VERSION = 2


@dataclass(frozen=True)
class Classifier:
    """`seen` counts the false and the true training alarms, one row for each of ALARM_TYPES."""

    features: list[str]
    ensemble: Ensemble
    seen: np.ndarray

    def opinion(self, rows: Sequence[Mapping[str, float]], types: np.ndarray) -> np.ndarray:
        """Before calibration, for rows of `measure`. `types` are indices into ALARM_TYPES."""
        return self.ensemble.opinions(as_matrix(rows, self.features), types).mean(axis=0)

    def knows(self, types: np.ndarray | int) -> np.ndarray:
        """Whether it trained on any true alarm of each type."""
        return self.seen[types, 1] > 0


@dataclass(frozen=True)
class TriageModel:
    classifier: Classifier
    decision: Decision

    def decide(
        self, row: Mapping[str, float], alarm_type: str, cutoff: str | float
    ) -> tuple[float, bool]:
        """The probability that the alarm is true, and whether it is kept."""
        index, threshold = ALARM_TYPES.index(alarm_type), self.decision.cutoff(cutoff)
        raw = self.classifier.opinion([row], np.array([index]))
        probability = float(self.decision.probability(raw)[0])
        if not row["usable"] or not self.classifier.knows(index):
            # Where nothing can speak against an alarm, it is at least as likely as its type.
            false, true = self.classifier.seen[index]
            return max(probability, float((true + 1) / (true + false + 2))), True
        return probability, probability >= threshold or (cutoff in CUTOFFS and not row["witness"])

    def save(self, folder: Path, settings: dict[str, Any], training_data: dict[str, Any]) -> None:
        classifier = self.classifier
        own = {
            "feature_version": FEATURE_VERSION,
            "decision": asdict(self.decision),
            "features": classifier.features,
        }
        arrays = classifier.ensemble.to_arrays() | {"seen": classifier.seen}
        save_model(StoredModel(KIND, settings | own, training_data, arrays), folder)

    @classmethod
    def load(cls, folder: Path | str | None = None) -> "TriageModel":
        """Without a folder, the model that the package ships."""
        folder = SHIPPED if folder is None else Path(folder)
        stored = load_model(folder, KIND)
        try:
            if stored.settings["feature_version"] not in range(1, FEATURE_VERSION + 1):
                raise InputError(
                    f"{folder}: the model was trained on the features of another release. "
                    "Upgrade icualarms, or train it again with the target `triage`."
                )
            ensemble = Ensemble.from_arrays(stored.arrays)
            classifier = Classifier(stored.settings["features"], ensemble, stored.arrays["seen"])
            return cls(classifier, Decision(**stored.settings["decision"]))
        except (KeyError, TypeError) as error:
            raise InputError(f"{folder}: the model is damaged ({error!r}).") from None


def as_matrix(rows: Sequence[Mapping[str, float]], names: list[str]) -> np.ndarray:
    return np.array([[row[name] for name in names] for row in rows]).reshape(-1, len(names))
