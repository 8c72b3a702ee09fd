"""Features of the run that looks most like ventricular tachycardia, seen from every channel."""

import numpy as np

from icualarms.triage.evidence.features import bounded_log, mean_or
from icualarms.triage.legacy.beats import pair_correlation
from icualarms.triage.legacy.rhythm import Rhythm
from icualarms.triage.legacy.traces import ALARM, FS, ONSET, envelope, usual_peak
from icualarms.triage.legacy.ventricular import (
    LegacyFindings,
    VentricularRun,
    likeness_near,
    mean_frequency,
)

# Neutral values, for a strip without a run or without a clear pulse.
_NO_RUN = {
    "run_score": 0.0,
    "run_rate": 4.2,
    "run_speeding": 0.0,
    "run_unevenness": 0.6,
    "run_kinship": 0.5,
    "run_likeness": 0.9,
    "run_frequency": 2.0,
    "run_length": 0.0,
    "run_age": 8.0,
    "run_least_kinship": 0.3,
    "run_most_likeness": 0.9,
    "run_widening": 0.0,
    "run_most_frequency": 2.2,
    "run_size": 0.0,
    "run_hiss": -2.0,
    "run_wander": 0.0,
    "run_surroundings": 0.5,
    "run_clipping": 0.0,
    "run_pulse_size": 0.0,
    "run_pulse_match": 0.6,
    "run_pressure": 0.0,
}


def run_evidence(findings: LegacyFindings) -> dict[str, float]:
    run = findings.run
    if run is None:
        return _NO_RUN
    leads = [_run_in_lead(run, lead) for lead in findings.leads]
    seen = {name: np.array([lead[name] for lead in leads]) for name in leads[0]}
    return (
        _NO_RUN
        | {
            "run_score": np.sqrt(run.score),
            "run_rate": bounded_log(run.rate),
            "run_speeding": bounded_log(run.rate / run.lead.usual_rate),
            "run_unevenness": min(run.unevenness, 1),
            "run_kinship": run.kinship,
            "run_likeness": run.likeness,
            "run_frequency": bounded_log(run.frequency),
            "run_length": np.log1p(run.length),
            "run_age": max(ALARM - run.at[-1], 0) / FS,
            "run_least_kinship": seen["kinship"].min(),
            "run_most_likeness": seen["likeness"].max(),
            "run_widening": seen["widening"].mean(),
            "run_most_frequency": seen["frequency"].max(),
            "run_size": seen["size"].max(),
            "run_hiss": seen["hiss"].mean(),
            "run_wander": seen["wander"].max(),
            "run_surroundings": seen["surroundings"].mean(),
            "run_clipping": max(_clipping(run, lead) for lead in findings.leads),
        }
        | _pulse_during(run, findings.pulses)
    )


def _run_in_lead(run: VentricularRun, lead: Rhythm) -> dict[str, float]:
    trace, span = lead.beats.trace, slice(run.at[0], run.at[-1])
    wave = trace.band(1.5, 25)
    level = wave[span].std() + 1e-9
    frequency = mean_frequency(wave[span])
    at = lead.beats.at
    outside = (at >= ONSET) & ((at < run.at[0] - FS // 2) | (at > run.at[-1] + FS // 2))
    return {
        "kinship": pair_correlation(wave, run.at[:-1], run.at[1:], 0.2).mean(),
        "likeness": likeness_near(lead, run.at).mean(),
        "frequency": bounded_log(frequency),
        "widening": bounded_log(mean_frequency(wave[:ONSET]) / (frequency + 1e-9)),
        "size": bounded_log(np.abs(wave[span]).max() / usual_peak(np.abs(wave), trace.valid)),
        "hiss": bounded_log(np.median(envelope(trace.band(20, 50)[span], 0.05)) / level),
        "wander": bounded_log(trace.band(0.2, 1)[span].std() / level),
        "surroundings": mean_or(lead.beats.kinship[outside], 0.5),
    }


def _clipping(run: VentricularRun, lead: Rhythm) -> float:
    """Return the share of the run that the amplifier spends at its limits."""
    samples = lead.beats.trace.samples
    from_middle = np.abs(samples[run.at[0] : run.at[-1]] - (samples.max() + samples.min()) / 2)
    return float((from_middle > 0.4 * np.ptp(samples)).mean())


def _pulse_during(run: VentricularRun, pulses: list[Rhythm]) -> dict[str, float]:
    """Return the pulse's change in the run. An artefact leaves it as it was."""
    clear = [pulse for pulse in pulses if pulse.earlier_likeness > 0.75 and pulse.valid > 0.8]
    if not clear:
        return {}
    pulse = max(clear, key=lambda each: each.earlier_likeness + (each.beats.trace.kind == "abp"))
    beats, trace = pulse.beats, pulse.beats.trace
    # The pulse reaches the sensor some tenths of a second after the beat.
    stop = min(run.at[-1] + FS // 2, len(beats.activity))
    span = slice(min(run.at[0] + FS // 2, stop - FS), stop)
    values = {
        "run_pulse_size": bounded_log(beats.activity[span].max()),
        "run_pulse_match": beats.match[span].max(),
    }
    if trace.kind == "abp":
        before = trace.samples[max(span.start - 6 * FS, 0) : span.start - FS // 2]
        change = (trace.samples[span].mean() - before.mean()) / (before.std() + 1e-9)
        values["run_pressure"] = np.clip(change, -2, 1)
    return values
