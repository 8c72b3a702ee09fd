"""What one channel's beats show: rates, pauses, ventricular runs and fibrillation."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from icualarms.triage.evidence.channels import EVENT, FRAME_RATE, LIKELY, SURE, BeatChannel

# The definition asks for five beats over 100 a minute, but the first is often a fusion beat.
RUN_BEATS, RUN_RATE = 4, 95
# A beat that correlates less than UNLIKE with the usual one is abnormal too. Noise can do that, so
# the beats of a run must also be ventricular with a mean probability of SUSPECT.
UNLIKE, SUSPECT = 0.6, 0.3
FIBRILLATION_SECONDS = 3  # the definition asks for 4
# So many intervals in a row, between two rates a minute.
_DEFINITIONS = {"ASY": (1, 0, 15), "EBR": (4, 0, 40), "ETC": (16, 140, np.inf)}


@dataclass(frozen=True)
class Arrhythmia:
    """An arrhythmia on one channel. `rate` is per minute, and 0 where there are no beats."""

    alarm_type: str
    channel: BeatChannel
    start: float
    stop: float
    rate: float = 0.0


def rates(times: np.ndarray, intervals: int) -> np.ndarray:
    """Return the rate per minute over each so many intervals in a row."""
    return 60 * intervals / (times[intervals:] - times[: max(len(times) - intervals, 0)])


def moving_mean(values: np.ndarray, count: int) -> np.ndarray:
    """Return the mean of each so many values in a row."""
    sums = np.concatenate([[0], np.cumsum(values, dtype=float)])
    return (sums[count:] - sums[: max(len(sums) - count, 0)]) / count


def moving_peak(values: np.ndarray, count: int) -> np.ndarray:
    """Return the highest of each so many values in a row."""
    return ndimage.maximum_filter1d(values, count)[count // 2 : -(count // 2)]


def median(values: np.ndarray, default: float) -> float:
    """Return the median, much faster than NumPy does on short arrays."""
    ordered, count = np.sort(values), len(values)
    return float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2 if count else default


def usual_interval(channel: BeatChannel) -> float:
    """Return the median seconds between the beats before the event, or else between all."""
    times = channel.beats.since(-np.inf).time
    return median(np.diff(times[times < -EVENT]), median(np.diff(times), EVENT))


def find_run(lead: BeatChannel, start: float, strictly: bool = False) -> Arrhythmia | None:
    """Return the first ventricular run since `start` that the lead shows where it is clean."""
    count, rate = (5, 100) if strictly else (RUN_BEATS, RUN_RATE)
    beats = lead.beats.since(start)
    is_abnormal = (beats.ventricular > LIKELY) | (beats.likeness < UNLIKE)
    is_run = (
        (moving_mean(is_abnormal, count) == 1)
        & (moving_mean(beats.ventricular, count) > SUSPECT)
        & (moving_mean(beats.confidence, count) > SURE)
        & (moving_mean(beats.noise, count) < LIKELY)
        & (rates(beats.time, count - 1) > rate)
    )
    return _episode("VTA", lead, beats.time, is_run, count - 1)


def find_fibrillation(lead: BeatChannel, start: float) -> Arrhythmia | None:
    """Return the first flutter or fibrillation since `start` on a clean part of the lead."""
    frames, count = lead.frames(start), round(FIBRILLATION_SECONDS * FRAME_RATE)
    level, noise = (moving_mean(each[frames], count) for each in (lead.fibrillation, lead.noise))
    found = _episode(
        "VFB", lead, lead.clock[frames], (level > LIKELY) & (noise < LIKELY), count - 1
    )
    return found and Arrhythmia("VFB", lead, found.start, found.stop)


def find_by_rate(alarm_type: str, channel: BeatChannel, times: np.ndarray) -> Arrhythmia | None:
    """Return the first stretch of these beats that meets the definition of ASY, EBR or ETC."""
    intervals, least, most = _DEFINITIONS[alarm_type]
    rate = rates(times, intervals)
    return _episode(alarm_type, channel, times, (rate > least) & (rate < most), intervals)


def _episode(
    alarm_type: str, channel: BeatChannel, times: np.ndarray, meets: np.ndarray, intervals: int
) -> Arrhythmia | None:
    if not meets.any():
        return None
    first = int(meets.argmax())
    last = first + int(np.append(meets[first:], False).argmin()) - 1 + intervals
    rate = 60 * (last - first) / (times[last] - times[first])
    return Arrhythmia(alarm_type, channel, times[first], times[last], rate)
