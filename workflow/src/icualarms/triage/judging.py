"""Judges one alarm from its strip."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from icualarms.errors import InputError
from icualarms.sources.waveforms.strip import ALARM_TYPES, Strip
from icualarms.triage.decision.calibration import LOWER, SOUND, SUPPRESS
from icualarms.triage.decision.reasons import explain
from icualarms.triage.evidence.channels import seconds_after
from icualarms.triage.evidence.findings import Findings, ends_too_soon, examine, other_times
from icualarms.triage.evidence.witness import WitnessSearch
from icualarms.triage.legacy.features import measure as legacy_features
from icualarms.triage.model import FEATURE_VERSION, TriageModel


@dataclass(frozen=True)
class Judgement:
    """A verdict and what led to it. The alarm of `strip` lies `shift` s after the given time."""

    probability: float
    advice: str
    reason: str
    strip: Strip
    findings: Findings
    search: WitnessSearch
    shift: float = 0.0

    @property
    def verdict(self) -> str:
        return "suppress" if self.advice == SUPPRESS else "keep"

    def cells(self) -> dict[str, Any]:
        """Return its part of a row of verdicts."""
        witness, other = self.search.witness, self.search.other
        return {
            "probability": self.probability,
            "verdict": self.verdict,
            "reason": self.reason,
            "channels": " ".join(sorted(channel.name for channel in self.findings.channels)),
            "witness": witness.name if witness else "",
            "ignored": ", ".join(self.strip.ignored),
            "other_arrhythmia": other.alarm_type if other else "",
            "advice": self.advice,
        }


def judge(
    strip: Strip,
    alarm_type: str,
    model: TriageModel,
    cutoff: str | float = "score",
    time_error: float = 0.0,
    keep_other_arrhythmias: bool = False,
) -> Judgement:
    """Return the verdict, and the most cautious advice of any time within `time_error`."""

    def at(moved: Strip) -> Judgement:
        return _judge_once(moved, alarm_type, model, cutoff, keep_other_arrhythmias)

    judged = at(strip)
    if not checked_time_error(time_error) or judged.advice == SOUND:
        return judged
    others = (replace(at(moved), shift=shift) for shift, moved in other_times(strip, time_error))
    if judged.advice == LOWER:
        sounds = ends_too_soon(strip, time_error) or any(each.advice == SOUND for each in others)
        return replace(judged, advice=SOUND) if sounds else judged
    if ends_too_soon(strip, time_error):
        later = seconds_after(strip)
        reason = (
            f"the signal ends {later:.1f} s after the given time, too soon to refute an alarm "
            f"that sounded up to {time_error:g} s later; at the given time: {judged.reason}"
        )
        unrefuted = replace(judged.search, refuting=[])
        return replace(judged, advice=SOUND, reason=reason, search=unrefuted)
    return _most_cautious(judged, others, time_error)


def checked_time_error(seconds: float) -> float:
    if not (isinstance(seconds, Real) and 0 <= float(seconds) < math.inf):
        raise InputError(f"'{seconds}' is no time error. Give seconds, 0 or more.")
    return seconds


def _most_cautious(judged: Judgement, others: Iterable[Judgement], time_error: float) -> Judgement:
    probability, sounds = judged.probability, False
    for other in others:
        judged = max(judged, other, key=_rank)
        probability = max(probability, other.probability)
        sounds |= other.advice == SOUND
    reason = judged.reason
    if judged.shift:
        side = "later" if judged.shift > 0 else "earlier"
        reason = f"if it sounded {abs(judged.shift):.3g} s {side}: {reason}"
    if judged.advice == SUPPRESS:
        reason += f"; likewise at every time within {time_error:g} s"
    advice = SOUND if sounds else judged.advice
    return replace(judged, probability=probability, advice=advice, reason=reason)


def _rank(judged: Judgement) -> tuple[bool, bool, float]:
    """Return a key by which the judgement that speaks most for the alarm is the largest."""
    if judged.verdict == "keep":
        return True, not judged.search.witness, judged.probability
    return False, bool(judged.search.other), 0


def _judge_once(
    strip: Strip, alarm_type: str, model: TriageModel, cutoff: str | float, keep_others: bool
) -> Judgement:
    findings = examine(strip, model.detector)
    row, search = findings.weigh(alarm_type)
    if model.feature_version < FEATURE_VERSION:
        row |= legacy_features(findings.channels, alarm_type)
    probability, advice = model.decide(row, alarm_type, cutoff)
    if keep_others and search.other:
        advice = SOUND
    reason = explain(strip, findings, alarm_type, search, kept=advice != SUPPRESS)
    if row["usable"] and not model.classifier.knows(ALARM_TYPES.index(alarm_type)):
        reason = f"the model was trained on no true {alarm_type} alarm; {reason}"
    return Judgement(probability, advice, reason, strip, findings, search)
