"""Cross-validates `direct`, and trains the model that users keep."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.seeds import derive_seed
from icualarms.forecast.direct.features import FEATURES
from icualarms.forecast.direct.fitting import DirectSettings, fit
from icualarms.forecast.direct.model import KIND, Direct
from icualarms.forecast.predictions import window_table
from icualarms.forecast.splits import patient_folds
from icualarms.forecast.vitals import DIRECTIONS, Vital, Wording
from icualarms.forecast.windows import Windows, complete_windows, read_hours, scored_windows
from icualarms.stored_model import StoredModel, save_model


@dataclass(frozen=True)
class Experiment:
    """`source` names the raw data in messages."""

    vitals: dict[str, Vital]
    lags: int
    settings: DirectSettings
    seed: int
    source: str


def save_predictions(hours: Path, folds: Path, experiment: Experiment, predictions: Path) -> None:
    tables = {vital: read_hours(hours, vital) for vital in experiment.vitals}
    for table in tables.values():
        table["fold"] = patient_folds(folds, table["patient_id"].to_numpy())
    cross_validate(tables, experiment).to_parquet(predictions, index=False)


def cross_validate(tables: dict[str, pd.DataFrame], experiment: Experiment) -> pd.DataFrame:
    """`tables` holds each vital's hours, with each row's `fold`."""
    known = {vital: _training_windows(table, experiment.lags) for vital, table in tables.items()}
    scored = {vital: scored_windows(table, experiment.lags) for vital, table in tables.items()}
    parts = []
    for fold in np.unique(np.concatenate([table["fold"].unique() for table in tables.values()])):
        others = {vital: of.select(of.last("fold") != fold) for vital, of in known.items()}
        model = _fit(others, experiment, fold)
        for vital, windows in scored.items():
            tested = windows.select(windows.last("fold") == fold)
            parts.append(_predictions(model, tested, vital).assign(fold=fold))
    return pd.concat(parts).astype({"vital": "category"})


def save_final_model(
    hours: Path,
    experiment: Experiment,
    wordings: dict[str, Wording],
    gap_minutes: float,
    data: str,
    model: Path,
) -> None:
    tables = {vital: read_hours(hours, vital) for vital in experiment.vitals}
    known = {vital: _training_windows(table, experiment.lags) for vital, table in tables.items()}
    direct = _fit(known, experiment, "all")
    settings = asdict(experiment.settings) | {
        "lags": experiment.lags,
        "gap_minutes": gap_minutes,
        "seed": experiment.seed,
        "features": FEATURES,
        "vitals": {
            name: asdict(vital) | asdict(wordings[name]) for name, vital in direct.vitals.items()
        },
    }
    ids = pd.read_parquet(hours, columns=["patient_id", "stay_id"]).nunique()
    trained_on = {
        "data": data,
        "file": Path(experiment.source).name,
        "patients": int(ids["patient_id"]),
        "stays": int(ids["stay_id"]),
        "vitals": {vital: _describe(windows) for vital, windows in known.items()},
    }
    save_model(StoredModel(KIND, settings, trained_on, direct.to_arrays()), model)


def _training_windows(hours: pd.DataFrame, lags: int) -> Windows:
    """The first hours of a chunk count too: small data needs them."""
    return replace(complete_windows(hours, 1), lags=lags)


def _fit(training: dict[str, Windows], experiment: Experiment, fold: object) -> Direct:
    seed = derive_seed(experiment.seed, KIND, fold)
    return fit(training, experiment.vitals, experiment.settings, seed, experiment.source)


def _predictions(model: Direct, windows: Windows, vital: str) -> pd.DataFrame:
    table = window_table(windows, KIND).assign(cutoff=model.cutoff)
    for direction in DIRECTIONS:
        probability = model.probability(windows, vital, direction)
        table[f"probability_{direction}"] = probability
        table[f"predicted_{direction}"] = probability >= model.cutoff
    return table


def _describe(windows: Windows) -> dict[str, Any]:
    alarms = {
        f"{side}_alarms": int(windows.following(f"alarm_{side}").sum()) for side in DIRECTIONS
    }
    return {"windows": len(windows), **alarms}
