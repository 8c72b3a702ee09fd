"""A WFDB record's headers, length and files, checked against each other. It imports no NumPy."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from icualarms.errors import InputError
from icualarms.sources.wfdb.headers import (
    LARGEST_HEADER,
    NO_FILE,
    Header,
    HeaderError,
    SignalLine,
    parse_header,
)

ANNOTATIONS = REVIEWED, UNVERIFIED, RHYTHMS = ".alM", ".alarms", ".atr"
_MOST_YEARS, _SECONDS_PER_YEAR = 100, 365 * 86_400
_BYTES_PER_SAMPLE = {
    fmt: size
    for size, formats in {
        1: "8 80",
        4 / 3: "310 311",
        1.5: "212",
        2: "16 61 160",
        3: "24",
        4: "32",
        0: "508 516 524",  # compressed, so a file's size says nothing
    }.items()
    for fmt in formats.split()
}


class UnreadableRecordError(InputError):
    """A fault in one record, so that the others may still be used."""

    def __init__(self, source: Path, record: str, cause: str) -> None:
        super().__init__(f"{source}: record {record}: {cause}.")
        self.record = record
        self.cause = cause


@dataclass(frozen=True)
class Record:
    """A WFDB record, given by its header file. `source` is the path that the user named."""

    header_file: Path
    name: str
    source: Path

    def fault(self, cause: str) -> UnreadableRecordError:
        """Return the error that names this record and the cause."""
        return UnreadableRecordError(self.source, self.name, cause)

    @contextmanager
    def naming_errors(self, file: str) -> Iterator[None]:
        """Turn any error in the block into an UnreadableRecordError that names `file`.

        On a malformed file wfdb raises whatever its decoder happens to run into.
        """
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise self.fault(f"{file} cannot be read ({str(error).rstrip('.')})") from error

    @property
    def stem(self) -> str:
        return self.header_file.stem

    @property
    def wfdb_folder(self) -> Path:
        """The record's folder as an absolute path, so that wfdb never takes it for a URL."""
        # wfdb splits paths at "::".
        if "::" in str(self.header_file.absolute()):
            raise InputError(f"{self.source}: wfdb cannot read a path with '::'. Rename it.")
        return self.header_file.absolute().parent

    @cached_property
    def header(self) -> Header:
        return self._read_header(self.header_file)

    def segment_header(self, segment: str) -> Header:
        """Return a segment's header. A plain record is its own segment."""
        if not self.header.segments:
            return self.header
        return self._read_header(self._beside(f"{segment}.hea"))

    @cached_property
    def segments(self) -> tuple[tuple[str, int], ...]:
        """Each segment's name and number of frames. A plain record is its own segment."""
        claimed, segments = self.header.length, self.header.segments
        if not segments:
            return ((self.stem, self.frames_held(self.header)),)
        total = sum(length for _, length in segments)
        if claimed and claimed != total:
            raise self.fault(
                f"the header claims {claimed:,} samples per signal and its "
                f"segments add up to {total:,}"
            )
        # All of them, since one wrong length shifts the time of every later sample.
        for segment, length in dict.fromkeys(segments):
            if segment != NO_FILE:
                self._check_segment(segment, length)
        return segments

    @cached_property
    def seconds(self) -> float:
        """The record's duration. It is 0 if the header gives neither signals nor a length."""
        seconds = sum(length for _, length in self.segments) / self.header.fs
        if seconds > _MOST_YEARS * _SECONDS_PER_YEAR:
            raise self.fault(f"the header claims that it lasts over {_MOST_YEARS} years")
        return seconds

    @property
    def has_signals(self) -> bool:
        """False for a header that only gives annotations their clock."""
        return bool(self.header.signals or self.header.segments)

    def covers(self, time: float) -> bool:
        """Whether a time, in seconds from the start, may lie within the record."""
        is_open_ended = not (self.seconds or self.has_signals)
        end = _MOST_YEARS * _SECONDS_PER_YEAR if is_open_ended else self.seconds
        return 0 <= round(time, 6) <= round(end, 6)

    def files(self) -> Iterator[Path]:
        """Yield the record's headers and signal files, as far as its headers can be read."""
        yield from self._own_files()
        with suppress(InputError):
            for segment in dict(self.header.segments):
                if segment != NO_FILE:
                    file = self._beside(f"{segment}.hea")
                    yield from Record(file, segment, self.source)._own_files()

    def _own_files(self) -> Iterator[Path]:
        yield self.header_file
        with suppress(InputError):
            yield from map(self._beside, signals_by_file(self.header))

    def frames_held(self, header: Header) -> int:
        """Return a plain header's number of frames, or raise if its signal files hold fewer."""
        lengths = []
        for name, signals in signals_by_file(header).items():
            file, fmt = self._beside(name), signals[0].fmt
            if fmt not in _BYTES_PER_SAMPLE:
                raise self.fault(f"{name} has the unknown signal format {fmt}")
            if any(signal.fmt != fmt for signal in signals):
                raise self.fault(f"the header gives {name} several signal formats")
            if not file.is_file():
                raise self.fault(f"the signal file {name} is missing")
            per_frame = sum(signal.per_frame for signal in signals)
            if size := _BYTES_PER_SAMPLE[fmt] * per_frame:
                held = int(max(file.stat().st_size - signals[0].offset, 0) / size + 1e-6)
            else:
                held = header.length or self._compressed_samples(file) // signals[0].per_frame
            if held < header.length:
                raise self.fault(
                    f"the signal file {name} is too short: it holds {held:,} samples per signal "
                    f"and the header claims {header.length:,}"
                )
            # Read as fewer signals than it holds, a file would give their samples mixed up.
            extra = header.uncounted.count(name)
            if extra and header.length and header.length * (per_frame + extra) <= held * per_frame:
                raise self.fault(f"{name} holds more signals than the header's first line counts")
            lengths.append(held)
        length = header.length or min(lengths, default=0)
        if any(signal.skew > length for signal in header.signals):
            raise self.fault("the header claims a skew that is longer than the record")
        return length

    def _beside(self, name: str) -> Path:
        return self.header_file.parent / name

    def _check_segment(self, segment: str, listed: int) -> None:
        """Raise if a segment's own header contradicts the record's."""
        try:
            header = self.segment_header(segment)
            is_stored = bool(signals_by_file(header))
            length = header.length or self.frames_held(header)
        except UnreadableRecordError:
            return  # a missing or damaged segment matters only where its samples are needed
        if header.segments or header.fs != self.header.fs:
            raise self.fault(f"{segment}.hea is no plain segment at {self.header.fs:g} Hz")
        if length != listed and (is_stored or (length and listed)):
            raise self.fault(
                f"segment {segment} is {'longer' if length > listed else 'shorter'} than "
                f"{self.stem}.hea claims: it has {length:,} samples per signal, not {listed:,}"
            )

    def _compressed_samples(self, file: Path) -> int:
        """Return the samples per channel that a FLAC file states, in 36 bits of its first block."""
        with self.naming_errors(file.name), file.open("rb") as content:
            return int.from_bytes(content.read(26)[21:]) % 2**36

    def _read_header(self, file: Path) -> Header:
        if not file.is_file():
            raise self.fault(f"the header {file.name} is missing")
        size = file.stat().st_size
        if size == 0 or size > LARGEST_HEADER:
            raise self.fault(f"{file.name} is no WFDB header: it has {size} bytes")
        try:
            return parse_header(file.read_bytes())
        except (HeaderError, OSError) as error:
            raise self.fault(f"the header {file.name} cannot be read: {error}") from None


def signals_by_file(header: Header) -> dict[str, list[SignalLine]]:
    """Group a header's stored signals by the name of their file."""
    files = defaultdict(list)
    for signal in header.signals:
        if not signal.is_null:
            files[signal.file].append(signal)
    return files
