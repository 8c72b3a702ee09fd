"""An alarm log as every reader returns it, and its files in a results folder."""

import json
import logging
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.errors import InputError, suggest
from icualarms.sources.logs.texts import PRIORITIES
from icualarms.sources.tables.zones import MINUTE, WardClock, offset_name, zone_named

PRIORITY = pd.CategoricalDtype(PRIORITIES)
REMINDERS = "reminders of a red alarm, which are no new alarms"
NO_VERDICT = "verdicts that are neither true nor false"
_CATEGORIES = ("stay_id", "alarm", "priority", "vital", "direction", "text")
EVENTS = (
    "silenced",
    "acknowledged",
    "paused",
    "resumed",
    "limit_changed",
    "admitted",
    "discharged",
)
SILENCES = ("silenced", "acknowledged")
EVENT = pd.CategoricalDtype(EVENTS)
TIME, NO_TIME = "datetime64[us]", np.datetime64("NaT", "us")
_DAY = pd.Timedelta(days=1)
_FACTS = ("layout", "stay_rule", "counts", "notes", "independent", "occupancy_known", "leads_off")
MIMIC = "MIMIC-II's alarm annotations"


@dataclass(frozen=True)
class Clock:
    """How a log's times relate to the ward's clock. `ward` is None if the log names no zone.

    A log's times never jump: they keep the offset from UTC with which the log begins.
    """

    ward: WardClock | None = None
    has_time_of_day: bool = True

    def wall(self, times: pd.Series) -> pd.Series:
        """Return what the ward's clock showed at `times`."""
        if self.ward is None:
            return times
        # The row that shows a change of clocks lies after it.
        offsets = self.ward.offsets_of(times.to_numpy() + np.timedelta64(1, "us"))
        return times + (offsets - self.ward.base * MINUTE).astype("timedelta64[us]")

    def shown(self, times: pd.Series) -> pd.Series:
        """Return `times` for output: in the ward's zone, if that is known."""
        if self.ward is None:
            return times
        zoned = times.dt.tz_localize(zone_named(offset_name(self.ward.base)))
        return zoned.dt.tz_convert(zone_named(self.ward.zone)) if self.ward.zone else zoned

    def midnight(self, day: str | date) -> pd.Timestamp:
        """Return the log's time at which this day begins on the ward's clock."""
        start = pd.Timestamp(pd.Timestamp(day).date())
        return self.ward.in_tables(start) if self.ward else start


def no_gaps() -> pd.DataFrame:
    return _empty({"care_unit": str, "start": TIME, "end": TIME})


def no_events() -> pd.DataFrame:
    return _empty({"stay_id": "category", "time": TIME, "event": EVENT, "end": TIME})


def _empty(columns: dict[str, object]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in columns.items()})


@dataclass(frozen=True)
class AlarmLog:
    """The alarms that monitors raised, and the stays during which they were watching.

    Attributes
    ----------
    alarms : pandas.DataFrame
        One row for each alarm, by stay and time: `stay_id`, `time`, `end`, `alarm` (the text
        without stars and numbers), `priority` (`red`, `yellow` or `technical`), `vital`,
        `direction`, `value`, `limit`, `true` (the verdict, if any), `text` and `silenced` (when it
        was first silenced or acknowledged). Text columns are categorical, and the categories of
        `stay_id` are the rows of `stays`.
    stays : pandas.DataFrame
        `stay_id`, `patient_id`, `start`, `end`, `care_unit` (empty if unknown), `bed` and `days`
        (those observed) of each stay, with or without alarms. An unknown patient has the stay's id.
    layout : str
        The kind of log that was recognised.
    stay_rule : str
        A sentence that says when a stay is taken to start and to end.
    counts : dict
        The rows read, those left out by reason, and the alarms kept.
    notes : list of str
        What the reader assumed. Those that begin with "Warning" may change results.
    clock : Clock
        Converts the times, which never jump, to those of the ward's clock.
    gaps : pandas.DataFrame
        `care_unit`, `start` and `end` of each span in which a whole unit logged nothing.
    events : pandas.DataFrame
        `stay_id`, `time`, `event` and, for a pause, its `end`. An event is `silenced`,
        `acknowledged`, `paused`, `resumed`, `limit_changed`, `admitted` or `discharged`.
    independent : str
        What `patient_id` tells apart: a `patient`, a `stay` or only a `bed`.
    occupancy_known : bool
        Whether the stays' starts and ends are known, and not just their first and last rows.
    leads_off : list of str
        The names in `alarm` which mean that the ECG's leads are off.

    Examples
    --------
    >>> import icualarms, pandas as pd
    >>> rows = {"stay_id": ["A"], "time": ["2024-03-01 08:00:00"], "text": ["** HR 122 > 120"]}
    >>> icualarms.read_log(pd.DataFrame(rows)).stays["stay_id"].tolist()
    ['A']
    """

    alarms: pd.DataFrame = field(repr=False)
    stays: pd.DataFrame = field(repr=False)
    layout: str
    stay_rule: str
    counts: dict[str, int]
    notes: list[str] = field(default_factory=list)
    clock: Clock = field(default_factory=Clock)
    gaps: pd.DataFrame = field(default_factory=no_gaps, repr=False)
    events: pd.DataFrame = field(default_factory=no_events, repr=False)
    independent: str = "stay"
    occupancy_known: bool = False
    leads_off: list[str] = field(default_factory=list)

    @property
    def has_calendar(self) -> bool:
        """Whether all stays share one calendar, unlike records whose dates were shifted."""
        return self.clock.has_time_of_day and self.layout != MIMIC

    @cached_property
    def observed(self) -> pd.DataFrame:
        """The spans that count, by stay and time: `stay_id`, `start` and `end`."""
        return observed_spans(self.stays, self.gaps)

    def between(self, first_day: str | date | None, last_day: str | date | None) -> "AlarmLog":
        """Return the part of the log on these days of the ward's clock, both included."""
        start, end = self.stays["start"].min(), self.stays["end"].max() + _DAY
        if first_day is not None:
            start = self.clock.midnight(first_day)
        if last_day is not None:
            end = self.clock.midnight(pd.Timestamp(last_day) + _DAY)
        alarms, events = (
            table[table["time"].between(start, end, inclusive="left")]
            for table in (self.alarms, self.events)
        )
        stays, gaps = (_clipped(spans, start, end) for spans in (self.stays, self.gaps))
        return replace(self, alarms=alarms, events=events, gaps=gaps).of_stays(stays)

    def of_unit(self, name: str) -> "AlarmLog":
        """Return the part of the log from one care unit."""
        units = sorted(set(self.stays["care_unit"]) - {""})
        if not units:
            raise InputError(f"The log names no care unit, such as '{name}'. Map the role unit.")
        if name not in units:
            raise InputError(f"The log has no care unit '{name}'. {suggest(name, units)}")
        return self.of_stays(self.stays[self.stays["care_unit"] == name])

    def of_stays(self, stays: pd.DataFrame) -> "AlarmLog":
        """Return the part of the log that belongs to these rows of `stays`, in their order."""
        gaps = self.gaps[self.gaps["care_unit"].isin(stays["care_unit"])].reset_index(drop=True)
        alarms, events = (_of_stays(table, stays) for table in (self.alarms, self.events))
        return replace(self, alarms=alarms, events=events, gaps=gaps, stays=stay_table(stays, gaps))


def _clipped(spans: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
    spans = spans[(spans["start"] < end) & (spans["end"] >= start)]
    return spans.assign(start=spans["start"].clip(lower=start), end=spans["end"].clip(upper=end))


def _of_stays(table: pd.DataFrame, stays: pd.DataFrame) -> pd.DataFrame:
    stay_ids = table["stay_id"].astype("category").cat.set_categories(stays["stay_id"])
    return table.assign(stay_id=stay_ids)[stay_ids.notna()].reset_index(drop=True)


def observed_spans(stays: pd.DataFrame, gaps: pd.DataFrame) -> pd.DataFrame:
    """Return what is left of the stays without their units' gaps."""
    stay_ids = pd.Categorical(stays["stay_id"], stays["stay_id"])
    spans = stays[["care_unit", "start", "end"]].assign(stay_id=stay_ids)
    for unit, start, end in gaps.itertuples(index=False):
        is_cut = (spans["care_unit"] == unit) & (spans["start"] < end) & (spans["end"] > start)
        before = spans[is_cut & (spans["start"] <= start)].assign(end=start)
        after = spans[is_cut & (spans["end"] >= end)].assign(start=end)
        spans = pd.concat([spans[~is_cut], before, after])
    spans = spans[["stay_id", "start", "end"]].astype({"start": TIME, "end": TIME})
    return spans.sort_values(["stay_id", "start"], ignore_index=True)


def stay_table(stays: pd.DataFrame, gaps: pd.DataFrame) -> pd.DataFrame:
    """Return `AlarmLog.stays` for rows of at least stay_id, patient_id, start and end."""
    table = stays[["stay_id", "patient_id", "start", "end"]].assign(
        care_unit=stays.get("care_unit", ""), bed=stays.get("bed", stays["stay_id"])
    )
    spans = observed_spans(table, gaps)
    days = (spans["end"] - spans["start"]) / _DAY
    table["days"] = np.bincount(spans["stay_id"].cat.codes, days, len(table))
    return table.reset_index(drop=True)


def save_log(
    log: AlarmLog, alarms: Path, stays: Path, reading: Path, events: Path | None = None
) -> None:
    """Write the log's four files, and pass its warnings on to the terminal."""
    log.alarms.to_parquet(alarms, index=False)
    log.stays.to_parquet(stays, index=False)
    log.events.to_parquet(events or alarms.with_name("events.parquet"), index=False)
    facts = {name: getattr(log, name) for name in _FACTS}
    facts |= {"clock": asdict(log.clock), "gaps": log.gaps.to_numpy().tolist()}
    reading.write_text(json.dumps(facts, indent=2, default=str), encoding="utf-8")
    for note in log.notes:
        level = logging.WARNING if note.startswith("Warning") else logging.INFO
        logging.getLogger("icualarms").log(level, "%s", note)


def load_log(alarms: Path) -> AlarmLog:
    """Read a saved log: `alarms`, and the files beside it. An earlier release's has no events."""
    facts = json.loads(alarms.with_name("reading.json").read_text(encoding="utf-8"))
    ward, has_time_of_day = facts.pop("clock").values()
    clock = Clock(WardClock(**ward) if ward else None, has_time_of_day)
    gaps = pd.DataFrame(facts.pop("gaps", []), columns=no_gaps().columns).astype(no_gaps().dtypes)
    stays = stay_table(pd.read_parquet(alarms.with_name("stays.parquet")), gaps)
    # Parquet keeps no category that does not occur.
    table = pd.read_parquet(alarms)
    table = table.astype(dict.fromkeys(_CATEGORIES, "category"))
    table["stay_id"] = table["stay_id"].cat.set_categories(stays["stay_id"])
    table["priority"] = table["priority"].cat.set_categories(PRIORITIES)
    if "silenced" not in table:
        table["silenced"] = np.full(len(table), NO_TIME)
    events_file = alarms.with_name("events.parquet")
    events = pd.read_parquet(events_file) if events_file.exists() else no_events()
    events = _of_stays(events.astype({"event": str}).astype({"event": EVENT}), stays)
    return AlarmLog(table, stays, **facts, clock=clock, gaps=gaps, events=events)
