"""Turns the rows of a Philips audit trail into alarms.

Each alarm has one row for its start and one for its end. A row's own time is when it was logged,
and the start's time of day is in its text.
"""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from icualarms.sources.alarm_logs.log import Clock
from icualarms.sources.alarm_logs.texts import parse_text

_ROW = (
    r"(?is)^(?P<text>.*?)\s*\b(?:(?:generiert um|generated at)\s+(?P<hour>[01]?\d|2[0-3])"
    r":(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?[\s\p{Z}]*(?P<half>[ap]?)(?:\.?m)?|beendet|ended)"
    r"[.\s\p{Z}]*$"
)
# What staff did about an alarm, which may quote that alarm's whole row.
_ACTION = r"(?i)^\s*(?:Pause:|Alarm verworfen|[^*]*:\s*\*)"
_DAY = pd.Timedelta(days=1)
# A start may seem later than its row: two clocks differ, or were just put back by an hour.
_MOST_EARLY = pd.Timedelta(hours=2)
_JUST_AFTER_A_CHANGE = pd.Timedelta(minutes=10)
_SAMPLE, _LEAST_SHARE = 1000, 0.2
_PART = 100_000  # rows at a time, to spare memory


def is_trail(texts: pa.ChunkedArray) -> bool:
    """Tell by the texts alone, for a trail whose columns have other names."""
    sample = texts.take(np.linspace(0, len(texts) - 1, _SAMPLE).astype(int))
    return split_texts(sample)[1].notna().mean() > _LEAST_SHARE


def split_texts(texts: pa.ChunkedArray) -> tuple[pa.ChunkedArray, pd.Series]:
    """Return each row's alarm text (null for no alarm) and time of day (NaT for an end)."""
    names, starts = zip(
        *(_split(texts[n : n + _PART]) for n in range(0, len(texts), _PART)), strict=True
    )
    chunks = [chunk for part in names for chunk in part.chunks]
    return pa.chunked_array(chunks), pd.concat(starts, ignore_index=True)


def _split(texts: pa.ChunkedArray) -> tuple[pa.ChunkedArray, pd.Series]:
    found = pc.extract_regex(texts, _ROW)
    text, hour, minute, second, half = (pc.struct_field(found, n) for n in range(5))
    is_action = pc.match_substring_regex(text, _ACTION)
    hours, minutes, seconds = (
        pc.if_else(pc.equal(part, ""), None, part).cast("double").to_numpy()
        for part in (hour, minute, second)
    )
    for letters, added in ((["a", "A"], 0), (["p", "P"], 12)):
        applies = pc.is_in(half, pa.array(letters)).to_numpy()
        hours = np.where(applies, hours % 12 + added, hours)
    start = pd.to_timedelta(3600 * hours + 60 * minutes + np.nan_to_num(seconds), unit="s")
    return pc.if_else(is_action, None, text), pd.Series(start.as_unit("us"))


def start_times(logged: pd.Series, time_of_day: pd.Series, clock: Clock) -> pd.Series:
    """Return the last moment with that time of day, which may lie before midnight."""
    wall = clock.wall(logged)
    lag = (wall - wall.dt.floor("D") - time_of_day + _MOST_EARLY) % _DAY - _MOST_EARLY
    jump = wall - clock.wall(logged - _JUST_AFTER_A_CHANGE) - _JUST_AFTER_A_CHANGE
    return logged - lag.where(lag.abs() <= (lag - jump).abs(), lag - jump)


def pair_ends(rows: pd.DataFrame, counts: Counter[str]) -> pd.DataFrame:
    """Return the starts, each with the end that follows it. An end's `time` is NaT."""
    stay, text = rows["stay_id"].cat.codes.to_numpy(np.int64), rows["text"].cat.codes.to_numpy()
    # The value in an end's text may differ from that at the start.
    names = pd.Series([parse_text(one)[:2] for one in rows["text"].cat.categories], dtype=object)
    series, is_start = (
        stay * len(names) + names.factorize()[0][text],
        rows["time"].notna().to_numpy(),
    )
    # Within one second an end comes first, as it usually closes the alarm before.
    order = np.lexsort((is_start, rows["logged"], series))
    # The same start may be logged again a little later. The sort is stable, so the first stays.
    keys = rows["time"].fillna(rows["logged"]).to_numpy(), 2 * (stay * len(names) + text) + is_start
    alike = order[np.lexsort([key[order] for key in keys])]
    is_repeated = np.zeros(len(rows), bool)
    is_repeated[alike[1:]] = np.logical_and(*(np.diff(key[alike].view(int)) == 0 for key in keys))
    counts["repeated row"] += int(is_repeated.sum())
    order = order[~is_repeated[order]]
    del stay, keys, alike

    is_start, logged = is_start[order], rows["logged"].to_numpy()[order]
    follows = np.diff(series[order], prepend=-1) == 0
    closes = follows & ~is_start & np.roll(is_start, 1)
    is_closed, is_spare = np.roll(closes, -1), ~is_start & ~closes
    is_brief = (
        is_start & ~is_closed & follows & np.roll(is_spare, 1) & (logged == np.roll(logged, 1))
    )
    counts["ends, joined to their starts"] += int(closes.sum() + is_brief.sum())
    counts["ends without a start"] += int(is_spare.sum() - is_brief.sum())
    ends = np.where(
        is_closed, np.roll(logged, -1), np.where(is_brief, logged, np.datetime64("NaT"))
    )
    return rows.take(order[is_start]).assign(end=ends[is_start])
