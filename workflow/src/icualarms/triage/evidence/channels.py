"""Each ECG and pulse channel of a strip, with the beats that the detector finds in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, signal

from icualarms.sources.waveforms.cleaning import fill_gaps, resample
from icualarms.sources.waveforms.strip import Strip, channel_kind, standard_name
from icualarms.triage.detector.network import FRAME, FS, KINDS, POOL, Detector

LOWEST_RATE = 60  # Hz: slower sampling loses the QRS complex
SECONDS = 32  # before the alarm, that the detector reads
EVENT = 16  # the monitor alarms within 10 s of the onset, so the event lies in these last seconds
FRAME_RATE = FS / FRAME
LIKELY = 0.5  # the probability from which any of the detector's outputs is taken for a yes
SURE = 0.8  # and the confidence from which a beat is taken for certain
_FAINTEST = 0.15  # the least confidence of a beat that is listed at all
_REFRACTORY = 0.19  # seconds
_LEAST_USUAL = 4  # clean beats before the event, whose median is the usual beat
# A line that keeps within this share of its range for a second is a loose or saturated sensor.
# An ECG still ripples in asystole, and an idle pulse sensor does too.
_LEVEL = {"ecg": 2e-4, "abp": 3e-3, "ppg": 3e-3}


@dataclass(frozen=True)
class BeatChannel:
    """One channel at `FS`, and the detector's outputs on it. Times are seconds from the alarm."""

    row: int  # in the strip
    name: str
    kind: str
    end: float
    samples: np.ndarray
    valid: np.ndarray  # this and the next four have a value for each frame
    beat: np.ndarray
    ventricular: np.ndarray
    fibrillation: np.ndarray
    noise: np.ndarray

    @property
    def is_ecg(self) -> bool:
        return self.kind == "ecg"

    @cached_property
    def clock(self) -> np.ndarray:
        """The time of each frame."""
        return self.end + np.arange(-len(self.beat), 0) / FRAME_RATE

    @cached_property
    def beats(self) -> "DetectedBeats":
        return self.find_beats(_FAINTEST)

    def find_beats(self, least: float) -> "DetectedBeats":
        """Return the beats with at least this confidence."""
        smooth = np.convolve(self.beat, [1 / 3] * 3, "same")
        at = signal.find_peaks(smooth, least / 2, distance=_REFRACTORY * FRAME_RATE)[0]
        near = (at[:, None] + np.arange(-2, 3)).clip(0, len(smooth) - 1)
        near = near[self.beat[near].max(axis=1) >= least]
        weights = self.beat[near] / self.beat[near].sum(axis=1, keepdims=True)
        time, ventricular, noise = (
            np.vecdot(each[near], weights) for each in (self.clock, self.ventricular, self.noise)
        )
        confidence, shapes = self.beat[near].max(axis=1), self.shapes(time)
        earlier = shapes[(time < -EVENT) & (confidence >= LIKELY) & (noise < LIKELY)]
        likeness = np.full(len(time), np.nan)
        if len(earlier) >= _LEAST_USUAL:
            likeness = shapes @ unit_rows(np.sort(earlier, axis=0)[len(earlier) // 2])
        return DetectedBeats(time, confidence, ventricular, noise, likeness)

    @cached_property
    def wave(self) -> np.ndarray:
        """The samples without their baseline, smoothed enough to forgive a beat's inexact time."""
        baseline = ndimage.uniform_filter1d(self.samples, FS // 2)
        return ndimage.uniform_filter1d(self.samples - baseline, odd_width(FS / 28))

    def shapes(self, times: np.ndarray) -> np.ndarray:
        """Return the wave around each time, as rows whose dot products are correlations."""
        reach = round((0.16 if self.is_ecg else 0.28) * FS)
        at = np.round((times - self.clock[0]) * FS).astype(int)
        rows = self.wave.take(at[:, None] + np.arange(-reach, reach + 1), mode="clip")
        return unit_rows(rows - rows.mean(axis=1, keepdims=True))

    def frames(self, start: float, stop: float = np.inf) -> slice:
        """Return the frames between two times: at least one."""
        first, last = np.searchsorted(self.clock, [start, stop]).tolist()
        first = min(first, len(self.clock) - 1)
        return slice(first, max(last, first + 1))

    def is_clean(self, start: float, stop: float = np.inf) -> bool:
        """Tell whether no beat can be hidden between two times."""
        return bool(self.noise[self.frames(start, stop)].max() < LIKELY)


@dataclass(frozen=True)
class DetectedBeats:
    """For each beat: its time, and the chances that it is one, is ventricular and is in noise."""

    time: np.ndarray
    confidence: np.ndarray
    ventricular: np.ndarray
    noise: np.ndarray
    likeness: np.ndarray  # its correlation with the usual beat, or NaN if that is unknown

    def __getitem__(self, chosen: np.ndarray) -> "DetectedBeats":
        return DetectedBeats(*(values[chosen] for values in vars(self).values()))

    def since(self, start: float, confidence: float = LIKELY) -> "DetectedBeats":
        """Return those after a time that have at least this confidence."""
        return self[(self.time > start) & (self.confidence >= confidence)]


def read_channels(strip: Strip, detector: Detector, after: float = 0.0) -> list[BeatChannel]:
    """Return the channels that carry anything in the event, up to `after` s past the alarm.

    They end where the recording does, so that missing later samples never look like a gap.
    """
    kinds = known_kinds(strip)
    if strip.fs < LOWEST_RATE or not kinds:
        return []
    rows, end = list(kinds), int(min(seconds_after(strip), after) * FS) / FS
    samples, valid = _resampled(strip, kinds, end)
    is_alive = valid[:, -round((EVENT + end) * FS) :].sum(axis=1) >= FS
    is_ecg, names = np.array([*kinds.values()]) == "ecg", _names(strip, rows)
    channels = []
    for network in KINDS:
        chosen = np.flatnonzero(is_alive & (is_ecg == (network == "ecg")))
        for n, outputs in zip(chosen, detector.apply(network, samples[chosen]), strict=True):
            known = valid[n, ::FRAME]
            outputs[:, ~known] = [[0], [0], [0], [1]]
            about = rows[n], names[n], kinds[rows[n]], end
            channels.append(BeatChannel(*about, samples[n], known, *outputs))
    return channels


def known_kinds(strip: Strip) -> dict[int, str]:
    """Return the kind of each ECG and pulse channel, by its row."""
    kinds = map(channel_kind, strip.channels)
    return {row: kind for row, kind in enumerate(kinds) if kind}


def odd_width(samples: float) -> int:
    """Return the width of a filter of about so many samples that has a middle."""
    return round(samples) // 2 * 2 + 1


def seconds_after(strip: Strip) -> float:
    """Return for how long after the alarm any ECG or pulse channel was recorded."""
    rows = list(known_kinds(strip))
    recorded = np.isfinite(strip.samples[rows, strip.alarm_index :]).any(axis=0)
    return len(np.trim_zeros(recorded, "b")) / strip.fs


def _resampled(strip: Strip, kinds: dict[int, str], end: float) -> tuple[np.ndarray, np.ndarray]:
    """Return these rows at `FS`, with a range of 1 and gaps bridged, and where each is valid."""
    raw = strip.window(SECONDS, end).samples[list(kinds)]
    filled = fill_gaps(raw.astype(float))
    ranges = np.ptp(filled, axis=1, keepdims=True)
    scaled = (filled - filled.mean(axis=1, keepdims=True)) / np.where(ranges > 0, ranges, 1)
    length = round((SECONDS + end) * FS)
    places = np.arange(length % (FRAME * POOL), length)
    samples = resample(scaled, strip.fs, FS).take(places, axis=1, mode="clip")
    nearest = np.minimum((places * strip.fs / FS).astype(int), raw.shape[1] - 1)
    invalid = [
        _is_level(samples[n], kind) | _is_lost(raw[n], strip.fs)[nearest]
        for n, kind in enumerate(kinds.values())
    ]
    return samples, ~np.array(invalid)


def unit_rows(rows: np.ndarray) -> np.ndarray:
    """Return each row at a length of 1."""
    return rows / (np.sqrt(np.vecdot(rows, rows))[..., None] + 1e-9)


def _names(strip: Strip, rows: list[int]) -> list[str]:
    """Return the channels' names, with equal ones numbered to tell them apart."""
    names = [standard_name(strip.channels[row]) for row in rows]
    return [
        f"{name}#{names[: n + 1].count(name)}" if names.count(name) > 1 else name
        for n, name in enumerate(names)
    ]


def _is_level(samples: np.ndarray, kind: str) -> np.ndarray:
    # Any level second holds one of these whole blocks, and most signals have none.
    blocks = samples[: len(samples) // (FS // 2) * (FS // 2)].reshape(-1, FS // 2)
    if np.ptp(blocks, axis=1).min() > _LEVEL[kind]:
        return np.zeros(len(samples), dtype=bool)
    span = ndimage.maximum_filter1d(samples, FS) - ndimage.minimum_filter1d(samples, FS)
    return ndimage.maximum_filter1d(span <= _LEVEL[kind], FS)


def _is_lost(raw: np.ndarray, fs: float) -> np.ndarray:
    """Return where samples are missing, but for dropouts of a few."""
    missing = ~np.isfinite(raw)
    return ndimage.minimum_filter1d(missing, odd_width(0.05 * fs)) if missing.any() else missing
