"""Reads times that count from the start of a stay: numbers with a unit, or durations."""

import re
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa

from icualarms.errors import InputError
from icualarms.sources.tables.cells import UnreadableCell, readings
from icualarms.sources.tables.mapping import SECONDS

ORIGIN = datetime(1970, 1, 1)  # an offset is stored as that long after this time
_CLOCK = re.compile(r"(-?)(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_CLOCK_DIGITS = re.compile(r"(?:[01]?\d|2[0-4])[0-5]\d|[0-5]?\d")
_DURATION = re.compile(r"-?P[\dT].*|-?[\d.]+ ?(?:d|days?|h|hours?|min|minutes?|s|seconds?)\b.*")
_SAMPLE = 200
_LONG_STAY_HOURS = 600  # below this, 100 and 200 are likelier hours than times of day
_MOST_SECONDS = 250 * 365 * 86400


def parse_offsets(
    column: pa.Array,
    path: object,
    name: str,
    unit: str | None,
    *,
    is_guessed: bool = False,
    mark: str | None = None,
) -> np.ndarray | None:
    """Return each text's time after `ORIGIN`, NaT if null, or None if the texts are no offsets.

    `is_guessed` says that the `unit` of plain numbers comes from the column's `name` alone.
    `mark` is the decimal mark of the table's values.
    """
    if all(_seconds(text, unit) == (None, None) for text in column.drop_null()[:_SAMPLE].tolist()):
        return None
    coded = column.dictionary_encode()
    texts = coded.dictionary.to_pylist()
    both = {text: _seconds(text, unit) for text in texts}
    if odd := min((text for text in texts if both[text] == (None, None)), default=None):
        offset = min(text for text in texts if both[text] != (None, None))
        raise InputError(f"{path}: {name} holds both offsets, such as {offset!r}, and {odd!r}.")
    seconds = _settled(both, mark, f"{path}: the {name}")
    has_colons = all(map(_CLOCK.fullmatch, texts)) and max(seconds) <= 86400
    if (is_guessed or not unit) and (has_colons or (unit == "hours" and _are_clock_digits(texts))):
        raise InputError(
            f"{path}: {name} holds times of day without a date, such as {min(texts)!r}. Map the "
            "column of days as date, or set time_unit to hours if these are durations."
        )
    farthest = max(seconds, key=abs)
    if abs(farthest) > _MOST_SECONDS:
        text = texts[seconds.index(farthest)]
        raise InputError(f"{path}: the {name} {text!r} is centuries long. Check time_unit.")
    # Coarser units go to the second, or 0.0833333 days would fall into the hour before.
    digits = 3 if unit in ("seconds", "milliseconds") else 0
    times = pa.array(np.rint(np.round(seconds, digits) * 1000).astype("datetime64[ms]"))
    return np.asarray(times.take(coded.indices)).astype("datetime64[us]")


def is_offset(text: str, unit: str | None) -> bool:
    return _seconds(text, unit) != (None, None)


def _are_clock_digits(texts: list[str]) -> bool:
    """Tell whether the texts look like 0800 or 830, and unlike a count of hours."""
    if not all(map(_CLOCK_DIGITS.fullmatch, texts)):
        return False
    if any(len(text) == 4 and text[0] == "0" for text in texts):
        return True
    # A count that passes 700 would also have hit one of 660 to 699, and seldom goes in fives.
    numbers = sorted(map(int, texts))
    skips = numbers[0] // 100 != numbers[-1] // 100 or not any(number % 5 for number in numbers)
    return numbers[-1] >= _LONG_STAY_HOURS and skips


def _settled(
    both: dict[str, tuple[float | None, float | None]], mark: str | None, what: str
) -> list[float]:
    """Choose each text's reading. The other offsets, or else the values, settle what 1,440 is."""
    marks = {
        "," if point is None else "." for point, comma in both.values() if None in (point, comma)
    }
    marks = marks or ({mark} if mark else set())
    seconds = []
    for text, (point, comma) in both.items():
        if None not in (point, comma) and point != comma and len(marks) != 1:
            raise InputError(
                f"{what} {text!r} is ambiguous. Write it without thousands separators."
            )
        takes_comma = point is None or (comma is not None and marks == {","})
        seconds.append((comma if takes_comma else point) or 0.0)
    return seconds


def _seconds(text: str, unit: str | None) -> tuple[float | None, float | None]:
    """Return the seconds with a decimal point and with a comma: None if the text is no offset."""
    if found := _CLOCK.fullmatch(text):
        length = 3600 * int(found[2]) + 60 * int(found[3]) + float(found[4] or 0)
        return (-length, -length) if found[1] else (length, length)
    try:
        # R writes its durations as "60 mins" and "30 secs".
        spelt = text.replace("mins", "min").replace("secs", "s")
        if _DURATION.fullmatch(spelt):
            length = pd.Timedelta(spelt).total_seconds()
            return length, length
        point, comma = readings(text) if unit else (None, None)
    except (UnreadableCell, ValueError, OverflowError):
        return None, None
    scale = SECONDS[unit or "seconds"]
    return point and point * scale, comma and comma * scale
