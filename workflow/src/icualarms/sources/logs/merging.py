"""Makes one alarm of the rows that belong to it: repeats, updates, silences and its end."""

from collections import Counter

import numpy as np
import pandas as pd

from icualarms.sources.logs.alarms import without
from icualarms.sources.logs.columns import each
from icualarms.sources.logs.log import NO_TIME, SILENCES, TIME
from icualarms.sources.logs.names import parse_without_names
from icualarms.sources.logs.ordering import latest, microseconds, sort_order
from icualarms.sources.logs.texts import split_marks
from icualarms.sources.logs.vocabulary import Vocabulary

REPEATED, JOINED, UNJOINED = "repeated row", "ends, joined to their starts", "ends without a start"
TIMELESS = "no time, or a placeholder for it"
# Without its end, an alarm is taken to have stopped before a later silence that names no alarm.
_LONGEST_UNANSWERED = pd.Timedelta(minutes=10)
_SPREAD = np.int64(0x1E3779B97F4A7C15)  # any large odd number


def merge_rows(
    rows: pd.DataFrame, vocabulary: Vocabulary, keep_repeats: bool, counts: Counter[str]
) -> pd.DataFrame:
    """Return one row for each alarm, with its `end`, its highest `priority` and `silenced`."""
    merged = []
    if "id" in rows:
        merged.append(_by_id(rows[rows["id"].notna()], counts))
        rows = rows[rows["id"].isna()]
    if (rows["event"] == "end").any():
        alarms = _with_ends(rows[rows["event"].isin(["start", "end"])], vocabulary, counts)
    else:
        alarms = rows[rows["event"] == "start"] if (rows["event"] != "start").any() else rows
        alarms = alarms if keep_repeats else _without_repeats(alarms, counts)
    alarms = pd.concat([*merged, alarms], ignore_index=True)
    later = rows[rows["event"].isin(["update", *SILENCES])]
    return _with_later_rows(alarms, later, vocabulary) if len(later) else alarms


def _by_id(rows: pd.DataFrame, counts: Counter[str]) -> pd.DataFrame:
    """An alarm has the time and text of its first row. An id may be used again after its end."""
    rows = rows.assign(is_later=rows["event"] != "start", has_end=rows["end"].notna())
    rows = rows.sort_values(["bed", "id", "time", "is_later", "has_end"], ignore_index=True)
    is_start, is_end = rows["event"] == "start", rows["event"] == "end"
    follows_end = rows["event"].where(is_start | is_end).ffill().shift() == "end"
    is_new = (rows["bed"].diff() != 0) | (rows["id"].diff() != 0) | (is_start & follows_end)
    alarm = is_new.cumsum()
    # A silence's row may repeat the alarm's duration, which does not count from that row's time.
    ends = rows["time"].where(is_end).fillna(rows["end"].where(is_start))
    if (rows["has_end"] & ~is_start).any():
        ends = ends.groupby(alarm).transform("max").fillna(rows["end"])
    rows = rows.assign(
        end=ends.groupby(alarm).transform("max"),
        silenced=rows["time"].where(rows["event"].isin(SILENCES)).groupby(alarm).transform("min"),
        priority=rows["priority"].groupby(alarm).transform("min"),
        true=_shared_verdict(rows["true"], alarm),
    )
    firsts = alarm[is_start].drop_duplicates()
    joined = alarm[is_end].isin(firsts)
    counts[REPEATED] += int(is_start.sum()) - len(firsts)
    counts[JOINED] += int(joined.sum())
    counts[UNJOINED] += int((~joined).sum())
    alarms = rows.loc[firsts.index].drop(columns=["is_later", "has_end"])
    return without(alarms, alarms["time"].isna(), TIMELESS, counts)


def _shared_verdict(verdicts: pd.Series, alarm: pd.Series) -> pd.Series:
    mean = verdicts.groupby(alarm).transform("mean")
    return mean.where(mean.isin([0, 1]))


def _without_repeats(rows: pd.DataFrame, counts: Counter[str]) -> pd.DataFrame:
    """Merge rows that are alike. One without an end may be from an export made while it sounded."""
    keys = microseconds(rows["time"]) + rows["bed"].to_numpy() * _SPREAD
    ordered = np.sort(keys)
    is_shared = pd.Index(keys, copy=False).isin(ordered[1:][np.diff(ordered) == 0])
    if not is_shared.any():
        return rows
    twins = rows[is_shared]
    names = [name for name in ("bed", "time", "text", "priority", "number") if name in rows]
    ends = twins.groupby(names, observed=True, dropna=False)["end"].transform("max")
    twins = twins.assign(end=twins["end"].fillna(ends))
    alarm = twins.groupby([*names, "end"], observed=True, dropna=False).ngroup()
    merged = twins.assign(true=_shared_verdict(twins["true"], alarm))[~alarm.duplicated()]
    counts[REPEATED] += len(twins) - len(merged)
    return pd.concat([rows[~is_shared], merged]) if len(merged) < len(twins) else rows


def _series(rows: pd.DataFrame, vocabulary: Vocabulary, by_stars: bool) -> np.ndarray:
    """Number each bed's kinds of alarm. The value in a later row's text may have changed."""
    texts = [parse_without_names(text, vocabulary) for text in rows["text"].cat.categories]
    kinds = [f"{text.stars} {text.alarm}" if by_stars else text.alarm for text in texts]
    codes = pd.factorize(np.array([*kinds, ""], object))[0]  # the last is for an empty cell
    return rows["bed"].to_numpy(np.int64) * len(codes) + codes[rows["text"].cat.codes]


def _with_ends(rows: pd.DataFrame, vocabulary: Vocabulary, counts: Counter[str]) -> pd.DataFrame:
    """Return the starts, each with the end that follows it."""
    series, is_start = _series(rows, vocabulary, True), (rows["event"] == "start").to_numpy()
    logged = rows["logged" if "logged" in rows else "time"]
    order = sort_order(series, microseconds(logged), is_start)
    order = order[~_is_repeated(rows, series, is_start, order)]
    counts[REPEATED] += len(rows) - len(order)
    series, logged, is_start = series[order], logged.to_numpy()[order], is_start[order]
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
    counts[JOINED] += int(closes.sum())
    counts[UNJOINED] += int((~is_start & ~closes).sum())
    ends = np.where(np.roll(closes, -1), np.roll(logged, -1), NO_TIME)[is_start]
    starts = rows.take(order[is_start])
    return starts.assign(end=np.fmax(starts["end"].to_numpy(), ends))


def _is_repeated(
    rows: pd.DataFrame, series: np.ndarray, is_start: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """Mark the rows, in `order`, that repeat an earlier one. A start may be logged again later."""
    keys = [series, microseconds(rows["time"]), is_start, rows["text"].cat.codes.to_numpy()]
    if "number" in rows:
        keys.append(rows["number"].fillna(-1).to_numpy())
    keys = [key[order] for key in keys]
    alike = sort_order(*keys)
    is_repeated = np.zeros(len(rows), bool)
    is_repeated[alike[1:]] = np.all([np.diff(key[alike]) == 0 for key in keys], axis=0)
    return is_repeated


def _with_later_rows(
    alarms: pd.DataFrame, later: pd.DataFrame, vocabulary: Vocabulary
) -> pd.DataFrame:
    """Apply updates and silences to the last alarm that they name, or else to all that sound."""
    starts, times = microseconds(alarms["time"]), microseconds(later["time"])
    own, named = (_series(rows, vocabulary, False) for rows in (alarms, later))
    later = later.assign(alarm=latest(named, times, own, starts))
    is_silence = later["event"].isin(SILENCES)
    highest = later[~is_silence].groupby("alarm")["priority"].min().reindex(alarms.index)
    by_name = later[is_silence].groupby("alarm")["time"].min().reindex(alarms.index)

    has_stars = each(later["text"], lambda text: bool(split_marks(text)[0]), False, bool)
    general = later[is_silence & ~has_stars & ~np.isin(named, own)]
    # Backwards in time, the latest silence is the first after the alarm's start.
    beds = alarms["bed"].to_numpy(), general["bed"].to_numpy()
    following = latest(beds[0], -starts, beds[1], -microseconds(general["time"]))
    by_bed = pd.Series(np.append(general["time"].to_numpy(), NO_TIME)[following])
    by_bed = by_bed.where(by_bed <= alarms["end"].fillna(alarms["time"] + _LONGEST_UNANSWERED))
    silenced = np.fmin(np.fmin(by_name, by_bed), alarms.get("silenced", NO_TIME))
    priority = np.fmin(alarms["priority"], highest).astype(np.int8)
    return alarms.assign(silenced=silenced.astype(TIME), priority=priority)
