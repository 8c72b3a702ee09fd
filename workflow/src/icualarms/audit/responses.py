"""How staff respond: the time until an alarm is silenced or ends, and the pauses of all alarms."""

import numpy as np
import pandas as pd

from icualarms.audit.groups import Grouping
from icualarms.audit.timeline import SECOND, AlarmTimeline

EITHER, SILENCED = "silenced or ended", "silenced"
_QUANTILES = {"lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "ninth_decile": 0.9}
_WITHIN = {"within_1_min": 60, "within_5_min": 300}
_COLUMNS = [
    *["until", "by", "group", "priority", "alarms", "answered", "censored"],
    *[f"{name}_seconds" for name in _QUANTILES],
    *_WITHIN,
]
_LONGEST = 10**9  # seconds


def response_table(timeline: AlarmTimeline, groupings: list[Grouping]) -> pd.DataFrame:
    """Return Kaplan-Meier estimates of the time to an answer, for each group and colour.

    An alarm without an answer is censored when the observation of its stay ends. Where only a
    silence counts as an answer, one that ends by itself is censored at its end.
    """
    silenced = timeline.seconds_until("silenced")
    seconds = np.fmin(silenced, timeline.durations)
    answered = {EITHER: ~np.isnan(seconds), SILENCED: silenced == seconds}
    open_rows = np.flatnonzero(~answered[EITHER])
    seconds[open_rows] = (timeline.observed_until[open_rows] - timeline.times[open_rows]) / SECOND
    seconds = seconds.clip(0, _LONGEST).round().astype(np.int32)
    rows = []
    for until, is_answered in answered.items():
        if not is_answered.any():  # the log does not show this kind of answer
            continue
        for colour, chosen in timeline.has_colour.items():
            times, flags = seconds[chosen], is_answered[chosen]
            for grouping in groupings:
                for group, cells in _estimates(grouping.of_alarms[chosen], times, flags).items():
                    rows.append((until, grouping.by, grouping.names[group], colour, *cells))
    return pd.DataFrame(rows, columns=_COLUMNS)


def pause_table(timeline: AlarmTimeline, groupings: list[Grouping]) -> pd.DataFrame:
    """Return each group's pauses, and the lengths of those whose end is logged."""
    events = timeline.log.events
    is_pause = (events["event"] == "paused").to_numpy()
    seconds = (events["end"] - events["time"]).dt.total_seconds()
    rows = []
    for grouping in groupings if is_pause.any() else []:
        for group, days in enumerate(grouping.days.sum(0)):
            lengths, days = seconds[is_pause & (grouping.of_events == group)], days or np.nan
            row = (len(lengths), len(lengths) / days, lengths.count(), lengths.dropna().median())
            minutes = lengths.sum(min_count=1) / 60
            rows.append((grouping.by, grouping.names[group], *row, minutes / days))
    columns = ["pauses", "per_bed_day", "with_end", "median_seconds", "minutes_per_bed_day"]
    return pd.DataFrame(rows, columns=["by", "group", *columns])


def _estimates(group: np.ndarray, seconds: np.ndarray, answered: np.ndarray) -> dict[int, list]:
    """Return each group's counts, `_QUANTILES` and `_WITHIN`."""
    # One number holds all three, since millions of alarms have few distinct combinations.
    cases = pd.Series(group * np.int64(2 * (_LONGEST + 1)) + (2 * seconds + answered), copy=False)
    counted = cases.value_counts(sort=False)
    (cases, is_answer), counts = np.divmod(counted.index.to_numpy(), 2), counted.to_numpy()
    table = pd.DataFrame({"alarms": counts, "answered": counts * is_answer})
    by_time = table.groupby(list(np.divmod(cases, _LONGEST + 1))).sum()
    return {group: _kaplan_meier(rows.droplevel(0)) for group, rows in by_time.groupby(level=0)}


def _kaplan_meier(by_time: pd.DataFrame) -> list:
    """Take the number of `alarms` that leave at each time, and how many of them were `answered`."""
    alarms, answered = by_time["alarms"].sum(), by_time["answered"].sum()
    at_risk = alarms - by_time["alarms"].cumsum() + by_time["alarms"]
    share = 1 - (1 - by_time["answered"] / at_risk).cumprod()
    quantiles = [share.index[share.round(12) >= level].min() for level in _QUANTILES.values()]
    within = [np.max(share[share.index <= limit].values, initial=0) for limit in _WITHIN.values()]
    return [alarms, answered, alarms - answered, *quantiles, *within]
