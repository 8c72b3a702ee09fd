"""The witness rule: beats must refute an alarm for all the time in which it could be true.

Only beats of which the detector is sure count, so damage to a signal takes witnesses away.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np
from scipy import fft, signal

from icualarms.triage.detector.network import FS
from icualarms.triage.evidence.channels import EVENT, LIKELY, SURE, BeatChannel, unit_rows
from icualarms.triage.evidence.cover import TOLERANCE, Cover
from icualarms.triage.evidence.rhythms import (
    RUN_BEATS,
    RUN_RATE,
    UNLIKE,
    Arrhythmia,
    find_by_rate,
    find_fibrillation,
    find_run,
    rates,
    usual_interval,
)

# Seconds. A monitor alarms within 10. To that is added the time that the definition takes.
SPAN = {"ASY": 14, "EBR": 16, "ETC": 16, "VTA": 13, "VFB": 14}
# The confidence from which a beat counts.
# tests/benchmarks/witness_limits.py shows on annotated records what each value risks.
CONFIDENCE = {"ASY": 0.9, "EBR": 0.9, "ETC": 0.8, "VTA": 0.5, "VFB": 0.8}
# Each of these leaves a margin to the definition beside it.
STOPPED = 3  # asystole: 4 s, of which a pulse shows less, since it lags
PAUSE = 3.5  # fibrillation: 4 s
SLOW = 43  # bradycardia: under 40 a minute
FAST, FAST_INTERVALS = 130, 8  # tachycardia: 17 beats over 140, but monitors alarm before the last
SHORTEST_RUN = 1.9  # seconds: five beats and the next. The fastest annotated five took 1.66.
SUDDEN = 1.3  # times the usual rate or interval: more than breathing changes it
SKIP = 1.5  # times a pulse's interval: halfway to a missing pulse
T_WAVES_ALIKE = 0.1  # their least mean correlation. Without any, it is about 0.
_T_WAVE = np.arange(round(0.07 * FS), round(0.42 * FS))  # samples after a beat
_LEAST_BEATS = 4
_SHORTEST_INTERVAL = (
    0.3  # seconds: the shortest interval, and the time in which a beat is seen whole
)
# Chest compressions put this share of a lead's power near the pulse's rate or twice that.
_COMPRESSION_POWER = 0.7
_RATE_TOLERANCE, _SLOWEST_COMPRESSIONS = 18, 85  # a minute
_FASTEST_PULSE = 200  # a minute. An idle sensor may ripple faster.


@dataclass(frozen=True)
class WitnessSearch:
    """The rule's outcome. `other` is an arrhythmia of another type, beside a refutation."""

    covers: list[Cover]  # one for each channel
    believed: list[Cover]  # those whose beats are the heart's
    refuting: list[Cover]  # best first
    veto: Arrhythmia | None
    other: Arrhythmia | None = None

    @property
    def witness(self) -> Cover | None:
        return self.refuting[0] if self.refuting and not self.veto else None


def find_witness(
    channels: list[BeatChannel], alarm_type: str, sure: float | None = None
) -> WitnessSearch:
    """Apply the witness rule. `sure` replaces the confidence from which a beat counts."""
    search = _search(channels, alarm_type, sure or CONFIDENCE[alarm_type])
    found = chain([search.veto], _extreme_rates(channels, alarm_type)) if search.refuting else []
    others = (each for each in found if each and each.alarm_type != alarm_type)
    return replace(search, other=next(others, None))


def _search(channels: list[BeatChannel], alarm_type: str, sure: float) -> WitnessSearch:
    start, leads = -SPAN[alarm_type], [each for each in channels if each.is_ecg]
    covers = [Cover(each, start, _counted(each, alarm_type, sure)) for each in channels]
    believed = [
        each
        for each in covers
        if (_has_t_waves(each) if each.channel.is_ecg else _is_cardiac_pulse(each, leads))
    ]
    if alarm_type == "VTA" and not leads:  # a run may pump, and no lead is there to veto
        return WitnessSearch(covers, believed, [], None)
    refuting = [each for each in believed if _refutes(each, alarm_type)]
    if not refuting:
        joined = (each.joined(believed) for each in believed)
        refuting = [each for each in joined if each.helpers and _refutes(each, alarm_type)]
    refuting.sort(key=lambda cover: (round(cover.gaps.max(), 1), cover.name))
    veto = next(filter(None, _vetoes(channels, alarm_type)), None)
    return WitnessSearch(covers, believed, refuting, veto)


def _vetoes(channels: list[BeatChannel], alarm_type: str) -> Iterator[Arrhythmia | None]:
    """Yield a clean lead's run or fibrillation, and under an asystole alarm a pulse that stops."""
    start = -SPAN[alarm_type]
    for channel in channels:
        if channel.is_ecg:
            yield find_run(channel, start, strictly=alarm_type != "VTA")
            yield find_fibrillation(channel, start)
        elif alarm_type == "ASY":
            for last, following in pairwise([*channel.beats.since(-EVENT).time, channel.end]):
                if following - last > STOPPED and channel.is_clean(
                    last + _SHORTEST_INTERVAL, following
                ):
                    yield Arrhythmia("ASY", channel, last, following)


def _counted(channel: BeatChannel, alarm_type: str, sure: float) -> np.ndarray:
    """Return the times of the ordinary beats, and but for VTA those of other sure ones.

    Slow ventricular beats may be a dying heart's, and fast ones may be flutter. A wave unlike the
    usual beat may be a P wave or a pacing spike in a standstill, or the start of a run.
    """
    beats = channel.beats.since(-np.inf)
    counts = beats.confidence * (1 - beats.ventricular) >= sure
    if alarm_type != "VTA":
        steps = np.diff(beats.time, prepend=-np.inf, append=np.inf)
        nearer, farther = np.sort([steps[1:], steps[:-1]], axis=0)
        is_flutter = (farther < 60 / FAST) & (alarm_type == "VFB" and channel.is_ecg)
        counts |= (beats.confidence >= sure) & (nearer < 60 / SLOW) & ~is_flutter
    if alarm_type in ("ASY", "VTA") and channel.is_ecg:
        counts &= ~(beats.likeness < UNLIKE * (1 - beats.noise))
    return beats.time[counts]


def _refutes(cover: Cover, alarm_type: str) -> bool:
    gaps, channel = cover.gaps, cover.channel
    if len(gaps) <= _LEAST_BEATS:
        return False
    if alarm_type == "VTA":
        return _excludes_ventricular_run(cover)
    if gaps.max() > (STOPPED if alarm_type == "ASY" else PAUSE):
        return False
    # A pause that is still running may be the start of the event.
    if gaps[-1] > max(2 * cover.interval, 1) + _SHORTEST_INTERVAL:
        return False
    if alarm_type == "EBR":
        return bool(rates(cover.edges, 3).min() > SLOW)
    if alarm_type == "ETC":
        # Every second beat of a tachycardia may give no pulse, or be lost in noise.
        fastest = rates(channel.beats.since(cover.start, 0).time, FAST_INTERVALS).max(initial=0)
        unseen = (b - a for a, b in pairwise(cover.edges) if not channel.is_clean(a, b))
        return bool(channel.is_ecg and fastest < FAST and sum(unseen) < FAST_INTERVALS * 60 / FAST)
    return True


def _excludes_ventricular_run(cover: Cover) -> bool:
    """Tell whether no ventricular run fits between the ordinary beats, or hides among them."""
    channel, edges = cover.channel, cover.edges
    usual = usual_interval(channel)
    if rates(edges[1:-1], RUN_BEATS).max(initial=0) > max(FAST, SUDDEN * 60 / usual):
        return False
    if not channel.is_ecg:
        # A run may pump. So a pulse speaks against one only if it keeps its step.
        fastest = rates(edges[1:-1], RUN_BEATS - 1).max(initial=0)
        longest = max(*cover.gaps[:-1], cover.gaps[-1] - _SHORTEST_INTERVAL)
        if longest > SKIP * cover.interval or fastest > max(RUN_RATE, SUDDEN * 60 / usual):
            return False
    room = np.append(np.full(len(edges) - 2, SHORTEST_RUN), SHORTEST_RUN - _SHORTEST_INTERVAL)
    for n in np.flatnonzero(cover.gaps > room):
        # A longer gap passes only where a clean lead shows what is in it.
        first, last = edges[n : n + 2]
        waves = channel.beats.since(first + TOLERANCE, 0)
        waves = waves[waves.time < (last - TOLERANCE if last < channel.end else last)]
        longest = np.diff([first, *waves.since(first, SURE).time, last]).max()
        if not (
            channel.is_ecg
            and channel.is_clean(first, last)
            and rates(waves.time, RUN_BEATS - 1).max(initial=0) < RUN_RATE
            and longest < min(max(room[n], SUDDEN * usual), PAUSE)
        ):
            return False
    return True


def _has_t_waves(lead: Cover) -> bool:
    """Tell whether like waves follow the beats. None follows a spike that only looks like one."""
    at = np.round((lead.times - lead.channel.clock[0]) * FS).astype(int)
    at = at[at + _T_WAVE[-1] < len(lead.channel.samples)]
    count = len(at)
    if count < _LEAST_BEATS:
        return False
    total = unit_rows(signal.detrend(lead.channel.samples[at[:, None] + _T_WAVE])).sum(axis=0)
    return bool((total @ total - count) / (count * (count - 1)) > T_WAVES_ALIKE)


def _is_cardiac_pulse(pulse: Cover, leads: list[BeatChannel]) -> bool:
    """Tell whether nothing shows the pulse to come from compressions, a run or tremor."""
    rate = 60 / pulse.interval
    if rate > _FASTEST_PULSE:
        return False
    frequency = 60 * fft.rfftfreq(8 * FS, 1 / FS)
    in_step = np.minimum(np.abs(frequency - rate), np.abs(frequency - 2 * rate)) < _RATE_TOLERANCE
    in_step &= frequency > _SLOWEST_COMPRESSIONS
    for lead in leads:
        power = np.abs(fft.rfft(lead.samples[-8 * FS :])) ** 2 * (frequency > 60)
        if power[in_step].sum() > _COMPRESSION_POWER * power.sum():
            return False
        steps = np.diff(lead.beats.since(pulse.start, SURE).time)
        for four in (steps[n : n + 4] for n in range(len(steps) - 3)):
            if four.min() > max(2 * SUDDEN * pulse.interval, four.max() / SUDDEN):
                return False
    return True


def _extreme_rates(channels: list[BeatChannel], alarm_type: str) -> Iterator[Arrhythmia]:
    """Yield each pause or extreme rate of another type on a clean channel, unless it is refuted."""
    for name in (each for each in ("ASY", "EBR", "ETC") if each != alarm_type):
        found = (find_by_rate(name, each, each.beats.since(-EVENT).time) for each in channels)
        clean = [each for each in found if each and _is_mostly_clean(each)]
        if clean and not _search(channels, name, CONFIDENCE[name]).refuting:
            yield from clean


def _is_mostly_clean(episode: Arrhythmia) -> bool:
    channel = episode.channel
    return bool(channel.noise[channel.frames(episode.start, episode.stop)].mean() < LIKELY)
