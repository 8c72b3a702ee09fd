"""The jobs that train a model of logs, and save its forecasts for each case of one log."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.errors import InputError, TooLittleDataError
from icualarms.evaluation.calibration import fit_scaling, scaling_inputs
from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.horizons import HORIZONS
from icualarms.evaluation.isolation import ModelProcess
from icualarms.evaluation.metrics import Confusion
from icualarms.evaluation.model_spec import ModelSpec
from icualarms.evaluation.seeds import derive_seed
from icualarms.evaluation.tuning import INNER_SCORE
from icualarms.history import fitting
from icualarms.history.cases import (
    ALARM_TYPES,
    TYPE,
    Cases,
    labels,
    observed_until,
    scored_cases,
    type_numbers,
)
from icualarms.history.model import HistoryModel
from icualarms.history.paths import KIND, LEFT_OUT, SHIPPED
from icualarms.history.subprocess_model import user_probabilities
from icualarms.onset.timeline import HOUR
from icualarms.sources.logs.log import AlarmLog, load_log
from icualarms.storage.stored_model import StoredModel, load_model, save_model


@dataclass(frozen=True)
class LogExperiment:
    """One model and how it is validated. `source` names the training logs in messages."""

    model: ModelSpec
    folds: int
    inner_folds: int
    seed: int
    source: str


@dataclass(frozen=True)
class PatientCases:
    """Cases, and a number for the patient of each stay."""

    cases: Cases
    patients: np.ndarray

    def folds(self, count: int, seed: int, source: str) -> np.ndarray:
        """Return each stay's fold. Each patient counts once, so no alarm can move a fold."""
        names, patient = np.unique(self.patients, return_inverse=True)
        return assign_folds(names, count, seed, what=f"{source}: patients")[patient]

    def of_stays(self, chosen: np.ndarray) -> "PatientCases":
        """Return the cases of the stays that `chosen` marks, which are numbered anew."""
        cases, number = self.cases.select(chosen[self.cases.table["stay"]]), np.cumsum(chosen) - 1
        table = cases.table.assign(stay=number[cases.table["stay"]])
        alarms = cases.alarms.assign(stay=number[cases.alarms["stay"]])
        return PatientCases(Cases(table, alarms), self.patients[chosen])


# From training cases, test cases and a seed to probabilities and cut-offs by horizon, and the
# score in the inner folds
Answers = tuple[np.ndarray, np.ndarray, float]
Forecaster = Callable[[PatientCases, PatientCases, int], Answers]


def save_predictions(
    log: Path,
    experiment: LogExperiment,
    cross_validate: bool,
    predictions: Path,
    training: tuple[Path, ...] = (),
    threads: int = 1,
) -> None:
    """Write `predict_log`'s table for a saved log, or the reason why it is `LEFT_OUT`."""
    others = None if cross_validate else [*map(load_log, training)]
    try:
        table = predict_log(load_log(log), others, experiment, threads)
    except TooLittleDataError as error:
        # A small log still gets its audit, and the other studies their report.
        table = pd.DataFrame({LEFT_OUT: [str(error)]})
    table.to_parquet(predictions, index=False)


def predict_log(
    log: AlarmLog, training: list[AlarmLog] | None, experiment: LogExperiment, threads: int = 1
) -> pd.DataFrame:
    """Return a row for each case, with each horizon's label, probability and decision.

    Without `training`, the log is cross-validated by patient. If that list is empty, the shipped
    model forecasts. A label is missing where the stay ends within its horizon.
    """
    tested, seed = _pooled([log], horizon=1), derive_seed(experiment.seed, "log forecast")
    stay, hour = tested.cases.table["stay"].to_numpy(), tested.cases.table["hour"]
    found, cutoffs = np.empty((2, len(stay), len(HORIZONS)))
    fold_of_case, inner_score = np.zeros(len(stay), dtype=int), np.full(len(stay), np.nan)
    with ExitStack() as stack:
        forecast: Forecaster = partial(_builtin, experiment)
        if experiment.model.place:
            host = stack.enter_context(ModelProcess(experiment.model, [Cases.__module__]))
            forecast = partial(_calibrated, experiment, host, threads)
        if training is None:
            known, folds = _pooled([log]), tested.folds(experiment.folds, seed, experiment.source)
            fold_of_case = folds[stay]
            for fold in np.unique(fold_of_case):
                split = known.of_stays(folds != fold), tested.of_stays(folds == fold)
                rows, own_seed = fold_of_case == fold, derive_seed(seed, fold)
                found[rows], cutoffs[rows], inner_score[rows] = forecast(*split, own_seed)
        elif not training and experiment.model.place:
            raise InputError(f"model {experiment.model.id}: no alarm log has the role train.")
        elif not training:
            shipped = HistoryModel(**load_model(SHIPPED, KIND).arrays)
            found[:], cutoffs[:] = shipped.probabilities(tested.cases), shipped.cutoffs
        elif len(stay):
            found[:], cutoffs[:], inner_score[:] = forecast(_pooled(training), tested, seed)

    stays, sounded = log.stays.take(stay).reset_index(drop=True), labels(tested.cases)
    table = stays[["patient_id", "stay_id"]].join(tested.cases.table[["hour", *TYPE]])
    ends = observed_until(log, tested.cases.table)
    table["limit"] = tested.cases.limit()
    table["minutes_since"] = tested.cases.earlier().minutes_since()
    for at, horizon in enumerate(HORIZONS):
        label = pd.Series(sounded[:, at], dtype="boolean")
        table[f"alarm_{horizon}"] = label.where(hour + horizon * HOUR <= ends)
        table[f"probability_{horizon}"] = found[:, at]
        table[f"predicted_{horizon}"] = found[:, at] >= cutoffs[:, at]
    if experiment.model.varied:
        table["fold"], table[INNER_SCORE] = fold_of_case, inner_score
    return table


def save_final_model(training: list[Path], experiment: LogExperiment, model: Path) -> None:
    """Train `history` on all training logs, and store it for `icualarms schedule`."""
    logs = [*map(load_log, training)]
    try:
        fitted = _fit(experiment, _pooled(logs), derive_seed(experiment.seed, "log forecast"))
    except TooLittleDataError as error:
        model.mkdir()
        (model / f"{LEFT_OUT}.txt").write_text(f"No model was trained. {error}\n", encoding="utf-8")
        return
    data = {
        "data": experiment.source,
        "stays": sum(len(log.stays) for log in logs),
        "alarms": sum(len(log.alarms) for log in logs),
    }
    settings = experiment.model.settings | {"horizons": HORIZONS, "seed": experiment.seed}
    save_model(StoredModel(KIND, settings, data, asdict(fitted)), model)


def _pooled(logs: list[AlarmLog], horizon: int = max(HORIZONS)) -> PatientCases:
    """Return the logs' cases that have a label at `horizon`. No two logs share a number."""
    tables, alarms, patients, first = [], [], [], 0
    for log in logs:
        cases = scored_cases(log, horizon)
        tables.append(cases.table.assign(stay=cases.table["stay"] + first))
        alarms.append(cases.alarms.assign(stay=cases.alarms["stay"] + first))
        patients.append(pd.factorize(log.stays["patient_id"], sort=True)[0] + first)
        first += len(log.stays)
    names = dict.fromkeys(["alarm", *TYPE], "category")
    table, logged = (pd.concat(parts, ignore_index=True) for parts in (tables, alarms))
    return PatientCases(Cases(table, logged.astype(names)), np.concatenate(patients))


def _checked(known: PatientCases, source: str) -> Cases:
    if not len(known.cases):
        raise TooLittleDataError(
            f"{source}: too little to train on. No stay of a training set holds "
            f"{1 + max(HORIZONS)} whole clock hours. Add data, or give the log the role test."
        )
    return known.cases


def _fit(experiment: LogExperiment, known: PatientCases, seed: int) -> HistoryModel:
    settings = fitting.HistorySettings(**experiment.model.settings)
    return fitting.fit(_checked(known, experiment.source), settings, seed)


def _builtin(
    experiment: LogExperiment, known: PatientCases, tested: PatientCases, seed: int
) -> Answers:
    model = _fit(experiment, known, seed)
    return model.probabilities(tested.cases), model.cutoffs, np.nan


def _calibrated(
    experiment: LogExperiment,
    host: ModelProcess,
    threads: int,
    known: PatientCases,
    tested: PatientCases,
    seed: int,
) -> Answers:
    """Return a user's answers, calibrated and scored on folds of the training patients."""
    source, ask = experiment.source, partial(user_probabilities, host, seed=seed, threads=threads)
    found = ask(_checked(known, source), tested.cases, tested.patients)
    held_out = np.empty((len(known.cases), len(HORIZONS)))
    folds, stay = known.folds(experiment.inner_folds, seed, source), known.cases.table["stay"]
    for fold in np.unique(folds[stay]):
        # These are training patients, so a model that peeks here only spoils its own cut-off.
        inner, rest = known.of_stays(folds != fold), known.of_stays(folds == fold)
        held_out[folds[stay] == fold] = ask(_checked(inner, source), rest.cases, None)

    cutoffs, sounded = np.empty(len(HORIZONS)), labels(known.cases)
    inputs = partial(scaling_inputs, kind_count=len(ALARM_TYPES))
    for at in range(len(HORIZONS)):
        seen = inputs(held_out[:, at], type_numbers(known.cases.table))
        scaling, cutoffs[at] = fit_scaling(seen, sounded[:, at])
        if scaling:
            found[:, at] = scaling(inputs(found[:, at], type_numbers(tested.cases.table)))
            held_out[:, at] = scaling(seen)
    scores = [
        Confusion.of(sounded[:, at], held_out[:, at] >= cutoff).forecast_score
        for at, cutoff in enumerate(cutoffs)
    ]
    return found, cutoffs, np.mean(scores)
