"""Counts a log's alarms and observed time in periods: for each patient, and for each week."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from icualarms.audit.comparison.estimator import Counts
from icualarms.sources.logs.log import AlarmLog
from icualarms.sources.logs.texts import RED

ALL = "all"
DAY, WEEK = pd.Timedelta(days=1), pd.Timedelta(weeks=1)
# An alarm's name and its colour, either of which may be `ALL`.
Kind = tuple[str, str]


@dataclass(frozen=True)
class Period:
    """The part of a log from `start` up to, but not including, `end`."""

    log: AlarmLog
    start: pd.Timestamp
    end: pd.Timestamp

    @cached_property
    def spans(self) -> pd.DataFrame:
        """The rows of `log.observed`, cut to this period."""
        observed = self.log.observed
        starts = np.maximum(observed["start"].to_numpy(), self.start.to_datetime64())
        ends = np.minimum(observed["end"].to_numpy(), self.end.to_datetime64())
        return observed.assign(start=starts, end=ends)[ends > starts]

    @cached_property
    def alarms(self) -> pd.DataFrame:
        alarms = self.log.alarms[["stay_id", "time", "alarm", "priority"]]
        return alarms[alarms["time"].between(self.start, self.end, inclusive="left")]

    def weeks(self) -> float:
        """Return the length of the time in which any bed was observed."""
        spans = self.spans.sort_values("start")
        covered_until = spans["end"].cummax()
        starts = np.maximum(spans["start"], covered_until.shift(fill_value=self.start))
        return float(((covered_until - starts) / WEEK).sum())

    def part(self, first: float, last: float) -> "Period":
        """Return the part between two shares of this period's length."""
        length = self.end - self.start
        start, end = ((self.start + share * length).as_unit("us") for share in (first, last))
        return Period(self.log, start, end)


def whole(log: AlarmLog) -> Period:
    return Period(log, log.stays["start"].min(), log.stays["end"].max() + pd.Timedelta(1, "us"))


def frequent_kinds(periods: Sequence[Period], most: int) -> tuple[list[Kind], list[Kind]]:
    """Return the colours that occur in the periods, and their `most` frequent alarms."""
    alarms = pd.concat([period.alarms for period in periods])
    sizes = alarms.groupby(["alarm", "priority"], observed=True).size()
    colours = {RED, *sizes.index.unique("priority")}
    in_order = [(ALL, colour) for colour in alarms["priority"].cat.categories if colour in colours]
    return in_order, list(sizes.sort_values(ascending=False, kind="stable").index[:most])


def count(periods: Sequence[Period], kinds: Sequence[Kind] = ((ALL, ALL),)) -> Counts:
    """Return each patient's alarms and days. One who is in several periods keeps one row."""
    patients = pd.Index(pd.concat([period.log.stays["patient_id"] for period in periods]).unique())
    alarms = np.zeros((len(patients), len(periods), len(kinds)))
    days = np.zeros((len(patients), len(periods)))
    for column, period in enumerate(periods):
        patient_of_stay = patients.get_indexer(period.log.stays["patient_id"])
        spans, rows = period.spans, period.alarms
        lengths = (spans["end"] - spans["start"]) / DAY
        np.add.at(days[:, column], patient_of_stay[spans["stay_id"].cat.codes], lengths)
        patient = patient_of_stay[rows["stay_id"].cat.codes]
        for number, (name, colour) in enumerate(kinds):
            is_kind = _matches(rows["alarm"], name) & _matches(rows["priority"], colour)
            alarms[:, column, number] = np.bincount(patient[is_kind], minlength=len(patients))
    return Counts(alarms, days)


def weekly(before: Period, after: Period) -> pd.DataFrame:
    """Return a unit's alarms in each observed week. Weeks are counted from the change."""
    log, clock = after.log, after.log.clock
    numbers = np.arange(
        (before.start - after.start) // WEEK - 1, (after.end - after.start) // WEEK + 3
    )
    first_days = clock.wall(pd.Series([after.start]))[0] + pd.Series(numbers * WEEK)
    edges = first_days.map(clock.ward.in_tables) if clock.ward else first_days
    edges = edges.clip(before.start, after.end)
    table = pd.DataFrame({"week": numbers, "first_day": first_days.dt.date})[:-1]
    for name, colour in (("alarms", ALL), (RED, RED)):
        times = log.alarms["time"].to_numpy()[_matches(log.alarms["priority"], colour)]
        table[name] = np.diff(np.searchsorted(np.sort(times), edges.to_numpy(times.dtype)))
    until = _days_since(log.observed["start"], edges) - _days_since(log.observed["end"], edges)
    table["bed_days"] = np.diff(until).round(6)
    table = table[table["bed_days"] > 0]
    return table.assign(
        per_bed_day=table["alarms"] / table["bed_days"],
        red_per_bed_day=table[RED] / table["bed_days"],
    )


def _matches(column: pd.Series, wanted: str) -> np.ndarray:
    return np.ones(len(column), bool) if wanted == ALL else (column == wanted).to_numpy()


def _days_since(times: pd.Series, edges: pd.Series) -> np.ndarray:
    """Return for each edge the sum of the days that have passed since each earlier time."""
    days, edge_days = np.sort((times - edges[0]) / DAY), ((edges - edges[0]) / DAY).to_numpy()
    earlier = np.searchsorted(days, edge_days)
    return earlier * edge_days - np.append(0, days.cumsum())[earlier]
