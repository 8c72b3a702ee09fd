"""The job that trains one of the beat detector's networks."""

from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import nn
from torch.nn import functional
from torch.nn.utils import fuse_conv_bn_eval

from icualarms.errors import InputError
from icualarms.evaluation.seeds import derive_seed
from icualarms.runtime.progress import progress
from icualarms.sources.waveforms.cleaning import resample
from icualarms.storage.stored_model import StoredModel, save_model
from icualarms.training import make_trainer
from icualarms.triage.benchmark.noise import load_noise
from icualarms.triage.detector import records
from icualarms.triage.detector.ecg_examples import EcgExamples
from icualarms.triage.detector.examples import Example
from icualarms.triage.detector.network import DILATIONS, FS, OUTPUTS, POOL, network_input
from icualarms.triage.detector.optimiser import Muon
from icualarms.triage.detector.pulse_examples import PulseExamples
from icualarms.triage.paths import DETECTOR, DETECTOR_RECORDS

_WIDTHS = {"ecg": 32, "pulse": 16}
_BATCH = 12
_REPEATS, _REMEMBERED = 3, 4000
_LEARNING_RATE = 0.004
# Of each output's loss. The type of beat is labelled in few frames.
_WEIGHTS = (2.0, 1.8, 0.5, 0.3)


class _Layer(nn.Sequential):
    """A convolution over time, in two dimensions since those are faster on a CPU."""

    def __init__(self, inputs: int, outputs: int, taps: int, stride: int = 1, dilation: int = 1):
        padding = (0, taps // 2 * dilation)
        super().__init__(
            nn.Conv2d(inputs, outputs, (1, taps), (1, stride), padding, (1, dilation), bias=False),
            nn.BatchNorm2d(outputs),
        )


class DetectorNetwork(LightningModule):
    """What `network.Detector.apply` computes, for training."""

    def __init__(self, width: int, steps: int) -> None:
        super().__init__()
        self.steps, wider = steps, width * 3 // 2
        self.first, self.second = _Layer(4, 16, 9, 2), _Layer(16, width, 7, 2)
        self.down, self.up = _Layer(width, wider, 5, POOL), _Layer(wider, width, 1)
        self.stages = nn.ModuleDict(
            {
                stage: nn.ModuleList(_Layer(size, size, 3, 1, each) for each in DILATIONS[stage])
                for stage, size in {"shape": width, "rhythm": wider, "both": width}.items()
            }
        )
        self.last = nn.Conv2d(width, len(OUTPUTS), 1)
        nn.init.constant_(self.last.bias, -2)  # type: ignore[arg-type]
        self.to(memory_format=torch.channels_last)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        """Return the logits, as channels x OUTPUTS x frames, for what `network_input` gives."""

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
        optimiser = Muon(self.parameters(), _LEARNING_RATE)
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda step: min((step + 1) / 50, 1 - step / self.steps)
        )
        return [optimiser], [{"scheduler": schedule, "interval": "step"}]

    def export(self) -> dict[str, np.ndarray]:
        """Return the weights for `network.Detector`, with batch normalisation folded in."""
        layers = {
            name.removeprefix("stages."): fuse_conv_bn_eval(*layer)
            for name, layer in self.cpu().eval().named_modules()
            if isinstance(layer, _Layer)
        }
        arrays = {}
        for name, layer in (layers | {"last": self.last}).items():
            weights = layer.state_dict()
            arrays[f"{name}.weight"] = weights["weight"][:, :, 0].permute(2, 1, 0).numpy()
            arrays[f"{name}.bias"] = weights["bias"].numpy()
        return arrays


def train_detector(
    kind: str,
    annotated: list[Path],
    hold_out: int,
    steps: int,
    seed: int,
    model: Path,
    noise: Path | None = None,
) -> None:
    """Train the network for one of `network.KINDS`, and save it with its records' names."""
    seed, recorded = derive_seed(seed, "detector", kind), load_noise(noise).half(for_training=True)
    chosen = records.read_annotated(annotated, lambda rank, _: rank % hold_out > 0)
    used = list(chosen) if kind == "ecg" else []
    if kind == "ecg" and not any(len(record.beats) for record in used):
        raise InputError(f"{', '.join(map(str, annotated))}: no record has annotated beats.")
    draw = EcgExamples(used, recorded).draw if used else PulseExamples(recorded).draw
    torch.manual_seed(seed)
    network = DetectorNetwork(_WIDTHS[kind], steps)
    make_trainer(max_steps=steps).fit(network, _batches(draw, steps, seed, kind == "pulse"))
    arrays = {f"{kind}.{name}": array for name, array in network.export().items()}
    about = {DETECTOR_RECORDS: [record.name for record in used]}
    save_model(StoredModel(DETECTOR, {"steps": steps}, about, arrays), model)


def _batches(
    draw: Callable[[np.random.Generator], Example], steps: int, seed: int, has_sign: bool
) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
    """Yield inputs and labels. Making an example costs as much as learning it, so each recurs."""
    rng = np.random.default_rng(seed)
    recent: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_REMEMBERED)
    for step in progress(range(steps), "Training the beat detector", unit="step"):
        if step % _REPEATS == 0:
            examples = [draw(rng) for _ in range(_BATCH)]
            samples = np.array([example.wave for example in examples], dtype=np.float32)
            # Many monitors record at half the rate, and some just drop samples to get there.
            halved = np.vstack([samples[:1, ::2], resample(samples[1:3], FS, FS / 2)])
            samples[:3] = resample(halved, FS / 2, FS)
            recent += zip(network_input(samples), (each.labels for each in examples), strict=True)
        chosen = (recent[number] for number in rng.integers(len(recent), size=_BATCH))
        inputs, labels = map(np.array, zip(*chosen, strict=True))
        if not has_sign:
            inputs[::2] *= -1
        yield torch.from_numpy(inputs), torch.from_numpy(labels)
