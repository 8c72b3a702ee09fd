"""The two steps of the paper's Algorithm 1, for one fold: a signal's network, and their fusion."""

import logging
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from safetensors.numpy import load_file, save
from torch import Tensor, nn

from icualarms.attention.cohorts import TrainingJob, cohort, fills_folds, with_roles
from icualarms.attention.fitting import EVALUATION_BATCH, Training, fit
from icualarms.attention.initialisation import initialise
from icualarms.attention.network import Classifier, SignalNetwork
from icualarms.attention.selection import BY_VALIDATION, SELECTIONS
from icualarms.evaluation.seeds import derive_seed
from icualarms.storage.stored_model import StoredModel, save_model

logger = logging.getLogger("icualarms")
NETWORK_KIND, FUSION_KIND = "attention network", "attention fusion head"


def train_network(
    cases: Path,
    windows: Path,
    job: TrainingJob,
    training: Training,
    predictions: Path,
    attention: Path,
    features: Path,
    model: Path,
) -> None:
    """Train one signal's network on one fold (step 1).

    `model`, and the `attention` over the test alarms, are those of the epoch that validation chose.
    `features` gets each selection's features of every alarm, for step 2.
    """
    alarms = _start(cases, job)
    if alarms is None:
        _leave_empty(model, predictions, attention, features)
        return
    inputs = _load_windows(windows, job.signal, alarms)
    network = SignalNetwork(training.dropout)
    trained, tested = (np.flatnonzero(alarms["role"] == role) for role in ("training", "test"))
    initialise(network, training.initialisation, inputs[trained])
    history, weights = fit(network, inputs, alarms, training, SELECTIONS)
    _save_history(history, job, training, predictions)
    _attention_table(network, inputs[tested], alarms.iloc[tested]).to_parquet(attention)
    about = asdict(job) | {"samples": inputs.shape[1]}
    _save(network, NETWORK_KIND, training, about, model)
    found = {}
    for selection, chosen in weights.items():
        network.load_state_dict(chosen)
        found[selection] = features_of(network, inputs).numpy()
    features.write_bytes(save(found))


def train_fusion(
    cases: Path,
    features: list[Path],
    job: TrainingJob,
    training: Training,
    predictions: Path,
    model: Path,
) -> None:
    """Train a fusion head for each selection, on the three networks that it chose (step 2)."""
    histories = []
    for selection in SELECTIONS:
        alarms = _start(cases, job)
        if alarms is None:
            _leave_empty(model, predictions)
            return
        mean = torch.tensor(np.mean([load_file(file)[selection] for file in features], axis=0))
        head = Classifier(training.dropout)
        histories.append(fit(head, mean, alarms, training, [selection])[0])
        if selection == BY_VALIDATION:
            _save(head, FUSION_KIND, training, asdict(job), model)
    _save_history(pd.concat(histories), job, training, predictions)


@torch.no_grad()
def features_of(network: SignalNetwork, windows: Tensor) -> Tensor:
    return torch.cat([network.features(batch) for batch in windows.split(EVALUATION_BATCH)])


def _start(cases: Path, job: TrainingJob) -> pd.DataFrame | None:
    """Seed the job and return its alarms; None if there are too few to fill the folds."""
    # The loss is no part of the seed, so that losses are compared from the same start.
    torch.manual_seed(derive_seed(job.seed, "attention", job.experiment, job.signal, job.fold))
    alarms = cohort(pd.read_parquet(cases), job.experiment)
    return with_roles(alarms, job) if fills_folds(alarms, job.folds) else None


def _leave_empty(model: Path, *tables: Path) -> None:
    """Write empty outputs, so that one rare alarm type does not stop the study."""
    logger.info("Too few alarms to fill the folds: nothing was trained.")
    model.mkdir()
    for table in tables:
        pd.DataFrame().to_parquet(table)


def _load_windows(windows: Path, signal: str, cases: pd.DataFrame) -> Tensor:
    with np.load(windows) as arrays:
        return torch.from_numpy(arrays[signal][cases["alarm_id"]])


@torch.no_grad()
def _attention_table(network: SignalNetwork, inputs: Tensor, cases: pd.DataFrame) -> pd.DataFrame:
    batches = [network.attend(batch)[1] for batch in inputs.split(EVALUATION_BATCH)]
    weights = torch.cat(batches, dim=1).numpy()
    segment, case, part = np.indices(weights.shape).reshape(3, -1)
    alarm_id = cases["alarm_id"].to_numpy()[case]
    return pd.DataFrame(
        {"alarm_id": alarm_id, "segment": segment, "part": part, "weight": weights.ravel()}
    )


def _save_history(history: pd.DataFrame, job: TrainingJob, training: Training, path: Path) -> None:
    keys = {"experiment": job.experiment, "signal": job.signal, "loss": training.loss}
    history.assign(**keys, fold=job.fold, seed=job.seed).to_parquet(path, index=False)


def _save(model: nn.Module, kind: str, training: Training, about: dict, folder: Path) -> None:
    arrays = {name: tensor.numpy() for name, tensor in model.state_dict().items()}
    save_model(StoredModel(kind, asdict(training), about, arrays), folder)
