"""The stretch of ECG that looks most like ventricular tachycardia, and like fibrillation."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, signal, special

from icualarms.triage.legacy.beats import pair_correlation
from icualarms.triage.legacy.rhythm import Rhythm
from icualarms.triage.legacy.traces import FS, ONSET, envelope, usual_peak

# The definition asks for five beats, but the first is often a fusion beat of another shape.
RUN_BEATS = 4
OSCILLATION_SECONDS = 3


@dataclass(frozen=True)
class VentricularRun:
    """Fast beats in a row in one lead. `at` holds their indices."""

    lead: Rhythm
    at: np.ndarray
    score: float
    rate: float
    unevenness: float
    kinship: float
    likeness: float
    frequency: float  # Hz: low for wide beats
    length: int  # beats, when the run is followed both ways


@dataclass(frozen=True)
class Oscillation:
    """The seconds that are nearest to a sine wave of about 3 to 9 Hz."""

    frequency: float
    score: float
    wide_tachycardia: float  # the best score if the wave may be as slow as 100 a minute


def find_run(leads: list[Rhythm]) -> VentricularRun | None:
    runs = [run for lead in leads for run in _runs(lead, leads)]
    return max(runs, key=lambda run: run.score, default=None)


def find_oscillation(lead: Rhythm) -> Oscillation:
    width, step = OSCILLATION_SECONDS * FS, FS // 2
    windows = sliding_window_view(lead.beats.trace.band(1, 30)[ONSET:], width)[::step]
    power = np.abs(fft.rfft(windows * np.hanning(width), 512)) ** 2
    frequency = fft.rfftfreq(512, 1 / FS)
    around = ndimage.uniform_filter1d(power, 9, axis=1) * 9
    peak = power.argmax(axis=1)
    purity = around[np.arange(len(peak)), peak] / (power.sum(axis=1) + 1e-12)
    in_range = special.expit((frequency[peak] - 2.6) / 0.25) * (frequency[peak] < 9)
    score = purity * in_range
    best = score.argmax()
    wide = purity * special.expit((frequency[peak] - 1.67) / 0.1) * (frequency[peak] < 9)
    return Oscillation(frequency[peak[best]], score[best], wide.max())


def mean_frequency(wave: np.ndarray) -> float:
    return float(np.diff(wave).std() / (wave.std() + 1e-9) * FS / (2 * np.pi))


def likeness_near(lead: Rhythm, at: np.ndarray) -> np.ndarray:
    """Return the best fit of the usual beat between each of these beats and the next."""
    return np.maximum.reduceat(lead.beats.close_match, at)[:-1]


def _runs(lead: Rhythm, leads: list[Rhythm]) -> list[VentricularRun]:
    """Return the best run among the lead's upward deflections, and among its downward ones."""
    trace = lead.beats.trace
    slow, wave = trace.band(1.5, 10), trace.band(1.5, 25)
    others = [(other, other.beats.trace.band(1.5, 25)) for other in leads if other is not lead]
    floor = 0.15 * usual_peak(np.abs(slow), trace.valid)
    runs = []
    for deflection in (slow, -slow):
        height = np.maximum(floor, 0.8 * envelope(slow, 1.0))
        at = signal.find_peaks(deflection, height=height, distance=0.16 * FS)[0]
        at = at[(at >= ONSET) & trace.valid[at]]
        if len(at) < RUN_BEATS:
            continue
        intervals = np.diff(at) / FS
        pairs = pair_correlation(wave, at[:-1], at[1:], 0.2)
        interval, kinship = _over_runs(intervals), _over_runs(pairs).mean(axis=1)
        usual = likeness_near(lead, at)
        likeness = _over_runs(usual).mean(axis=1)
        rate = 60 / interval.mean(axis=1)
        unevenness = np.ptp(interval, axis=1) / interval.mean(axis=1)
        score = (
            special.expit((rate - 100) / 6)
            * special.expit((0.45 - unevenness) / 0.12)
            * special.expit((kinship - 0.78) / 0.07)
            * special.expit((0.82 - likeness) / 0.07)
        )
        for other, other_wave in others:
            echo = _over_runs(pair_correlation(other_wave, at[:-1], at[1:], 0.2)).mean(axis=1)
            unchanged = _over_runs(likeness_near(other, at)).mean(axis=1)
            support = special.expit((echo - 0.6) / 0.12) * special.expit((0.9 - unchanged) / 0.05)
            score = score * (0.2 + 0.8 * support) ** (1 / len(others))
        best = int(score.argmax())
        chosen = at[best : best + RUN_BEATS]
        linked = (intervals < 0.65) & (pairs > 0.7) & (usual < 0.9)
        chains = linked * (np.cumsum(~linked) + 1)
        chain = chains[best + 1]
        runs.append(
            VentricularRun(
                lead=lead,
                at=chosen,
                score=score[best],
                rate=rate[best],
                unevenness=unevenness[best],
                kinship=kinship[best],
                likeness=likeness[best],
                frequency=mean_frequency(wave[chosen[0] : chosen[-1]]),
                length=int((chains == chain).sum()) + 1 if chain else 0,
            )
        )
    return runs


def _over_runs(per_interval: np.ndarray) -> np.ndarray:
    starts = np.arange(len(per_interval) - RUN_BEATS + 2)
    return per_interval[starts[:, None] + np.arange(RUN_BEATS - 1)]


@dataclass(frozen=True)
class LegacyFindings:
    """`leads` and `pulses` are ordered by trust, best first; `oscillations` follows `leads`."""

    leads: list[Rhythm]
    pulses: list[Rhythm]
    run: VentricularRun | None
    oscillations: list[Oscillation]

    @classmethod
    def from_rhythms(cls, rhythms: Iterable[Rhythm]) -> "LegacyFindings":
        ordered = sorted(rhythms, key=lambda rhythm: (-rhythm.trust, -rhythm.spikiness))
        leads = [rhythm for rhythm in ordered if rhythm.is_ecg]
        pulses = [rhythm for rhythm in ordered if not rhythm.is_ecg]
        return cls(leads, pulses, find_run(leads), [find_oscillation(lead) for lead in leads])

    @property
    def rhythms(self) -> list[Rhythm]:
        return self.leads + self.pulses
