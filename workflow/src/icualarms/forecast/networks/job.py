"""Cross-validates one network configuration on one vital."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.seeds import derive_seed
from icualarms.forecast.networks.forecaster import Network
from icualarms.forecast.networks.model import NetworkSettings
from icualarms.forecast.predictions import Forecast, prediction_table, target_series
from icualarms.forecast.splits import patient_folds
from icualarms.forecast.windows import complete_windows, read_hours, scored_windows
from icualarms.stored_model import StoredModel, save_model


@dataclass(frozen=True)
class Experiment:
    model: str
    vital: str
    lags: int
    protocol: Literal["strict", "published"]
    seed: int
    settings: NetworkSettings


def save_predictions(
    hours: Path, folds: Path, experiment: Experiment, data: str, predictions: Path, weights: Path
) -> None:
    table = read_hours(hours, experiment.vital)
    table["fold"] = patient_folds(folds, table["patient_id"].to_numpy())
    if experiment.protocol == "published" and len(table):
        count, seed = pd.read_parquet(folds)["fold"].nunique(), derive_seed(experiment.seed)
        what = f"{hours}: chunks of {experiment.vital}"
        table["fold"] = assign_folds(table["chunk"], count, seed, what=what)
    predicted, arrays = cross_validate(table, experiment)
    predicted.to_parquet(predictions, index=False)
    trained_on = {"data": data, "patients": table["patient_id"].nunique(), "hours": len(table)}
    save_model(StoredModel("forecast network", asdict(experiment), trained_on, arrays), weights)


def cross_validate(
    hours: pd.DataFrame, experiment: Experiment
) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """The predictions and all weights. `hours` holds one vital, and each row's `fold`."""
    published = experiment.protocol == "published"

    def network(fold: int) -> Network:
        return Network(
            experiment.model,
            derive_seed(experiment.seed, experiment.vital, fold),
            "chunk" if published else "patient_id",
            "chunk" if published else "past",
            **asdict(experiment.settings),
        )

    hours = network(0).prepare(hours)
    everything = complete_windows(hours, experiment.lags)
    scored = scored_windows(hours, experiment.lags)
    fold_of = scored.last("fold")
    known = {
        fold: everything.select(everything.last("fold") != fold) for fold in np.unique(fold_of)
    }
    networks = {fold: network(fold) for fold in known if len(known[fold])}
    Network.fit_together(list(networks.values()), [known[fold] for fold in networks])
    # A fold that holds every window has nothing to learn from. It is counted as a fallback.
    high, low = (
        scored.last(name).astype(float) for name in target_series(experiment.model).values()
    )
    outcome = np.full(len(scored), "no training windows: last value", dtype=object)
    arrays: dict[str, np.ndarray] = {}
    for fold, fitted in networks.items():
        tested = fold_of == fold
        forecast = fitted.predict(scored.select(tested))
        high[tested], low[tested], outcome[tested] = forecast.high, forecast.low, "fitted"
        arrays |= {f"fold{fold}.{name}": array for name, array in fitted.arrays().items()}
    outcomes = pd.Categorical(outcome)
    table = prediction_table(scored, Forecast(high, low), experiment.model)
    return table.assign(fold=fold_of, outcome_high=outcomes, outcome_low=outcomes), arrays
