"""The seven signal-quality indices of Behar et al., for one ECG lead."""

from functools import cache

import numpy as np
from scipy import signal

from icualarms.sources.waveforms.cleaning import is_flat, resample

INDICES = ("kurtosis", "skewness", "qrs_power", "no_wander", "agreement", "count_ratio", "shape")
_RATE = 125.0  # MIMIC-II's, so that the indices mean the same for every monitor
_REFRACTORY, _SAME_BEAT, _HALF_BEAT = (round(seconds * _RATE) for seconds in (0.25, 0.15, 0.2))


def quality_indices(samples: np.ndarray, fs: float) -> np.ndarray:
    """Return the INDICES. All are 0 for a flat lead, where none is defined."""
    if is_flat(samples):
        return np.zeros(len(INDICES))
    ecg = resample(samples, fs, _RATE)
    ecg = (ecg - ecg.mean()) / ecg.std()
    hertz, power = np.fft.rfftfreq(len(ecg), 1 / _RATE), np.abs(np.fft.rfft(ecg)) ** 2

    def share(part: tuple[float, float], whole: tuple[float, float]) -> float:
        sums = [power[(hertz >= low) & (hertz <= high)].sum() for low, high in (part, whole)]
        return sums[0] / sums[1] if sums[1] else 0.0

    by_energy, by_length = beats_by_energy(ecg), beats_by_length(ecg)
    shared = int((np.abs(by_energy[:, None] - by_length) <= _SAME_BEAT).any(axis=1).sum())
    shared = min(shared, len(by_length))
    return np.array(
        [
            np.mean(ecg**4),
            np.mean(ecg**3),
            share((5, 15), (5, 40)),
            share((1, 40), (0, 40)),
            shared / max(len(by_energy) + len(by_length) - shared, 1),
            len(by_energy) / max(len(by_length), 1),
            _principal_share(ecg, by_energy),
        ]
    )


def beats_by_energy(ecg: np.ndarray) -> np.ndarray:
    """Find beats as peaks of the squared slope in the QRS band, after Pan and Tompkins."""
    slope = np.gradient(signal.sosfiltfilt(_band_pass(5, 15), ecg))
    return _peaks(slope**2, seconds=0.15, share=0.3)


def beats_by_length(ecg: np.ndarray) -> np.ndarray:
    """Find beats as peaks of the curve's length, after Zong et al. Noise misleads this sooner."""
    slope = np.gradient(signal.sosfiltfilt(_band_pass(0.5, 16), ecg))
    return _peaks(np.abs(slope), seconds=0.13, share=0.4)


@cache
def _band_pass(low: float, high: float) -> np.ndarray:
    return signal.butter(2, (low, high), "bandpass", fs=_RATE, output="sos")


def _peaks(activity: np.ndarray, seconds: float, share: float) -> np.ndarray:
    """Find the peaks of the moving sum that reach `share` of the usual maximum in two seconds."""
    summed = np.convolve(activity, np.ones(round(seconds * _RATE)), "same")
    stretches = np.array_split(summed, max(round(len(summed) / _RATE / 2), 1))
    usual = np.median([stretch.max() for stretch in stretches])
    return signal.find_peaks(summed, height=share * usual, distance=_REFRACTORY)[0]


def _principal_share(ecg: np.ndarray, beats: np.ndarray) -> float:
    """Return the share of the aligned beats' energy in their first five principal components."""
    whole = beats[(beats >= _HALF_BEAT) & (beats < len(ecg) - _HALF_BEAT)]
    aligned = ecg[whole[:, None] + np.arange(-_HALF_BEAT, _HALF_BEAT + 1)]
    energy = np.linalg.svd(aligned - aligned.mean(axis=1, keepdims=True), compute_uv=False) ** 2
    return float(energy[:5].sum() / energy.sum()) if energy.any() else 0.0
