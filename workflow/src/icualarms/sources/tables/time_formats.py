"""Splits dates and times into their numbers, at the same speed for every format.

A text's pattern is the text with each digit set to 0, as in "0/00/0000 00:00". A column has few
patterns. Each is parsed once, and the digits of all its texts are then read at the places found.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import pyarrow as pa

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_GAP, _DAY = r"[\s/.,-]", "(?P<day>00?)(?:st|nd|rd|th)?"
_YEAR, _NAME = "(?P<year>0000)", "(?P<name>[a-z]{3,9})"
_DATES = (
    f"{_YEAR}{_GAP}+(?P<month>00?){_GAP}+{_DAY}(?!0)",
    f"(?P<either>)(?P<day>00?){_GAP}+(?P<month>00?){_GAP}+{_YEAR}(?!0)",
    f"{_DAY}{_GAP}*{_NAME}{_GAP}*{_YEAR}(?!0)",
    f"{_NAME}{_GAP}+{_DAY}{_GAP}+{_YEAR}(?!0)",
    f"{_YEAR}{_GAP}+{_NAME}{_GAP}+{_DAY}(?!0)",
    f"{_YEAR}(?P<month>00)(?P<day>00)(?=(?:0000|000000)?(?!0))",
    # Not with hyphens, where a year of two digits comes first as often as last.
    r"(?P<either>)(?P<day>00?)[/.](?P<month>00?)[/.](?P<year>00)(?=[\s,]|$)",
    rf"{_DAY}-{_NAME}-(?P<year>00)(?=[\s,]|$)",
)
_WEEKDAY = f"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*{_GAP}+)?"
_CLOCK = (
    r"(?:(?P<hour>00?)(?:(?P<mark>[:.h -])(?P<minute>00|(?<=:)0)(?:(?P=mark)(?P<second>00?))?"
    r"|(?=\s*[ap]\.?m))|(?P<digits>0{1,6}))(?:[.,](?P<fraction>0+))?"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?|(?:h|hrs|uhr)\b)?"
)
_ZONE = (
    r"\s*(?:(?:utc|gmt)?(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?"
    r"(?:\s*\([a-z ]+ time\)|\s*[\[(]?(?P<zone>[a-z][a-z_/-]*)?[\])]?)"
)
_FORMATS = [
    re.compile(_WEEKDAY + form, re.IGNORECASE)
    for form in (
        *(f"{date}(?:(?:t|:|_|,? at |{_GAP}*){_CLOCK}{_ZONE})?" for date in _DATES),
        *(rf"(?=00?:){_CLOCK},?\s+{date}" for date in _DATES),
        rf"{_NAME}\s+{_DAY}\s+(?=00?:){_CLOCK}{_ZONE}\s*{_YEAR}",  # as C and Java write it
    )
]
_WIDE_SPACES = re.compile("[\xa0\u2000-\u200a\u202f\u3000年月日]")
# The day since 1970 on which each month begins, from the year 0 to 10000.
_MONTH_STARTS = np.arange("0000-01", "10000-02", dtype="datetime64[M]").astype("datetime64[D]")
_MONTH_STARTS = _MONTH_STARTS.astype(np.int32)
_ROWS_PER_BLOCK = 1 << 15  # each digit takes a pass over the texts, so they should fit the cache
_LONGEST_BYTES = 100
_FIRST_SHORT_YEAR = 1969  # as in POSIX
_NUMBERS = ("year", "month", "day", "hour", "minute", "second", "digits")


class TimeFields:
    """The numbers in each of some texts, as arrays. The texts have no nulls.

    Where `either_order` is set, `day` is the first number and `month` the second, which may be
    meant the other way round. `offset` is in minutes and NaN if none is written, and `zones` gives
    the rows that end in each zone's name.
    """

    def __init__(self, texts: pa.Array) -> None:
        size = len(texts)
        self._numbers = {name: np.zeros(size, np.int32) for name in (*_NUMBERS, "microsecond")}
        self._digit_count = np.zeros(size, np.int8)
        self.year, self.month, self.day = (self._numbers[name] for name in _NUMBERS[:3])
        self.is_readable, self.has_clock, self.either_order = np.zeros((3, size), bool)
        self.has_short_year = np.zeros(size, bool)
        self.offset = np.full(size, np.nan, np.float32)
        self.zones: dict[str, list[np.ndarray]] = {}

        for first in range(0, size, _ROWS_PER_BLOCK):
            block = pa.concat_arrays([texts[first : first + _ROWS_PER_BLOCK]]).cast(pa.binary())
            starts = np.frombuffer(block.buffers()[1], np.int32)[: len(block) + 1]
            self._bytes = np.frombuffer(block.buffers()[2] or b"", np.uint8)
            for pattern, rows in self._patterns(starts):
                if found := _match(pattern):
                    self._read(found, first + rows, starts[rows].astype(np.intp))
        self._split_digits()
        hour, minute, second = (self._numbers[name] for name in _NUMBERS[3:6])
        seconds = 3600 * hour + 60 * minute + second
        self.is_readable &= (minute < 60) & (second <= 60) & (seconds <= 86400)  # 24:00 is valid
        microseconds = seconds.astype(np.int64) * 10**6 + self._numbers["microsecond"]
        self.time_of_day = microseconds.astype("timedelta64[us]")

    def dates(self, swapped: bool = False) -> np.ndarray:
        """Return the dates, NaT if impossible. `swapped` reads `either_order` as month first."""
        swap = self.either_order & swapped
        month, day = np.where(swap, self.day, self.month), np.where(swap, self.month, self.day)
        months = 12 * self.year + np.clip(month, 1, 12) - 1
        dates = _MONTH_STARTS[months] + day - 1
        is_real = (month >= 1) & (month <= 12) & (day >= 1) & (dates < _MONTH_STARTS[months + 1])
        dates = dates.astype("datetime64[D]")
        return np.where(is_real & self.is_readable, dates, np.datetime64("NaT", "D"))

    def _patterns(self, starts: np.ndarray) -> Iterator[tuple[bytes, np.ndarray]]:
        """Yield each pattern with the rows that have it."""
        zeroed = self._bytes.tobytes().translate(bytes.maketrans(b"123456789", b"0" * 9))
        buffers = [None, pa.py_buffer(starts), pa.py_buffer(zeroed)]
        coded = pa.Array.from_buffers(pa.binary(), len(starts) - 1, buffers).dictionary_encode()
        codes = coded.indices.to_numpy()
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes)))
        yield from zip(coded.dictionary.to_pylist(), groups, strict=False)

    def _read(self, found: re.Match[str], rows: np.ndarray, starts: np.ndarray) -> None:
        """Read the `rows` that share one pattern, and begin at these bytes."""
        parts = {name: text for name, text in found.groupdict().items() if text is not None}

        def number(name: str, most_digits: int = 6) -> np.ndarray:
            total = np.zeros(len(rows), np.int32)
            for place in range(*found.span(name))[:most_digits]:
                total = 10 * total + self._bytes[starts + place] - ord("0")
            return total

        for name in parts.keys() & _NUMBERS:
            self._numbers[name][rows] = number(name)
        self.is_readable[rows] = True
        self.has_clock[rows] = "hour" in parts or "digits" in parts
        self.either_order[rows] = "either" in parts
        self._digit_count[rows] = len(parts.get("digits", ""))
        if len(parts["year"]) == 2:
            self.has_short_year[rows] = True
            self.year[rows] = _FIRST_SHORT_YEAR + (number("year") - _FIRST_SHORT_YEAR) % 100
        if name := parts.get("name", "").lower():
            months = (at for at, month in enumerate(_MONTHS, start=1) if month.startswith(name))
            self.month[rows] = next(months, 0)
        if "fraction" in parts:
            scale = 10 ** max(6 - len(parts["fraction"]), 0)
            self._numbers["microsecond"][rows] = number("fraction") * scale
        if half := parts.get("half", "").lower():
            hour = number("hour")
            self.is_readable[rows] = ("hour" in parts) & (hour <= (12 if half == "a" else 23))
            self._numbers["hour"][rows] = hour % 12 + (12 if half == "p" else 0)
        if "sign" in parts:
            minutes = 60 * number("zone_hour") + number("zone_minute")
            self.offset[rows] = -minutes if parts["sign"] == "-" else minutes
            self.is_readable[rows] &= minutes < 15 * 60
        elif "zone" in parts:
            self.zones.setdefault(parts["zone"], []).append(rows)

    def _split_digits(self) -> None:
        """Read clock times without a separator: 0830, 083000, or 830 with its zero lost.

        The longest in the column tells HHMM from HHMMSS. What both could explain is unreadable.
        """
        rows = np.flatnonzero(self._digit_count)
        digits, counts = self._numbers["digits"][rows], self._digit_count[rows]
        if counts.max(initial=0) > 4:
            self.is_readable[rows] &= (counts > 4) | (digits == 0)
        else:
            self.is_readable[rows] &= counts.max(initial=0) > 2
            digits = 100 * digits
        for name, value in (("hour", digits // 10000), ("minute", digits // 100 % 100)):
            self._numbers[name][rows] = value
        self._numbers["second"][rows] = digits % 100


@lru_cache(maxsize=1 << 12)
def _match(pattern: bytes) -> re.Match[str] | None:
    """Match a pattern so that the places found count bytes."""
    if len(pattern) > _LONGEST_BYTES:
        return None
    text = _WIDE_SPACES.sub(lambda space: " " * len(space[0].encode()), pattern.decode()).rstrip()
    return next(filter(None, (form.fullmatch(text) for form in _FORMATS if text.isascii())), None)
