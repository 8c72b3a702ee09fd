"""Pacing spikes and the edges of an overflow: too abrupt for a heart, so they are cut out."""

import numpy as np
from scipy import ndimage

# A spike is as strong above 28 Hz as in the QRS band; a QRS complex seldom half as strong.
ABRUPT_BAND, QRS_BAND = (28, 60), (6, 22)
_ABRUPT = 0.72
_ISOLATED = 6  # times the level around it, which hiss and hum never reach
# From this rate in Hz, no QRS complex covers this share of its height in one sample.
_EDGE_RATE, _EDGE = 200, 0.7
_LEAST_EDGE = 0.02  # of the lead's range, which one step of its converter seldom reaches
_REACH = 5  # samples on each side, for the ringing of a monitor's filter


def find_spikes(abrupt: np.ndarray, slower: np.ndarray, fs: int) -> np.ndarray:
    """Their indices, from the strength of the signal in ABRUPT_BAND and in QRS_BAND."""
    peaks = abrupt == ndimage.maximum_filter1d(abrupt, 2 * _REACH + 1)
    at = np.flatnonzero(peaks & (abrupt > _ABRUPT * slower) & (abrupt > 1e-3))
    around = abrupt.take(at[:, None] + np.arange(-fs // 2, fs // 2, 4), mode="clip")
    middle = around.shape[1] // 2
    return at[abrupt[at] > _ISOLATED * np.partition(around, middle, axis=1)[:, middle]]


def find_edges(recorded: np.ndarray, fs: float) -> np.ndarray:
    """In seconds: jumps within one recorded sample, which betray a spike however wide it is."""
    if fs < _EDGE_RATE:
        return np.array([])
    step = np.abs(np.diff(recorded))
    at = np.flatnonzero(step > max(_LEAST_EDGE, _ISOLATED * step.mean()))
    reach = round(0.04 * fs)
    near = recorded.take(at[:, None] + np.arange(-reach, reach + 1), mode="clip")
    around = step.take(at[:, None] + np.arange(-4 * reach, 4 * reach), mode="clip")
    is_edge = (step[at] > _EDGE * np.ptp(near, axis=1)) & (step[at] > _ISOLATED * around.mean(1))
    return (at[is_edge] + 1) / fs


def without_spikes(samples: np.ndarray, spikes: np.ndarray) -> np.ndarray:
    """A running median takes their place, which keeps the wave that a captured beat adds."""
    near = (spikes[:, None] + np.arange(-_REACH, _REACH + 1)).clip(0, len(samples) - 1)
    cleaned = samples.copy()
    around = samples.take(near[..., None] + np.arange(1 - _REACH, _REACH), mode="clip")
    cleaned[near] = np.sort(around)[..., _REACH - 1]
    return cleaned
