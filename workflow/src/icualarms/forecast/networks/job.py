"""Cross-validates one network configuration on one vital."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.seeds import derive_seed
from icualarms.forecast.networks.model import Encoding, NetworkSettings, train
from icualarms.forecast.networks.scaling import fit_scaler
from icualarms.forecast.predictions import Forecast, prediction_table, target_series
from icualarms.forecast.splits import patient_folds
from icualarms.forecast.windows import Windows, complete_windows, read_hours, scored_windows
from icualarms.progress import progress
from icualarms.stored_model import StoredModel, save_model

_VALIDATION_ONE_IN = 6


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
    targets = target_series(experiment.model)
    everything = complete_windows(hours, experiment.lags)
    scored = scored_windows(hours, experiment.lags)
    fold_of = scored.last("fold")
    # A fold that holds every window has nothing to learn from. It is counted as a fallback.
    forecasts = {series: scored.last(series).astype(float) for series in targets.values()}
    outcome = np.full(len(scored), "no training windows: last value", dtype=object)
    arrays: dict[str, np.ndarray] = {}
    label = f"{experiment.model} {experiment.vital} {experiment.lags}"
    for fold in progress(np.unique(fold_of), label, unit=" folds"):
        known, tested = everything.select(everything.last("fold") != fold), fold_of == fold
        if not len(known):
            continue
        outcome[tested] = "fitted"
        for series, forecast in forecasts.items():
            forecast[tested], fitted = _fit_fold(known, scored.select(tested), series, experiment)
            arrays |= {f"fold{fold}.{series}.{name}": array for name, array in fitted.items()}
    high, low = (forecasts[series] for series in targets.values())
    outcomes = pd.Categorical(outcome)
    table = prediction_table(scored, Forecast(high, low), experiment.model)
    return table.assign(fold=fold_of, outcome_high=outcomes, outcome_low=outcomes), arrays


def _fit_fold(
    known: Windows, tested: Windows, series: str, experiment: Experiment
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    cell, _, scaling = experiment.model.split("_")
    seed = derive_seed(experiment.seed, experiment.vital, series, tested.last("fold")[0])
    inputs = list(dict.fromkeys([series, "median"]))
    training, validation = _inner_split(known, experiment.protocol, seed)
    scaler = fit_scaler(scaling, training, inputs, experiment.protocol)
    encoding = Encoding(inputs, scaler)
    network = train(cell, training, validation, encoding, experiment.settings, seed)
    arrays = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    if scaling == "s1":
        arrays["mean_and_deviation"] = np.array([scaler.offset[0], scaler.span[0]])
    return network.forecast(tested, encoding), arrays


def _inner_split(known: Windows, protocol: str, seed: int) -> tuple[Windows, Windows]:
    """Training and validation windows. A lone patient has to serve as both."""
    groups = known.last("patient_id" if protocol == "strict" else "chunk")
    parts = min(_VALIDATION_ONE_IN, len(np.unique(groups)))
    if parts == 1:
        return known, known
    # The last part never receives the largest group, which small data needs for training.
    held_out = assign_folds(groups, parts, seed, what="validation groups") == parts - 1
    return known.select(~held_out), known.select(held_out)
