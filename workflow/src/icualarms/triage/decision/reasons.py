"""What the signals show for or against an alarm, in words that can be checked on the strip.

A reason states measurements. The verdict is the model's, which weighs more than a sentence holds.
"""

import numpy as np

from icualarms.sources.waveforms.strip import Strip
from icualarms.triage.evidence.definitions import DEFINITIONS
from icualarms.triage.evidence.findings import Findings
from icualarms.triage.evidence.rhythm import Rhythm
from icualarms.triage.evidence.ventricular import OSCILLATION_SECONDS
from icualarms.triage.evidence.witness import SECONDS, ChannelEvidence, channel_evidence
from icualarms.triage.signals.traces import ALARM, EVENT, FS, LEAST_HISTORY, LOWEST_RATE, ONSET

_TRUSTED, _NOISY = 0.6, 0.25
_SPAN = f"the last {EVENT} s"


def explain(
    strip: Strip, findings: Findings, alarm_type: str, witness: ChannelEvidence | None, kept: bool
) -> str:
    facts: list[str | None]
    if witness and not kept:
        facts = [_refutation(witness, alarm_type)]
    elif witness:
        despite = f"not ruled out, despite {_refutation(witness, alarm_type)}"
        facts = [_evidence_for(findings, alarm_type), despite]
    elif not findings.usable:
        facts = [f"no usable signal: {_why_unusable(strip, findings)}"]
        facts.append(_evidence_for(findings, alarm_type))
    elif kept:
        facts = [_evidence_for(findings, alarm_type), _nearest_miss(findings, alarm_type)]
    else:
        facts = ["the probability is under the given cut-off, but no channel refutes the alarm"]
    return "; ".join(filter(None, [*facts, *_faults(strip, findings, witness)]))


def _refutation(witness: ChannelEvidence, alarm_type: str) -> str:
    intervals = np.diff(witness.at) / FS
    what = f"{'beats' if witness.rhythm.is_ecg else 'pulse'} on {witness.rhythm.name}"
    if alarm_type in ("VTA", "VFB") and witness.rhythm.is_ecg:
        what = f"ordinary {what}"
    span = f"throughout the last {SECONDS[alarm_type]} s"
    if witness.gaps.max() < 1.25 * intervals.min() + 0.15:
        return f"regular {what} at {60 / intervals.mean():.0f}/min {span}"
    rate = 60 / intervals.mean()
    return (
        f"{what} at about {rate:.0f}/min {span}, never more than {witness.gaps.max():.1f} s apart"
    )


def _nearest_miss(findings: Findings, alarm_type: str) -> str:
    best = min(channel_evidence(findings, alarm_type), key=lambda said: said.gaps.max())
    longest, name = best.gaps.argmax(), best.rhythm.name
    if len(best.at) < 4:
        shown = "none shows ordinary beats or pulses"
    elif best.gaps[longest] > 1.7 * best.interval:
        shown = f"the best, {name}, proves no beat {_when(*best.edges[longest : longest + 2])}"
    else:
        shown = f"the best, {name}, runs at {60 / best.interval:.0f}/min"
    return f"no channel refutes the alarm ({shown})"


def _evidence_for(findings: Findings, alarm_type: str) -> str | None:
    if alarm_type == "VTA":
        return _wide_and_fast(findings) or _run(findings) or _oscillation(findings)
    if alarm_type == "VFB":
        return _oscillation(findings) or _run(findings) or _wide_and_fast(findings)
    meeting = [each for each in findings.rhythms if DEFINITIONS[alarm_type](each) > 0.5]
    if alarm_type == "ASY":
        return _pause(meeting[0]) if meeting else None
    counted = next((each for each in meeting if each.trust > _TRUSTED and each.count >= 5), None)
    if counted is None:
        return None
    # Where the detections differ in shape, some may be T waves or artefacts.
    what = "detections" if counted.likeness < 0.85 else "beats" if counted.is_ecg else "pulses"
    if alarm_type == "EBR":
        return f"slowest five {what} {counted.slowest:.0f}/min on {counted.name}"
    return f"fastest 17 {what} {counted.fastest_sustained:.0f}/min on {counted.name}"


def _pause(rhythm: Rhythm) -> str:
    start, stop = rhythm.pause_start, rhythm.pause_start + round(rhythm.pause * FS)
    lost = "" if rhythm.beats.trace.valid[start:stop].mean() > 0.8 else " (signal flat or missing)"
    what = "beat" if rhythm.is_ecg else "pulse"
    return f"no {what} found on {rhythm.name} for {rhythm.pause:.1f} s, {_when(start, stop)}{lost}"


def _wide_and_fast(findings: Findings) -> str | None:
    for lead in findings.leads:
        usual = lead.families[0]
        if usual.width > 0.12 and usual.rate > 100 and (usual.alike >= ONSET).sum() >= EVENT:
            return f"lasting wide complexes on {lead.name} at {usual.rate:.0f}/min"
    return None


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


def _faults(strip: Strip, findings: Findings, witness: ChannelEvidence | None) -> list[str]:
    others = [each for each in findings.rhythms if not witness or each is not witness.rhythm]
    names = {
        "noise or changing shapes on": [
            each.name for each in others if each.valid > 0.9 and each.trust < _NOISY
        ],
        "signal partly flat or missing on": [each.name for each in others if each.valid <= 0.9],
        "pacing spikes or other abrupt steps left out of": [
            each.name for each in findings.leads if (each.beats.trace.spikes >= ONSET).sum() >= 5
        ],
        "channels ignored:": list(strip.ignored),
    }
    faults = [f"{fault} {', '.join(sorted(found))}" for fault, found in names.items() if found]
    return faults if findings.leads or not findings.pulses else ["no live ECG lead", *faults]


def _why_unusable(strip: Strip, findings: Findings) -> str:
    if len(strip.ignored) == len(strip.channels):
        return "no ECG lead, ABP or PLETH among the channels"
    if strip.fs < LOWEST_RATE:
        return f"sampled at {strip.fs:g} Hz, and at least {LOWEST_RATE} Hz are needed"
    if not findings.rhythms:
        return f"no channel carries an ECG or a pulse wave in {_SPAN}"
    if not findings.has_history:
        return f"under {LEAST_HISTORY} s of signal before {_SPAN}, to learn the usual beat from"
    return f"no channel shows repeating beats throughout {_SPAN}"


def _when(start: int, stop: int) -> str:
    return f"from {(ALARM - start) / FS:.1f} to {max(ALARM - stop, 0) / FS:.1f} s before the alarm"
