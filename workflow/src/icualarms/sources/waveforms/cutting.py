"""Cuts a strip from a record: its signals around one time, with standard names and one rate."""

import math
from collections import Counter, defaultdict

import numpy as np

from icualarms.sources.waveforms.channels import channel_kind, checked_name, standard_name
from icualarms.sources.waveforms.strip import Strip
from icualarms.sources.wfdb.records import Record
from icualarms.sources.wfdb.signals import MOST_SAMPLES, Piece, read_signals


def cut_strip(record: Record, time: float, before: float, after: float) -> Strip:
    """Return the signals from `before` seconds before `time` to `after` seconds after it.

    Samples that the record lacks are NaN. The strip has the rate of the fastest ECG or pulse
    signal, so that none of those loses a sample.
    """
    frame_rate = record.header.fs
    if not record.covers(time):
        raise record.fault(
            f"the alarm at {time:.10g} s lies outside the record, which lasts "
            f"{record.seconds:.10g} s"
        )
    stop = _samples_before(time, frame_rate) + _samples_before(after, frame_rate)
    start = math.floor(round((time - before) * frame_rate, 4))
    channels = _by_channel(record, start, stop)
    lines = [piece.line for pieces in channels.values() for piece in pieces]
    used = [line for line in lines if channel_kind(line.name)] or lines
    per_frame = max((line.per_frame for line in used), default=1)
    fs = round(frame_rate * per_frame, 9)
    if fs < 1:
        raise record.fault(f"{record.stem}.hea claims {fs:g} Hz, which is no waveform's rate")
    alarm, lead = _samples_before(time, fs), round(before * fs)
    length = lead + round(after * fs)
    if len(channels) * max(length, (stop - start) * per_frame) > MOST_SAMPLES:
        raise record.fault("the header claims too many signals for its sampling rate")

    samples = np.full((len(channels), length), np.nan, dtype=np.float32)
    names = []
    for row, ((name, _), pieces) in zip(samples, channels.items(), strict=True):
        for piece in pieces:
            offset = piece.start * per_frame - (alarm - lead)
            values = _at_rate(piece, per_frame, lead - offset)[max(-offset, 0) :]
            place = row[max(offset, 0) :][: len(values)]
            place[:] = values[: len(place)]
        line = pieces[-1].line
        rate = line.per_frame * frame_rate if line.per_frame < per_frame else None
        names.append(checked_name(name, line.units, rate, row[:lead]))
    return Strip(tuple(names), samples, fs, lead)


def _samples_before(time: float, fs: float) -> int:
    """Count the samples before `time`. Rounding keeps a sample's own time on that sample."""
    return math.ceil(round(time * fs, 4))


def _by_channel(record: Record, start: int, stop: int) -> dict[tuple[str, int], list[Piece]]:
    """Group the pieces by standard name, and by rank among a segment's channels of that name."""
    channels = defaultdict(list)
    for segment in read_signals(record, start, stop):
        seen: Counter[str] = Counter()
        for piece in segment:
            name = standard_name(piece.line.name)
            channels[name, seen[name]].append(piece)
            seen[name] += 1
    return channels


def _at_rate(piece: Piece, per_frame: int, alarm: int) -> np.ndarray:
    """Interpolate to `per_frame` samples a frame, using no later sample for one before `alarm`."""
    samples, own = piece.samples, piece.line.per_frame
    if own == per_frame or not len(samples):
        return samples
    positions = np.arange(len(samples) * per_frame // own) * own / per_frame
    earlier = positions[: max(alarm, 0)]
    np.minimum(earlier, (alarm - 1) * own // per_frame, out=earlier)
    return np.interp(positions, np.arange(len(samples)), samples)
