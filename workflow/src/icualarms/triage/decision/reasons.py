"""What the signals show for or against an alarm, in words that can be checked on the strip.

A reason states measurements. The verdict is the model's, which weighs more than a sentence holds.
"""

import numpy as np

from icualarms.sources.waveforms.strip import Strip, channel_kind
from icualarms.triage.evidence.definitions import DEFINITIONS
from icualarms.triage.evidence.findings import Findings
from icualarms.triage.evidence.rhythm import Rhythm, agreement
from icualarms.triage.evidence.ventricular import OSCILLATION_SECONDS
from icualarms.triage.signals.traces import ALARM, EVENT, FS, LEAST_HISTORY, LOWEST_RATE

_TRUSTED, _NOISY = 0.6, 0.25
_SPAN = f"the last {EVENT} s"


def explain(strip: Strip, findings: Findings, alarm_type: str, kept: bool) -> str:
    witnesses = _witnesses(findings)
    if not findings.usable:
        pause = _evidence_for(findings, [], alarm_type) if alarm_type == "ASY" else None
        return "; ".join(
            filter(None, [f"no usable signal: {_why_unusable(strip, findings)}", pause])
        )
    if kept and (evidence := _evidence_for(findings, witnesses, alarm_type)):
        return evidence
    against = [each for each in witnesses if DEFINITIONS[alarm_type](each) < 0.5]
    if against and not kept:
        opening, shown = [], against[:1]
    elif witnesses:
        opening, shown = ["not ruled out" if kept else "no single channel decides"], witnesses[:1]
    else:
        opening, shown = [f"no channel is clean enough to count beats in {_SPAN}"], []
    facts = [_rhythm(each) + _extreme(each, alarm_type) for each in shown]
    if not kept and alarm_type == "VTA" and findings.leads and not _run(findings):
        facts.append("no clear run of ventricular beats found")
    return "; ".join([*opening, *facts, *_faults(findings)])


def _witnesses(findings: Findings) -> list[Rhythm]:
    """The channels whose beats can be quoted, best first: regular, alike, borne out by another."""
    trusted = [each for each in findings.rhythms if each.trust > _TRUSTED and each.count >= 3]

    def weight(one: Rhythm) -> float:
        others = (agreement(one.beats, other.beats) for other in trusted if other is not one)
        return one.trust + one.likeness + max(others, default=0) + _is_regular(one)

    return sorted(trusted, key=weight, reverse=True)


def _is_regular(rhythm: Rhythm) -> bool:
    return rhythm.upset < 0.2 and rhythm.valid == 1 and rhythm.count >= 5


def _is_countable(rhythm: Rhythm) -> bool:
    """Where the detections differ in shape, some may be T waves or artefacts."""
    return _is_regular(rhythm) or rhythm.likeness > 0.85


def _rhythm(rhythm: Rhythm) -> str:
    what = f"{'beats' if rhythm.is_ecg else 'pulse'} on {rhythm.name}"
    if _is_regular(rhythm):
        rate = 60 * FS / np.diff(rhythm.beats.at[-rhythm.count :]).mean()
        return f"regular {what} at {rate:.0f}/min throughout {_SPAN}"
    if not _is_countable(rhythm):
        return f"{what} of changing shape over {_SPAN}, longest gap {rhythm.pause:.1f} s"
    # Beats are counted, since the median interval of an uneven rhythm is not its rate.
    rate = 60 * rhythm.count / EVENT
    return f"{what} at about {rate:.0f}/min over {_SPAN}, longest gap {rhythm.pause:.1f} s"


def _extreme(rhythm: Rhythm, alarm_type: str) -> str:
    beats = "beats" if _is_countable(rhythm) else "detections"
    if alarm_type == "EBR" and rhythm.count >= 5:
        return f", slowest five {beats} {rhythm.slowest:.0f}/min"
    if alarm_type == "ETC" and rhythm.count >= 17:
        return f", fastest 17 {beats} {rhythm.fastest_sustained:.0f}/min"
    return ""


def _evidence_for(findings: Findings, witnesses: list[Rhythm], alarm_type: str) -> str | None:
    if alarm_type == "VTA":
        return _run(findings) or _oscillation(findings)
    if alarm_type == "VFB":
        return _oscillation(findings) or _run(findings)
    # Without beats a channel earns no trust, yet that is just what asystole looks like.
    candidates = findings.rhythms if alarm_type == "ASY" else witnesses
    meeting = next((each for each in candidates if DEFINITIONS[alarm_type](each) > 0.5), None)
    if meeting is None:
        return None
    if alarm_type != "ASY":
        return _rhythm(meeting) + _extreme(meeting, alarm_type)
    start, stop = meeting.pause_start, meeting.pause_start + round(meeting.pause * FS)
    lost = "" if meeting.beats.trace.valid[start:stop].mean() > 0.8 else " (signal flat or missing)"
    what = "beat" if meeting.is_ecg else "pulse"
    return (
        f"no {what} found on {meeting.name} for {meeting.pause:.1f} s, {_when(start, stop)}{lost}"
    )


def _run(findings: Findings) -> str | None:
    run = findings.run
    if run is None or run.score < 0.2 or run.rate < 95:
        return None
    return (
        f"fast complexes unlike the usual beat on {run.lead.name} at {run.rate:.0f}/min, "
        f"clearest {_when(run.at[0], run.at[-1])}"
    )


def _oscillation(findings: Findings) -> str | None:
    pairs = zip(findings.oscillations, findings.leads, strict=True)
    best = max(pairs, key=lambda pair: pair[0].score, default=None)
    if best is None or best[0].score < 0.6:
        return None
    wave, lead = best
    when = _when(wave.start, wave.start + OSCILLATION_SECONDS * FS)
    return f"oscillation on {lead.name} at {60 * wave.frequency:.0f}/min, clearest {when}"


def _faults(findings: Findings) -> list[str]:
    whole = [each for each in findings.rhythms if each.valid > 0.9]
    names = {
        "noise or changing shapes on": [each.name for each in whole if each.trust < _NOISY],
        "signal partly flat or missing on": [
            each.name for each in findings.rhythms if each.valid <= 0.9
        ],
    }
    faults = [f"{fault} {', '.join(sorted(found))}" for fault, found in names.items() if found]
    return faults if findings.leads else [*faults, "no live ECG lead"]


def _why_unusable(strip: Strip, findings: Findings) -> str:
    if not any(map(channel_kind, strip.channels)):
        return f"no ECG lead, ABP or PLETH among the channels ({', '.join(strip.channels)})"
    if strip.fs < LOWEST_RATE:
        return f"sampled at {strip.fs:g} Hz, and at least {LOWEST_RATE} Hz are needed"
    if not findings.rhythms:
        return f"no channel carries an ECG or a pulse wave in {_SPAN}"
    if not findings.has_history:
        return f"under {LEAST_HISTORY} s of signal before {_SPAN}, to learn the usual beat from"
    return "; ".join([f"no channel shows repeating beats throughout {_SPAN}", *_faults(findings)])


def _when(start: int, stop: int) -> str:
    return f"from {(ALARM - start) / FS:.1f} to {max(ALARM - stop, 0) / FS:.1f} s before the alarm"
