"""Beats that are proven to be a heart's: alike, shaped like a beat, and standing out from noise.

`beats.py` finds every wave that might be a beat. Only those found here can refute an alarm.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import signal

from icualarms.triage.signals.beat_tracking import March, march
from icualarms.triage.signals.beats import Beats, fit_beats, fit_usual_beat, outline, sized_match
from icualarms.triage.signals.shapes import NARROW, is_pulse, read_complex
from icualarms.triage.signals.traces import FS, ONSET, median, peaks_near

_NONE = np.array([], dtype=int)
_COMPLEXES = March(least=0.5, mean=0.65, leeway=0.13, rivals=True)
_PULSES = March(least=0.5, mean=0.62, leeway=0.15, rivals=False)


@dataclass(frozen=True)
class Family:
    """The waves of one shape in one channel. Without proof, only `alike` holds any indices."""

    alike: np.ndarray
    interval: float = np.inf  # the usual one, in samples
    width: float = 0.0  # of an ECG's complex, in seconds
    paced: bool = False
    proven: np.ndarray = field(default_factory=_NONE.copy)
    unchanged: np.ndarray = field(default_factory=_NONE.copy)  # also in size, and in the ST segment

    @property
    def rate(self) -> float:
        return 60 * FS / self.interval


def find_families(beats: Beats) -> list[Family]:
    """That of the usual beat, and then the commonest other one in the event, if there is any."""
    is_ecg = beats.trace.kind == "ecg"
    usual = (_complexes if is_ecg else _pulses)(beats, beats.match, beats.close_match)
    is_known = (peaks_near(beats.match, beats.at, 12) > 0.8) & bool(len(usual.proven))
    # P and T waves are much smaller than the usual beat.
    is_large = (beats.size > 0.3) | (not len(usual.proven))
    rest = beats.at[(beats.at >= ONSET) & ~is_known & is_large & (beats.kinship > 0.85)]
    if len(rest) < 3:
        return [usual]
    wave, half_width = outline(beats.trace)
    match = sized_match(*fit_usual_beat(wave, rest, half_width), 1.0) * beats.trace.valid
    # Among noise, some waves are always alike. So a new shape must fit well in every beat.
    match = np.where(match > 0.9, match, 0)
    return [
        usual,
        _complexes(beats, match, match, is_new=True) if is_ecg else _pulses(beats, match, match),
    ]


def _complexes(
    beats: Beats, match: np.ndarray, close_match: np.ndarray, is_new: bool = False
) -> Family:
    trace, at = beats.trace, _peaks(match, 0.8)
    if len(at) < 4:
        return Family(at)
    interval = median(np.diff(at))
    shape = read_complex(trace, at, interval, is_new)
    family = Family(at, interval, shape.width, shape.paced)
    strength = peaks_near(beats.activity, at, 6)
    # The heart rests between beats. In fibrillation and under chest compressions no rest shows.
    rests = median(strength) > 2 * median(beats.activity[trace.valid])
    if not shape.recovers or not (rests or (shape.width < 0.09 and not is_new)):
        return family

    # Movement is slower than a QRS complex, so the beat's sharp part often shows through it.
    sharp = sized_match(*fit_beats(trace.band(10, 35), at, 0.1, at), 0.7) * trace.valid
    sharp[1:-1] = np.maximum(sharp[1:-1], np.maximum(sharp[:-2], sharp[2:]))
    around = beats.activity.take(at[:, None] + np.arange(-FS // 2, FS // 2, 2), mode="clip")
    closeness = peaks_near(close_match, at, 12)
    is_clear = strength > 3 * np.partition(around, 20, axis=1)[:, 20]
    if shape.width <= NARROW:
        is_clear = (is_clear & (sharp[at] > 0.7)) | (match[at] > 0.93)
    else:
        is_clear &= (match[at] > 0.85) & (closeness > 0.8)
    is_clear &= ~shape.unanswered
    fit = np.maximum(match, sharp)
    fit[(at[shape.unanswered, None] + np.arange(-6, 7)).clip(0, len(fit) - 1)] = 0
    return _marched(family, at[is_clear], closeness[is_clear] > 0.75, fit, fit, _COMPLEXES)


def _pulses(beats: Beats, match: np.ndarray, close_match: np.ndarray) -> Family:
    at = _peaks(match, 0.85)
    if len(at) < 8:
        return Family(at)
    family = Family(at, median(np.diff(at)))
    # So smooth a wave often fits by chance: it must be in step with a neighbour, or fit exactly.
    in_step = np.abs(np.diff(at) / family.interval - 1) < 0.2
    is_clear = np.append(in_step, False) | np.append(False, in_step) | (match[at] > 0.96)
    if is_clear.mean() < 0.5 or not is_pulse(beats.trace, at, family.interval):
        return family
    clear = at[is_clear]
    return _marched(
        family,
        clear,
        (match[clear] > 0.9) & (close_match[clear] > 0.7),
        match,
        close_match,
        _PULSES,
    )


def _marched(
    family: Family,
    clear: np.ndarray,
    is_unchanged: np.ndarray,
    fit: np.ndarray,
    close_fit: np.ndarray,
    rules: March,
) -> Family:
    proven = march(clear, fit, rules)
    is_same = is_unchanged.all() and close_fit is fit
    unchanged = proven if is_same else march(clear[is_unchanged], close_fit, rules)
    return replace(family, proven=proven, unchanged=unchanged)


def _peaks(match: np.ndarray, height: float) -> np.ndarray:
    return signal.find_peaks(match, height=height, distance=0.2 * FS)[0]
