"""Judges one alarm from its strip."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from icualarms.errors import InputError
from icualarms.sources.waveforms.strip import ALARM_TYPES, Strip
from icualarms.triage.decision.reasons import explain
from icualarms.triage.evidence.channels import seconds_after
from icualarms.triage.evidence.findings import Findings, ends_too_soon, examine, other_times
from icualarms.triage.evidence.witness import WitnessSearch
from icualarms.triage.legacy.measure import measure as legacy_features
from icualarms.triage.model import FEATURE_VERSION, TriageModel


@dataclass(frozen=True)
class Judgement:
    """A verdict and what led to it. The alarm of `strip` lies `shift` s after the given time."""

    probability: float
    verdict: str
    reason: str
    strip: Strip
    findings: Findings
    search: WitnessSearch
    shift: float = 0.0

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
        }


def judge(
    strip: Strip,
    alarm_type: str,
    model: TriageModel,
    cutoff: str | float = "score",
    time_error: float = 0.0,
    keep_other_arrhythmias: bool = False,
) -> Judgement:
    """Return the verdict. It suppresses only if it would at every time within `time_error`."""

    def at(moved: Strip) -> Judgement:
        return _judge_once(moved, alarm_type, model, cutoff, keep_other_arrhythmias)

    judged = at(strip)
    if not checked_time_error(time_error) or judged.verdict == "keep":
        return judged
    if ends_too_soon(strip, time_error):
        later = seconds_after(strip)
        reason = (
            f"the signal ends {later:.1f} s after the given time, too soon to refute an alarm "
            f"that sounded up to {time_error:g} s later; at the given time: {judged.reason}"
        )
        unrefuted = replace(judged.search, refuting=[])
        return replace(judged, verdict="keep", reason=reason, search=unrefuted)
    probability = judged.probability
    for shift, moved in other_times(strip, time_error):
        other = replace(at(moved), shift=shift)
        judged, probability = max(judged, other, key=_rank), max(probability, other.probability)
    side = "later" if judged.shift > 0 else "earlier"
    before = f"if it sounded {abs(judged.shift):.3g} s {side}: " if judged.shift else ""
    is_kept = judged.verdict == "keep"
    after = "" if is_kept else f"; likewise at every time within {time_error:g} s"
    return replace(judged, probability=probability, reason=before + judged.reason + after)


def checked_time_error(seconds: float) -> float:
    if not (isinstance(seconds, Real) and 0 <= float(seconds) < math.inf):
        raise InputError(f"'{seconds}' is no time error. Give seconds, 0 or more.")
    return seconds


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
    probability, kept = model.decide(row, alarm_type, cutoff)
    kept |= keep_others and bool(search.other)
    reason = explain(strip, findings, alarm_type, search, kept)
    if row["usable"] and not model.classifier.knows(ALARM_TYPES.index(alarm_type)):
        reason = f"the model was trained on no true {alarm_type} alarm; {reason}"
    return Judgement(probability, "keep" if kept else "suppress", reason, strip, findings, search)
