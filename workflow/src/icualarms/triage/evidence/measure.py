"""One alarm as a flat row of numbers. Nothing here is trained, so rows can be cached."""

from icualarms.sources.waveforms.strip import Strip
from icualarms.triage.evidence.features import feature_values
from icualarms.triage.evidence.findings import Findings, examine
from icualarms.triage.evidence.witness import ChannelEvidence, channel_evidence, witnesses
from icualarms.triage.evidence.witness_features import witness_evidence

# 0 or 1: whether any channel can be read at all, and whether one refutes the alarm.
FLAGS = ("usable", "witness")


def measure(strip: Strip, alarm_type: str, after: float = 0.0) -> dict[str, float]:
    """The features and FLAGS. Nothing later than `after` seconds past the alarm is read."""
    return as_row(examine(strip, after), alarm_type)


def as_row(findings: Findings, alarm_type: str) -> dict[str, float]:
    return weigh(findings, alarm_type)[0]


def weigh(findings: Findings, alarm_type: str) -> tuple[dict[str, float], ChannelEvidence | None]:
    """The row, and the best witness against the alarm if there is one."""
    heard = channel_evidence(findings, alarm_type)
    refuting = witnesses(heard, findings, alarm_type)
    row = feature_values(findings, alarm_type) | witness_evidence(findings, heard, refuting)
    flags = {"usable": findings.usable or bool(refuting), "witness": bool(refuting)}
    return {name: float(value) for name, value in (row | flags).items()}, next(iter(refuting), None)
