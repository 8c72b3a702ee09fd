"""Reads the texts of a Philips audit trail.

Each alarm has one row for its start and one for its end. A row's own time is when it was logged,
and the start's time of day is in its text.
"""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from icualarms.sources.logs.columns import action, each, row_kinds
from icualarms.sources.logs.log import Clock
from icualarms.sources.logs.vocabulary import Vocabulary
from icualarms.sources.tables.table import labels

_BEGAN = r"(?i)generiert um|generated at"
_ENDED = re.compile(r"(?i) ?\b(?:beendet|ended)[. ]*$")
_TIME_OF_DAY = re.compile(
    r"(?i)([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:([ap])\.?m|uhr)?[. ]*"
)
_QUOTES_AN_ALARM = re.compile(r"[^*]*:\s*\*")
_DAY = pd.Timedelta(days=1)
# A start may seem later than its row: two clocks differ, or were just put back by an hour.
_MOST_EARLY = pd.Timedelta(hours=2)
_JUST_AFTER_A_CHANGE = pd.Timedelta(minutes=10)
_SAMPLE, _LEAST_SHARE = 1000, 0.2


def is_trail(texts: pa.ChunkedArray) -> bool:
    """Tell by the texts alone, for a trail whose columns have other names."""
    sample = texts.take(np.linspace(0, len(texts) - 1, _SAMPLE).astype(int))
    return _split(sample)[1].notna().mean() > _LEAST_SHARE


def split_texts(
    texts: pa.ChunkedArray, vocabulary: Vocabulary, notes: list[str]
) -> tuple[pd.Categorical, pd.Series, pd.Series]:
    """Return each row's alarm text, its `ROW_KIND`, and the time of day (NaT but for a start)."""
    head, time_of_day = _split(texts)
    kinds = row_kinds(head, lambda words: _kind(words, vocabulary))
    kinds = kinds.mask(kinds.isna() & time_of_day.notna(), "start")
    has_stars = each(head, lambda words: words.startswith("*"), False, bool)
    if unknown := (has_stars & kinds.isna()).sum():
        notes.append(
            f"Warning: {unknown:,} rows begin with an alarm's stars, but say neither 'Generated at "
            "14:03:11.' nor 'Ended.', in English or German. They count as no alarm."
        )
    alarms = pd.Categorical([*(_alarm(words, vocabulary) for words in head.cat.categories), None])
    kinds = kinds.mask(head.isna(), "other").fillna("other")
    return alarms[head.cat.codes.to_numpy()], kinds, time_of_day.where(kinds == "start")


def _split(texts: pa.ChunkedArray) -> tuple[pd.Series, pd.Series]:
    """Return what stands before "Generated at", and the time of day after it."""
    # The whole texts nearly all differ, but these two parts do not.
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
    return pd.Series(head), pd.Series(time_of_day, copy=False)


def _kind(words: str, vocabulary: Vocabulary) -> str | None:
    if event := action(words, vocabulary):
        return event
    if _QUOTES_AN_ALARM.match(words):
        return "other"
    return "end" if _ENDED.search(words) else None


def _alarm(words: str, vocabulary: Vocabulary) -> str | None:
    """Return the alarm's own text. A row about what staff did may quote it after a colon."""
    if action(words, vocabulary):
        words = words.partition(":")[2].strip()
    return _ENDED.sub("", words) or None


def _seconds(text: str) -> float:
    """Return the seconds since midnight, or NaN if the text is no time of day."""
    found = _TIME_OF_DAY.fullmatch(text)
    if not found:
        return np.nan
    hour = int(found[1])
    if found[4]:
        hour = hour % 12 + (12 if found[4] in "pP" else 0)
    return 3600 * hour + 60 * int(found[2]) + float(found[3] or 0)


def start_times(logged: pd.Series, time_of_day: pd.Series, clock: Clock) -> pd.Series:
    """Return the last moment with that time of day, perhaps before midnight, or else `logged`."""
    is_start, own = time_of_day.notna(), logged
    logged = own[is_start]
    wall = clock.wall(logged)
    lag = (wall - wall.dt.floor("D") - time_of_day[is_start] + _MOST_EARLY) % _DAY - _MOST_EARLY
    if clock.ward:
        jump = wall - clock.wall(logged - _JUST_AFTER_A_CHANGE) - _JUST_AFTER_A_CHANGE
        lag = lag.where(lag.abs() <= (lag - jump).abs(), lag - jump)
    return (logged - lag).reindex(own.index).fillna(own).astype(own.dtype)
