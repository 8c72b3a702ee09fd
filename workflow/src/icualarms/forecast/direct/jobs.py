"""The job that trains `direct` on all training data and stores it."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from icualarms.evaluation.seeds import derive_seed
from icualarms.forecast.direct.features import FEATURES
from icualarms.forecast.direct.fitting import DirectSettings, fit
from icualarms.forecast.direct.model import KIND
from icualarms.forecast.experiment import with_first_hours
from icualarms.forecast.preparation.metadata import metadata_of
from icualarms.forecast.vitals import DIRECTIONS, Vital, VitalNames
from icualarms.forecast.windows import Windows, complete_windows, read_series
from icualarms.storage.stored_model import StoredModel, save_model


@dataclass(frozen=True)
class Experiment:
    """The settings of the stored model. `source` names the raw data in messages."""

    vitals: dict[str, Vital]
    lags: int
    settings: DirectSettings
    seed: int
    source: str


def save_final_model(
    hours: list[Path] | Path,
    experiment: Experiment,
    vital_names: dict[str, VitalNames],
    gap_minutes: float,
    data: str,
    model: Path,
) -> None:
    """Fit `direct` to the `hours` of one set or of several, and store it in the folder `model`."""
    table = read_series(hours if isinstance(hours, list) else [hours], list(experiment.vitals))
    windows = with_first_hours(complete_windows(table, experiment.lags))
    known = {vital: windows.of(vital) for vital in experiment.vitals}
    seed = derive_seed(experiment.seed, KIND, "all")
    direct = fit(known, experiment.vitals, experiment.settings, seed, experiment.source)
    settings = asdict(experiment.settings) | {
        "lags": experiment.lags,
        "gap_minutes": gap_minutes,
        "seed": experiment.seed,
        "features": FEATURES,
        "vitals": {
            name: asdict(vital) | asdict(vital_names[name]) for name, vital in direct.vitals.items()
        },
    }
    trained_on = {
        "data": metadata_of(table).label(data),
        "file": Path(experiment.source).name,
        "patients": table["patient_id"].nunique(),
        "stays": table["stay_id"].nunique(),
        "vitals": {vital: _describe(windows) for vital, windows in known.items()},
    }
    save_model(StoredModel(KIND, settings, trained_on, direct.to_arrays()), model)


def _describe(windows: Windows) -> dict[str, Any]:
    alarms = {
        f"{side}_alarms": int(windows.following(f"alarm_{side}").sum()) for side in DIRECTIONS
    }
    return {"windows": len(windows), **alarms}
