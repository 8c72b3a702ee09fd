"""The jobs that train: nested cross-validation for one seed, and the model that is saved."""

from collections import defaultdict
from dataclasses import asdict
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.seeds import derive_seed
from icualarms.progress import progress
from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.triage import views
from icualarms.triage.decision.calibration import Decision, fit_decision
from icualarms.triage.decision.fitting import Examples, Learning, fit
from icualarms.triage.model import Classifier, TriageModel, is_kept, probabilities, type_indices


def cross_validate(
    features: Path,
    source: str,
    folds: int,
    learning: Learning,
    sensitivity: float,
    seed: int,
    repeat: int,
    predictions: Path,
) -> None:
    """Every view of every alarm, judged by a model and cut-offs that never saw its patient."""
    table = pd.read_parquet(features)
    seed = derive_seed(seed, "triage", repeat)
    fold = _deal(table, folds, seed, source)

    # A fold's inner folds are the other outer ones, so one model serves each pair of folds.
    inner = defaultdict(list)
    is_realtime = (table["view"] == views.REALTIME).to_numpy()
    for pair in progress(list(combinations(range(folds), 2)), "Inner folds", unit="fit"):
        classifier = train(table[~np.isin(fold, pair)], learning, derive_seed(seed, *pair))
        for outer, other in (pair, pair[::-1]):
            inner[outer].append(classifier.assess(table[is_realtime & (fold == other)]))

    judged = []
    for outer in range(folds):
        decision = _decide(pd.concat(inner[outer]), sensitivity)
        classifier = train(table[fold != outer], learning, derive_seed(seed, outer))
        held_out = classifier.assess(table[fold == outer])
        columns = {
            "repeat": repeat,
            "fold": outer,
            "probability": probabilities(held_out, decision),
        }
        for name, cutoff in decision.cutoffs.items():
            columns |= {
                f"cutoff_{name}": cutoff,
                f"kept_{name}": is_kept(held_out, decision, cutoff),
            }
        judged.append(held_out.assign(**columns))
    pd.concat(judged).sort_index().to_parquet(predictions, index=False)


def train_model(
    features: Path,
    predictions: list[Path],
    learning: Learning,
    sensitivity: float,
    seed: int,
    data: str,
    model: Path,
) -> None:
    """Trains on all alarms. Calibration and cut-offs come from the held-out predictions."""
    held_out = pd.concat(map(pd.read_parquet, predictions))
    decision = _decide(held_out[held_out["view"] == views.REALTIME], sensitivity)
    table = pd.read_parquet(features)
    classifier = train(table, learning, derive_seed(seed, "triage", "final"))
    settings = {"learning": asdict(learning), "sensitivity": sensitivity, "seed": seed}
    training_data = {
        "data": data,
        "alarms": int(classifier.seen.sum()),
        "by_type": {
            name: {"false": int(false), "true": int(true)}
            for name, (false, true) in zip(ALARM_TYPES, classifier.seen, strict=True)
        },
    }
    TriageModel(classifier, decision).save(model, settings, training_data)


def train(table: pd.DataFrame, learning: Learning, seed: int) -> Classifier:
    """Never on the retrospective view, from which a model could learn a record's length."""
    weight_of_view = dict.fromkeys(views.FEWER_CHANNELS, learning.fewer_channels_weight)
    weights = table["view"].map(weight_of_view | {views.REALTIME: 1.0}).fillna(0).to_numpy(float)
    # A copy that lost every usable channel is kept anyway, and would only teach noise.
    weights = weights * (table["usable"] | (table["view"] == views.REALTIME)).to_numpy()
    used = table[weights > 0]
    names = [name for name in table.columns if name not in views.NOT_FEATURES]
    types, true = type_indices(used), used["true"].to_numpy(bool)
    examples = Examples(used[names].to_numpy(float), types, true, weights[weights > 0])
    seen = np.zeros((len(ALARM_TYPES), 2), dtype=int)
    np.add.at(seen, (types, true.astype(int)), (used["view"] == views.REALTIME).to_numpy())
    return Classifier(names, fit(examples, learning, seed).export(), seen)


def _decide(held_out: pd.DataFrame, sensitivity: float) -> Decision:
    raw, true, always_kept = (held_out[name].to_numpy() for name in ("raw", "true", "always_kept"))
    return fit_decision(raw, true, always_kept, sensitivity)


def _deal(table: pd.DataFrame, folds: int, seed: int, source: str) -> np.ndarray:
    """The fold of each row. Both verdicts must be left when any two folds are held out."""
    true = table["true"].to_numpy(bool)
    strata = 2 * type_indices(table) + true
    fold = assign_folds(table["patient"], folds, seed, strata=strata, what=f"{source}: records")
    if min(len(set(fold[true])), len(set(fold[~true]))) < 3:
        alarms = table.drop_duplicates("alarm_id")["true"]
        raise InputError(
            f"{source}: too few alarms to train triage ({alarms.sum()} true, {(~alarms).sum()} "
            "false): each verdict must occur in at least three folds. Add records."
        )
    return fold
