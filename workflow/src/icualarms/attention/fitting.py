"""Trains one model, and records what each way of choosing the epoch saw and chose."""

import copy
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import torch
from lightning.pytorch import LightningModule
from torch import Tensor, nn

from icualarms.attention.initialisation import Initialisation
from icualarms.attention.losses import LOSSES
from icualarms.attention.optimiser import rmsprop
from icualarms.attention.selection import BY_VALIDATION, LEAKED, EarlyStopping, SelectionOnTestFold
from icualarms.errors import InputError
from icualarms.training import make_trainer

# Bounds the memory of a forward pass, whatever the number of alarms.
EVALUATION_BATCH = 60
Weights = dict[str, Tensor]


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


class _Fit(LightningModule):
    """Trains a model, and lets each way of choosing the epoch see every epoch."""

    inputs: Tensor
    true: Tensor

    def __init__(
        self,
        model: nn.Module,
        inputs: Tensor,
        cases: pd.DataFrame,
        settings: Training,
        selections: Sequence[str],
    ) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.model, self.cases, self.settings = model, cases, settings
        self.loss = LOSSES[settings.loss]
        self.register_buffer("inputs", inputs)
        # Only `SelectionOnTestFold` is handed a label of the test fold.
        known = cases["true"].where(cases["role"] != "test")
        self.register_buffer("true", torch.tensor(known.to_numpy(dtype="float32")))
        rows_by_role = cases.groupby("role").indices
        self.rows = {role: torch.tensor(rows) for role, rows in rows_by_role.items()}
        self.early_stopping = EarlyStopping(settings.earliest_epoch, settings.patience)
        self.early_stopping.stopped = BY_VALIDATION not in selections
        self.test_selections = {
            name: SelectionOnTestFold.at(cases, name)
            for name in selections
            if name != BY_VALIDATION
        }
        self.seen: dict[tuple[str, str], dict[int, np.ndarray]] = defaultdict(dict)
        self.weights: dict[str, Weights] = {}

    def configure_optimizers(self) -> torch.optim.Optimizer:
        settings = self.settings
        self.optimiser = rmsprop(
            self.model, settings.learning_rate, settings.l2, settings.first_mean_square
        )
        return self.optimiser

    def forward(self, rows: Tensor) -> Tensor:
        return self.model(self.inputs[rows]).softmax(dim=1)[:, 1]

    def training_step(self, rows: Tensor) -> None:
        """Train for a whole epoch: Lightning's hooks are slow beside one batch."""
        for batch in rows[torch.randperm(len(rows))].split(self.settings.batch_size):
            self.optimiser.zero_grad()
            self.loss(self(batch), self.true[batch]).backward()
            self.optimiser.step()

    def on_train_epoch_end(self) -> None:
        epoch, preferring = self.current_epoch + 1, []
        tested = self.probabilities("test") if "test" in self.rows else np.empty(0)
        if not self.early_stopping.stopped:
            validated = self.probabilities("validation")
            self.seen[BY_VALIDATION, "test"][epoch] = tested
            self.seen[BY_VALIDATION, "validation"][epoch] = validated
            loss = self.loss(torch.tensor(validated), self.true[self.rows["validation"]].cpu())
            if self.early_stopping.prefers(epoch, float(loss)):
                preferring.append(BY_VALIDATION)
        for name, selection in self.test_selections.items():
            self.seen[name, LEAKED][epoch] = tested
            if selection.prefers(epoch, tested):
                preferring.append(name)
        if preferring:
            self.weights |= dict.fromkeys(preferring, copy.deepcopy(self.model.state_dict()))
        self.trainer.should_stop = self.early_stopping.stopped and not self.test_selections

    @torch.no_grad()
    def probabilities(self, role: str) -> np.ndarray:
        self.model.eval()
        probability = torch.cat([self(rows) for rows in self.rows[role].split(EVALUATION_BATCH)])
        self.model.train()
        if not probability.isfinite().all():
            raise InputError("config: training diverged. Lower attention.training.learning_rate.")
        return probability.cpu().numpy()

    def history(self) -> pd.DataFrame:
        tables = []
        for (name, role), by_epoch in self.seen.items():
            selection = self.test_selections.get(name, self.early_stopping)
            alarms = self.cases[self.cases["role"] == ("test" if role == LEAKED else role)]
            labels = (
                selection.labels if isinstance(selection, SelectionOnTestFold) else alarms["true"]
            )
            epoch = np.repeat(list(by_epoch), len(alarms))
            columns = {
                "alarm_id": np.tile(alarms["alarm_id"], len(by_epoch)),
                "true": np.tile(labels, len(by_epoch)),
                "role": role,
                "selection": name,
                "epoch": epoch,
                "chosen": epoch == selection.epoch,
                "probability": np.concatenate(list(by_epoch.values())),
            }
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables)


def fit(
    model: nn.Module,
    inputs: Tensor,
    cases: pd.DataFrame,
    settings: Training,
    selections: Sequence[str] = (BY_VALIDATION,),
) -> tuple[pd.DataFrame, dict[str, Weights]]:
    """Train on the rows whose role is training. Returns the history and each selection's weights.

    The history has alarm_id, true, role, selection, epoch, chosen and probability, for the epochs
    that each selection saw. Training alarms appear only at the epoch that validation chose, and
    `model` is left there.
    """
    run = _Fit(model, inputs, cases, settings, selections)
    trainer = make_trainer(max_epochs=settings.epochs)
    trainer.fit(run, run.rows["training"].unsqueeze(0))
    if BY_VALIDATION in selections:
        model.load_state_dict(run.weights[BY_VALIDATION])
        run.seen[BY_VALIDATION, "training"][run.early_stopping.epoch] = run.probabilities(
            "training"
        )
    model.eval()
    return run.history(), run.weights
