"""Gaps, flat lines and sampling rates. Each function sees only the window that it is given."""

from fractions import Fraction

import numpy as np

# In physical units: below one step of any monitor's converter, above rounding error.
_FLAT_RANGE = 1e-6


def fill_gaps(samples: np.ndarray) -> np.ndarray:
    """Bridge missing samples with straight lines.

    Parameters
    ----------
    samples : numpy.ndarray
        One or more channels, with time along the last axis. NaN and infinity count as missing.

    Returns
    -------
    numpy.ndarray
        A copy in floating point. A gap at either end takes the nearest value, and a channel
        without any sample becomes zeros.

    Examples
    --------
    >>> import numpy as np
    >>> from icualarms import fill_gaps
    >>> fill_gaps(np.array([np.nan, 1, np.nan, 3]))
    array([1., 1., 2., 3.])
    """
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
    """Tell whether a channel is a flat line.

    Parameters
    ----------
    samples : numpy.ndarray
        One channel in physical units, NaN where missing.

    Returns
    -------
    bool
        True if its samples span less than 1e-6, or if all are missing.

    Examples
    --------
    >>> import numpy as np
    >>> from icualarms import is_flat
    >>> is_flat(np.array([2, np.nan, 2])), is_flat(np.array([2, 2.1]))
    (True, False)
    """
    known = samples[np.isfinite(samples)]
    return known.size == 0 or bool(np.ptp(known) < _FLAT_RANGE)


def resample(samples: np.ndarray, fs: float, new_fs: float) -> np.ndarray:
    """Change the sampling rate, with a filter against aliasing.

    Parameters
    ----------
    samples : numpy.ndarray
        One or more channels, with time along the last axis. Use `fill_gaps` first: NaN spreads.
    fs, new_fs : float
        The present rate and the wanted one, in Hz.

    Returns
    -------
    numpy.ndarray
        With ``round(n * new_fs / fs)`` samples for n. At an equal rate it is `samples` itself.

    Examples
    --------
    >>> import numpy as np
    >>> from icualarms import resample
    >>> resample(np.ones((2, 360)), 360, 250).shape
    (2, 250)
    """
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
