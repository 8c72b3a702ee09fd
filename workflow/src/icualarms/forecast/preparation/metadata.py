"""Describes the source of an hourly table: its kind of limits and of times."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet

from icualarms.errors import InputError
from icualarms.sources.tables.offsets import ORIGIN
from icualarms.sources.tables.zones import WardClock, offset_name

_FLAGS = ("assumed_high", "assumed_low", "is_offset")


@dataclass(frozen=True)
class SourceMetadata:
    """Facts about a set of vitals that its results must state.

    `assumed` says that some limit is a default, and `offsets` that times count from `ORIGIN`.
    `clock` is the ward's, if the times have a zone.
    """

    assumed: bool = False
    offsets: bool = False
    one_value_an_hour: bool = False
    clock: WardClock | None = None

    def label(self, data: str) -> str:
        """Return a set's name for the column `data` of results."""
        return f"{data} (assumed limits)" if self.assumed else data

    def shown_hours(self, times: Any) -> Any:
        """Return a time or a Series of them as the source has them: on its clock, or in hours."""
        if self.clock and isinstance(times, pd.Series):
            return pd.Series(self.clock.on_ward(times.to_numpy()), times.index)
        if self.clock:
            return self.shown_hours(pd.Series([times])).iloc[0]
        if not self.offsets:
            return times
        hours = (pd.to_datetime(times) - ORIGIN) / pd.Timedelta(hours=1)
        if isinstance(hours, float):
            return int(hours) if hours.is_integer() else hours
        return hours.astype("int64") if (hours % 1 == 0).all() else hours

    def table_time(self, time: datetime | float, source: str) -> pd.Timestamp:
        """Convert a time on the ward's clock, one with a zone or a number of hours to ours."""
        if isinstance(time, datetime) == self.offsets:
            kind = "offsets: give a number of hours" if self.offsets else "clock times: give one"
            example = "24" if self.offsets else "2150-03-14 14:00"
            raise InputError(f"{source}: its times are {kind}, such as {example}.")
        if not isinstance(time, datetime):
            return pd.Timestamp(ORIGIN) + pd.Timedelta(hours=time)
        if time.tzinfo and not self.clock:
            raise InputError(f"Give the time '{time}' as the chart does, without a time zone.")
        return self.clock.in_tables(pd.Timestamp(time)) if self.clock else pd.Timestamp(time)

    def zone_columns(self, times: pd.Series) -> dict[str, pd.Series]:
        """Return the column `time_zone` for `shown_hours(times)`, or nothing if they have none."""
        if not self.clock:
            return {}
        minutes = pd.Series(self.clock.offsets_of(times.to_numpy()).astype(int), times.index)
        names = {offset: offset_name(offset) for offset in minutes.unique()}
        return {"time_zone": minutes.map(names).astype("str")}


def metadata_of(hours: pd.DataFrame | Path | str) -> SourceMetadata:
    """Return what an hourly table, or its Parquet file, says about its source."""
    if not isinstance(hours, pd.DataFrame):
        there = pyarrow.parquet.read_schema(hours).names
        hours = pd.read_parquet(hours, columns=[n for n in (*_FLAGS, "min", "max") if n in there])
    is_set = {name: name in hours and bool(hours[name].any()) for name in _FLAGS}
    has_extremes = "min" in hours and "max" in hours and not hours.empty
    return SourceMetadata(
        assumed=is_set["assumed_high"] or is_set["assumed_low"],
        offsets=is_set["is_offset"],
        one_value_an_hour=has_extremes and hours["min"].equals(hours["max"]),
    )
