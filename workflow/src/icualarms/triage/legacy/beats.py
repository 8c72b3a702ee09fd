"""Compares each beat that the detector found with the patient's usual beat."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from icualarms.sources.waveforms.cleaning import resample
from icualarms.triage.evidence.channels import BeatChannel, unit_rows
from icualarms.triage.evidence.rhythms import median
from icualarms.triage.legacy.traces import (
    FS,
    ONSET,
    Trace,
    centred_rows,
    envelope,
    peaks_near,
    segments,
    usual_peak,
)

_SHIFTS = np.arange(-4, 5)  # samples by which beats may slide to fit each other


@dataclass(frozen=True)
class ComparedBeats:
    """The beats of one trace: `at` holds their indices, and the next three one value per beat."""

    trace: Trace
    at: np.ndarray
    size: np.ndarray  # against the usual beat
    likeness: np.ndarray  # correlation with the usual beat
    kinship: np.ndarray  # correlation with the most similar beat nearby
    activity: np.ndarray  # per sample: the strength of beat-like waves, against the usual beat
    match: np.ndarray  # per sample: how well the usual beat fits here, in shape and size
    close_match: np.ndarray  # the same, but strictly, and with the ST segment of an ECG


def compare_beats(channel: BeatChannel) -> ComparedBeats:
    samples = resample(channel.samples, 2 * FS, FS)
    step = len(samples) // len(channel.valid)
    trace = Trace(channel.kind, samples, channel.valid.repeat(step))
    if channel.is_ecg:
        strength, wave = envelope(trace.band(6, 22), 0.1), trace.band(3, 30)
    else:
        rise = np.maximum(np.gradient(trace.band(0.4, 7)), 0)
        strength, wave = ndimage.uniform_filter1d(rise, 15), np.gradient(trace.band(0.4, 12))
    activity = strength / usual_peak(strength, trace.valid)
    # These features take the waves of fibrillation for beats too.
    is_marked = ndimage.maximum_filter1d(np.maximum(channel.beat, channel.fibrillation), 5) > 0.1
    at = signal.find_peaks(activity * is_marked.repeat(step), 0.05, distance=0.22 * FS)[0]
    shape, size = fit_usual_beat(wave, at, 0.12 if channel.is_ecg else 0.28)
    strict = fit_usual_beat(trace.band(1.2, 30), at + 6, 0.2) if channel.is_ecg else (shape, size)
    match, close = sized_match(shape, size, 1.0), sized_match(*strict, 0.6)
    likeness = peaks_near(shape, at, 6 if channel.is_ecg else 4)
    kinship = _kinship(wave, at, 0.16 if channel.is_ecg else 0.28)
    return ComparedBeats(
        trace, at, activity[at], likeness, kinship, activity, *(trace.valid * [match, close])
    )


def pair_correlation(
    wave: np.ndarray, first: np.ndarray, second: np.ndarray, half_width: float
) -> np.ndarray:
    """Return how alike the wave is around each pair of indices, at the best small shift."""
    return _shifted_fits(wave, second, segments(wave, first, half_width)).max(axis=1)


def _shifted_fits(wave: np.ndarray, centres: np.ndarray, templates: np.ndarray) -> np.ndarray:
    """Return centres x _SHIFTS: the correlation with one template, or with one for each."""
    rows = centred_rows(wave, centres[:, None] + _SHIFTS, templates.shape[-1] // 2)
    return np.vecdot(unit_rows(rows), templates[..., None, :])


def sized_match(shape: np.ndarray, size: np.ndarray, leeway: float) -> np.ndarray:
    """Return the match, lowered for another size. Breathing and posture change that too."""
    return shape * np.exp(-0.5 * (np.log(np.maximum(size, 1e-3)) / leeway) ** 2)


def fit_usual_beat(
    wave: np.ndarray, at: np.ndarray, half_width: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return per sample the correlation with the commonest earlier beat, and the size."""
    earlier = at[at < ONSET]
    examples = earlier if len(earlier) >= 5 else at
    if not len(examples):
        return np.zeros(len(wave)), np.zeros(len(wave))
    rows = segments(wave, examples, half_width)
    alike = np.square(np.square(np.maximum(rows @ rows.T, 0)))
    typical = rows[alike.sum(axis=1).argmax()]
    fits = _shifted_fits(wave, examples, typical)
    aligned = examples + _SHIFTS[fits.argmax(axis=1)]
    members = fits.max(axis=1) >= min(0.8, fits.max())
    template = unit_rows(segments(wave, aligned[members], half_width).mean(axis=0))
    width = len(template)
    variance = ndimage.uniform_filter1d(wave**2, width) - ndimage.uniform_filter1d(wave, width) ** 2
    norm = np.sqrt(np.maximum(variance * width, 1e-12))
    shape = np.clip(np.correlate(wave, template, "same") / norm, -1, 1)
    return shape, norm / median(norm.take(examples[members], mode="clip"), 1)


def _kinship(wave: np.ndarray, at: np.ndarray, half_width: float) -> np.ndarray:
    """Return each beat's best correlation within two beats. Artefacts seldom repeat."""
    kinship = np.zeros(len(at))
    for step in (1, 2):
        alike = pair_correlation(wave, at[:-step], at[step:], half_width)
        kinship[:-step] = np.maximum(kinship[:-step], alike)
        kinship[step:] = np.maximum(kinship[step:], alike)
    return kinship
