"""How a log's times relate to the clock on the ward."""

from dataclasses import dataclass, field
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

MINUTE = np.timedelta64(60_000_000, "us")


@dataclass(frozen=True)
class Clock:
    """A log's times never jump: they keep the offset from UTC with which the log begins.

    `utc_offset` is that offset in minutes, or None if the log names no zone. `changes` lists each
    change of the clocks: its time, and the minutes by which the ward's clock is ahead from then on.
    """

    utc_offset: int | None = None
    changes: list[tuple[str, int]] = field(default_factory=list)
    has_time_of_day: bool = True

    def wall(self, times: pd.Series) -> pd.Series:
        """Return what the ward's clock showed at `times`."""
        if not self.changes:
            return times
        when = np.array([time for time, _ in self.changes], "datetime64[us]")
        ahead = np.array([0, *(minutes for _, minutes in self.changes)]) * MINUTE
        return times + ahead[np.searchsorted(when, times.to_numpy(), side="right")]

    def shown(self, times: pd.Series) -> pd.Series:
        """Return `times` for output: with their offset from UTC, if that is known."""
        if self.utc_offset is None:
            return times
        return times.dt.tz_localize(timezone(timedelta(minutes=self.utc_offset)))
