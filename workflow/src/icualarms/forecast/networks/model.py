"""One recurrent layer and a linear read-out, as in Darts' RNNModel, and its training."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import nn

from icualarms.forecast.networks.scaling import Scaler
from icualarms.forecast.windows import Windows
from icualarms.training import make_trainer

_CELLS: dict[str, Any] = {"RN": nn.RNN, "GR": nn.GRU, "LS": nn.LSTM}
_CHECKS = 10
_SAMPLE = 10_000
Batch = tuple[torch.Tensor, torch.Tensor]


@dataclass(frozen=True)
class NetworkSettings:
    hidden: int
    batch: int
    epochs: float
    min_steps: int
    learning_rate: float


@dataclass(frozen=True)
class Encoding:
    """Turns windows into tensors. The first of `series` is the one to forecast."""

    series: list[str]
    scaler: Scaler

    def inputs(self, windows: Windows) -> torch.Tensor:
        values = np.stack([windows.values(name) for name in self.series], axis=-1)
        return torch.tensor(self.scaler.scale(values, windows), dtype=torch.float32)

    def batch(self, windows: Windows) -> Batch:
        target = self.scaler.scale(windows.following(self.series[0]), windows)
        return self.inputs(windows), torch.tensor(target, dtype=torch.float32)


class Forecaster(LightningModule):
    def __init__(self, cell: str, inputs: int, hidden: int) -> None:
        super().__init__()
        self.recurrent = _CELLS[cell](inputs, hidden, batch_first=True)
        self.readout = nn.Linear(hidden, 1)

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return self.readout(self.recurrent(windows)[0][:, -1]).squeeze(-1)

    def forecast(self, windows: Windows, encoding: Encoding) -> np.ndarray:
        with torch.no_grad():
            scaled = [self(encoding.inputs(block)).numpy() for block in windows.blocks(4096)]
        return encoding.scaler.unscale(np.concatenate(scaled), windows)


class _Training(LightningModule):
    """Squared error under Adam. Keeps the weights that did best on the validation windows.

    Raw vitals, near 100, saturate a network that starts from the usual weights, and it then
    learns little more than the mean. So the first weights and the step sizes of the input and
    output layers follow the data's level and spread. The inputs stay as the paper scales them.
    """

    def __init__(
        self, network: Forecaster, sample: Batch, validation: Batch, rate: float, steps: int
    ) -> None:
        super().__init__()
        self.network, self.validation, self.rate, self.steps = network, validation, rate, steps
        self.best_loss, self.best_state = math.inf, network.state_dict()
        level, self.spread = float(sample[0].mean()), max(float(sample[0].std()), 0.1)
        self.size = math.hypot(level, self.spread)
        with torch.no_grad():
            weights = network.recurrent.weight_ih_l0.div_(self.spread)
            network.recurrent.bias_ih_l0.sub_(level * weights.sum(dim=1))
            network.readout.weight.mul_(self.spread)
            network.readout.bias.fill_(float(sample[1].mean()))

    def training_step(self, batch: Batch) -> torch.Tensor:
        return self._loss(batch)

    def on_train_epoch_end(self) -> None:
        with torch.no_grad():
            loss = float(self._loss(self.validation))
        if loss < self.best_loss:
            self.best_loss, self.best_state = loss, copy.deepcopy(self.network.state_dict())

    def configure_optimizers(self) -> Any:
        first, *middle = self.network.recurrent.parameters()
        groups = [[first], middle, list(self.network.readout.parameters())]
        peaks = [self.rate / self.size, self.rate, self.rate * self.spread]
        optimizer = torch.optim.Adam([{"params": group} for group in groups], fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimizer, peaks, total_steps=self.steps, pct_start=0.15, cycle_momentum=False
        )
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]

    def _loss(self, batch: Batch) -> torch.Tensor:
        inputs, target = (tensor.to(self.device) for tensor in batch)
        return nn.functional.mse_loss(self.network(inputs), target) / self.spread**2


@dataclass
class _Batches:
    """`count` random batches on each pass, gathered from the hourly table as they are needed."""

    windows: Windows
    encoding: Encoding
    size: int
    count: int
    rng: np.random.Generator

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Batch]:
        for start in range(0, self.count, 64):
            # Gathering many batches at once costs little more than gathering one.
            rows = self.rng.integers(
                len(self.windows), size=self.size * min(64, self.count - start)
            )
            inputs, targets = self.encoding.batch(self.windows.select(rows))
            yield from zip(inputs.split(self.size), targets.split(self.size), strict=True)


def train(
    cell: str,
    training: Windows,
    validation: Windows,
    encoding: Encoding,
    settings: NetworkSettings,
    seed: int,
) -> Forecaster:
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    network = Forecaster(cell, len(encoding.series), settings.hidden)
    steps = max(settings.min_steps, settings.epochs * len(training) / settings.batch)
    batches = _Batches(training, encoding, settings.batch, math.ceil(steps / _CHECKS), rng)
    sample, checked = (
        encoding.batch(windows.select(rng.permutation(len(windows))[:_SAMPLE]))
        for windows in (training, validation)
    )
    module = _Training(network, sample, checked, settings.learning_rate, len(batches) * _CHECKS)
    make_trainer(max_epochs=_CHECKS).fit(module, batches)
    network.load_state_dict(module.best_state)
    return network.cpu().eval()
