"""Whether a wave that repeats is a heartbeat, judged by its shape alone."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from icualarms.triage.signals.traces import FS, Trace, centred_rows, median

NARROW = 0.105  # seconds: only the heart's conducting fibres make a complex this brief
_HALF = FS // 2
_QRS = slice(_HALF - 16, _HALF + 17)
_BEFORE = slice(_HALF - 36, _HALF - 6)
# The wave after the complex, against the complex. A wide or paced beat always has a large one.
_REPOLARISATION = {"narrow": 0.025, "wide": 0.08, "paced": 0.12, "blunt": 0.2}


@dataclass(frozen=True)
class Complex:
    """`answered` says for each beat whether a T wave follows, and is all false if none does."""

    width: float
    paced: bool
    answered: np.ndarray


def read_complex(trace: Trace, at: np.ndarray, interval: float) -> Complex:
    """A ventricle that beats must recover, so a T wave follows.

    None follows a pacing spike that captures nothing, a blocked P wave, or a knock on a lead.
    """
    rows = centred_rows(trace.band(0.5, 40), at, _HALF)
    typical = np.partition(rows, len(rows) // 2, axis=0)[len(rows) // 2]
    width, is_steep = _width(typical), _is_steep(typical)
    lag = at[:, None] - trace.spikes
    paced = bool(((lag > -8) & (lag < 12)).any(axis=1).mean() > 0.5)

    after = slice(_HALF + 6, _HALF + int(np.clip(interval - 10, 16, _HALF)))
    # The median removes a second spike, and the tail of a spike decays without ever turning.
    smooth = ndimage.median_filter(typical, 7)
    later = smooth[after]
    kind = "blunt" if not is_steep else "paced" if paced else "wide" if width > NARROW else "narrow"
    chance = 2.5 * median((rows[:, after] - typical[after]).std(axis=1)) / np.sqrt(len(at))
    least = max(_REPOLARISATION[kind] * np.ptp(typical[_QRS]), chance)
    # Where the T wave is flat, a P wave before a narrow complex shows a conducted beat.
    recovers = _turn(later) > least or (kind == "narrow" and _turn(smooth[_BEFORE]) > 2 * least)
    is_cut_off = at + after.stop - _HALF > len(trace.samples)
    each = is_cut_off | (np.ptp(rows[:, after], axis=1) > 0.35 * np.ptp(later))
    return Complex(width if is_steep else max(width, 0.12), paced, each & recovers)


def is_pulse(trace: Trace, at: np.ndarray, interval: float) -> bool:
    """A pulse rises faster than it falls, or rests between beats. Tremor and noise just swing."""
    typical = centred_rows(trace.band(0.4, 12), at, int(min(interval / 2, _HALF))).mean(axis=0)
    slope = np.diff(typical)
    swing = slope @ np.exp(2j * np.pi * np.arange(len(slope)) / interval)
    sine_share = 2 * abs(swing) ** 2 / (interval * (slope @ slope) + 1e-18)
    return bool(slope.max() > -1.25 * slope.min() or sine_share < 0.75)


def _width(beat: np.ndarray) -> float:
    """The seconds over which the complex's slopes are spread: no onset or end has to be found."""
    slope = np.diff(beat[_QRS])
    return float(np.abs(slope).sum() ** 2 / (slope @ slope + 1e-18) / FS)


def _is_steep(beat: np.ndarray) -> bool:
    """Whether it covers over half of its height in 24 ms."""
    qrs = beat[_QRS]
    return bool(np.abs(qrs[3:] - qrs[:-3]).max() > 0.55 * np.ptp(beat[_HALF - 22 : _HALF + 48]))


def _turn(wave: np.ndarray) -> float:
    """The most that the wave moves one way and then back."""
    both = np.array([wave, -wave])
    rise = both - np.minimum.accumulate(both, axis=1)
    fall = both - np.minimum.accumulate(both[:, ::-1], axis=1)[:, ::-1]
    return float(np.minimum(rise, fall).max())
