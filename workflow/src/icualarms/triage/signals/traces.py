"""Channels on one time base and free of their gain, so that no feature depends on the monitor."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
from scipy import fft, ndimage

from icualarms.sources.waveforms.cleaning import fill_gaps, resample
from icualarms.sources.waveforms.strip import Strip, channel_kind, standard_name
from icualarms.triage.signals import pacing

FS = 125
LOWEST_RATE = 60  # Hz: slower sampling loses the QRS complex
HISTORY = 60  # seconds before the alarm that are read
EVENT = 16  # the monitor alarms within 10 s of the onset, so the event lies in these last seconds
LEAST_HISTORY = 8  # seconds before the event: five beats at 40 a minute, to learn the usual one
ALARM, ONSET = HISTORY * FS, (HISTORY - EVENT) * FS
_PADDING = 2 * FS
_MAINS = (50, 60)
# A line that keeps within this share of its range for a second is a loose or saturated sensor.
# An ECG still ripples in asystole, and an idle pulse sensor does too.
_LEVEL = {"ecg": 2e-4, "abp": 3e-3, "ppg": 3e-3}


@dataclass(frozen=True)
class Trace:
    """One channel at `FS` with the alarm at index `ALARM`. Gaps are filled, and not `valid`."""

    channel: int  # its place in the strip
    name: str
    kind: str
    samples: np.ndarray
    valid: np.ndarray
    spikes: np.ndarray  # where pacing spikes were cut out
    _bands: dict[tuple[float, float], np.ndarray] = field(
        default_factory=dict, repr=False, init=False
    )

    def band(self, low: float, high: float) -> np.ndarray:
        """The samples between two frequencies in Hz, with no shift in time."""
        if (low, high) not in self._bands:
            length, spectrum = self._spectrum
            passed = fft.irfft(spectrum * _response(length, low, high), length)
            self._bands[low, high] = passed[_PADDING : _PADDING + len(self.samples)]
        return self._bands[low, high]

    @cached_property
    def _spectrum(self) -> tuple[int, np.ndarray]:
        length = fft.next_fast_len(len(self.samples) + 2 * _PADDING, real=True)
        padding = (_PADDING, length - len(self.samples) - _PADDING)
        return length, fft.rfft(np.pad(self.samples, padding, mode="edge"))


def read_traces(strip: Strip, after: float) -> list[Trace]:
    """The ECG and pulse channels that carry anything in the event.

    They end where the recording does, at most `after` seconds past the alarm, so that missing
    later samples never look like a gap.
    """
    if strip.fs < LOWEST_RATE:
        return []
    window = strip.window(HISTORY, after)
    used = [index for index, name in enumerate(window.channels) if channel_kind(name)]
    recorded = np.isfinite(window.samples[used, window.alarm_index :]).any(axis=0)
    end = window.alarm_index + len(np.trim_zeros(recorded, "b"))
    length = ALARM + int((end - window.alarm_index) / strip.fs * FS)
    traces = [_trace(window, index, end, length) for index in used]
    return [trace for trace in traces if _is_alive(trace)]


def envelope(samples: np.ndarray, seconds: float) -> np.ndarray:
    """The moving root mean square."""
    power = ndimage.uniform_filter1d(samples**2, round(seconds * FS) | 1)
    return np.sqrt(np.maximum(power, 0))


def median(values: np.ndarray) -> float:
    """Of finite values. NumPy's general one is much slower on these short arrays."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def usual_peak(level: np.ndarray, valid: np.ndarray) -> float:
    """The patient's own yardstick: the median, before the event, of the peak in each 2 s."""
    blocks = len(level) // (2 * FS)
    peaks = level[: blocks * 2 * FS].reshape(blocks, -1).max(axis=1)
    whole = valid[: blocks * 2 * FS].reshape(blocks, -1).sum(axis=1) > 0.9 * 2 * FS
    earlier = whole & (np.arange(blocks) < ONSET // (2 * FS))
    chosen = earlier if earlier.sum() >= 3 else whole
    return max(median(peaks[chosen]) if chosen.any() else float(peaks.max()), 1e-6)


def segments(samples: np.ndarray, centres: np.ndarray, half_width: float) -> np.ndarray:
    """One row per centre, with zero mean and unit length: dot products are correlations."""
    rows = centred_rows(samples, centres, round(half_width * FS))
    return rows / (np.sqrt(np.vecdot(rows, rows))[:, None] + 1e-9)


def centred_rows(samples: np.ndarray, centres: np.ndarray, reach: int) -> np.ndarray:
    """The samples around each centre, less their mean. The ends of the signal are repeated."""
    rows = samples.take(centres[:, None] + np.arange(-reach, reach + 1), mode="clip")
    return rows - rows.sum(axis=1, keepdims=True) / rows.shape[1]


def _trace(window: Strip, channel: int, end: int, length: int) -> Trace:
    name, raw, fs = window.channels[channel], window.samples[channel, :end], window.fs
    kind = channel_kind(name) or ""
    filled = fill_gaps(raw.astype(float))
    scaled = (filled - filled.mean()) / (np.ptp(filled) or 1)
    samples = resample(scaled, fs, FS).take(np.arange(length), mode="clip")
    level = ndimage.maximum_filter1d(_moving_range(samples, FS) <= _LEVEL[kind], FS)
    # Dropouts of a few samples are bridged.
    lost = ndimage.minimum_filter1d(~np.isfinite(raw), round(0.05 * fs) | 1)
    nearest = np.minimum((np.arange(length) * fs / FS).astype(int), len(raw) - 1)
    valid = ~(level | lost[nearest])
    trace = Trace(channel, standard_name(name), kind, samples, valid, np.array([], dtype=int))
    if kind != "ecg":
        return trace
    trace = _unpaced(trace)
    # A value that overflows jumps across the whole range. Unlike a spike, it stays there.
    jumps = (np.flatnonzero(np.abs(np.diff(scaled)) > 0.9) * FS / fs).astype(int)
    near = (jumps[:, None] + np.arange(-12, 13)).clip(0, length - 1)
    valid[near[np.ptp(trace.samples[near[:, 8:-8]], axis=1) > 0.6]] = False
    return trace


def _unpaced(trace: Trace) -> Trace:
    abrupt, slower = (
        envelope(trace.band(*band), 0.04) for band in (pacing.ABRUPT_BAND, pacing.QRS_BAND)
    )
    spikes = pacing.find_spikes(abrupt, slower, FS)
    if not len(spikes):
        return trace
    return replace(trace, samples=pacing.without_spikes(trace.samples, spikes), spikes=spikes)


def _moving_range(samples: np.ndarray, width: int) -> np.ndarray:
    return ndimage.maximum_filter1d(samples, width) - ndimage.minimum_filter1d(samples, width)


def _is_alive(trace: Trace) -> bool:
    """An idle pulse sensor gives a faint fast ripple, which would pass for a very steady pulse."""
    if trace.valid[ONSET:].sum() < FS:
        return False
    return trace.kind == "ecg" or trace.band(0.4, 5).std() > 1.5 * trace.band(8, 60).std()


@cache
def _response(length: int, low: float, high: float) -> np.ndarray:
    """The gain of Butterworth filters run forwards and backwards, without the mains hum."""
    frequency = fft.rfftfreq(length, 1 / FS)
    high_pass = frequency**4 / (frequency**4 + low**4)
    notches = np.prod([1 - np.exp(-(((frequency - hum) / 2) ** 4)) for hum in _MAINS], axis=0)
    return notches * high_pass / (1 + (frequency / high) ** 8)
