"""Heartbeats in an ECG lead or a pulse wave, each compared with the patient's usual beat."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage, signal

from icualarms.triage.legacy.traces import (
    FS,
    ONSET,
    Trace,
    centred_rows,
    envelope,
    median,
    peaks_near,
    segments,
    usual_peak,
)

_SHIFTS = np.arange(-4, 5)  # samples by which beats may slide to fit each other


@dataclass(frozen=True)
class Beats:
    """The beats of one trace: `at` holds their indices, and the next three one value per beat."""

    trace: Trace
    at: np.ndarray
    size: np.ndarray  # against the usual beat
    likeness: np.ndarray  # correlation with the usual beat
    kinship: np.ndarray  # correlation with the most similar beat nearby
    activity: np.ndarray  # per sample: the strength of beat-like waves, against the usual beat
    match: np.ndarray  # per sample: how well the usual beat fits here, in shape and size
    close_match: np.ndarray  # the same, but strictly, and with the ST segment of an ECG


def find_beats(trace: Trace) -> Beats:
    return _qrs_complexes(trace) if trace.kind == "ecg" else _pulses(trace)


def outline(trace: Trace) -> tuple[np.ndarray, float]:
    """The wave in which beats are compared, and the seconds on each side of a beat."""
    if trace.kind == "ecg":
        return trace.band(3, 30), 0.12
    # Slopes tell a pulse from a slow swing better than levels do.
    return np.gradient(trace.band(0.4, 12)), 0.28


def pair_correlation(
    wave: np.ndarray, first: np.ndarray, second: np.ndarray, half_width: float
) -> np.ndarray:
    """How alike the wave is around each pair of indices, at the best small shift."""
    return _shifted_fits(wave, second, segments(wave, first, half_width)).max(axis=1)


def _shifted_fits(wave: np.ndarray, centres: np.ndarray, templates: np.ndarray) -> np.ndarray:
    """Centres x _SHIFTS: the correlation with a row of `segments`, or with one for each centre.

    All shifts share one wider row, which is much faster than cutting a segment for each.
    """
    width = templates.shape[-1]
    reach = width // 2 + _SHIFTS[-1]
    rows = centred_rows(wave, centres, reach)
    places, covered = _shifted_places(width)
    squares = rows**2 @ covered - (rows @ covered) ** 2 / width
    products = np.vecdot(rows[:, places], templates[..., None, :])
    return products / (np.sqrt(np.maximum(squares, 0)) + 1e-9)


@cache
def _shifted_places(width: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices that each shift covers in the wider row, and the same as columns of 0 and 1."""
    places = np.arange(len(_SHIFTS))[:, None] + np.arange(width)
    return places, np.eye(places.max() + 1)[places].sum(axis=1).T


def _qrs_complexes(trace: Trace) -> Beats:
    # The band leaves out most of the T wave below it, and of pacing spikes above it.
    strength = envelope(trace.band(6, 22), 0.1)
    activity = strength / usual_peak(strength, trace.valid)
    at = signal.find_peaks(activity, height=0.2, distance=0.22 * FS)[0]
    at = at[trace.valid[at]]
    at = _without_echoes(at[activity[at] > 0.35 * _flanking_peak(activity)[at]], activity, 0.55)

    wave, half_width = outline(trace)
    shape, size = fit_usual_beat(wave, at, half_width)
    likeness = peaks_near(shape, at, 6)
    match = sized_match(shape, size, 1.0) * trace.valid
    close = sized_match(*fit_usual_beat(trace.band(1.2, 30), at + 6, 0.2), 0.6) * trace.valid
    return Beats(
        trace, at, activity[at], likeness, _kinship(wave, at, 0.16), activity, match, close
    )


def _pulses(trace: Trace) -> Beats:
    smooth = trace.band(0.4, 7)
    slope = np.gradient(smooth)
    rise = ndimage.uniform_filter1d(np.maximum(slope, 0), 15)
    activity = rise / usual_peak(rise, trace.valid)
    at = signal.find_peaks(activity, height=0.12, prominence=0.1, distance=0.24 * FS)[0]
    at = at[trace.valid[at]]
    at = _without_echoes(at[activity[at] > 0.3 * _flanking_peak(activity)[at]], activity, 0.45)

    wave, half_width = outline(trace)
    shape, size = fit_usual_beat(wave, at, half_width)
    likeness = peaks_near(shape, at, 4)
    match, close = (sized_match(shape, size, leeway) * trace.valid for leeway in (1.0, 0.6))
    return Beats(
        trace, at, activity[at], likeness, _kinship(wave, at, 0.28), activity, match, close
    )


def sized_match(shape: np.ndarray, size: np.ndarray, leeway: float) -> np.ndarray:
    """A beat of another size still counts in part, since breathing and posture change it."""
    return shape * np.exp(-0.5 * (np.log(np.maximum(size, 1e-3)) / leeway) ** 2)


def _flanking_peak(activity: np.ndarray) -> np.ndarray:
    """The lower of the peaks just before and just after, so that one spike hides no beats."""
    half = round(0.7 * FS)
    peak = np.pad(ndimage.maximum_filter1d(activity, 2 * half + 1), half, mode="edge")
    return np.minimum(peak[: -2 * half], peak[2 * half :])


def _without_echoes(at: np.ndarray, activity: np.ndarray, share: float) -> np.ndarray:
    """Drops T waves and dicrotic waves, which are weak and closely follow a beat, and P waves."""
    size, gap = activity[at], np.diff(at) / FS
    echo = np.zeros(len(at), dtype=bool)
    echo[1:] = (gap < 0.45) & (size[1:] < share * size[:-1])
    echo[:-1] |= (gap < 0.3) & (size[:-1] < 0.4 * size[1:])
    return at[~echo]


def fit_usual_beat(
    wave: np.ndarray, at: np.ndarray, half_width: float
) -> tuple[np.ndarray, np.ndarray]:
    """Per sample, the correlation with the commonest earlier beat, and the size against it."""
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
    return fit_beats(wave, aligned[members], half_width, examples[members])


def fit_beats(
    wave: np.ndarray, at: np.ndarray, half_width: float, sized_at: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Per sample, the correlation with the mean of these beats, and the size against theirs."""
    template = segments(wave, at, half_width).mean(axis=0)
    template /= np.linalg.norm(template) + 1e-9

    width = len(template)
    variance = ndimage.uniform_filter1d(wave**2, width) - ndimage.uniform_filter1d(wave, width) ** 2
    norm = np.sqrt(np.maximum(variance * width, 1e-12))
    shape = np.clip(np.correlate(wave, template, "same") / norm, -1, 1)
    return shape, norm / median(norm.take(sized_at, mode="clip"))


def _kinship(wave: np.ndarray, at: np.ndarray, half_width: float) -> np.ndarray:
    """Real beats, even abnormal ones, have a twin within two beats; artefacts seldom do."""
    kinship = np.zeros(len(at))
    for step in (1, 2):
        alike = pair_correlation(wave, at[:-step], at[step:], half_width)
        kinship[:-step] = np.maximum(kinship[:-step], alike)
        kinship[step:] = np.maximum(kinship[step:], alike)
    return kinship
