"""Applies the beat detector's networks with NumPy alone."""

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage
from scipy.special import expit

FS = 250  # at half of this, the edges that betray a pacing spike are lost
FRAME = 8  # samples for each output
POOL = 4  # frames for each step of the layers that see the rhythm
KINDS = ("ecg", "pulse")
# `ventricular` is the chance that a beat in this frame, if there is one, began in a ventricle.
OUTPUTS = ("beat", "ventricular", "fibrillation", "noise")
# The dilations of the residual layers: on the wave's shape, on the rhythm, and on both.
DILATIONS = {"shape": (1, 2, 4), "rhythm": (1, 2, 4, 8, 16, 32), "both": (1, 3, 1)}


def network_input(samples: np.ndarray) -> np.ndarray:
    """Return channels x pairs of samples x 4: the wave without its baseline, at two scales.

    One scale is the channel's usual size, and the other its size in the nearest seconds. So the
    gain does not matter, and a lead that fades can still be read.
    """

    def smoothed(pairs: np.ndarray) -> np.ndarray:
        once = ndimage.uniform_filter1d(pairs[..., 0] + pairs[..., 1], FS // 2)
        return ndimage.uniform_filter1d(once, FS // 2)[..., None] / 2

    wave = samples.reshape(len(samples), -1, 2)
    wave = (wave - smoothed(wave)).astype(np.float32)
    size = np.abs(wave)
    peaks = size[:, : size.shape[1] // FS * FS].reshape(len(size), -1, 2 * FS).max(axis=2)
    usual = np.maximum(np.median(peaks, axis=1), 0.02 * peaks.max(axis=1))[:, None, None] + 1e-12
    nearby = 2 * np.abs(smoothed(size)) + 0.01 * usual
    return np.arcsinh(np.concatenate([3 * wave / usual, wave / nearby], axis=2))


@dataclass(frozen=True)
class Detector:
    """The weights of both networks. Each layer's are taps x inputs x outputs, with a bias."""

    arrays: dict[str, np.ndarray]
    records: list[str] = field(default_factory=list)  # those that it trained on

    def apply(self, kind: str, samples: np.ndarray) -> np.ndarray:
        """Return channels x OUTPUTS x frames: probabilities for channels of one kind at `FS`.

        The number of samples must be a multiple of `FRAME * POOL`.
        """

        def layer(name: str, x: np.ndarray, stride: int = 1, dilation: int = 1) -> np.ndarray:
            weights, bias = (self.arrays[f"{kind}.{name}.{part}"] for part in ("weight", "bias"))
            return _convolve(x, weights, stride, dilation) + bias

        def residual(stage: str, x: np.ndarray) -> np.ndarray:
            for number, dilation in enumerate(DILATIONS[stage]):
                x += np.maximum(layer(f"{stage}.{number}", x, dilation=dilation), 0)
            return x

        if not len(samples):
            return np.empty((0, len(OUTPUTS), 0))
        inputs = network_input(samples)
        # A lead's sign means nothing, so both are read and their errors partly cancel.
        inputs = np.concatenate([inputs, -inputs]) if kind == "ecg" else inputs
        x = np.maximum(layer("first", inputs, 2), 0)
        shape = residual("shape", np.maximum(layer("second", x, 2), 0))
        rhythm = residual("rhythm", np.maximum(layer("down", shape, POOL), 0))
        both = residual("both", shape + layer("up", rhythm).repeat(POOL, axis=1))
        logits = layer("last", both).transpose(0, 2, 1)
        return expit(logits.reshape(-1, len(samples), *logits.shape[1:]).mean(axis=0))


def _convolve(x: np.ndarray, weights: np.ndarray, stride: int, dilation: int) -> np.ndarray:
    """Convolve channels x time x inputs, padded with zeros, as one product of matrices."""
    channels, length, inputs = x.shape
    taps, reach = len(weights), len(weights) // 2 * dilation
    padded = np.zeros((channels, length + 2 * reach, inputs), np.float32)
    padded[:, reach : reach + length] = x
    shifted = [padded[:, tap * dilation : tap * dilation + length : stride] for tap in range(taps)]
    rows = np.concatenate(shifted, axis=2).reshape(-1, taps * inputs)
    return (rows @ weights.reshape(taps * inputs, -1)).reshape(channels, length // stride, -1)
