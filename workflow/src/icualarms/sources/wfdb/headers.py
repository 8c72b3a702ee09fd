"""Parses the text of a WFDB header. It imports no NumPy, since the Snakefile uses it.

wfdb's own parser takes a unit such as "a.u." for the signal's name and microvolts for volts, and
it passes over malformed fields without a word.
"""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass

from icualarms.sources.tables.decoding import file_text

NO_FILE = "~"
_DEFAULT_RATE, _DEFAULT_GAIN = 250.0, 200.0
# Bounds on time and memory, far above any real header. The format allows 255 characters a line.
LARGEST_HEADER = 20_000_000
_LONGEST_LINE, _MOST_COMMENTS, _MOST_SIGNALS, _MOST_LINES = 1_000, 1_000, 2_048, 500_000
_LONGEST_NAME = 250  # bytes: with an extension, all that file systems allow
# Outside these bounds, physical values overflow or vanish in single precision.
_LOWEST_GAIN, _HIGHEST_GAIN, _LARGEST_INTEGER = 1e-15, 1e30, 10**18
# In Hz. Numerics may come once a day. A frame converted from EDF may last a minute.
_LOWEST_RATE, _HIGHEST_RATE, _MOST_PER_FRAME = 1e-6, 20_000, 1_200_000

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD_LINE = re.compile(
    r"[^\s/]+(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S+)?(?:\s+(?P<length>\d+)(?P<start>\s.*)?)?)?"
)
_BASE_TIME = re.compile(r"(?:(?:(\d\d?):)?(\d\d?):)?(\d\d?)(?:\.(\d*))?")
_BASE_DATE = re.compile(r"(\d\d?)/(\d\d?)/(\d{4})")
_SEGMENT_LINE = re.compile(r"(?P<name>[^\s/\\]+)\s+(?P<length>\d+)(?:\s.*)?")
_SIGNAL_LINE = re.compile(
    r"(?P<file>[^\s/\\]+)\s+(?P<fmt>\d+)(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?"
    r"(?:\+(?P<offset>\d+))?"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d+)\))?"
    r"(?:/(?P<units>\S*(?: [A-Za-z]\w*(?=\s+\d+\s+-?\d+\s))?))?"
    r"(?P<integers>(?:\s+-?\d+(?!\S)){0,5})(?:\s+(?P<name>.*))?)?"
)
_INTEGERS = ("resolution", "adc_zero", "initial_value", "checksum", "block_size")
_DECIMAL_COMMA_IN_GAIN = re.compile(r"\S+\s+\S+\s+-?\d+,\d")


class HeaderError(ValueError):
    """A malformed header. The message gives the cause."""


@dataclass(frozen=True)
class SignalLine:
    """A header's description of one signal. `per_frame` is its number of samples in a frame."""

    name: str
    file: str
    fmt: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    units: str
    first_value: int

    @property
    def is_null(self) -> bool:
        """Whether the signal is only announced, with no samples stored."""
        return self.file == NO_FILE or self.fmt == "0"


@dataclass(frozen=True)
class Header:
    """A parsed header, which lists signals, segments (name and length) or neither.

    `fs` and `length` count frames, and a length of 0 is unknown. `base_time` and `base_date` say
    when the record starts, and are None if absent or malformed. `uncounted` has the file of each
    signal line beyond the stated number.
    """

    fs: float
    length: int
    signals: tuple[SignalLine, ...]
    segments: tuple[tuple[str, int], ...]
    comments: tuple[str, ...]
    base_time: datetime.time | None = None
    base_date: datetime.date | None = None
    uncounted: tuple[str, ...] = ()

    @property
    def start(self) -> datetime.datetime | None:
        """The date and time of the first sample, if the header gives both."""
        if self.base_date is None or self.base_time is None:
            return None
        return datetime.datetime.combine(self.base_date, self.base_time)


def parse_header(content: bytes) -> Header:
    """Parse a header's bytes, in any usual encoding, or raise a HeaderError."""
    lines, comments = _lines_and_comments(content)
    first, *rest = lines or [""]
    record = _RECORD_LINE.fullmatch(first)
    if not record:
        raise HeaderError("its first line is not a name, a number of signals, a rate and a length")
    parts = "segments" if _integer(record["segments"]) else "signals"
    count = _integer(record[parts])
    uncounted = tuple(line.split()[0] for line in rest[count:])
    rest = rest[:count]  # the format lets further lines follow, and ignores them
    if count != len(rest):
        raise HeaderError(f"it claims {count} {parts} and lists {len(rest)}")
    fs, length = float(record["fs"] or _DEFAULT_RATE), _integer(record["length"])
    if not _LOWEST_RATE <= fs <= _HIGHEST_RATE:
        raise HeaderError(f"it claims {fs:g} Hz, which is no waveform's rate")
    time, date, *_ = [*str(record["start"] or "").split(), "", ""]
    start = _base_time(time), _base_date(date)
    if parts == "segments":
        return Header(fs, length, (), tuple(map(_segment, rest)), comments, *start)
    if len(rest) > _MOST_SIGNALS:
        raise HeaderError(f"it lists over {_MOST_SIGNALS:,} signals")
    signals = tuple(_signal(line, number) for number, line in enumerate(rest, start=1))
    per_frame = max((signal.per_frame for signal in signals), default=1)
    if per_frame > min(_HIGHEST_RATE / fs, _MOST_PER_FRAME):
        raise HeaderError(f"it claims {per_frame} samples per frame")
    return Header(fs, length, signals, (), comments, *start, uncounted)


def _lines_and_comments(content: bytes) -> tuple[list[str], tuple[str, ...]]:
    if len(content) > LARGEST_HEADER:
        raise HeaderError(f"it has over {LARGEST_HEADER // 10**6} MB")
    text = file_text(content)
    if "\0" in text:
        raise HeaderError("it is UTF-16 or no text. Save it as plain ASCII")
    lines: list[str] = []
    comments: list[str] = []
    for count, found in enumerate(re.finditer(r"\S[^\r\n]*", text)):
        line = found[0].rstrip()
        if count == _MOST_LINES:
            raise HeaderError(f"it has over {_MOST_LINES:,} lines")
        if line.startswith("#"):
            comments.append(line.strip("# \t")[:_LONGEST_LINE])
        elif len(line) > _LONGEST_LINE:
            raise HeaderError(f"the line '{line[:80]}' has over {_LONGEST_LINE:,} characters")
        else:
            lines.append(line)
    return lines, tuple(comments[:_MOST_COMMENTS])


def _integer(text: str | None) -> int:
    """Return an optional field's value, or 0."""
    value = int(text or 0)
    if abs(value) > _LARGEST_INTEGER:
        raise HeaderError(f"the number {str(value)[:80]} is too large")
    return value


def _file_name(name: str) -> str:
    if len(name.encode()) > _LONGEST_NAME:
        raise HeaderError(f"'{name[:80]}...' is too long for a file's name")
    return name


def _base_time(text: str) -> datetime.time | None:
    """Parse HH:MM:SS.fff. WFDB's tools leave out hours and minutes that are 0."""
    if found := _BASE_TIME.fullmatch(text):
        hour, minute, second, fraction = found.groups("0")
        with suppress(ValueError):
            microsecond = int(fraction[:6].ljust(6, "0"))
            return datetime.time(int(hour), int(minute), int(second), microsecond)
    return None


def _base_date(text: str) -> datetime.date | None:
    """Parse DD/MM/YYYY."""
    if found := _BASE_DATE.fullmatch(text):
        day, month, year = map(int, found.groups())
        with suppress(ValueError):
            return datetime.date(year, month, day)
    return None


def _segment(line: str) -> tuple[str, int]:
    found = _SEGMENT_LINE.fullmatch(line)
    if not found:
        raise HeaderError(f"the line '{line[:80]}' is not a segment's name and length")
    return _file_name(found["name"]), _integer(found["length"])


def _signal(line: str, number: int) -> SignalLine:
    if _DECIMAL_COMMA_IN_GAIN.match(line):
        raise HeaderError("a gain has a decimal comma. Use a point")
    found = _SIGNAL_LINE.fullmatch(line)
    gain = float((found and found["gain"]) or 0) or _DEFAULT_GAIN
    if not found or not _LOWEST_GAIN <= abs(gain) <= _HIGHEST_GAIN:
        raise HeaderError(
            f"the line '{line[:80]}' is not a file in the header's folder, a format and a gain"
        )
    integers = dict(zip(_INTEGERS, map(_integer, (found["integers"] or "").split()), strict=False))
    zero = integers.get("adc_zero", 0)
    return SignalLine(
        name=found["name"] or f"signal {number}",
        file=_file_name(found["file"]),
        fmt=found["fmt"],
        per_frame=_integer(found["per_frame"]) or 1,
        skew=_integer(found["skew"]),
        offset=_integer(found["offset"]),
        gain=gain,
        baseline=_integer(found["baseline"]) if found["baseline"] else zero,
        units=found["units"] or "mV",
        first_value=integers.get("initial_value", zero),
    )
