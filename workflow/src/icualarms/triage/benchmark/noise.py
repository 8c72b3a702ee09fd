"""Noise to spoil an ECG lead with: recorded, as in the MIT-BIH Noise Stress Test, or synthetic."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

FS = 360
# Each kind's record in that database, and the band in Hz of its synthetic stand-in.
KINDS = {"em": (1.0, 10.0), "ma": (5.0, 60.0), "bw": (0.1, 1.0)}


@dataclass(frozen=True)
class Noise:
    """For each of KINDS, channels x time at `FS`."""

    recordings: dict[str, np.ndarray]

    def half(self, for_training: bool) -> "Noise":
        """Return one half, so that no model is scored on noise that it trained on."""
        part = 0 if for_training else 1
        return Noise(
            {kind: np.array_split(rows, 2, axis=1)[part] for kind, rows in self.recordings.items()}
        )

    def draw(self, kind: str, length: int, fs: float, rng: np.random.Generator) -> np.ndarray:
        """Return `length` samples at `fs`, with mean 0 and power 1."""
        row = self.recordings[kind][rng.integers(len(self.recordings[kind]))]
        places = np.arange(length) * FS / fs
        start = rng.integers(max(len(row) - int(places[-1]) - 1, 1))
        held = row.take(np.arange(start, start + int(places[-1]) + 2), mode="wrap")
        drawn = np.interp(places, np.arange(len(held)), held)
        return (drawn - drawn.mean()) / (drawn.std() or 1)


def load_noise(path: Path | None = None) -> Noise:
    """Load what `recorded_noise.store_noise` wrote, or without a path synthetic noise."""
    if path is None:
        return _synthetic()
    with np.load(path) as arrays:
        return Noise({kind: arrays[kind] for kind in KINDS})


@cache
def _synthetic() -> Noise:
    """Return band-limited noise that comes in bursts, as a patient's movements do."""
    rng, length = np.random.default_rng(0), 1200 * FS
    frequency = np.fft.rfftfreq(length, 1 / FS)

    def band(low: float, high: float) -> np.ndarray:
        gain = frequency**2 / (frequency**2 + low**2) / (1 + (frequency / high) ** 2)
        samples = np.fft.irfft(np.fft.rfft(rng.normal(size=length)) * gain, length)
        return samples / samples.std()

    return Noise(
        {kind: band(*hz)[None] * np.exp(0.5 * band(0.05, 0.3)) for kind, hz in KINDS.items()}
    )
