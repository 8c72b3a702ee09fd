"""Trains one model, and records its validation and test probabilities after every epoch."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import pandas as pd
import torch
from lightning.pytorch import LightningModule
from torch import Tensor, nn

from icualarms.attention.initialisation import Initialisation
from icualarms.attention.losses import LOSSES
from icualarms.attention.optimiser import rmsprop
from icualarms.errors import InputError
from icualarms.training import make_trainer

# Bounds the memory of a forward pass, whatever the number of alarms.
EVALUATION_BATCH = 64


@dataclass(frozen=True)
class Training:
    """The settings under attention.training in config.yaml."""

    loss: Literal["mfe", "msfe", "mse"]
    epochs: int
    earliest_epoch: int
    patience: int
    batch_size: int
    learning_rate: float
    dropout: float
    l2: float
    first_mean_square: float
    initialisation: Initialisation


@dataclass(frozen=True)
class _Batches:
    """Shuffled row numbers: indexing tensors directly is much cheaper than a DataLoader."""

    rows: Tensor
    size: int

    def __len__(self) -> int:
        return math.ceil(len(self.rows) / self.size)

    def __iter__(self) -> Iterator[Tensor]:
        return iter(self.rows[torch.randperm(len(self.rows))].split(self.size))


class _Fit(LightningModule):
    inputs: Tensor
    true: Tensor

    def __init__(
        self, model: nn.Module, inputs: Tensor, cases: pd.DataFrame, settings: Training
    ) -> None:
        super().__init__()
        self.model, self.cases, self.settings = model, cases, settings
        self.loss = LOSSES[settings.loss]
        self.register_buffer("inputs", inputs)
        self.register_buffer("true", torch.tensor(cases["true"].to_numpy(dtype="float32")))
        rows_by_role = cases.groupby("role").indices
        self.rows = {role: torch.tensor(rows) for role, rows in rows_by_role.items()}
        self.probabilities: dict[tuple[int, str], Tensor] = {}
        self.best_loss, self.best_epoch = math.inf, 0
        self.best_weights = copy.deepcopy(model.state_dict())

    def configure_optimizers(self) -> torch.optim.Optimizer:
        settings = self.settings
        return rmsprop(self.model, settings.learning_rate, settings.l2, settings.first_mean_square)

    def forward(self, rows: Tensor) -> Tensor:
        return self.model(self.inputs[rows]).softmax(dim=1)[:, 1]

    def training_step(self, rows: Tensor) -> Tensor:
        return self.loss(self(rows), self.true[rows])

    def on_train_epoch_end(self) -> None:
        epoch = self.current_epoch + 1
        self.record(epoch, "test")
        probability = self.record(epoch, "validation")
        loss = float(self.loss(probability, self.true[self.rows["validation"]]))
        if not math.isfinite(loss):
            raise InputError("config: training diverged. Lower attention.training.learning_rate.")
        # An untrained model says 0.5 to all, which a few validation alarms may well prefer.
        if epoch <= self.settings.earliest_epoch or loss < self.best_loss:
            self.best_loss, self.best_epoch = loss, epoch
            self.best_weights = copy.deepcopy(self.model.state_dict())
        self.trainer.should_stop = epoch - self.best_epoch >= self.settings.patience

    @torch.no_grad()
    def record(self, epoch: int, role: str) -> Tensor:
        self.model.eval()
        probability = torch.cat([self(rows) for rows in self.rows[role].split(EVALUATION_BATCH)])
        self.model.train()
        self.probabilities[epoch, role] = probability.cpu()
        return probability

    def history(self) -> pd.DataFrame:
        labels = self.cases[["alarm_id", "true", "role"]]
        return pd.concat(
            labels.iloc[self.rows[role].numpy()].assign(
                epoch=epoch, chosen=epoch == self.best_epoch, probability=probability.numpy()
            )
            for (epoch, role), probability in self.probabilities.items()
        )


def fit(model: nn.Module, inputs: Tensor, cases: pd.DataFrame, settings: Training) -> pd.DataFrame:
    """Train on the rows whose role is training, and leave `model` at its best validation loss.

    Returns alarm_id, true, role, epoch, chosen and probability. Training alarms appear only at
    the chosen epoch.
    """
    run = _Fit(model, inputs, cases, settings)
    trainer = make_trainer(max_epochs=settings.epochs)
    trainer.fit(run, _Batches(run.rows["training"], settings.batch_size))
    model.load_state_dict(run.best_weights)
    run.record(run.best_epoch, "training")
    model.eval()
    return run.history()
