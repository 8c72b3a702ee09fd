"""Any stretch of a WFDB record, reading only the segments and samples that it covers."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np
import wfdb
from wfdb.io._signal import BYTES_PER_SAMPLE

from icualarms.errors import InputError
from icualarms.sources.waveforms.header_text import header_fault, signals_in_microvolts
from icualarms.sources.waveforms.strip import Strip, standard_name

_GAP = "~"
_HIGHEST_RATE = 20_000
_MOST_SAMPLES = 100_000_000
_LARGEST_HEADER = 20_000_000
_TO_USUAL_UNITS = {"uV": 1e-3, "V": 1e3, "kPa": 7.50062}  # to mV and mmHg

# A channel's standard name, and how many channels of that name precede it.
ChannelKey = tuple[str, int]


class UnreadableRecordError(InputError):
    """One record is at fault, so the others may still be used."""

    def __init__(self, source: Path, record: str, cause: str) -> None:
        super().__init__(f"{source}: record {record}: {cause}.")
        self.record = record
        self.cause = cause


class Record:
    """The record with this header file. `source` is the path that the user knows it under."""

    def __init__(self, header_file: Path, name: str, source: Path) -> None:
        self.header_file = header_file
        self.name = name
        self.source = source

    def fault(self, cause: str) -> UnreadableRecordError:
        return UnreadableRecordError(self.source, self.name, cause)

    @contextmanager
    def blaming(self, file: str) -> Iterator[None]:
        """On a malformed file wfdb raises whatever its parser happens to run into."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise self.fault(f"{file} cannot be read ({str(error).rstrip('.')})") from error

    @property
    def fs(self) -> float:
        return float(self._header.fs)

    @property
    def comments(self) -> list[str]:
        return self._header.comments or []

    def strip(self, time: float, before: float, after: float) -> Strip:
        """The seconds around `time`, NaN wherever the record holds nothing."""
        length = sum(length for _, length in self._segments)
        # Rounding keeps a time that was computed from a sample number on that sample.
        position = round(time * self.fs, 4)
        if not 0 <= position <= length:
            raise self.fault(
                f"the alarm at {time:.10g} s lies outside the record, which lasts "
                f"{length / self.fs:.10g} s"
            )
        alarm, lead = math.ceil(position), round(before * self.fs)
        channels = self._read(alarm - lead, alarm + round(after * self.fs))
        samples = np.array(list(channels.values()), dtype=np.float32)
        samples = samples.reshape(len(channels), lead + round(after * self.fs))
        return Strip(tuple(name for name, _ in channels), samples, self.fs, lead)

    def _read(self, start: int, stop: int) -> dict[ChannelKey, np.ndarray]:
        channels: dict[ChannelKey, np.ndarray] = {}

        def channel(key: ChannelKey) -> np.ndarray:
            if key not in channels:
                if (len(channels) + 1) * (stop - start) > _MOST_SAMPLES:
                    raise self.fault("the header claims too many signals for its sampling rate")
                channels[key] = np.full(stop - start, np.nan, dtype=np.float32)
            return channels[key]

        for key in self._layout:
            channel(key)
        begin = 0
        for segment, length in self._segments:
            first, last = max(start, begin), min(stop, begin + length)
            if first < last and segment != _GAP:
                for key, samples in self._read_segment(segment, first - begin, last - begin):
                    channel(key)[first - start : last - start] = samples
            begin += length
        return channels

    def _read_segment(
        self, segment: str, start: int, stop: int
    ) -> Iterator[tuple[ChannelKey, np.ndarray]]:
        is_whole_record = segment == self.header_file.stem
        header = self._header if is_whole_record else self._read_header(segment)
        if isinstance(header, wfdb.MultiRecord) or header.fs != self.fs:
            raise self.fault(f"{segment}.hea is no plain segment at {self.fs:g} Hz")
        if self._checked_length(header) < stop:
            raise self.fault(f"segment {segment} is shorter than {self.header_file.name} claims")
        with self.blaming(header.file_name[0]):
            signals = wfdb.rdrecord(
                self.wfdb_path(segment),
                sampfrom=start,
                sampto=None if header.sig_len is None else stop,
                smooth_frames=False,
            ).e_p_signal
        described = zip(_keys(header), signals, header.samps_per_frame, header.units, strict=True)
        for key, samples, per_frame, units in described:
            # wfdb's own averaging of a frame would count an invalid sample as a number.
            frames = samples.reshape(-1, per_frame or 1)[: stop - start].mean(axis=1)
            yield key, frames * _TO_USUAL_UNITS.get(units, 1)

    @cached_property
    def _header(self) -> wfdb.Record | wfdb.MultiRecord:
        return self._read_header(self.header_file.stem)

    @cached_property
    def _segments(self) -> list[tuple[str, int]]:
        if isinstance(self._header, wfdb.MultiRecord):
            lengths = [int(length) for length in self._header.seg_len]
            if self._header.sig_len and self._header.sig_len != sum(lengths):
                raise self.fault(
                    f"the header claims {self._header.sig_len:,} samples per signal and its "
                    f"segments add up to {sum(lengths):,}"
                )
            return list(zip(self._header.seg_name, lengths, strict=True))
        return [(self.header_file.stem, self._checked_length(self._header))]

    @cached_property
    def _layout(self) -> list[ChannelKey]:
        """The channels that a variable-layout record announces in its empty first segment."""
        if not isinstance(self._header, wfdb.MultiRecord):
            return _keys(self._header)
        segment, length = self._segments[0]
        return _keys(self._read_header(segment)) if length == 0 and segment != _GAP else []

    def _read_header(self, stem: str) -> wfdb.Record | wfdb.MultiRecord:
        file = self.header_file.with_name(f"{stem}.hea")
        if not file.is_file():
            raise self.fault(f"the header {file.name} is missing")
        if not 0 < file.stat().st_size <= _LARGEST_HEADER:
            raise self.fault(f"{file.name} is no WFDB header: it has {file.stat().st_size} bytes")
        with self.blaming(f"the header {file.name}"):
            content = file.read_bytes()
            if cause := header_fault(content):
                raise self.fault(f"the header {file.name} cannot be read: {cause}")
            header = wfdb.rdheader(self.wfdb_path(stem))
            for signal in signals_in_microvolts(content):
                header.units[signal] = "uV"
        if isinstance(header, wfdb.MultiRecord):
            parts, claimed, listed = "segments", header.n_seg, len(header.seg_name or [])
        else:
            parts, claimed, listed = "signals", header.n_sig, len(header.file_name or [])
        if claimed != listed or not listed:
            raise self.fault(f"{file.name} claims {claimed} {parts} and lists {listed}")
        if not 1 <= header.fs <= _HIGHEST_RATE:
            raise self.fault(f"{file.name} claims {header.fs:g} Hz, which is no waveform's rate")
        return header

    def _checked_length(self, header: wfdb.Record) -> int:
        """The number of frames, once the signal files are known to hold them."""
        frame_bytes: dict[str, float] = {}
        for name, fmt, per_frame in zip(
            header.file_name, header.fmt, header.samps_per_frame, strict=True
        ):
            if fmt not in BYTES_PER_SAMPLE:
                raise self.fault(f"{name} has the unknown signal format {fmt}")
            if (per_frame or 1) * header.fs > _HIGHEST_RATE:
                raise self.fault(f"the header claims {per_frame} samples per frame in {name}")
            frame_bytes[name] = frame_bytes.get(name, 0) + BYTES_PER_SAMPLE[fmt] * (per_frame or 1)
        length = header.sig_len
        for name, size in frame_bytes.items():
            file = self.header_file.parent / name
            if not file.is_file():
                raise self.fault(f"the signal file {name} is missing")
            if not size:  # compressed, so its size says nothing
                continue
            offset = header.byte_offset[header.file_name.index(name)] or 0
            held = int(max(file.stat().st_size - offset, 0) / size + 1e-6)
            length = held if length is None else length
            if held < length:
                raise self.fault(
                    f"the signal file {name} is too short: it holds {held:,} samples per signal "
                    f"and the header claims {length:,}"
                )
        if any((skew or 0) > (length or 0) for skew in header.skew):
            raise self.fault("the header claims a skew that is longer than the record")
        return length or 0

    def wfdb_path(self, stem: str) -> str:
        """Absolute, so that wfdb never takes it for a URL. It also splits paths at "::"."""
        path = str(self.header_file.absolute().parent / stem)
        if "::" in path:
            raise InputError(f"{self.source}: wfdb cannot read a path with '::'. Rename it.")
        return path


def _keys(header: wfdb.Record) -> list[ChannelKey]:
    seen: Counter[str] = Counter()
    keys = []
    for name in (standard_name(name or "") for name in header.sig_name):
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys
