"""Whether a wave that repeats is a heartbeat, judged by its shape and its timekeeping."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from icualarms.triage.signals.traces import FS, Trace, centred_rows, median

NARROW = 0.105  # seconds: only the heart's conducting fibres make a complex this brief
_REACH = round(0.6 * FS)  # each beat is a row, with its complex at this index
_QRS = slice(_REACH - 16, _REACH + 17)
_FLANK = 12  # samples within which a T wave rises, and falls again; the tail of a spike is slower
# The least T wave, against the complex: the less it looks like a conducted beat, the larger.
_LEAST_T = {"conducted": 0.02, "paced": 0.1, "blunt": 0.12}
_LEAST_P = 0.04
_SLOW_FLANK = 22  # for the broad T wave of a bundle branch block, which must then be large
# Seconds. Anything briefer is a spike or a step; a captured beat spreads slowly.
_BRIEFEST = {"conducted": 0.045, "clockwork": 0.052, "captured": 0.07}


@dataclass(frozen=True)
class Complex:
    width: float  # seconds
    paced: bool
    recovers: bool
    unanswered: np.ndarray  # for each beat: whether it plainly lacks the T wave of the others


def read_complex(trace: Trace, at: np.ndarray, interval: float, is_new: bool) -> Complex:
    """A ventricle that beats must recover, so a T wave follows. A new shape needs a plainer one.

    None follows a pacing spike that captures nothing, a blocked P wave, or a knock on a lead.
    """
    rows = centred_rows(trace.band(0.5, 40), at, _REACH)
    typical = np.partition(rows, len(rows) // 2, axis=0)[len(rows) // 2]
    width, is_steep = _width(typical), _is_steep(typical)
    lag = at[:, None] - trace.spikes
    has_spike = bool(((lag > -12) & (lag < 14)).any(axis=1).mean() > 0.25)
    paced = has_spike or _is_clockwork(at, interval)
    doubt = 2 if is_new else 1
    height = doubt * np.ptp(typical[_QRS])
    smooth = ndimage.median_filter(typical, 7)  # without a second spike
    is_narrow = is_steep and width <= NARROW
    last = int(np.clip(interval - 14, 24, 62))
    least = _LEAST_T["blunt" if not is_steep else "paced" if paced else "conducted"] * height
    hump = partial(_hump, rows, smooth, errors=4 * doubt)
    size, shares = hump(np.arange(14 if is_narrow else 20, last), least)
    if not size and last > 30:
        lags = np.arange(28, min(last, _REACH - _SLOW_FLANK))
        size, shares = hump(lags, _LEAST_T["blunt"] * height, _SLOW_FLANK)
    if not size and is_narrow and not has_spike and not is_new:
        # Where the T wave is flat, a P wave before a narrow complex shows a conducted beat.
        size, shares = hump(np.arange(-32, -13), _LEAST_P * height)
    is_pacemakers = has_spike or (is_new and (paced or len(at) < 6))
    is_spike = (
        width < _BRIEFEST["captured" if is_pacemakers else "clockwork" if paced else "conducted"]
    )
    is_square = width < 0.09 and (_has_twin(typical, last) or _plateau(typical) > 0.8 * width)
    # Spikes fit best where they meet a lasting run in one phase, which then passes for a T wave.
    unrest = median(np.ptp((rows - typical)[:, _REACH + 10 : _REACH + last], axis=1))
    is_doubtful = width < 0.09 and unrest > 0.35 * np.ptp(typical[_QRS]) and _drift(at) < 2.5
    recovers = size > 0 and not (is_spike or is_square or is_doubtful)
    unanswered = np.ptp(rows[:, _REACH + 10 : _REACH + last], axis=1) < 0.5 * size
    if paced:
        unanswered |= ndimage.median_filter(shares, 5, mode="mirror") < 0.3
    unanswered &= at + last + _FLANK < len(trace.samples)
    return Complex(width if is_steep else max(width, 0.12), paced, recovers, unanswered)


def is_pulse(trace: Trace, at: np.ndarray, interval: float) -> bool:
    """A pulse rises faster than it falls, or rests between beats. Tremor and noise just swing."""
    reach = int(min(interval, FS) / 2)
    slope = np.diff(centred_rows(trace.band(0.4, 12), at, reach).mean(axis=0))
    bend, twist = np.diff(slope), np.diff(slope, 2)
    purity = (bend @ bend) ** 2 / ((slope @ slope) * (twist @ twist) + 1e-30)  # 1 for a sine wave
    return bool(slope.max() > -1.5 * slope.min() or purity < 0.7)


def _hump(
    rows: np.ndarray,
    smooth: np.ndarray,
    lags: np.ndarray,
    least: float,
    flank: int = _FLANK,
    *,
    errors: float,
) -> tuple[float, np.ndarray]:
    """The largest wave that turns this far from the complex, and each row's share of it.

    Its size is 0 if it is too small, or may be a chance meeting with noise or another rhythm.
    """
    side = np.sign(lags[0])
    inner = side * np.maximum(np.abs(lags) - flank, 7)  # clear of the complex itself
    places = _REACH + np.array([inner, lags, lags + side * flank])
    rise, fall = smooth[places[1]] - smooth[places[[0, 2]]]
    turns = np.minimum(np.abs(rise), np.abs(fall)) * (rise * fall > 0)
    best = turns.argmax()
    levels = rows.take(places[:, best, None] + np.arange(-1, 2), axis=1, mode="clip").mean(axis=2)
    shares = levels @ [-1, 2, -1] / (rise[best] + fall[best] + 1e-12)
    middle = median(shares)
    error = 1.86 * median(np.abs(shares - middle)) / np.sqrt(len(shares))  # of a median
    return float(turns[best]) * bool(turns[best] > least and middle > errors * error), shares


def _has_twin(beat: np.ndarray, last: int) -> bool:
    """A second spike, or the other edge of a square wave, is too steep for a P or T wave."""
    slope, lag = np.abs(np.diff(beat)), np.abs(np.arange(len(beat) - 1) - _REACH)
    return bool(slope[(lag > 9) & (lag < last)].max() > 0.5 * slope[lag <= 9].max())


def _plateau(beat: np.ndarray) -> float:
    """The seconds spent near the top: long in a calibration pulse, or where a beat is clipped."""
    swing = np.abs(beat[_QRS] - median(beat))
    return float((swing > 0.75 * swing.max()).sum() / FS)


def _is_clockwork(at: np.ndarray, interval: float) -> bool:
    """A pacemaker keeps time to the sample, even where its spike is as wide as a beat."""
    steps = np.diff(at[-5:])
    if np.ptp(steps) <= 1 and abs(steps[-1] / interval - 1) > 0.04:
        return True  # it has just taken over
    return _drift(at) < 1.3


def _drift(at: np.ndarray) -> float:
    """The samples by which the last beats stray from a perfect clock."""
    steps = np.diff(at[-13:])
    counts = np.maximum(np.round(steps / np.sort(steps)[1]), 1)  # some may be hidden
    drift = np.cumsum(steps - counts * steps.sum() / counts.sum())
    return float(np.ptp(drift))


def _width(beat: np.ndarray) -> float:
    """The seconds over which the complex's slopes are spread: no onset or end has to be found."""
    slope = np.diff(beat[_QRS])
    return float(np.abs(slope).sum() ** 2 / (slope @ slope + 1e-18) / FS)


def _is_steep(beat: np.ndarray) -> bool:
    """Whether it covers over half of its height in 24 ms."""
    qrs = beat[_QRS]
    return bool(np.abs(qrs[3:] - qrs[:-3]).max() > 0.55 * np.ptp(beat[_REACH - 22 : _REACH + 48]))
