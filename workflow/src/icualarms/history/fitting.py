"""Fits `history` with scikit-learn, and copies its networks into plain arrays."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sklearn.neural_network import MLPClassifier

from icualarms.evaluation.calibration import best_cutoff
from icualarms.evaluation.horizons import HORIZONS
from icualarms.evaluation.seeds import derive_seed
from icualarms.history.cases import (
    ALARM_TYPES,
    HORIZON_MINUTES,
    Cases,
    labels,
    type_numbers,
    with_types,
)
from icualarms.history.features import TRAINED_TYPES, features
from icualarms.history.model import HistoryModel

# The horizons, and two shorter ones that only give training more to learn from.
_TARGET_MINUTES = (*HORIZON_MINUTES, 30, 15)
_MINUTES_APART = 5
# The share of moments that are kept long after an alarm: of types that are forecast, and of others.
_QUIET_SHARES = 0.05, 0.005
_BATCH, _LEARNING_RATE = 512, 0.002
_ROUNDS = 20  # the weights after each of the later half are averaged


@dataclass(frozen=True)
class HistorySettings:
    """`log_forecast.history` of the config."""

    networks: int
    hidden: int
    steps: int
    penalty: float
    max_cases: int


def fit(cases: Cases, settings: HistorySettings, seed: int) -> HistoryModel:
    """Train on these cases' stays, and choose the cut-offs on them too."""
    rng = np.random.default_rng(seed)
    sample = _training_sample(cases, settings.max_cases, rng)
    inputs = np.concatenate([features(block) for block in sample.blocks()])
    mean, spread = inputs.mean(axis=0, dtype=float), inputs.std(axis=0, dtype=float)
    scale = np.where(spread > 1e-6, spread, 1)
    inputs -= mean
    inputs /= scale
    targets = labels(sample, _TARGET_MINUTES)
    networks = [
        _fit_network(inputs, targets, settings, derive_seed(seed, number))
        for number in range(settings.networks)
    ]
    hidden, output = (np.array(layers) for layers in zip(*networks, strict=True))
    model = HistoryModel(mean, scale, hidden, output[..., : len(HORIZONS)], np.zeros(0))
    expected = model.probabilities(_at_most(cases, settings.max_cases, rng))
    return replace(model, cutoffs=np.array([best_cutoff(column) for column in expected.T]))


def _training_sample(cases: Cases, most: int, rng: np.random.Generator) -> Cases:
    """Return cases at any time of the hour, most of them soon after an alarm of their type.

    Whether one is kept depends on its past alone, so the probabilities need no correction.
    """
    hours = cases.table[["stay", "start", "hour"]].drop_duplicates()
    table, parts = with_types(hours, TRAINED_TYPES), []
    least = np.where(type_numbers(table, TRAINED_TYPES) < len(ALARM_TYPES), *_QUIET_SHARES)
    for minutes in range(0, 60, _MINUTES_APART):
        shifted = table.assign(hour=table["hour"] - pd.Timedelta(minutes=minutes))
        share = np.fmax(60 / replace(cases, table=shifted).earlier().minutes_since(), least)
        parts.append(shifted[rng.random(len(table)) < share])
    ordered = pd.concat(parts).sort_values(["stay", "hour"], kind="stable")
    return _at_most(replace(cases, table=ordered if len(ordered) else table), most, rng)


def _at_most(cases: Cases, most: int, rng: np.random.Generator) -> Cases:
    return cases.select(np.sort(rng.permutation(len(cases))[:most]))


def _fit_network(
    inputs: np.ndarray, targets: np.ndarray, settings: HistorySettings, seed: int
) -> list[np.ndarray]:
    """Return the two layers, each with its biases as the last row."""
    rng, snapshots = np.random.default_rng(seed), []
    network = MLPClassifier(
        [settings.hidden],
        alpha=settings.penalty,
        batch_size=_BATCH,
        learning_rate_init=_LEARNING_RATE,
        shuffle=False,
        random_state=seed,
    )
    for _ in range(_ROUNDS):
        rows = rng.integers(len(inputs), size=_BATCH * max(settings.steps // _ROUNDS, 1))
        network.partial_fit(inputs[rows], targets[rows], classes=range(targets.shape[1]))
        snapshots.append(
            list(map(np.vstack, zip(network.coefs_, network.intercepts_, strict=True)))
        )
    return [np.mean(layer, axis=0) for layer in zip(*snapshots[_ROUNDS // 2 :], strict=True)]
