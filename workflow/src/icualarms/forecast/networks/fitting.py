"""Trains networks of one architecture in one Lightning run, each as if it were alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor, nn

from icualarms.forecast.networks.model import (
    Architecture,
    Array,
    NetworkSettings,
    StockNetwork,
    as_array,
)
from icualarms.forecast.networks.scaling import Batch, Encoding, input_series
from icualarms.forecast.windows import Windows
from icualarms.training import make_trainer

_CHECKS = 10
_SAMPLE = 10_000
# Batches in one of Lightning's steps, whose hooks cost as much as a whole update.
_GATHERED = 64
_MOMENTUM, _DECAY, _EPSILON = 0.9, 0.999, 1e-8


@dataclass(frozen=True)
class TrainingData:
    """What one network learns from."""

    training: Windows
    validation: Windows
    encoding: Encoding
    seed: int


def one_cycle(steps: int) -> np.ndarray:
    """Return the share of the peak learning rate at each step, as PyTorch's OneCycleLR does."""
    peak, step = 0.15 * steps - 1, np.arange(steps)
    rising = step <= peak
    progress = np.where(rising, step / peak, (steps - 1 - step) / (steps - 1 - peak))
    lowest = np.where(rising, 1 / 25, 1 / 25e4)
    return lowest + (1 - lowest) * (1 - np.cos(np.pi * progress)) / 2


class _Learner:
    """One network's first weights, step sizes and batches.

    Raw vitals, near 100, saturate a network that starts from the usual weights, and it then
    learns little more than the mean. So the first weights and the step sizes of the input and
    output layers follow the data's level and spread. The inputs stay as the paper scales them.
    """

    def __init__(self, cell: str, data: TrainingData, settings: NetworkSettings) -> None:
        self.data, self.rng = data, np.random.default_rng(data.seed)
        steps = max(settings.min_steps, settings.epochs * len(data.training) / settings.batch)
        self.steps_per_check = math.ceil(steps / _CHECKS)
        inputs, targets = self._sample(data.training)
        self.validation = self._sample(data.validation)
        level, self.spread = float(inputs.numpy().mean()), max(float(inputs.numpy().std()), 0.1)
        torch.manual_seed(data.seed)
        network = StockNetwork(cell, inputs.shape[2], settings.hidden).requires_grad_(False)
        first = network.recurrent.weight_ih_l0.div_(self.spread)
        network.recurrent.bias_ih_l0.sub_(level * first.sum(dim=1))
        network.readout.weight.mul_(self.spread)
        network.readout.bias.fill_(float(targets.numpy().mean()))
        self.weights = nn.utils.parameters_to_vector(network.parameters())
        self.peak_rates = torch.full_like(self.weights, settings.learning_rate)
        self.peak_rates[: first.numel()] /= math.hypot(level, self.spread)
        self.peak_rates[-settings.hidden - 1 :] *= self.spread

    def draw(self, batches: int, size: int) -> list[Tensor]:
        training = self.data.training
        rows = self.rng.integers(len(training), size=batches * size)
        drawn = self.data.encoding.batch(training.select(rows))
        return [tensor.unflatten(0, (batches, size)) for tensor in drawn]

    def _sample(self, windows: Windows) -> Batch:
        rows = self.rng.permutation(len(windows))[:_SAMPLE]
        return self.data.encoding.batch(windows.select(rows))


@dataclass(frozen=True)
class _Batches:
    """An epoch's batches: each is a network's number, and the data of several updates."""

    learners: list[_Learner]
    size: int

    def __len__(self) -> int:
        return sum(math.ceil(learner.steps_per_check / _GATHERED) for learner in self.learners)

    def __iter__(self) -> Iterator[tuple[int, Tensor, Tensor]]:
        for number, learner in enumerate(self.learners):
            for left in range(learner.steps_per_check, 0, -_GATHERED):
                inputs, targets = learner.draw(min(left, _GATHERED), self.size)
                yield number, inputs, targets


class OneCycleAdam(torch.optim.Optimizer):
    """Adam under a one-cycle schedule, with a peak rate for each of the weights."""

    def __init__(self, weights: Tensor, peak_rates: Tensor, steps: int) -> None:
        super().__init__([weights], {})
        self.weights, self.peak_rates = as_array(weights), as_array(peak_rates.to(weights))
        self.mean, self.square = 0 * self.weights, 0 * self.weights
        self.schedule = enumerate(one_cycle(steps).tolist(), 1)

    def descend(self, gradient: Array) -> None:
        step, share = next(self.schedule)
        self.mean += (1 - _MOMENTUM) * (gradient - self.mean)
        self.square += (1 - _DECAY) * (gradient * gradient - self.square)
        correction = math.sqrt(1 - _DECAY**step)
        rate = share * correction / (1 - _MOMENTUM**step)
        size = self.square**0.5 + _EPSILON * correction
        self.weights -= rate * self.peak_rates * self.mean / size


class _JointFit(LightningModule):
    """Minimises the squared error, and keeps the weights that do best in validation."""

    def __init__(self, architecture: Architecture, learners: list[_Learner]) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.architecture, self.learners = architecture, learners
        self.weights = nn.ParameterList(learner.weights for learner in learners)
        self.best = [(math.inf, learner.weights.clone()) for learner in learners]

    def configure_optimizers(self) -> list[OneCycleAdam]:
        self.adams = [
            OneCycleAdam(weights, learner.peak_rates, learner.steps_per_check * _CHECKS)
            for weights, learner in zip(self.weights, self.learners, strict=True)
        ]
        return self.adams

    def training_step(self, batch: tuple[int, Tensor, Tensor]) -> None:
        number, inputs, targets = batch
        adam, scale = self.adams[number], targets.shape[1] * self.learners[number].spread ** 2
        for update in zip(as_array(inputs), as_array(targets), strict=True):
            adam.descend(self.architecture.gradient(adam.weights, *update) / scale)

    @torch.no_grad()
    def on_train_epoch_end(self) -> None:
        for number, weights in enumerate(self.weights):
            inputs, targets = self.learners[number].validation
            forecasts = self.architecture.forecast(weights, inputs.to(self.device))
            loss = float((forecasts.cpu() - targets).square().mean())
            if loss < self.best[number][0]:
                self.best[number] = loss, weights.cpu().clone()


def train(
    cell: str, datasets: list[TrainingData], settings: NetworkSettings
) -> tuple[Architecture, list[Tensor]]:
    """Train a network on each of `datasets`, which have equally many inputs. Return the weights."""
    inputs = len(input_series(datasets[0].encoding.series))
    architecture = Architecture(cell, inputs, settings.hidden)
    learners = [_Learner(cell, data, settings) for data in datasets]
    module = _JointFit(architecture, learners)
    make_trainer(max_epochs=_CHECKS).fit(module, _Batches(learners, settings.batch))
    return architecture, [weights for _, weights in module.best]
