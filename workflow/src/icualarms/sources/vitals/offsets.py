"""Times that count from the start of a stay: numbers with a unit, or durations."""

import re
from datetime import datetime

import pandas as pd
import pyarrow as pa

from icualarms.errors import InputError
from icualarms.runtime.database import Connection, first_value
from icualarms.sources.vitals.cells import UnreadableCell, readings
from icualarms.sources.vitals.mapping import SECONDS, Binding

ORIGIN = datetime(1970, 1, 1)  # an offset is stored as that long after this time
_CLOCK = re.compile(r"(-?)(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_DURATION = re.compile(r"-?P[\dT].*|-?[\d.]+ ?(?:d|days?|h|hours?|min|minutes?|s|seconds?)\b.*")
_SAMPLE = 1000
_MOST_SECONDS = 250 * 365 * 86400


def holds_offsets(connection: Connection, unit: str | None) -> bool:
    texts = connection.execute(f"FROM spelt ORDER BY ALL LIMIT {_SAMPLE}").fetchall()
    return any(_seconds(text, unit) != (None, None) for (text,) in texts)


def resolve_offsets(
    connection: Connection, path: object, binding: Binding, mark: str | None
) -> None:
    """Create `meanings`: the time for each `charttime`. `mark` is the values' decimal mark."""
    column, unit = binding.name("time"), binding.time_unit
    texts = [text for (text,) in connection.execute("FROM spelt ORDER BY ALL").fetchall()]
    both = {text: _seconds(text, unit) for text in texts}
    clock = first_value(connection, "SELECT min(time)::VARCHAR FROM typed")
    if odd := clock or next((text for text in texts if both[text] == (None, None)), None):
        offset = next(text for text in texts if both[text] != (None, None))
        raise InputError(f"{path}: {column} holds both offsets, such as {offset!r}, and {odd!r}.")
    seconds = _settled(both, mark, f"{path}: the {column}")
    within_a_day = all(map(_CLOCK.fullmatch, texts)) and max(seconds) < 86400
    if within_a_day and not binding.mapping.time_unit:
        raise InputError(
            f"{path}: {column} holds times of day without a date, such as {texts[0]!r}. Map the "
            "column of days as date, or set time_unit to hours if these are durations."
        )
    if abs(farthest := max(seconds, key=abs)) > _MOST_SECONDS:
        text = texts[seconds.index(farthest)]
        raise InputError(f"{path}: the {column} {text!r} is centuries long. Check time_unit.")
    # To the second, or 0.0833333 days would fall into the hour before.
    times = pa.array(map(round, seconds), pa.int64()).cast(pa.timestamp("s"))
    connection.register("offsets", pa.table({"charttime": texts, "time": times}))
    connection.execute(
        "CREATE TEMP TABLE meanings AS SELECT charttime, time::TIMESTAMP AS time FROM offsets"
    )


def _settled(
    both: dict[str, tuple[float | None, float | None]], mark: str | None, what: str
) -> list[float]:
    """1,440 is settled by the other offsets or else by the values, as a value would be."""
    marks = {
        "," if point is None else "." for point, comma in both.values() if None in (point, comma)
    }
    marks = marks or ({mark} if mark else set())
    seconds = []
    for text, pair in both.items():
        meanings = {number for number in pair if number is not None}
        if len(meanings) > 1 and len(marks) != 1:
            raise InputError(
                f"{what} {text!r} is ambiguous. Write it without thousands separators."
            )
        seconds.append(meanings.pop() if len(meanings) == 1 else pair["," in marks] or 0.0)
    return seconds


def _seconds(text: str, unit: str | None) -> tuple[float | None, float | None]:
    """With a decimal point and with a decimal comma. Neither, if the text is no offset."""
    if found := _CLOCK.fullmatch(text):
        length = 3600 * int(found[2]) + 60 * int(found[3]) + float(found[4] or 0)
        return (-length, -length) if found[1] else (length, length)
    try:
        # R writes its durations as "60 mins" and "30 secs".
        if _DURATION.fullmatch(spelt := text.replace("mins", "min").replace("secs", "s")):
            length = pd.Timedelta(spelt).total_seconds()
            return length, length
        point, comma = readings(text) if unit else (None, None)
    except (UnreadableCell, ValueError, OverflowError):
        return None, None
    scale = SECONDS[unit or "seconds"]
    return point and point * scale, comma and comma * scale
