"""Turns the rows of a Philips audit trail into alarms.

Each alarm has one row for its start and one for its end. A row's own time is when it was logged,
and the start's time of day is in its text.
"""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from icualarms.sources.logs.log import Clock
from icualarms.sources.logs.texts import parse_text
from icualarms.sources.tables.table import labels

_BEGAN = r"(?i)generiert um|generated at"
_ENDED = r"(?i) ?\b(?:beendet|ended)[. ]*$"
_TIME_OF_DAY = re.compile(
    r"(?i)([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:([ap])\.?m|uhr)?[. ]*"
)
# What staff did about an alarm, which may quote that alarm's whole row.
_ACTION = r"(?i)^(?:Pause:|Alarm verworfen|[^*]*:\s*\*)"
_DAY = pd.Timedelta(days=1)
# A start may seem later than its row: two clocks differ, or were just put back by an hour.
_MOST_EARLY = pd.Timedelta(hours=2)
_JUST_AFTER_A_CHANGE = pd.Timedelta(minutes=10)
_SAMPLE, _LEAST_SHARE = 1000, 0.2


def is_trail(texts: pa.ChunkedArray) -> bool:
    """Tell by the texts alone, for a trail whose columns have other names."""
    sample = texts.take(np.linspace(0, len(texts) - 1, _SAMPLE).astype(int))
    return split_texts(sample, [])[1].notna().mean() > _LEAST_SHARE


def split_texts(texts: pa.ChunkedArray, notes: list[str]) -> tuple[pd.Categorical, pd.Series]:
    """Return each row's alarm text (missing for no alarm) and time of day (NaT but for a start)."""
    # The whole texts nearly all differ, but what stands before and after these words does not.
    heads, tails, has_tail = [], [], []
    for chunk in texts.chunks:
        pieces = pc.split_pattern_regex(chunk.fill_null(""), _BEGAN, max_splits=1)
        heads.append(pc.list_slice(pieces, 0, 1).flatten().dictionary_encode())
        tails.append(pc.list_slice(pieces, 1, 2).flatten().dictionary_encode())
        has_tail.append(pieces.value_lengths().to_numpy() == 2)
    head, tail = labels(pa.chunked_array(heads)), labels(pa.chunked_array(tails))
    seconds = pd.to_timedelta([*map(_seconds, tail.categories), np.nan], unit="s").to_numpy()
    time_of_day = np.full(len(texts), np.timedelta64("NaT", "us"))
    time_of_day[np.concatenate(has_tail)] = seconds[tail.codes]

    words = pd.Series([*head.categories, ""])  # the last is for an empty cell
    is_known = ~np.isnat(time_of_day) | words.str.contains(_ENDED).to_numpy()[head.codes]
    if unknown := (words.str.startswith("*").to_numpy()[head.codes] & ~is_known).sum():
        notes.append(
            f"Warning: {unknown:,} rows begin with an alarm's stars, but say neither 'Generated at "
            "14:03:11.' nor 'Ended.', in English or German. They count as no alarm."
        )
    names = words.str.replace(_ENDED, "", regex=True)
    names = pd.Categorical(names.mask(names.str.contains(_ACTION) | (names == "")))
    return names[np.where(is_known, head.codes, -1)], pd.Series(time_of_day, copy=False)


def _seconds(text: str) -> float:
    """Return the seconds since midnight, or NaN if the text is no time of day."""
    if not (found := _TIME_OF_DAY.fullmatch(text)):
        return np.nan
    hour = int(found[1]) % 12 + 12 * (found[4] in "pP") if found[4] else int(found[1])
    return 3600 * hour + 60 * int(found[2]) + float(found[3] or 0)


def start_times(logged: pd.Series, time_of_day: pd.Series, clock: Clock) -> pd.Series:
    """Return the last moment with that time of day, which may lie before midnight."""
    is_start = time_of_day.notna()
    logged = logged[is_start]
    wall = clock.wall(logged)
    lag = (wall - wall.dt.floor("D") - time_of_day[is_start] + _MOST_EARLY) % _DAY - _MOST_EARLY
    if clock.ward:
        jump = wall - clock.wall(logged - _JUST_AFTER_A_CHANGE) - _JUST_AFTER_A_CHANGE
        lag = lag.where(lag.abs() <= (lag - jump).abs(), lag - jump)
    return (logged - lag).reindex(is_start.index)


def pair_ends(rows: pd.DataFrame, counts: Counter[str]) -> pd.DataFrame:
    """Return the starts, each with the end that follows it. An end's `time` is NaT."""
    # The value in an end's text may differ from that at the start.
    names = pd.Series([parse_text(one)[:2] for one in rows["text"].cat.categories], dtype=object)
    series = rows["stay_id"].cat.codes.to_numpy(np.int64) * len(names)
    series += names.factorize()[0][rows["text"].cat.codes]
    order = np.lexsort((rows["time"].notna(), rows["logged"], series))
    rows, series = rows.take(order), series[order]
    order = np.flatnonzero(~_repeated(rows, series))
    counts["repeated row"] += len(rows) - len(order)
    series, logged = series[order], rows["logged"].to_numpy()[order]
    is_start = rows["time"].notna().to_numpy()[order]
    follows = np.append(False, series[1:] == series[:-1])

    # An end with its start's time was sorted first. That is right if an alarm is still open, and
    # else this is one brief alarm. Neither changes what is open, so the last other row tells.
    is_tied = follows & is_start & ~np.roll(is_start, 1) & (logged == np.roll(logged, 1))
    is_other = ~(is_tied | np.roll(is_tied, -1)) | ~follows
    is_open = is_start[is_other][np.cumsum(is_other, dtype=np.int32) - 1]
    brief = np.flatnonzero(is_tied & ~is_open)
    for column in (order, is_start):
        column[brief - 1], column[brief] = column[brief], column[brief - 1]

    closes = follows & ~is_start & np.roll(is_start, 1)
    counts["ends, joined to their starts"] += int(closes.sum())
    counts["ends without a start"] += int((~is_start & ~closes).sum())
    ends = np.where(np.roll(closes, -1), np.roll(logged, -1), np.datetime64("NaT"))[is_start]
    return rows.take(order[is_start]).assign(end=ends)


def _repeated(rows: pd.DataFrame, series: np.ndarray) -> np.ndarray:
    """Mark the rows that repeat an earlier one. A start may be logged again a little later."""
    is_repeated, is_start = np.zeros(len(rows), bool), rows["time"].notna().to_numpy()
    for kind, time in ((is_start, "time"), (~is_start, "logged")):
        keys = rows[time].to_numpy().view(np.int64), rows["text"].cat.codes.to_numpy(), series
        alike = np.flatnonzero(kind)[np.lexsort([key[kind] for key in keys])]
        is_repeated[alike[1:]] = np.all([np.diff(key[alike]) == 0 for key in keys], axis=0)
    return is_repeated
