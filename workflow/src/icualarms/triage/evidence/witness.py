"""The witness rule: one channel must refute the alarm for all the time in which it could be true.

Only proven beats count. Damage to a signal removes them, and so can only take a witness away.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from icualarms.triage.evidence.findings import Findings
from icualarms.triage.evidence.rhythm import Rhythm
from icualarms.triage.signals.families import Family
from icualarms.triage.signals.shapes import NARROW
from icualarms.triage.signals.traces import ALARM, FS, ONSET, median, peaks_near

# A monitor alarms within 10 s. To that is added the time that the definition takes to be met.
SECONDS = {"ASY": 14, "EBR": 16, "ETC": 16, "VTA": 13, "VFB": 14}
_VENTRICULAR_RATE = 100
_BRISK = 120  # up to this rate, wide beats that recover are no flutter, whatever their origin
_WIDE = 0.115


@dataclass(frozen=True)
class ChannelEvidence:
    """The proven beats of one channel, from `start` to the end of its signal."""

    rhythm: Rhythm
    start: int
    at: np.ndarray

    @property
    def edges(self) -> np.ndarray:
        return np.concatenate([[self.start], self.at, [len(self.rhythm.beats.activity)]])

    @property
    def gaps(self) -> np.ndarray:
        """In seconds, with the unfinished ones at both ends."""
        return np.diff(self.edges) / FS

    @property
    def interval(self) -> float:
        return median(self.gaps)

    @property
    def slowest(self) -> float:
        """Per minute, over four beats."""
        return 180 / np.convolve(self.gaps, np.ones(3), "valid").max()


def channel_evidence(findings: Findings, alarm_type: str) -> list[ChannelEvidence]:
    """One for each of the findings' rhythms."""
    start = ALARM - SECONDS[alarm_type] * FS
    return [
        ChannelEvidence(rhythm, start, _ordinary_beats(rhythm, start, alarm_type))
        for rhythm in findings.rhythms
    ]


def witnesses(
    heard: list[ChannelEvidence], findings: Findings, alarm_type: str
) -> list[ChannelEvidence]:
    """The channel_evidence that refute the alarm, with the one that has the shortest gaps first."""
    if not findings.has_history:
        return []
    refuting = [
        said
        for said in heard
        if len(said.at) >= 4
        and _reaches_the_alarm(said)
        and (not _is_agonal(said) if said.rhythm.is_ecg else _is_the_hearts_own(said, findings))
        and _REFUTES[alarm_type](said, findings)
    ]
    return sorted(refuting, key=lambda said: (round(said.gaps.max(), 1), said.rhythm.name))


def _is_the_hearts_own(pulse: ChannelEvidence, findings: Findings) -> bool:
    rate = 60 / pulse.interval
    return not any(_swings_at(lead, rate) or _is_slower(lead, rate) for lead in findings.leads)


def _swings_at(lead: Rhythm, rate: float) -> bool:
    """Chest compressions and ventricular tachycardia make a pulse too, and swing the ECG."""
    if rate < 85:
        return False
    frequency = 60 * fft.rfftfreq(8 * FS, 1 / FS)
    in_step = np.minimum(np.abs(frequency - rate), np.abs(frequency - 2 * rate)) < 18
    power = np.abs(fft.rfft(lead.beats.trace.band(1, 30)[-8 * FS :])) ** 2
    return bool(power[in_step].sum() > 0.7 * power.sum())


def _is_slower(lead: Rhythm, rate: float) -> bool:
    """Pulses that outnumber a lead's steady beats come from tremor or a pump."""
    trains = (np.diff(each.alike[each.alike > ONSET]) for each in lead.families)
    return any(
        steps.sum() > 10 * FS
        and steps.max() < 1.2 * steps.min()
        and rate * steps.min() > 2.2 * 60 * FS
        for steps in trains
    )


def strange_run(lead: Rhythm, start: int, among: np.ndarray | None = None) -> int:
    """The most fast beats in a row that are like each other, and unlike the usual beat.

    With `among`, only beats at those indices count.
    """
    beats = lead.beats
    is_strange = (beats.at > start) & (beats.kinship > 0.85) & (beats.closeness < 0.8)
    if among is not None:
        is_strange &= (np.abs(beats.at[:, None] - among) < 0.1 * FS).any(axis=1)
    linked = is_strange[1:] & is_strange[:-1] & (np.diff(beats.at) < 0.65 * FS)
    breaks = np.flatnonzero(np.concatenate([[True], ~linked, [True]]))
    return int(np.diff(breaks).max())


def _ordinary_beats(rhythm: Rhythm, start: int, alarm_type: str) -> np.ndarray:
    """Wide complexes are left out if they are fast, however long they have lasted."""
    usual, found = rhythm.families[0], [np.array([], dtype=int)]
    for family in rhythm.families:
        rate = _top_rate(rhythm, family, start)
        widest = _WIDE if rate < 130 else 0.095 if rate < 180 else 0.08 if rate < 230 else -1
        if rate > (_VENTRICULAR_RATE if alarm_type == "VTA" else _BRISK) and family.width > widest:
            continue
        if alarm_type != "VTA" or (rhythm.is_ecg and rhythm.fastest < 90):
            found.append(family.proven)
        elif family is usual and rhythm.is_ecg and _keeps_pace(family, start):
            found += [family.proven, family.unchanged]
        # A new shape that is nearly fast enough may be the run itself.
        elif family is usual or not rhythm.is_ecg or rate < 85:
            found.append(family.unchanged)
    at = np.sort(np.concatenate(found))
    return at[(at > start) & (np.diff(at, prepend=0) > 0.2 * FS)]


def _top_rate(rhythm: Rhythm, family: Family, start: int) -> float:
    """In a run, or in flutter, only some of the waves may be proven."""
    beats, rates = rhythm.beats, [_fastest(family.proven[family.proven > start], 4)]
    is_new = rhythm.is_ecg and family is not rhythm.families[0]
    if family.width > NARROW or is_new:
        waves = beats.at[(beats.at > start) & (beats.size > 0.5) & (beats.kinship > 0.8)]
        rates.append(_fastest(waves, 4))
    if is_new:
        rates += [family.rate, _fastest(family.alike[family.alike > start], 2)]
    return max(rates)


def _keeps_pace(family: Family, start: int) -> bool:
    """Narrow beats that stay in step are conducted ones, however movement bends them."""
    steps = np.diff(family.proven[family.proven > start])
    if family.width > NARROW or len(steps) < 8:
        return False
    beats = steps / median(steps)
    return bool(np.abs(beats - np.maximum(beats.round(), 1)).max() < 0.12)


def _is_agonal(said: ChannelEvidence) -> bool:
    """A dying heart still makes slow, broad complexes, which pump nothing."""
    since = ALARM - 8 * FS
    shown = [family for family in said.rhythm.families if (family.proven > since).any()]
    return (said.at > since).sum() <= 7 and all(family.width > 0.12 for family in shown)


def _reaches_the_alarm(said: ChannelEvidence) -> bool:
    """A pause that is still running may be the start of the event, if the time is early."""
    return bool(said.gaps[-1] < max(2 * said.interval, 1) + 0.3)


def _refutes_tachycardia(said: ChannelEvidence, findings: Findings) -> bool:
    """A lead may miss an odd beat. A pulse can miss every second one, so it needs a lead's rate.

    Monitors alarm before all 17 beats are in, so five fast ones are already too many.
    """
    rhythm, gaps = said.rhythm, said.gaps
    waves = rhythm.beats.at[rhythm.beats.at > said.start]
    return bool(
        gaps.max() < min(2.6 * said.interval, 3)
        and (gaps > 1.5 * said.interval).sum() <= 3 * rhythm.is_ecg
        and rhythm.beats.trace.valid[said.start :].all()
        and max(_fastest(said.at, 12), _fastest(waves, 12)) < 125
        and (rhythm.families[0].rate < 125 or not len(rhythm.families[0].proven))
        and _fastest(said.at, 4) < 135
        and (rhythm.is_ecg or _has_a_leads_rate(said, findings, widest=np.inf))
    )


def _refutes_run(said: ChannelEvidence, findings: Findings) -> bool:
    """The usual beat must leave no room for five others."""
    rhythm, gaps = said.rhythm, said.gaps
    valid, waves = rhythm.beats.trace.valid, rhythm.beats.at
    for gap, first, last in zip(gaps, said.edges, said.edges[1:], strict=False):
        if gap <= 1.2:
            continue
        others = ((waves > first + 12) & (waves < last - 12)).sum()
        is_couplet = rhythm.is_ecg and others <= 2 and gap < 2.6
        if not valid[first:last].all() or (gap > 1.9 and not is_couplet):
            return False
    if gaps[-1] > max(1.3, 1.2 * said.interval + 0.2):
        return False
    if rhythm.is_ecg:
        return (
            not (_races(said) or _changes(said, findings)) and strange_run(rhythm, said.start) < 4
        )
    if _skips(said):
        return False
    is_slow = _fastest(said.at, 4) < _VENTRICULAR_RATE
    return _is_undisturbed(said) and (is_slow or _has_a_leads_rate(said, findings))


def _races(said: ChannelEvidence) -> bool:
    """In one lead, a sudden burst of ventricular beats can look like the usual ones."""
    return _fastest(said.at, 4) > max(120, 1.3 * said.rhythm.usual_rate)


def _changes(said: ChannelEvidence, findings: Findings) -> bool:
    """Whether it misses beats, while some lead shows its waves as a run of a new shape."""
    waves = said.rhythm.beats.at
    return said.gaps.max() > 1 and any(
        strange_run(lead, said.start, waves) >= 4 for lead in findings.leads
    )


def _skips(pulse: ChannelEvidence) -> bool:
    """The first beats of a short run may still pump, so that it leaves only a brief hole."""
    proven = np.sort(np.concatenate([family.proven for family in pulse.rhythm.families]))
    gaps = replace(pulse, at=proven[proven > pulse.start]).gaps
    return bool(gaps.max() > max(1.35, 1.4 * pulse.interval))


def _is_undisturbed(pulse: ChannelEvidence) -> bool:
    """Ventricular beats may still pump, but less, and at another pace than the patient's own."""
    earlier = pulse.rhythm.families[0].proven
    steps = np.diff(earlier[earlier < pulse.start])
    unrest = np.quantile(np.abs(steps / median(steps) - 1), 0.7) if len(steps) > 4 else 0
    is_out_of_step = np.abs(pulse.gaps[1:-1] / pulse.interval - 1) > 0.15 + unrest
    size = peaks_near(pulse.rhythm.beats.activity, pulse.at, 20)
    weakest = 0.6 if is_out_of_step.any() else 0.4
    return bool(is_out_of_step.sum() <= 2 and size.min() > weakest * median(size))


def _has_a_leads_rate(said: ChannelEvidence, findings: Findings, widest: float = _WIDE) -> bool:
    """Whether the pulse keeps the rate at which a lead last showed complexes this narrow."""
    rate = 60 / said.interval
    return _fastest(said.at, 4) < 1.2 * rate and any(
        0 < family.width < widest
        and abs(rate / family.rate - 1) < (0.12 if len(family.proven) else 0.04)
        for lead in findings.leads
        for family in lead.families
    )


def _fastest(at: np.ndarray, intervals: int) -> float:
    """Per minute, over so many intervals, or over all if there are fewer."""
    intervals = min(intervals, len(at) - 1)
    return 60 * FS * intervals / (at[intervals:] - at[:-intervals]).min() if intervals > 1 else 0.0


# The definitions ask for 4 s without a beat, five beats under 40 a minute, 17 over 140, five
# ventricular beats over 100, and 4 s of fibrillation. Each limit here leaves a margin.
_REFUTES: dict[str, Callable[[ChannelEvidence, Findings], bool]] = {
    "ASY": lambda said, _: said.gaps.max() < 3.5,
    "EBR": lambda said, _: said.gaps.max() < 3.5 and said.slowest > 43,
    "ETC": _refutes_tachycardia,
    "VTA": _refutes_run,
    "VFB": lambda said, _: said.gaps.max() < 3.2,
}
