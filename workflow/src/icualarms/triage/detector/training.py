"""The job that trains one of the beat detector's networks."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional
from torch.nn.utils import fuse_conv_bn_eval

from icualarms.errors import InputError
from icualarms.evaluation.seeds import derive_seed
from icualarms.runtime.progress import progress
from icualarms.sources.waveforms.cleaning import resample
from icualarms.storage.stored_model import StoredModel, save_model
from icualarms.training import LightningModule, make_trainer
from icualarms.triage.benchmark.noise import load_noise
from icualarms.triage.detector import records
from icualarms.triage.detector.ecg_examples import EcgExamples
from icualarms.triage.detector.examples import Example
from icualarms.triage.detector.network import DILATIONS, FS, OUTPUTS, POOL, network_input
from icualarms.triage.detector.pulse_examples import PulseExamples

KIND = "beat detector"
_WIDTHS = {"ecg": 32, "pulse": 16}
_BATCH = 12
_LEARNING_RATE = 0.008
# Of each output's loss. The type of beat is labelled in few frames.
_WEIGHTS = (2.0, 1.5, 0.5, 0.3)


class _Layer(nn.Sequential):
    """A convolution over time, in two dimensions since those are faster on a CPU."""

    def __init__(self, inputs: int, outputs: int, taps: int, stride: int = 1, dilation: int = 1):
        padding = (0, taps // 2 * dilation)
        super().__init__(
            nn.Conv2d(inputs, outputs, (1, taps), (1, stride), padding, (1, dilation), bias=False),
            nn.BatchNorm2d(outputs),
        )


class Network(LightningModule):
    """What `network.Detector.apply` computes, for training."""

    def __init__(self, width: int, steps: int) -> None:
        super().__init__()
        self.steps, wider = steps, width * 3 // 2
        self.first, self.second = _Layer(2, 16, 9, 2), _Layer(16, width, 7, 2)
        self.down, self.up = _Layer(width, wider, 5, POOL), _Layer(wider, width, 1)
        self.stages = nn.ModuleDict(
            {
                stage: nn.ModuleList(_Layer(size, size, 3, 1, each) for each in DILATIONS[stage])
                for stage, size in {"shape": width, "rhythm": wider, "both": width}.items()
            }
        )
        self.last = nn.Conv2d(width, len(OUTPUTS), 1)
        self.to(memory_format=torch.channels_last)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        """From what `network_input` returns to the logits, as channels x OUTPUTS x frames."""

        def residual(stage: str, x: torch.Tensor) -> torch.Tensor:
            for layer in self.stages[stage].children():
                x = x + layer(x).relu_()
            return x

        x = self.first(inputs[:, None].permute(0, 3, 1, 2)).relu_()
        shape = residual("shape", self.second(x).relu_())
        rhythm = self.up(residual("rhythm", self.down(shape).relu_()))
        both = residual("both", shape + functional.interpolate(rhythm, scale_factor=(1, POOL)))
        return self.last(both)[:, :, 0]

    def training_step(self, batch: tuple[torch.Tensor, torch.Tensor]) -> torch.Tensor:
        inputs, labels = batch
        weights = labels.isfinite() * labels.new_tensor(_WEIGHTS)[:, None]
        return functional.binary_cross_entropy_with_logits(
            self(inputs), labels.nan_to_num(), weights
        )

    def configure_optimizers(self) -> Any:
        optimiser = torch.optim.AdamW(self.parameters(), weight_decay=0.02, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, _LEARNING_RATE, self.steps, pct_start=0.1, anneal_strategy="linear"
        )
        return [optimiser], [{"scheduler": schedule, "interval": "step"}]

    def export(self) -> dict[str, np.ndarray]:
        """Returns the weights for `network.Detector`, with batch normalisation folded in."""
        layers = {
            name.removeprefix("stages."): fuse_conv_bn_eval(*layer)
            for name, layer in self.cpu().eval().named_modules()
            if isinstance(layer, _Layer)
        }
        return {
            f"{name}.{part}": tensor.detach().numpy()
            for name, layer in (layers | {"last": self.last}).items()
            for part, tensor in (
                ("weight", layer.weight[:, :, 0].permute(2, 1, 0)),
                ("bias", layer.bias),
            )
        }


def train_detector(
    kind: str,
    annotated: list[Path],
    hold_out: int,
    steps: int,
    seed: int,
    model: Path,
    noise: Path | None = None,
) -> None:
    """Trains the network for one of `network.KINDS`, and saves it with its records' names."""
    seed, recorded = derive_seed(seed, "detector", kind), load_noise(noise).half(for_training=True)
    used = list(records.read_annotated(annotated, hold_out)) if kind == "ecg" else []
    if kind == "ecg" and not any(len(record.beats) for record in used):
        raise InputError(f"{', '.join(map(str, annotated))}: no record has annotated beats.")
    draw = EcgExamples(used, recorded).draw if used else PulseExamples(recorded).draw
    torch.manual_seed(seed)
    network = Network(_WIDTHS[kind], steps)
    make_trainer(max_steps=steps).fit(network, _batches(draw, steps, seed))
    arrays = {f"{kind}.{name}": array for name, array in network.export().items()}
    about = {"records": [record.name for record in used]}
    save_model(StoredModel(KIND, {"steps": steps}, about, arrays), model)


def _batches(
    draw: Callable[[np.random.Generator], Example], steps: int, seed: int
) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
    rng = np.random.default_rng(seed)
    for _ in progress(range(steps), "Training the beat detector", unit="step"):
        examples = [draw(rng) for _ in range(_BATCH)]
        waves = np.array([example.wave for example in examples], dtype=np.float32)
        samples = resample(waves, records.FS, FS)
        samples[0] = waves[0, :: records.FS // FS]  # some monitors just drop samples
        labels = np.array([example.labels for example in examples])
        yield torch.from_numpy(network_input(samples)), torch.from_numpy(labels)
