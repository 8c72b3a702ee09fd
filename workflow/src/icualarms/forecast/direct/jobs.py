"""The job that trains `direct` on all training data and stores it."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from icualarms.evaluation.model_spec import ModelSpec
from icualarms.evaluation.seeds import derive_seed
from icualarms.forecast.direct.features import FEATURES
from icualarms.forecast.direct.fitting import DirectSettings, fit
from icualarms.forecast.direct.model import KIND
from icualarms.forecast.experiment import Experiment, Split, with_first_hours
from icualarms.forecast.job import inner_score
from icualarms.forecast.preparation.metadata import metadata_of
from icualarms.forecast.vitals import DIRECTIONS, Vital, VitalNames
from icualarms.forecast.windows import Windows, complete_windows, read_series
from icualarms.storage.stored_model import StoredModel, save_model


@dataclass(frozen=True)
class DirectTraining:
    """The stored model's settings, or several to choose among. `source` names the raw data."""

    vitals: dict[str, Vital]
    lags: int
    candidates: list[DirectSettings]
    seed: int
    source: str
    inner_folds: int = 3


def save_final_model(
    hours: list[Path] | Path,
    training: DirectTraining,
    vital_names: dict[str, VitalNames],
    gap_minutes: float,
    data: str,
    model: Path,
) -> None:
    """Fit `direct` to the `hours` of one set or of several, and store it in the folder `model`."""
    table = read_series(hours if isinstance(hours, list) else [hours], list(training.vitals))
    windows = with_first_hours(complete_windows(table, training.lags))
    known = {vital: windows.of(vital) for vital in training.vitals}
    seed = derive_seed(training.seed, KIND, "all")
    chosen = _tuned(Split("all", seed, windows, windows), training)
    direct = fit(known, training.vitals, chosen, seed, training.source)
    settings = asdict(chosen) | {
        "lags": training.lags,
        "gap_minutes": gap_minutes,
        "seed": training.seed,
        "features": FEATURES,
        "vitals": {
            name: asdict(vital) | asdict(vital_names[name]) for name, vital in direct.vitals.items()
        },
    }
    trained_on = {
        "data": metadata_of(table).label(data),
        "file": Path(training.source).name,
        "patients": table["patient_id"].nunique(),
        "stays": table["stay_id"].nunique(),
        "vitals": {vital: _describe(windows) for vital, windows in known.items()},
    }
    save_model(StoredModel(KIND, settings, trained_on, direct.to_arrays()), model)


def _tuned(split: Split, training: DirectTraining) -> DirectSettings:
    """Return the candidate with the best score in a cross-validation of the training windows."""

    def score(settings: DirectSettings) -> float:
        experiment = Experiment(
            ModelSpec(KIND, settings=asdict(settings)),
            "direct",
            training.vitals,
            training.lags,
            inner_folds=training.inner_folds,
            source=training.source,
        )
        return np.nan_to_num(inner_score(split, experiment))

    candidates = training.candidates
    return candidates[0] if len(candidates) == 1 else max(candidates, key=score)


def _describe(windows: Windows) -> dict[str, Any]:
    alarms = {
        f"{side}_alarms": int(windows.following(f"alarm_{side}").sum()) for side in DIRECTIONS
    }
    return {"windows": len(windows), **alarms}
