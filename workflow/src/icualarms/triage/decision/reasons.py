"""Says what the signals show for or against an alarm, in words that can be checked on the strip.

A reason states measurements. The verdict is the model's, which weighs more than a sentence holds.
"""

import numpy as np

from icualarms.sources.waveforms.strip import Strip
from icualarms.triage.evidence.channels import EVENT, LIKELY, LOWEST_RATE, BeatChannel
from icualarms.triage.evidence.cover import Cover
from icualarms.triage.evidence.findings import LEAST_HISTORY, Findings
from icualarms.triage.evidence.rhythms import Arrhythmia, find_by_rate, find_fibrillation, find_run
from icualarms.triage.evidence.witness import SPAN, SUDDEN, WitnessSearch

_NAMES = {
    "EBR": "extreme bradycardia",
    "ETC": "extreme tachycardia",
    "VTA": "a ventricular run",
    "VFB": "flutter or fibrillation",
}
_SHORTEST_NAMED_GAP = 1.5  # seconds: a shorter gap seldom costs a witness, as the rate does
_EVENT = f"the last {EVENT} s"


def explain(
    strip: Strip, findings: Findings, alarm_type: str, search: WitnessSearch, kept: bool
) -> str:
    """Return the reason for a verdict."""
    witness, veto = search.witness, search.veto
    shown = _evidence_for(findings, alarm_type)
    facts: list[str | None]
    if witness and not kept:
        facts = [_refutation(witness, alarm_type)]
    elif witness:
        facts = [shown, f"not ruled out, despite {_refutation(witness, alarm_type)}"]
    elif not findings.usable:
        facts = [f"no usable signal: {_why_unusable(strip, findings)}", shown]
    elif not kept:
        facts = ["the probability is under the given cut-off, but no channel refutes the alarm"]
    elif veto and search.refuting:
        facts = [f"{_described(veto)}, which overrules any witness"]
    else:
        facts = [shown, _nearest_miss(search)]
    if search.other and search.other is not veto:
        facts.append(f"but another arrhythmia: {_described(search.other)}")
    return "; ".join(filter(None, [*facts, *_faults(strip, findings.channels, witness)]))


def _refutation(witness: Cover, alarm_type: str) -> str:
    intervals, longest = witness.gaps[1:-1], witness.gaps.max()
    is_pulse = not any(each.is_ecg for each in (witness.channel, *witness.helpers))
    what = f"{'pulse' if is_pulse else 'beats'} on {witness.name}"
    if alarm_type == "VTA" and not is_pulse:
        what = f"ordinary {what}"
    rate, span = 60 / intervals.mean(), f"throughout the last {SPAN[alarm_type]} s"
    if longest < SUDDEN * intervals.min():
        return f"regular {what} at {rate:.0f}/min {span}"
    return f"{what} at about {rate:.0f}/min {span}, never more than {longest:.1f} s apart"


def _nearest_miss(search: WitnessSearch) -> str:
    best = min(search.covers, key=lambda cover: (round(cover.gaps.max(), 1), cover.name))
    longest = best.gaps.argmax()
    if len(best.gaps) < 5:
        shown = "none shows ordinary beats or pulses"
    elif best.gaps[longest] > max(SUDDEN * best.interval, _SHORTEST_NAMED_GAP):
        when = _when(*best.edges[longest : longest + 2])
        shown = f"the best, {best.name}, has no beat that counts {when}"
    elif not any(each is best for each in search.believed):
        doubt = "shows no T waves" if best.channel.is_ecg else "may not be the heart's"
        shown = f"the best, {best.name}, {doubt}"
    else:
        shown = f"the best, {best.name}, runs at {60 / best.interval:.0f}/min"
    return f"no channel refutes the alarm ({shown})"


def _evidence_for(findings: Findings, alarm_type: str) -> str | None:
    """Return what the most trusted channel that meets the alarm's definition shows."""
    ordered = sorted(findings.measured, key=lambda x: (not x.channel.is_ecg, -x.trust))
    for channel in (each.channel for each in ordered):
        times, found = channel.beats.since(-EVENT).time, None
        if alarm_type == "ASY":
            found = find_by_rate("ASY", channel, np.array([-EVENT, *times, channel.end]))
        elif alarm_type in ("EBR", "ETC"):
            found = find_by_rate(alarm_type, channel, times)
        elif channel.is_ecg:
            run, flutter = find_run(channel, -EVENT), find_fibrillation(channel, -EVENT)
            found = (run or flutter) if alarm_type == "VTA" else (flutter or run)
        if found:
            return _described(found)
    return None


def _described(episode: Arrhythmia) -> str:
    channel, when = episode.channel, _when(episode.start, episode.stop)
    if episode.alarm_type != "ASY":
        rate = f" at {episode.rate:.0f}/min" if episode.rate else ""
        return f"{_NAMES[episode.alarm_type]} on {channel.name}{rate}, {when}"
    is_lost = channel.valid[channel.frames(episode.start, episode.stop)].mean() < 0.8
    what, seconds = "beat" if channel.is_ecg else "pulse", episode.stop - episode.start
    text = f"no {what} found on {channel.name} for {seconds:.1f} s, {when}"
    return f"{text} (signal flat or missing)" if is_lost else text


def _faults(strip: Strip, channels: list[BeatChannel], witness: Cover | None) -> list[str]:
    noisy, lost = [], []
    for channel in channels:
        event = channel.frames(-EVENT)
        if witness and channel is witness.channel and not witness.helpers:
            continue
        if channel.valid[event].mean() <= 0.9:
            lost.append(channel.name)
        elif (channel.noise[event] > LIKELY).mean() > 0.1:
            noisy.append(channel.name)
    names = {
        "noise on": noisy,
        "signal partly flat or missing on": lost,
        "channels ignored:": list(strip.ignored),
    }
    faults = [f"{fault} {', '.join(sorted(found))}" for fault, found in names.items() if found]
    has_no_lead = channels and not any(channel.is_ecg for channel in channels)
    return ["no live ECG lead", *faults] if has_no_lead else faults


def _why_unusable(strip: Strip, findings: Findings) -> str:
    if len(strip.ignored) == len(strip.channels):
        return "no ECG lead, ABP or PLETH among the channels"
    if strip.fs < LOWEST_RATE:
        return f"sampled at {strip.fs:g} Hz, and at least {LOWEST_RATE} Hz are needed"
    if not findings.channels:
        return f"no channel carries an ECG or a pulse wave in {_EVENT}"
    if not findings.has_history:
        return f"under {LEAST_HISTORY} s of signal before {_EVENT}, to learn the usual beat from"
    return f"no channel shows beats throughout {_EVENT}"


def _when(start: float, stop: float) -> str:
    return f"from {-start:.1f} to {abs(min(stop, 0)):.1f} s before the alarm"
