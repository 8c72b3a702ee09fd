"""Features from proven beats: who refutes the alarm, how firmly, and how wide the beats are."""

import numpy as np

from icualarms.triage.evidence.findings import Findings
from icualarms.triage.evidence.rhythm import bounded_log
from icualarms.triage.evidence.witness import ChannelEvidence, strange_run
from icualarms.triage.signals.traces import ONSET


def witness_evidence(
    findings: Findings, heard: list[ChannelEvidence], refuting: list[ChannelEvidence]
) -> dict[str, float]:
    values = {"witnesses": float(len(refuting))}
    for kind, is_ecg in (("ecg", True), ("pulse", False)):
        said = [each for each in heard if each.rhythm.is_ecg == is_ecg]
        witnesses = sum(each.rhythm.is_ecg == is_ecg for each in refuting)
        gaps = [bounded_log(each.gaps.max()) for each in said] or [1.0]
        missed = [each.gaps.max() / each.interval for each in said if len(each.at) >= 4]
        values |= {
            f"{kind}_witness_share": witnesses / len(said) if said else 0.0,
            f"{kind}_shortest_unproven": min(gaps),
            f"{kind}_longest_unproven": max(gaps),
            f"{kind}_beats_missed": bounded_log(min(missed, default=6)),
        }
    shapes = [
        family
        for lead in findings.leads
        for family in lead.families
        if family.width and (family.alike >= ONSET).sum() >= 4
    ]
    widths = [each.width for each in shapes] or [0.1]
    runs = [strange_run(lead, ONSET) for lead in findings.leads] or [2]
    return values | {
        "narrowest": bounded_log(min(widths)),
        "widest": bounded_log(max(widths)),
        # The share of the time that the complexes fill: high in tachycardia with wide beats.
        "crowding": max((min(each.width * each.rate / 60, 0.8) for each in shapes), default=0.15),
        "paced": float(any(each.paced for each in shapes)),
        "longest_strange_run": np.log(max(runs)),
        "shortest_strange_run": np.log(min(runs)),
    }
