"""A trained triage model: how it judges alarms, and how it is saved and loaded."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.stored_model import StoredModel, load_model, save_model
from icualarms.triage.decision.calibration import Decision
from icualarms.triage.decision.ensemble import Ensemble

KIND = "triage"
# Names what the features mean. Stored models must keep working, so a release that raises it
# has to keep computing the earlier features for them.
FEATURE_VERSION = 1

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Classifier:
    """`seen` counts the false and the true training alarms, one row for each of ALARM_TYPES."""

    features: list[str]
    ensemble: Ensemble
    seen: np.ndarray

    def assess(self, alarms: pd.DataFrame) -> pd.DataFrame:
        """`alarms` holds the features, alarm_type and usable. Adds raw, floor and always_kept."""
        values, usable = alarms[self.features].to_numpy(float), alarms["usable"].to_numpy(bool)
        assessed = self._assess(values, type_indices(alarms), usable)
        return alarms.drop(columns=self.features).assign(**assessed)

    def assess_one(self, features: dict[str, float], alarm_type: str, usable: bool) -> Columns:
        """As `assess`, without a table, which would take a fifth of one verdict's time."""
        values = np.array([[features[name] for name in self.features]])
        return self._assess(values, np.array([ALARM_TYPES.index(alarm_type)]), np.array([usable]))

    def _assess(self, values: np.ndarray, types: np.ndarray, usable: np.ndarray) -> Columns:
        raw = self.ensemble.opinions(values, types).mean(axis=0)
        false, true = self.seen[types].T
        always_kept = ~usable | (true == 0)
        # Where nothing can speak against an alarm, it is at least as likely as its type.
        floor = np.where(always_kept, (true + 1) / (true + false + 2), 0)
        return {"raw": raw, "floor": floor, "always_kept": always_kept}


@dataclass(frozen=True)
class TriageModel:
    classifier: Classifier
    decision: Decision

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
    def load(cls, folder: Path | str) -> "TriageModel":
        stored = load_model(Path(folder), KIND)
        try:
            if stored.settings["feature_version"] != FEATURE_VERSION:
                raise InputError(
                    f"{folder}: the model was trained on the features of another release. "
                    "Train it again with the target `triage`."
                )
            ensemble = Ensemble.from_arrays(stored.arrays)
            classifier = Classifier(stored.settings["features"], ensemble, stored.arrays["seen"])
            return cls(classifier, Decision(**stored.settings["decision"]))
        except (KeyError, TypeError) as error:
            raise InputError(f"{folder}: the model is damaged ({error!r}).") from None


def type_indices(alarms: pd.DataFrame) -> np.ndarray:
    return np.array([ALARM_TYPES.index(name) for name in alarms["alarm_type"]], dtype=int)


def probabilities(assessed: pd.DataFrame | Columns, decision: Decision) -> np.ndarray:
    calibrated = decision.probability(np.asarray(assessed["raw"]))
    return np.maximum(calibrated, np.asarray(assessed["floor"]))


def is_kept(assessed: pd.DataFrame | Columns, decision: Decision, cutoff: float) -> np.ndarray:
    return np.asarray(assessed["always_kept"]) | (probabilities(assessed, decision) >= cutoff)
