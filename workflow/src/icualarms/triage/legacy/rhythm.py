"""What one channel says about the rhythm during the event, and how far it can be believed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal, special

from icualarms.triage.evidence.features import mean_or
from icualarms.triage.evidence.rhythms import median, moving_mean, moving_peak
from icualarms.triage.legacy.beats import ComparedBeats
from icualarms.triage.legacy.traces import FS, ONSET, envelope, usual_peak

# A beat this close to the end of the signal is cut off, so its shape says little.
_EDGE = round(0.2 * FS)
_QUIET = round(3.3 * FS)


@dataclass(frozen=True)
class Rhythm:
    """Times are in seconds and rates per minute; sizes are against the patient's usual beat."""

    beats: ComparedBeats
    usual_rate: float
    pause: float  # the longest time without a beat
    slowest: float  # over five beats
    slowest_three: float
    fastest: float  # over five beats
    fastest_sustained: float  # over seventeen beats
    irregularity: float  # the typical change from one interval to the next, as a share
    upset: float  # the largest departure of an interval from the median, as a log ratio
    likeness: float
    least_likeness: float  # over three beats in a row
    earlier_likeness: float
    kinship: float
    size_spread: float
    usual_gap: float  # the longest time without a beat of the usual shape, in usual intervals
    usual_beat_rate: float  # counting only beats of the usual shape
    lapse: float  # how much worse than before the usual beat fits, in the worst 1.5 s
    dip: float  # the strongest beat of the weakest 1.5 s
    quietest: float  # the strongest wave of the quietest 3.3 s
    stillest: float  # the same for slow waves, which leaves out pacing spikes
    spikiness: float  # the lowest kurtosis of any 4 s: QRS complexes keep it high
    loudest: float
    floor: float  # the level between the beats
    hiss: float  # the worst fast noise
    wander: float  # the worst slow swing
    valid: float  # the share of the event with a signal

    @property
    def is_ecg(self) -> bool:
        return self.beats.trace.kind == "ecg"

    @property
    def trust(self) -> float:
        """From 0 to 1: whether the detections are heartbeats."""
        return soft(self.kinship, 0.85, 0.04) * self.valid**2

    @property
    def steadiness(self) -> float:
        """From 0 to 1: whether the usual rhythm simply carries on through the event."""
        return soft(self.likeness, 0.75, 0.07) * soft(-self.upset, -0.3, 0.08)


def soft(value: float, limit: float, width: float) -> float:
    """Return a step from 0 to 1 around `limit`, so that a near miss counts in part."""
    return float(special.expit((value - limit) / width))


def measure_rhythm(beats: ComparedBeats) -> Rhythm:
    trace, end = beats.trace, len(beats.activity)
    inside = beats.at >= ONSET
    whole = inside & (beats.at < end - _EDGE)
    intervals = np.diff(beats.at[inside]) / FS
    earlier = np.diff(beats.at[~inside]) / FS
    typical = median(intervals, (end - ONSET) / FS)
    usual = median(earlier, typical)
    gaps = np.diff([ONSET, *beats.at[inside], end]) / FS
    # The unfinished intervals at both ends count where they are already long.
    spans = np.array([max(gaps[0], typical), *intervals, max(gaps[-1], typical)])
    usual_beats = signal.find_peaks(beats.match[ONSET:], height=0.75, distance=0.25 * FS)[0]
    likeness = beats.likeness[whole]
    activity = beats.activity[ONSET:]
    quiet, loud = np.percentile(activity, [25, 97])
    yardstick = usual_peak(np.abs(trace.band(1, 30)), trace.valid)
    hiss = trace.band(30, 55) if trace.kind == "ecg" else trace.band(15, 55)
    slow = envelope(trace.band(2, 8), 0.2)
    stretch = round(max(1.5, 1.2 * min(usual, 2)) * FS)
    fit = moving_peak(beats.close_match, stretch)
    earlier_fit = fit[:ONSET][trace.valid[stretch // 2 :][:ONSET]]
    return Rhythm(
        beats=beats,
        usual_rate=60 / usual,
        pause=gaps.max(),
        slowest=60 / _moving_mean(spans, 4).max(),
        slowest_three=60 / _moving_mean(spans, 2).max(),
        fastest=60 / _moving_mean(spans, 4).min(),
        fastest_sustained=60 / _moving_mean(spans, 16).min(),
        irregularity=median(np.abs(np.diff(intervals)) / typical, 1),
        upset=np.abs(np.log(spans / typical)).max() if len(intervals) > 2 else 2.0,
        likeness=mean_or(likeness),
        least_likeness=_moving_mean(likeness, 3).min() if len(likeness) else 0.0,
        earlier_likeness=mean_or(beats.likeness[~inside]),
        kinship=mean_or(beats.kinship[whole]),
        size_spread=np.log(beats.size[whole]).std() if whole.sum() > 1 else 1.0,
        usual_gap=np.diff([0, *usual_beats, end - ONSET]).max() / FS / usual,
        usual_beat_rate=60 * FS / median(np.diff(usual_beats), end - ONSET),
        lapse=median(earlier_fit, 1.0) - fit[ONSET:].min(),
        dip=moving_peak(activity, stretch).min(),
        quietest=moving_peak(activity, _QUIET).min(),
        stillest=moving_peak(slow[ONSET:], _QUIET).min() / usual_peak(slow, trace.valid),
        spikiness=_lowest_kurtosis(trace.band(2, 30)[ONSET:]),
        loudest=activity.max(),
        floor=quiet / (loud + 1e-6),
        hiss=ndimage.minimum_filter1d(envelope(hiss[ONSET:], 0.1), FS // 2).max() / yardstick,
        wander=envelope(trace.band(0.15, 0.7)[ONSET:], 2).max() / yardstick,
        valid=trace.valid[ONSET:].mean(),
    )


def agreement(first: ComparedBeats, second: ComparedBeats) -> float:
    """Return the share of the event's beats that both channels have, at a fixed delay."""
    one, other = (beats.at[beats.at >= ONSET] for beats in (first, second))
    if min(len(one), len(other)) < 2:
        return 0.0
    both_ecg = first.trace.kind == second.trace.kind == "ecg"
    delays = np.zeros(1) if both_ecg else np.arange(-0.8 * FS, 0.8 * FS + 1, 4)
    offsets = (other[None, :] - one[:, None]).ravel()
    shared = (np.abs(offsets[None, :] - delays[:, None]) <= 0.07 * FS).sum(axis=1).max()
    return float(2 * shared / (len(one) + len(other)))


def _lowest_kurtosis(wave: np.ndarray) -> float:
    power = sliding_window_view(wave**2, 4 * FS)[:: FS // 2]
    return float(((power**2).mean(axis=1) / (power.mean(axis=1) ** 2 + 1e-24)).min())


def _moving_mean(values: np.ndarray, count: int) -> np.ndarray:
    return moving_mean(values, min(count, len(values)))


# From 0 to 1: whether one channel's beats meet a loose form of the alarm's definition.
DEFINITIONS: dict[str, Callable[[Rhythm], float]] = {
    "ASY": lambda rhythm: soft(rhythm.pause, 3.2, 0.3),
    "EBR": lambda rhythm: soft(-rhythm.slowest, -48, 3),
    "ETC": lambda rhythm: soft(rhythm.fastest_sustained, 122, 6),
    "VTA": lambda rhythm: (
        soft(rhythm.lapse, 0.15, 0.04) * soft(rhythm.fastest, 95, 6)
        if rhythm.is_ecg
        else max(soft(rhythm.upset, 0.25, 0.06), soft(-rhythm.dip, -0.6, 0.07))
    ),
    "VFB": lambda rhythm: (
        soft(-rhythm.spikiness, -3.3, 0.3) * soft(rhythm.fastest, 170, 15)
        if rhythm.is_ecg
        else soft(rhythm.usual_gap, 4, 0.7)
    ),
}
