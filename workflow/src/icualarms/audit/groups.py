"""A log's alarms and observed time by care unit, shift, week and hour of the ward's day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from icualarms.audit.measures import shown_colours
from icualarms.audit.tally import Tally
from icualarms.audit.timeline import DAY, HOUR, MINUTE, AlarmTimeline, codes
from icualarms.sources.logs.log import TIME, AlarmLog, Clock
from icualarms.sources.logs.ordering import microseconds
from icualarms.sources.logs.texts import PRIORITIES

UNNAMED_UNIT = "not named"
_WEEK, _FIRST_MONDAY = 7 * DAY, 4 * DAY  # after 1 January 1970
# A log of over 20 years has dates that were shifted to hide its patients, or a wrong one.
_MOST_WEEKS = 20 * 53
_DAY_MINUTES = DAY // MINUTE


@dataclass(frozen=True)
class Grouping:
    """One way to split a log: the groups' names, each alarm's and event's group, and their days."""

    by: str
    names: list[str]
    of_alarms: np.ndarray
    of_events: np.ndarray
    days: np.ndarray  # by the tally's bundles and by group


class Groupings:
    """Splits one log. A way for which the log lacks the dates or times gives None."""

    def __init__(self, timeline: AlarmTimeline, tally: Tally) -> None:
        self._log, self._tally = timeline.log, tally
        self._tables = (self._log.alarms, self._log.events)
        self._times = [microseconds(self._log.clock.wall(table["time"])) for table in self._tables]
        self._spans = _wall_spans(self._log)

    def whole(self) -> Grouping:
        alarms, events = (np.zeros(len(table), np.int8) for table in self._tables)
        return Grouping("all", ["all"], alarms, events, self._tally.days[:, None])

    def units(self) -> Grouping:
        stays = self._log.stays
        unit, names = pd.factorize(stays["care_unit"].replace("", UNNAMED_UNIT), sort=True)
        alarms, events = (unit.astype(np.int32)[codes(table["stay_id"])] for table in self._tables)
        days = self._tally.cross(np.arange(len(stays)), unit, len(names), stays["days"])
        return Grouping("care_unit", list(names), alarms, events, days)

    def shifts(self, start_hours: list[float]) -> Grouping | None:
        """Split the day at these hours. The last shift runs over midnight, up to the first."""
        if not self._log.clock.has_time_of_day:
            return None
        starts = np.unique(np.round(np.array(start_hours) * 60).astype(int) % _DAY_MINUTES)
        lengths = np.diff(starts, append=starts[0] + _DAY_MINUTES)
        names, days = [], []
        for start, length in zip(starts, lengths, strict=True):
            names.append(f"{_clock_time(start)}-{_clock_time(start + length)}")
            daily = [self._daily_time(side, start, length) for side in ("start", "end")]
            days.append(self._days(self._spans, 0, 1, daily[1] - daily[0]))
        begun = np.searchsorted(starts, np.arange(_DAY_MINUTES), side="right")
        shift_of_minute = ((begun - 1) % len(starts)).astype(np.int16)
        alarms, events = (shift_of_minute[times % DAY // MINUTE] for times in self._times)
        return Grouping("shift", names, alarms, events, np.hstack(days))

    def weeks(self) -> Grouping | None:
        """Split the log into weeks, which are named by their Mondays."""
        times = [self._spans["start"], self._spans["end"], *filter(len, self._times)]
        first, last = min(part.min() for part in times), max(part.max() for part in times)
        if not self._log.has_calendar or last - first > _MOST_WEEKS * _WEEK:
            return None
        first -= (first - _FIRST_MONDAY) % _WEEK
        mondays = np.arange(first, last + 1, _WEEK)
        pieces = _cut(self._spans, mondays)
        week = (pieces["start"].to_numpy() - first) // _WEEK
        days = self._days(pieces, week, len(mondays), pieces["end"] - pieces["start"])
        alarms, events = (((part - first) // _WEEK).astype(np.int32) for part in self._times)
        names = np.datetime_as_string(mondays.astype(TIME), "D").tolist()
        return Grouping("week", names, alarms, events, days)

    def _daily_time(self, side: str, start: int, length: int) -> np.ndarray:
        """Return how much of a daily window, in minutes, has passed by each span's start or end."""
        days, rest = np.divmod(self._spans[side].to_numpy() - start * MINUTE, DAY)
        return days * length * MINUTE + np.minimum(rest, length * MINUTE)

    def _days(
        self, spans: pd.DataFrame, group: np.ndarray | int, groups: int, lengths: np.ndarray
    ) -> np.ndarray:
        return self._tally.cross(spans["stay"].to_numpy(), np.asarray(group), groups, lengths / DAY)


def group_table(timeline: AlarmTimeline, tally: Tally, groupings: list[Grouping]) -> pd.DataFrame:
    """Return each group's rate of each colour. `total_per_bed_day` is that of all colours."""
    tables = []
    for grouping in groupings:
        counts, days = _counts(timeline, tally, grouping), grouping.days
        totals = tally.rates("total_per_bed_day", counts.sum(2), days)
        names = pd.DataFrame({"by": grouping.by, "group": grouping.names})
        is_seen = (days.sum(0) > 0) | counts.any(axis=(0, 2))
        by_colour = []
        for colour in shown_colours(timeline):
            alarms = counts[:, :, PRIORITIES.index(colour)]
            table = names.assign(priority=colour, alarms=alarms.sum(0), bed_days=days.sum(0))
            by_colour.append(
                table.join([tally.rates("per_bed_day", alarms, days), totals])[is_seen]
            )
        tables.append(pd.concat(by_colour).sort_index(kind="stable"))
    return pd.concat(tables, ignore_index=True)


def hour_table(timeline: AlarmTimeline, tally: Tally, hours: Grouping | None) -> pd.DataFrame:
    """Return the alarms per bed and hour by the ward's clock, given 24 shifts of an hour."""
    columns = ["hour", "alarms", *PRIORITIES, "bed_hours"]
    if hours is None:
        rates = ["per_bed_hour", "per_bed_hour_low", "per_bed_hour_high"]
        return pd.DataFrame(columns=[*columns, *rates])
    counts, watched = _counts(timeline, tally, hours), hours.days * (DAY // HOUR)
    table = pd.DataFrame(counts.sum(0), columns=PRIORITIES)
    table = table.assign(hour=range(24), alarms=table.sum(axis=1), bed_hours=watched.sum(0))
    return table[columns].join(tally.rates("per_bed_hour", counts.sum(2), watched))


def _counts(timeline: AlarmTimeline, tally: Tally, grouping: Grouping) -> np.ndarray:
    """Count the alarms by bundle, group and colour."""
    groups, colours = len(grouping.names), len(PRIORITIES)
    cell = grouping.of_alarms.astype(np.int32) * colours + codes(timeline.alarms["priority"])
    return tally.cross(timeline.stay, cell, groups * colours).reshape(-1, groups, colours)


def _clock_time(minutes: int) -> str:
    return f"{minutes // 60 % 24:02d}:{minutes % 60:02d}"


def _wall_spans(log: AlarmLog) -> pd.DataFrame:
    """Return the observed spans on the ward's clock, in two pieces where that was changed."""
    spans = pd.DataFrame({side: microseconds(log.observed[side]) for side in ("start", "end")})
    spans["stay"] = codes(log.observed["stay_id"])
    if log.clock.ward is None:
        return spans
    days = np.arange(spans["start"].min() // DAY - 1, spans["end"].max() // DAY + 2) * DAY
    changes = []
    for day in days[np.flatnonzero(np.diff(_ahead(log.clock, days)))]:
        minutes = day + np.arange(_DAY_MINUTES + 1) * MINUTE
        changes.extend(minutes[1:][np.diff(_ahead(log.clock, minutes)) != 0])
    pieces = _cut(spans, np.array(changes, np.int64))
    ahead = _ahead(log.clock, pieces["start"].to_numpy())
    return pieces.assign(start=pieces["start"] + ahead, end=pieces["end"] + ahead)


def _ahead(clock: Clock, times: np.ndarray) -> np.ndarray:
    return microseconds(clock.wall(pd.Series(times.astype(TIME)))) - times


def _cut(spans: pd.DataFrame, edges: np.ndarray) -> pd.DataFrame:
    """Return the spans in pieces, of which none has one of the rising `edges` inside it."""
    first = np.searchsorted(edges, spans["start"], side="right")
    inside = (np.searchsorted(edges, spans["end"]) - first).clip(min=0)
    pieces = spans.assign(first=first).loc[spans.index.repeat(inside + 1)]
    following = (pieces["first"] + pieces.groupby(level=0).cumcount()).to_numpy()
    bounds = np.concatenate([[spans["start"].min()], edges, [spans["end"].max()]])
    starts = np.maximum(pieces["start"].to_numpy(), bounds[following])
    ends = np.minimum(pieces["end"].to_numpy(), bounds[following + 1])
    return pd.DataFrame({"stay": pieces["stay"].to_numpy(), "start": starts, "end": ends})
