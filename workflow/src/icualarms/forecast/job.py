"""The job of every forecaster: fit it, ask it about windows of the past, and save its answers."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.isolation import ModelProcess
from icualarms.evaluation.metrics import Confusion, outcome_flags
from icualarms.evaluation.seeds import derive_seed
from icualarms.evaluation.tuning import INNER_SCORE
from icualarms.forecast.adapters import BuiltIn, Predictor, SubprocessModel
from icualarms.forecast.calibration import decide
from icualarms.forecast.catalogue import BASELINE, UNTRAINED, forecasts_extremes
from icualarms.forecast.experiment import Experiment, Split, inner_splits, outer_splits
from icualarms.forecast.leakage_guard import past_only_calls
from icualarms.forecast.output_checks import Columns
from icualarms.forecast.predictions import prediction_table, target_series
from icualarms.forecast.preparation.metadata import metadata_of
from icualarms.forecast.splits import patient_folds
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import Windows, read_series, scored_windows
from icualarms.runtime.progress import progress
from icualarms.storage.stored_model import StoredModel, save_model

Adapter = BuiltIn | SubprocessModel
_FITTED, _NOT_FITTED = "fitted", "no training windows: last value"


def save_predictions(
    hours: Path,
    experiment: Experiment,
    predictions: Path,
    folds: tuple[Path, ...] = (),
    training: tuple[Path, ...] = (),
    shard: int = 0,
    threads: int = 1,
    weights: Path | None = None,
) -> None:
    """Write one model's predictions for one set, and its `weights` if they are asked for.

    A trained model needs the set's `folds`, or else the hours of the `training` sets.
    """
    if experiment.family not in UNTRAINED and not folds and not training:
        raise InputError(f"model {experiment.model.id}: no vital set has the role train.")
    table = read_series([hours], list(experiment.vitals))
    if forecasts_extremes(experiment.model.name) and metadata_of(hours).one_value_an_hour:
        table, training = table[:0], ()
    others = read_series(list(training), list(experiment.vitals)) if training else None
    if others is None:
        table["fold"] = _folds(table, folds[0], experiment) if folds else 0
    predicted, arrays = predict_set(table, others, experiment, threads, shard)
    predicted.to_parquet(predictions, index=False)
    if weights:
        learnt = table if others is None else others
        patients = learnt["patient_id"].nunique()
        data = {"data": experiment.source, "patients": patients, "hours": len(learnt)}
        settings = asdict(experiment) | {
            "model": experiment.model.id,
            "vital": next(iter(experiment.vitals)),
            "settings": experiment.model.settings,
        }
        save_model(StoredModel("forecast network", settings, data, arrays), weights)


def predict_set(
    hours: pd.DataFrame,
    training: pd.DataFrame | None,
    experiment: Experiment,
    threads: int = 1,
    shard: int = 0,
) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """Return the prediction table and any weights. Without `training`, cross-validate by `fold`."""
    builtin = BuiltIn(experiment, threads)
    hours = builtin.prepare(hours)
    training = training if training is None else builtin.prepare(training)
    splits = outer_splits(hours, training, experiment)
    if experiment.shards > 1:
        splits = [_shard_of(split, shard, experiment.shards) for split in splits]
    splits = [split for split in splits if len(split.tested)]
    if not splits:
        nothing = {f"forecast_{direction}": np.zeros(0) for direction in DIRECTIONS}
        windows = scored_windows(hours[:0], experiment.lags)
        return prediction_table(windows, nothing, experiment.model.id), {}
    if experiment.family == "user":
        with ModelProcess(experiment.model, preload=["icualarms.forecast.adapters"]) as host:
            table = _decided(SubprocessModel(host, threads), splits, experiment)
    else:
        table = _decided(builtin, splits, experiment)
    text = ["vital", *table.filter(regex="^outcome_")]
    return table.sort_index().astype(dict.fromkeys(text, "category")), builtin.arrays


def _folds(hours: pd.DataFrame, folds: Path, experiment: Experiment) -> np.ndarray:
    if experiment.split_by == "patient_id" or hours.empty:
        return patient_folds(folds, hours["patient_id"].to_numpy())
    count, what = pd.read_parquet(folds)["fold"].nunique(), f"{experiment.source}: chunks"
    return assign_folds(hours["chunk"], count, derive_seed(experiment.seed), what=what)


def _shard_of(split: Split, shard: int, shards: int) -> Split:
    mine = np.array_split(np.arange(len(split.tested)), shards)[shard]
    return replace(split, tested=split.tested.select(mine))


def _decided(adapter: Adapter, splits: list[Split], experiment: Experiment) -> pd.DataFrame:
    """Return the splits' predictions with decisions.

    Inner folds calibrate probabilities, and score a model that is one of a list of settings.
    """
    # Our own models forecast each window alone, as tests show, and are faster in large calls.
    in_order = experiment.family in ("user", "simple") and experiment.model.name != BASELINE
    table = _answers(adapter, splits, experiment, in_order)
    is_undecided = _is_undecided(table)
    if experiment.family in UNTRAINED:
        if is_undecided:
            raise InputError(
                f"model {experiment.model.id}: forecast() must return a Forecast. "
                "Probabilities need a class with fit() and predict()."
            )
        return table
    if not is_undecided and not experiment.model.varied:
        return table
    if isinstance(adapter, BuiltIn):
        adapter = replace(adapter, arrays={})  # the inner folds' weights are not kept
    parts = []
    for fold, tested in table.groupby("fold"):
        held_out = _held_out(adapter, [split for split in splits if split.fold == fold], experiment)
        if is_undecided:
            tested = decide(tested, tested[:0] if held_out is None else held_out, experiment.ranges)
        if experiment.model.varied:
            tested = tested.assign(**{INNER_SCORE: _score(held_out, experiment)})
        parts.append(tested)
    return pd.concat(parts)


def inner_score(split: Split, experiment: Experiment) -> float:
    """Return a built-in model's score in a cross-validation of the split's training windows."""
    return _score(_held_out(BuiltIn(experiment, 1), [split], experiment), experiment)


def _is_undecided(table: pd.DataFrame) -> bool:
    return "probability_high" in table and "cutoff" not in table


def _held_out(adapter: Adapter, outer: list[Split], experiment: Experiment) -> pd.DataFrame | None:
    """Cross-validate the training windows of these splits, if they hold enough patients."""
    inner = [part for split in outer for part in inner_splits(split, experiment.inner_folds)]
    inner = [split for split in inner if len(split.tested)]
    # These are training patients, so a model that peeks here only spoils its own choices.
    return _answers(adapter, inner, experiment, in_order=False) if inner else None


def _score(held_out: pd.DataFrame | None, experiment: Experiment) -> float:
    """Return the paper's score on the whole windows, with counts summed over the alarm types."""
    if held_out is None:
        return np.nan
    if _is_undecided(held_out):
        held_out = decide(held_out, held_out, experiment.ranges)
    whole = held_out[held_out["hours_before"] >= experiment.lags]
    flags = []
    for direction in DIRECTIONS:
        scored = whole[whole[f"limit_{direction}"].notna()]
        flags.append(outcome_flags(scored[f"alarm_{direction}"], scored[f"predicted_{direction}"]))
    return Confusion(*np.concatenate(flags).sum(axis=0)).forecast_score


def _answers(
    adapter: Adapter, splits: list[Split], experiment: Experiment, in_order: bool
) -> pd.DataFrame:
    """Fit and ask the model for each split. The index is the row on which each window ends."""
    falls_back, name = experiment.family in ("network", "user"), experiment.model.id
    ready = [split for split in splits if len(split.known) or not falls_back]
    tables = []
    # Strict, so that the last instance is closed too.
    for split, predictor in zip(ready, adapter.fitted(ready), strict=True):
        shuffle = np.random.default_rng(split.seed) if in_order else None
        for vital in experiment.vitals:
            windows = split.tested.of(vital)
            if len(windows):
                answers = _ask_all(predictor, windows, shuffle, name)
                tables.append(_table(windows, answers, split, experiment, _FITTED))
    for split in splits:
        if falls_back and not len(split.known):
            last = {
                f"forecast_{direction}": split.tested.last(series)
                for direction, series in target_series(name).items()
            }
            tables.append(_table(split.tested, last, split, experiment, _NOT_FITTED))
    return pd.concat(tables)


def _ask_all(
    predictor: Predictor, windows: Windows, shuffle: np.random.Generator | None, name: str
) -> Columns:
    places, answers = [], []
    with progress(None, f"{name} {windows.vital} {windows.lags}", total=len(windows)) as meter:
        for asked, past in past_only_calls(windows, shuffle):
            places.append(asked)
            answers.append(predictor(past))
            meter.update(len(asked))
    if any(answer.keys() != answers[0].keys() for answer in answers):
        raise InputError(f"model {name}: predict() returned now a Forecast, now probabilities.")
    order = np.argsort(np.concatenate(places))
    return {key: np.concatenate([answer[key] for answer in answers])[order] for key in answers[0]}


def _table(
    windows: Windows, answers: Columns, split: Split, experiment: Experiment, outcome: str
) -> pd.DataFrame:
    clipped = experiment.protocol != "published"
    valid = experiment.vitals[windows.vital].range if clipped else (-np.inf, np.inf)
    table = prediction_table(windows, answers, experiment.model.id, valid).set_axis(windows.ends)
    if experiment.family in UNTRAINED:
        return table
    outcomes = pd.Categorical([outcome], [_FITTED, _NOT_FITTED]).repeat(len(table))
    return table.assign(fold=split.fold, outcome_high=outcomes, outcome_low=outcomes)
