"""Gaps, flat lines and sampling rates. Each function sees only the window that it is given."""

from fractions import Fraction

import numpy as np

# In physical units: below one step of any monitor's converter, above rounding error.
_FLAT_RANGE = 1e-6


def fill_gaps(samples: np.ndarray) -> np.ndarray:
    """A copy with gaps bridged linearly along the last axis, edges held, and zeros for no data."""
    filled = np.array(samples, dtype=np.result_type(samples, np.float32))
    for row in np.ndindex(filled.shape[:-1]):
        channel = filled[row]
        known = np.isfinite(channel)
        if not known.any():
            channel[:] = 0
        elif not known.all():
            channel[~known] = np.interp(np.flatnonzero(~known), known.nonzero()[0], channel[known])
    return filled


def is_flat(samples: np.ndarray) -> bool:
    """Whether one channel never changes, gaps aside. A channel without samples is flat."""
    known = samples[np.isfinite(samples)]
    return known.size == 0 or bool(np.ptp(known) < _FLAT_RANGE)


def resample(samples: np.ndarray, fs: float, new_fs: float) -> np.ndarray:
    """Anti-aliased, along the last axis, to round(n * new_fs / fs) points. Fill gaps first."""
    if fs == new_fs:
        return samples
    # scipy.signal takes most of a second to import, and most jobs need no resampling.
    from scipy.signal import resample_poly

    ratio = Fraction(new_fs / fs).limit_denominator(1000)
    # The filter's ripple would turn a constant level into a faint oscillation.
    level = samples[..., :1]
    resampled = level + resample_poly(
        samples - level, ratio.numerator, ratio.denominator, axis=-1, padtype="edge"
    )
    wanted = np.arange(round(samples.shape[-1] * new_fs / fs))
    return resampled.take(wanted, axis=-1, mode="clip")
