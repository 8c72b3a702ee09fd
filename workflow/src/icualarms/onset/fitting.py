"""Trains one member. Import this only in the job that trains: PyTorch takes seconds to load."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor, nn

from icualarms.evaluation.horizons import HORIZONS
from icualarms.onset.examples import Examples
from icualarms.onset.features import CONTEXT_WIDTH, WIDTH, Scales, features
from icualarms.onset.model import COMPONENTS, SIGNS, Member
from icualarms.training import make_trainer

_BATCH, _SMALLEST_BATCH, _RATE, _DECAY = 512, 32, 4e-3, 0.05
# Limits to learn on are drawn from the values that are passed this often.
_RARITIES, _DRAWS = np.geomspace(0.3, 0.002, 256), 2
# The exact extreme teaches the shape of the curve, and the drawn limits calibrate its tail.
_LIKELIHOOD_WEIGHT = 0.2
# Hospitals chart different things. So training hides series at random: a few in most examples, and
# most of them in some. These are the chances for a forecast vital and for a context series.
_HIDING = {(0.02, 0.1): 0.8, (0.02, 1.0): 0.1, (0.5, 0.8): 0.1}


@dataclass(frozen=True)
class OnsetSettings:
    """`forecast.onset` of the config."""

    hidden: list[int]
    epochs: float
    min_steps: int
    max_hours: int
    cutoff: float


class MixtureNetwork(LightningModule):
    """One member of `onset`. Tensors have the examples last, which speeds up small operations."""

    def __init__(self, sizes: list[int], vitals: int, steps: int) -> None:
        super().__init__()
        self.shape = (3, COMPONENTS, vitals, len(SIGNS), len(HORIZONS))
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))
        self.head = nn.Linear(sizes[-1], int(np.prod(self.shape)))
        self.steps = steps
        with torch.no_grad():
            # It starts as persistence with a narrow, a middling and a wide error.
            self.head.weight *= 0.1
            self.head.bias.zero_()
            self.head.bias.view(3, COMPONENTS, -1)[2] = torch.linspace(-1, 0.5, COMPONENTS)[:, None]

    def forward(self, signal: Tensor, borders: Tensor) -> Tensor:
        """Return the chance of passing `borders` (limits, vitals, directions, horizons, rows)."""
        for layer in self.layers:
            signal = nn.functional.silu(layer(signal))
        output = torch.addmm(self.head.bias[:, None], self.head.weight, signal.T)
        share, centre, log_width = output.view(*self.shape, -1)
        beyond = torch.sigmoid((centre - borders[:, None]) * torch.exp(-log_width))
        return (share.softmax(0) * beyond).sum(1)

    def training_step(self, batch: tuple[Tensor, ...]) -> Tensor:
        signal, borders, passed, known = batch
        chances = self(signal, borders)
        exact = torch.log((chances[0] - chances[1]).clamp(min=0) + 1e-5)
        drawn = torch.log(torch.where(passed, chances[2:], 1 - chances[2:]).clamp(min=0) + 1e-6)
        return -((_LIKELIHOOD_WEIGHT * exact + drawn.mean(0)) * known).mean()

    def configure_optimizers(self) -> Any:
        optimiser = torch.optim.AdamW(self.parameters(), _RATE, weight_decay=_DECAY, fused=True)
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda step: min(10 * (step + 1) / self.steps, 1 - step / self.steps)
        )
        return [optimiser], [{"scheduler": schedule, "interval": "step"}]

    def arrays(self) -> list[np.ndarray]:
        layers: list[Any] = [*self.layers, self.head]
        return [torch.vstack([layer.weight.T, layer.bias]).numpy(force=True) for layer in layers]


def fit(examples: Examples, rows: np.ndarray, learning: OnsetSettings, seed: int) -> Member:
    """Train a member on these rows of `examples`, and on nothing of the others."""
    own, other = examples.scales(rows)
    seen = round(learning.epochs * len(rows))
    size = int(np.clip(seen // learning.min_steps, _SMALLEST_BATCH, _BATCH))
    steps = max(seen // size, learning.min_steps)
    inputs = len(own.mean) * WIDTH + len(other.mean) * CONTEXT_WIDTH + 1
    torch.manual_seed(seed)
    network = MixtureNetwork([inputs, *learning.hidden], len(own.mean), steps)
    batches = _batches(examples, rows, own, other, size, np.random.default_rng(seed))
    make_trainer(max_steps=steps).fit(network, batches)
    return Member(own, other, network.arrays())


def _batches(
    examples: Examples,
    rows: np.ndarray,
    own: Scales,
    other: Scales,
    size: int,
    rng: np.random.Generator,
) -> Iterator[tuple[Tensor, ...]]:
    """Yield batches without end, in charted units, in which every limit is a whole number."""
    own = Scales(*np.array(astuple(own), np.float32))
    other = Scales(*np.array(astuple(other), np.float32))
    resolution = own.resolution[:, None, None, None]
    signs = SIGNS.astype(np.float32)[:, None, None]
    tails = np.rint(_tails(examples.extremes[rows, :, :, 0]) / resolution[..., 0])
    while True:
        for chosen in np.resize(rng.permutation(rows), (max(len(rows) // size, 1), size)):
            summaries, extremes = examples.summaries[chosen], examples.extremes[chosen]
            hide = rng.choice(list(_HIDING), size, p=list(_HIDING.values()))
            hidden = rng.random((size, len(own.mean))) < hide[:, :1]
            summaries.vitals[hidden], extremes[hidden] = 0, np.nan
            summaries.context[rng.random((size, len(other.mean))) < hide[:, 1:]] = 0
            signal, unit = features(summaries, own, other)

            extremes = np.ascontiguousarray(np.moveaxis(extremes, 0, -1))
            known = ~np.isnan(extremes)
            reached = np.ceil(np.where(known, extremes, 0) / resolution - 1e-3)
            limits = np.empty((2 + _DRAWS, *reached.shape), np.float32)
            limits[0], limits[1] = reached - 1, reached
            drawn = tails[..., rng.integers(len(_RARITIES), size=(_DRAWS, 1, size))]
            limits[2:] = np.moveaxis(drawn, 2, 0)
            level, unit = (
                np.ascontiguousarray(array.T)[:, None, None] for array in (summaries.level, unit)
            )
            borders = ((limits + 0.5) * resolution - signs * level) / unit
            yield tuple(map(torch.from_numpy, (signal, borders, reached > limits[2:], known)))


def _tails(extremes: np.ndarray) -> np.ndarray:
    """Return the values passed with each of `_RARITIES`: vitals x directions x rarities."""

    def tail(values: np.ndarray) -> np.ndarray:
        values = values[~np.isnan(values)]
        return np.quantile(values if len(values) else [0], 1 - _RARITIES)

    return np.apply_along_axis(tail, -1, np.moveaxis(extremes, 0, -1))
