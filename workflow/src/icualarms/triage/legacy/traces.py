"""A channel at the rate that the earlier features were measured at, and its frequency bands."""

from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from scipy import fft, ndimage

from icualarms.triage.evidence.channels import EVENT, SECONDS, odd_width, unit_rows
from icualarms.triage.evidence.rhythms import median

FS = 125
ALARM, ONSET = SECONDS * FS, (SECONDS - EVENT) * FS
_PADDING = 2 * FS
_MAINS = (50, 60)


@dataclass(frozen=True)
class Trace:
    """One channel at `FS` with the alarm at index `ALARM`. Gaps are filled, and not `valid`."""

    kind: str
    samples: np.ndarray
    valid: np.ndarray
    _bands: dict[tuple[float, float], np.ndarray] = field(
        default_factory=dict, repr=False, init=False
    )

    def band(self, low: float, high: float) -> np.ndarray:
        """Return the samples between two frequencies in Hz, with no shift in time."""
        if (low, high) not in self._bands:
            length, spectrum = self._spectrum
            passed = fft.irfft(spectrum * _response(length, low, high), length)
            self._bands[low, high] = passed[_PADDING : _PADDING + len(self.samples)].astype(float)
        return self._bands[low, high]

    @cached_property
    def _spectrum(self) -> tuple[int, np.ndarray]:
        length = fft.next_fast_len(len(self.samples) + 2 * _PADDING, real=True)
        padding = (_PADDING, length - len(self.samples) - _PADDING)
        # Single precision halves the time of every band, and is finer than any converter.
        return length, fft.rfft(np.pad(self.samples, padding, mode="edge")).astype(np.complex64)


def envelope(samples: np.ndarray, seconds: float) -> np.ndarray:
    """Return the moving root mean square."""
    power = ndimage.uniform_filter1d(samples**2, odd_width(seconds * FS))
    return np.sqrt(np.maximum(power, 0))


def usual_peak(level: np.ndarray, valid: np.ndarray) -> float:
    """Return the median, before the event, of the peak in each 2 s."""
    blocks = len(level) // (2 * FS)
    peaks = level[: blocks * 2 * FS].reshape(blocks, -1).max(axis=1)
    whole = valid[: blocks * 2 * FS].reshape(blocks, -1).sum(axis=1) > 0.9 * 2 * FS
    earlier = whole & (np.arange(blocks) < ONSET // (2 * FS))
    chosen = earlier if earlier.sum() >= 3 else whole
    return max(median(peaks[chosen], float(peaks.max())), 1e-6)


def peaks_near(level: np.ndarray, at: np.ndarray, reach: int) -> np.ndarray:
    """Return the highest level within so many samples of each index."""
    return level.take(at[:, None] + np.arange(-reach, reach + 1), mode="clip").max(axis=1)


def segments(samples: np.ndarray, centres: np.ndarray, half_width: float) -> np.ndarray:
    """Return a row for each centre, scaled so that dot products are correlations."""
    return unit_rows(centred_rows(samples, centres, round(half_width * FS)))


def centred_rows(samples: np.ndarray, centres: np.ndarray, reach: int) -> np.ndarray:
    """Return the samples around each centre, less their mean. The ends are repeated."""
    rows = samples.take(centres[..., None] + np.arange(-reach, reach + 1), mode="clip")
    return rows - rows.mean(axis=-1, keepdims=True)


@cache
def _response(length: int, low: float, high: float) -> np.ndarray:
    """Return the gain of Butterworth filters run both ways, without the mains hum."""
    frequency = fft.rfftfreq(length, 1 / FS)
    high_pass = frequency**4 / (frequency**4 + low**4)
    notches = np.prod([1 - np.exp(-(((frequency - hum) / 2) ** 4)) for hum in _MAINS], axis=0)
    return (notches * high_pass / (1 + (frequency / high) ** 8)).astype(np.float32)
