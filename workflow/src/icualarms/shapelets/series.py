"""Makes an alarm's series (Section IV): its last 20 s of lead II, low-pass filtered, at 12.5 Hz."""

import numpy as np

from icualarms.sources.waveforms.cleaning import fill_gaps
from icualarms.sources.waveforms.strip import Strip

LEAD, SECONDS, RATE = "II", 20.0, 12.5
POINTS = round(SECONDS * RATE)
CUTOFF_HZ = 5.0
# The filter looks at no later sample. In return, a wave reaches the series this much later.
DELAY_SECONDS = 0.32


def raw_lead(strip: Strip, extra_samples: int = 0) -> np.ndarray:
    """Return lead II's last 20 s and `extra_samples` before them, with NaN for what is missing."""
    window = strip.window((round(SECONDS * strip.fs) + extra_samples) / strip.fs)
    samples = window.channel(LEAD)
    return np.full(window.alarm_index, np.nan) if samples is None else samples.astype(np.float64)


def filtered_lead(strip: Strip) -> np.ndarray:
    """Return `raw_lead` through a causal low-pass filter, a Hamming-windowed sinc.

    The filter runs in on the samples before the window, or every series would start alike.
    """
    half = round(DELAY_SECONDS * strip.fs)
    taps = np.sinc(2 * CUTOFF_HZ / strip.fs * np.arange(-half, half + 1)) * np.hamming(2 * half + 1)
    return np.convolve(fill_gaps(raw_lead(strip, 2 * half)), taps / taps.sum(), "valid")


def to_series(strip: Strip) -> np.ndarray:
    """Return the 250 points. Point k is the filter's latest output after k / 12.5 s."""
    filtered = filtered_lead(strip)
    return filtered[np.arange(1, POINTS + 1) * len(filtered) // POINTS - 1]
