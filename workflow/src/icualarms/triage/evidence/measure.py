"""One alarm as a flat row of numbers. Nothing here is trained, so rows can be cached."""

from icualarms.sources.waveforms.strip import Strip
from icualarms.triage.evidence.features import feature_values
from icualarms.triage.evidence.findings import Findings, examine

# 0 or 1: whether any channel can be read at all, and whether one refutes the alarm.
FLAGS = ("usable", "witness")


def measure(strip: Strip, alarm_type: str, after: float = 0.0) -> dict[str, float]:
    """The features and FLAGS. Nothing later than `after` seconds past the alarm is read."""
    return as_row(examine(strip, after), alarm_type)


def as_row(findings: Findings, alarm_type: str) -> dict[str, float]:
    flags = {"usable": float(findings.usable), "witness": float(findings.usable)}
    return feature_values(findings, alarm_type) | flags
