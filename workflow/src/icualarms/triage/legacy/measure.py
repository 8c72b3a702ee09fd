"""One alarm's features, as stored models of feature versions 1 and 2 know them.

They are measured on the detector's beats. Version 2 added some from the witness rule, which
supplies them, and six on the shapes of complexes, which are estimated here.
"""

import numpy as np

from icualarms.triage.evidence.channels import BeatChannel
from icualarms.triage.evidence.features import bounded_log
from icualarms.triage.legacy.beats import ComparedBeats, compare_beats
from icualarms.triage.legacy.features import feature_values
from icualarms.triage.legacy.findings import LegacyFindings
from icualarms.triage.legacy.rhythm import measure_rhythm
from icualarms.triage.legacy.traces import FS, ONSET, centred_rows, peaks_near


def measure(channels: list[BeatChannel], alarm_type: str) -> dict[str, float]:
    findings = LegacyFindings.from_rhythms(
        measure_rhythm(compare_beats(channel)) for channel in channels
    )
    leads = [lead.beats for lead in findings.leads]
    widths, rates = np.array([*filter(None, map(_complex, leads))] or [(0.1, 1.5)]).T
    runs = [_strange_run(lead) for lead in leads] or [2]
    return feature_values(findings, alarm_type) | {
        "narrowest": bounded_log(widths.min()),
        "widest": bounded_log(widths.max()),
        "crowding": min((widths * rates).max(), 0.8),
        "paced": 0.0,
        "longest_strange_run": np.log(max(runs)),
        "shortest_strange_run": np.log(min(runs)),
    }


def _complex(beats: ComparedBeats) -> tuple[float, float] | None:
    """Return the width in seconds of the event's repeating complexes, and their rate in Hz."""
    at = beats.at[(beats.at >= ONSET) & (beats.kinship > 0.85)]
    if len(at) < 4:
        return None
    slope = np.diff(np.median(centred_rows(beats.trace.band(0.5, 40), at, 16), axis=0))
    return np.abs(slope).sum() ** 2 / (slope @ slope + 1e-18) / FS, FS / np.median(np.diff(at))


def _strange_run(beats: ComparedBeats) -> int:
    """Return the most fast beats in a row that are like each other, and unlike the usual beat."""
    is_unlike = peaks_near(beats.close_match, beats.at, 12) < 0.8
    is_strange = (beats.at > ONSET) & (beats.kinship > 0.85) & is_unlike
    linked = is_strange[1:] & is_strange[:-1] & (np.diff(beats.at) < 0.65 * FS)
    return int(np.diff(np.flatnonzero(np.concatenate([[True], ~linked, [True]]))).max())
