"""What an hourly table says about its source."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet

from icualarms.sources.vitals.offsets import ORIGIN

__all__ = ["ORIGIN", "SourceMetadata", "metadata_of"]
_COLUMNS = ("assumed_high", "assumed_low", "is_offset", "min", "max")


@dataclass(frozen=True)
class SourceMetadata:
    """`assumed`: some limit is a default. `offsets`: times count from `ORIGIN`, with no clock."""

    assumed: bool = False
    offsets: bool = False
    one_value_an_hour: bool = False

    def label(self, data: str) -> str:
        return f"{data} (assumed limits)" if self.assumed else data

    def shown_hours(self, times: Any) -> Any:
        """Times as the source has them: numbers of hours, whole if all are, or clock times."""
        if not self.offsets:
            return times
        hours = (pd.to_datetime(times) - ORIGIN) / pd.Timedelta(hours=1)
        if isinstance(hours, float):
            return int(hours) if hours.is_integer() else hours
        return hours.astype("int64") if (hours % 1 == 0).all() else hours


def metadata_of(hours: pd.DataFrame | Path | str) -> SourceMetadata:
    if not isinstance(hours, pd.DataFrame):
        there = pyarrow.parquet.read_schema(hours).names
        hours = pd.read_parquet(hours, columns=[name for name in _COLUMNS if name in there])
    flags = {name for name in _COLUMNS[:3] if name in hours and hours[name].any()}
    single = "min" in hours and "max" in hours and len(hours) and hours["min"].equals(hours["max"])
    return SourceMetadata(bool(flags - {"is_offset"}), "is_offset" in flags, bool(single))
