"""The cases of a log forecast, their labels, and the alarms that came before each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from icualarms.evaluation.horizons import HORIZONS
from icualarms.onset.timeline import HOUR
from icualarms.sources.logs.log import AlarmLog

AlarmType = tuple[str, str]
ALARM_TYPES = (("hr", "high"), ("hr", "low"), ("abp", "high"), ("abp", "low"), ("spo2", "low"))
TYPE = ["vital", "direction"]
NEW_AFTER_MINUTES = 60  # an alarm is new if none of its type sounded in the hour before
HORIZON_MINUTES = tuple(60 * hours for hours in HORIZONS)
# No model sees further back, since a table's stay may be a bed with a year of patients.
LOOKBACK_MINUTES = 7 * 24 * 60
# An alarm's end and its verdict may become known after the hour has started, so they stay out.
_KNOWN_AT_ONCE = ["time", "alarm", "priority", *TYPE, "value", "limit"]
# Seconds between two series on one time axis: more than any two dates lie apart.
_APART = 10**12
_BLOCK = 50_000


class EarlierAlarms:
    """For each case, the alarms of one series in the seven days before its hour starts.

    `alarms` holds all series one after another, each in order of time. A case's alarms are its
    rows from `first` up to, not including, `stop`. None lies before `since`, from which on the
    log has no gap.
    """

    def __init__(
        self, alarms: pd.DataFrame, times: np.ndarray, now: np.ndarray, since: np.ndarray
    ) -> None:
        order = np.argsort(times, kind="stable")
        self.alarms, self._times, self._now = alarms.take(order), times[order], now
        self.first = np.maximum(self._row(-LOOKBACK_MINUTES), np.searchsorted(self._times, since))
        self.stop = np.maximum(self._row(0), self.first)

    def count(self, minutes: int) -> np.ndarray:
        """Return the number of alarms in the last `minutes`."""
        return self.stop - np.clip(self._row(-minutes), self.first, self.stop)

    def total(self, values: np.ndarray, minutes: int) -> np.ndarray:
        """Return the sum of `values`, one for each row of `alarms`, over the last `minutes`."""
        sums = np.r_[0, np.cumsum(values)]
        return sums[self.stop] - sums[self.stop - self.count(minutes)]

    def last(self, column: str, nth: int = 1) -> np.ndarray:
        """Return the `value` or `limit` of the `nth` last alarm, or NaN if there is none."""
        return np.r_[self.alarms[column].to_numpy(), np.nan][self._nth_last(nth)]

    def minutes_since(self, nth: int = 1) -> np.ndarray:
        """Return the minutes since the `nth` last alarm, or NaN if there is none."""
        rows = self._nth_last(nth)
        return np.where(rows < 0, np.nan, (self._now - np.r_[self._times, 0][rows]) / 60)

    def gaps(self) -> np.ndarray:
        """Return, for each row of `alarms`, the seconds since the one before it in its series."""
        return np.diff(self._times, prepend=-_APART)

    def _nth_last(self, nth: int) -> np.ndarray:
        return np.where(self.stop - nth >= self.first, self.stop - nth, -1)

    def _row(self, minutes: int) -> np.ndarray:
        return np.searchsorted(self._times, self._now + 60 * minutes)


@dataclass(frozen=True)
class Cases:
    """Questions of the form: will this stay have this type of alarm from this hour on?

    The ``fit`` and ``predict`` of a model of logged alarms get these.

    Parameters
    ----------
    table : pandas.DataFrame
        A row for each case: `stay` (a number), `start`, `hour`, `vital` and `direction`. `start`
        is the stay's, or the end of the last gap in its log.
    alarms : pandas.DataFrame
        Those stays' alarms, by `stay` and `time`, with their `alarm`, `priority`, `vital`,
        `direction`, `value` and `limit`. In both tables `vital` and `direction` are categories.

    Examples
    --------
    >>> import pandas as pd
    >>> from icualarms import Cases
    >>> high = pd.DataFrame({"vital": ["hr"], "direction": "high"}, dtype="category").assign(stay=0)
    >>> noon = pd.Timestamp("2024-03-01 12:00")
    >>> cases = Cases(high.assign(hour=noon), high.assign(time=noon - pd.Timedelta("20min")))
    >>> cases.earlier().count(60), cases.earlier().minutes_since()
    (array([1]), array([20.]))
    """

    table: pd.DataFrame
    alarms: pd.DataFrame

    def __len__(self) -> int:
        return len(self.table)

    def earlier(self, where: ArrayLike | None = None, *, same_type: bool = True) -> EarlierAlarms:
        """Return the alarms of each case's stay and type, or of any type, before its hour.

        `where` is a mask over `alarms` that picks some of them. The result gives, for each case,
        their ``count(minutes)``, the ``minutes_since()`` the last one, and its ``last("value")``.
        """
        alarms = self.alarms if where is None else self.alarms[np.asarray(where, dtype=bool)]
        asked, logged = self.table["stay"].to_numpy(np.int64), alarms["stay"].to_numpy(np.int64)
        alike = np.ones(len(alarms), dtype=bool)
        if same_type:
            for column in TYPE:
                names = self.table[column].cat.categories
                codes = alarms[column].cat.set_categories(names).cat.codes.to_numpy()
                asked = asked * len(names) + self.table[column].cat.codes.to_numpy()
                logged, alike = logged * len(names) + codes, alike & (codes >= 0)
        times = _on_axis(logged, alarms["time"])
        now = _on_axis(asked, self.table["hour"])
        since = _on_axis(asked, self.table["start"]) if "start" in self.table else now - _APART // 2
        return EarlierAlarms(alarms[alike], times[alike], now, since)

    def limit(self) -> np.ndarray:
        """Return the limit of the last alarm of each case's type, or NaN if none gave one."""
        return self.earlier(gives_limit(self.alarms)).last("limit")

    def select(self, rows: np.ndarray | slice) -> "Cases":
        """Return these cases, with the alarms of their stays alone."""
        table = self.table.iloc[rows].reset_index(drop=True)
        kept = self.alarms["stay"].isin(table["stay"].unique())
        return Cases(table, self.alarms[kept].reset_index(drop=True))

    def blocks(self) -> Iterator["Cases"]:
        """Yield the cases in parts whose features fit in memory; at least one."""
        for start in range(0, max(len(self), 1), _BLOCK):
            yield self.select(slice(start, start + _BLOCK))


def gives_limit(alarms: pd.DataFrame) -> pd.Series:
    """Mark the alarms that show the limit which staff set. A red one shows a further limit."""
    return (alarms["priority"] != "red") & alarms["limit"].notna()


def numbered_spans(log: AlarmLog) -> pd.DataFrame:
    """Return the `start` and `end` of each unbroken part of a stay, with the number `stay`."""
    return log.observed.assign(stay=log.observed["stay_id"].cat.codes.astype(np.int64))


def span_hours(spans: pd.DataFrame, hours_before: int, last: pd.Series) -> pd.DataFrame:
    """Return each span's clock hours that have `hours_before` whole ones before, up to `last`."""
    first = spans["start"].dt.ceil("h") + hours_before * HOUR
    counts = np.maximum((last - first) // HOUR + 1, 0).to_numpy()
    span = np.repeat(np.arange(len(counts)), counts)
    nth = np.arange(len(span)) - (np.cumsum(counts) - counts)[span]
    hours = spans[["stay", "start"]].take(span).reset_index(drop=True)
    return hours.assign(hour=first.to_numpy()[span] + nth * np.timedelta64(1, "h"))


def observed_until(log: AlarmLog, table: pd.DataFrame) -> pd.Series:
    """Return for each case the end of its stay, or else the start of the next gap in the log."""
    keys = ["stay", "start"]
    return table[keys].merge(numbered_spans(log), how="left", on=keys)["end"]


def with_types(hours: pd.DataFrame, types: Sequence[AlarmType] = ALARM_TYPES) -> pd.DataFrame:
    """Return a row for each of `hours` and each alarm type."""
    return hours.merge(pd.DataFrame(list(types), columns=TYPE, dtype="category"), how="cross")


def cases_at(log: AlarmLog, hours: pd.DataFrame) -> Cases:
    """Return the cases of these `span_hours`."""
    stay = log.alarms["stay_id"].cat.codes.astype(np.int64)
    return Cases(with_types(hours), log.alarms.assign(stay=stay)[["stay", *_KNOWN_AT_ONCE]])


def scored_cases(log: AlarmLog, horizon: int = 1) -> Cases:
    """Return the cases that have a whole observed hour before, and `horizon` hours after."""
    spans = numbered_spans(log)
    return cases_at(log, span_hours(spans, 1, spans["end"].dt.floor("h") - horizon * HOUR))


def labels(cases: Cases, minutes: Sequence[int] = HORIZON_MINUTES) -> np.ndarray:
    """Tell whether each case's alarm sounded within each of `minutes`, a column for each."""
    later = replace(
        cases, table=cases.table.assign(hour=cases.table["hour"] + max(HORIZONS) * HOUR)
    )
    alarms, longest = later.earlier(), 60 * max(HORIZONS)
    in_all = alarms.count(longest)
    return np.column_stack([in_all > alarms.count(longest - ahead) for ahead in minutes])


def type_numbers(table: pd.DataFrame, types: Sequence[AlarmType] = ALARM_TYPES) -> np.ndarray:
    """Return the place of each row's alarm type in `types`."""
    return pd.MultiIndex.from_tuples(list(types)).get_indexer(pd.MultiIndex.from_frame(table[TYPE]))


def _on_axis(series: np.ndarray, times: pd.Series) -> np.ndarray:
    return series * _APART + times.to_numpy().astype("datetime64[s]").astype(np.int64)
