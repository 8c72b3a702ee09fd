"""One alarm's features, as stored models of feature versions 1 and 2 know them.

They are measured on the detector's beats. Version 2 added some from the witness rule, which
supplies them, and six on the shapes of complexes, which are estimated here.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.triage.evidence.channels import BeatChannel
from icualarms.triage.evidence.features import bounded_log, largest
from icualarms.triage.legacy.beats import ComparedBeats, compare_beats
from icualarms.triage.legacy.rhythm import DEFINITIONS, Rhythm, agreement, measure_rhythm
from icualarms.triage.legacy.run_features import run_evidence
from icualarms.triage.legacy.traces import FS, ONSET, centred_rows, peaks_near
from icualarms.triage.legacy.ventricular import LegacyFindings

# What is taken from a channel, and the value that stands in when there is no such channel.
_CHANNEL_MEASURES: dict[str, tuple[Callable[[Rhythm], float], float]] = {
    "trust": (lambda rhythm: rhythm.trust, 0),
    "kinship": (lambda rhythm: rhythm.kinship, 0.5),
    "likeness": (lambda rhythm: rhythm.likeness, 0.5),
    "least_likeness": (lambda rhythm: rhythm.least_likeness, 0.3),
    "earlier_likeness": (lambda rhythm: rhythm.earlier_likeness, 0.5),
    "pause": (lambda rhythm: bounded_log(rhythm.pause), 1),
    "slowest": (lambda rhythm: bounded_log(rhythm.slowest), 4),
    "fastest": (lambda rhythm: bounded_log(rhythm.fastest), 4.6),
    "speeding": (lambda rhythm: bounded_log(rhythm.fastest / rhythm.usual_rate), 0.3),
    "irregularity": (lambda rhythm: min(rhythm.irregularity, 0.5), 0.2),
    "upset": (lambda rhythm: min(rhythm.upset, 1.5), 0.8),
    "size_spread": (lambda rhythm: rhythm.size_spread, 0.5),
    "usual_gap": (lambda rhythm: bounded_log(rhythm.usual_gap), 1.8),
    "lapse": (lambda rhythm: rhythm.lapse, 0.4),
    "dip": (lambda rhythm: min(rhythm.dip, 1.2), 0.55),
    "spikiness": (lambda rhythm: bounded_log(rhythm.spikiness), 1.2),
    "quietest": (lambda rhythm: bounded_log(rhythm.quietest), -0.5),
    "loudest": (lambda rhythm: bounded_log(rhythm.loudest), 0.5),
    "floor": (lambda rhythm: rhythm.floor, 0.2),
    "hiss": (lambda rhythm: bounded_log(rhythm.hiss), -3),
    "wander": (lambda rhythm: bounded_log(rhythm.wander), -1),
}


def feature_values(findings: LegacyFindings, alarm_type: str) -> dict[str, float]:
    """Return the same names, in the same order, for every strip."""
    values = {f"is_{name}": float(name == alarm_type) for name in ALARM_TYPES}
    roles = {"lead": findings.leads[:1], "last_lead": findings.leads[-1:]}
    for role, held in (roles | {"pulse": findings.pulses[:1]}).items():
        for name, (measure, absent) in _CHANNEL_MEASURES.items():
            values[f"{role}_{name}"] = measure(held[0]) if held else absent
    values |= _definition_evidence(findings, alarm_type)
    values |= _rate_evidence(findings)
    values |= run_evidence(findings)
    values |= _oscillation_evidence(findings)
    return {name: float(value) for name, value in values.items()}


def _definition_evidence(findings: LegacyFindings, alarm_type: str) -> dict[str, float]:
    """Return features that mean the same for every type, so that rare types can borrow."""
    meets = DEFINITIONS[alarm_type]
    values: dict[str, float] = {}
    for kind, rhythms in {"ecg": findings.leads, "pulse": findings.pulses}.items():
        values |= {
            f"{kind}_confirms": largest(each.trust * meets(each) for each in rhythms),
            f"{kind}_refutes": largest(each.trust * (1 - meets(each)) for each in rhythms),
            f"{kind}_steadily_refutes": largest(
                each.steadiness * (1 - meets(each)) for each in rhythms
            ),
        }
    weights = np.array([each.trust + 0.01 for each in findings.rhythms])
    votes = np.array([2 * meets(each) - 1 for each in findings.rhythms])
    pairs = [
        (first, second, agreement(first.beats, second.beats))
        for first, second in combinations(findings.rhythms, 2)
    ]
    return values | {
        "vote": weights @ votes / (weights.sum() + 0.1),
        "any_refutes": max(values["ecg_refutes"], values["pulse_refutes"]),
        "pair_confirms": largest(share**2 * min(meets(a), meets(b)) for a, b, share in pairs),
        "pair_refutes": largest(share**2 * (1 - max(meets(a), meets(b))) for a, b, share in pairs),
        "leads_agree": largest((share for _, b, share in pairs if b.is_ecg), 0.5),
        "pulse_agrees": largest((share for a, b, share in pairs if a.is_ecg != b.is_ecg), 0.5),
        "ecg_valid": largest(each.valid for each in findings.leads),
    }


def _rate_evidence(findings: LegacyFindings) -> dict[str, float]:
    """Return pauses and rates, with each channel weighted by its trust."""
    weights = np.array([each.trust**2 + 1e-4 for each in findings.rhythms])

    def pooled(name: str) -> float:
        logs = [bounded_log(getattr(each, name)) for each in findings.rhythms]
        return weights @ logs / weights.sum() if logs else 0.0

    names = ("pause", "slowest", "slowest_three", "fastest_sustained", "usual_beat_rate")
    return {f"pooled_{name}": pooled(name) for name in names} | {
        "ecg_silence": -largest((bounded_log(each.quietest) for each in findings.leads), 0),
        "ecg_stillness": -largest((bounded_log(each.stillest) for each in findings.leads), 0),
        "least_lapse": -largest((-each.lapse for each in findings.leads), -0.4),
        "most_spikiness": largest((bounded_log(each.spikiness) for each in findings.leads), 1.5),
        "shortest_usual_gap": -largest(
            (-bounded_log(each.usual_gap) for each in findings.leads), -1.8
        ),
    }


def _oscillation_evidence(findings: LegacyFindings) -> dict[str, float]:
    scores = [each.score for each in findings.oscillations] or [0.0]
    best = max(findings.oscillations, key=lambda each: each.score, default=None)
    beating = largest(each.trust * (1 - DEFINITIONS["VFB"](each)) for each in findings.rhythms)
    return {
        "fibrillation": np.mean(scores) * (1 - beating),
        "wide_tachycardia": min(
            (each.wide_tachycardia for each in findings.oscillations), default=0
        ),
        "oscillation_most": max(scores),
        "oscillation_least": min(scores),
        "oscillation_frequency": best.frequency if best else 0.0,
    }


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
