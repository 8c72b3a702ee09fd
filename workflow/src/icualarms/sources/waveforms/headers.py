"""The text of a WFDB header. Light, since planning reads it.

wfdb's own parser takes a unit such as "a.u." for the signal's name and microvolts for volts, and
it passes over malformed fields without a word.
"""

import math
import re
from dataclasses import dataclass

NO_FILE = "~"
_DEFAULT_RATE, _DEFAULT_GAIN = 250.0, 200.0
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD_LINE = re.compile(
    r"[^\s/]+(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S+)?(?:\s+(?P<length>\d+)(?:\s.*)?)?)?"
)
_SEGMENT_LINE = re.compile(r"(?P<name>[^\s/\\]+)\s+(?P<length>\d+)(?:\s.*)?")
_SIGNAL_LINE = re.compile(
    r"(?P<file>[^\s/\\]+)\s+(?P<fmt>\d+)(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?"
    r"(?:\+(?P<offset>\d+))?"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d+)\))?"
    r"(?:/(?P<units>\S*(?: [A-Za-z]\w*(?=\s+\d+\s+-?\d+\s))?))?"
    r"(?P<integers>(?:\s+-?\d+(?!\S)){0,5})(?:\s+(?P<name>.*))?)?"
)
_DECIMAL_COMMA_IN_GAIN = re.compile(r"\S+\s+\S+\s+-?\d+,\d")


class HeaderError(ValueError):
    """Why a header cannot be taken at its word."""


@dataclass(frozen=True)
class SignalLine:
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
        """A signal that is announced, but of which nothing is stored."""
        return self.file == NO_FILE or self.fmt == "0"


@dataclass(frozen=True)
class Header:
    """`fs` and `length` count frames, and a length of 0 is unknown. It has signals or segments."""

    fs: float
    length: int
    signals: tuple[SignalLine, ...]
    segments: tuple[tuple[str, int], ...]
    comments: tuple[str, ...]


def parse_header(content: bytes) -> Header:
    lines = [line.strip() for line in re.split(r"[\r\n]", _decode(content))]
    comments = tuple(line.strip("# \t") for line in lines if line.startswith("#"))
    first, *rest = [line for line in lines if line and not line.startswith("#")] or [""]
    if not (record := _RECORD_LINE.fullmatch(first)):
        raise HeaderError("its first line is not a name, a number of signals, a rate and a length")
    parts = "segments" if record["segments"] else "signals"
    if int(record[parts]) != len(rest) or not rest:
        raise HeaderError(f"it claims {record[parts]} {parts} and lists {len(rest)}")
    fs, length = float(record["fs"] or _DEFAULT_RATE), int(record["length"] or 0)
    if record["segments"]:
        return Header(fs, length, (), tuple(map(_segment, rest)), comments)
    signals = tuple(_signal(line, number) for number, line in enumerate(rest, start=1))
    return Header(fs, length, signals, (), comments)


def _decode(content: bytes) -> str:
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content:
        raise HeaderError("it is UTF-16 or no text. Save it as plain ASCII")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _segment(line: str) -> tuple[str, int]:
    if not (found := _SEGMENT_LINE.fullmatch(line)):
        raise HeaderError(f"the line '{line[:80]}' is not a segment's name and length")
    return found["name"], int(found["length"])


def _signal(line: str, number: int) -> SignalLine:
    if _DECIMAL_COMMA_IN_GAIN.match(line):
        raise HeaderError("a gain has a decimal comma. Use a point")
    found = _SIGNAL_LINE.fullmatch(line)
    if not found or not math.isfinite(gain := float(found["gain"] or 0)):
        raise HeaderError(
            f"the line '{line[:80]}' is not a file in the header's folder, a format and a gain"
        )
    _, zero, first_value, *_ = [*map(int, (found["integers"] or "").split()), 0, 0, 0]
    return SignalLine(
        name=found["name"] or f"signal {number}",
        file=found["file"],
        fmt=found["fmt"],
        per_frame=int(found["per_frame"] or 0) or 1,
        skew=int(found["skew"] or 0),
        offset=int(found["offset"] or 0),
        gain=gain or _DEFAULT_GAIN,
        baseline=int(found["baseline"] or zero),
        units=found["units"] or "mV",
        first_value=first_value,
    )
