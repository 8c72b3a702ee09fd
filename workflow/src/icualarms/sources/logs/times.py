"""Reads the starts and ends in a table of alarms, and follows the ward's changes of clocks."""

import re
from dataclasses import replace
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

from icualarms.errors import InputError
from icualarms.sources.logs.log import NO_TIME, TIME, Clock
from icualarms.sources.logs.options import Options
from icualarms.sources.tables.offsets import is_offset, parse_offsets
from icualarms.sources.tables.table import CellTable
from icualarms.sources.tables.time_cells import time_texts, zone_of
from icualarms.sources.tables.zones import DAY, MINUTE, WardClock

_ORIGIN = np.datetime64(0, "us")
_TWO_FIELDS = re.compile(r"^(\d+):([0-5]\d(?:\.\d+)?)$")
# No stay lasts ten years, so larger offsets are Unix times.
_LATEST_OFFSET = np.datetime64("1980-01-01")
_SAMPLE = 1000
_NO_DURATION = "alarms kept without their duration, which cannot be read"
# One zone for each of the usual pairs of days on which clocks change.
_USUAL_ZONES = {
    "Europe/Berlin": "Europe",
    "America/New_York": "North America",
    "Australia/Sydney": "Australia",
}


class TimeReader:
    """Gives `starts` and `ends()` as times that never jump, and the `clock` that explains them."""

    def __init__(self, table: CellTable, options: Options, notes: list[str]) -> None:
        cells, binding = table.cells, table.binding
        self._cells, self._binding, self._path, self._options = cells, binding, table.name, options
        self._table, self._notes = table, notes
        self._dates = cells["date"] if "date" in cells.column_names else None
        self._unit = options.get("time_unit") or binding.time_unit
        self.clock = Clock(has_time_of_day=False)
        first = self._offsets("time", self._unit, _SAMPLE)
        if first is not None and not (first > _LATEST_OFFSET).any():
            self.starts = np.asarray(self._offsets("time", self._unit))
            return
        found = table.times("time", options)
        notes += found.notes
        self.starts, self.clock = found.instants, Clock()
        if np.isnat(self.starts).all():
            return
        if found.zone is None:
            notes += _possible_changes(self.starts)
            return
        later = np.where(_is_second_pass(found.local, found.repeated, notes), found.repeated, 0)
        self.starts = found.instants + later
        zone, offsets = options.get("time_zone") or zone_of(cells["time"]), found.offsets - later
        base = int(offsets[np.argmax(self.starts == np.nanmin(self.starts))] / MINUTE)
        self.clock = Clock(replace(WardClock.of(self.starts, offsets, zone), base=base))
        self.starts += base * MINUTE
        if not (offsets.any() or options.get("time_zone")):
            notes.append("Warning: the times of day are in UTC. Set time_zone to get the ward's.")

    def ends(self) -> np.ndarray:
        """Return each alarm's end, from its column or from the duration. NaT is unknown."""
        ends = None
        if self._is_filled("end"):
            has_clock = self.clock.has_time_of_day
            ends = self._clock_ends() if has_clock else self._required("end", self._unit)
        if self._is_filled("duration"):
            by_length = self.starts + (self._durations() - _ORIGIN)
            ends = by_length if ends is None else np.where(np.isnat(ends), by_length, ends)
        return np.full(len(self.starts), NO_TIME) if ends is None else ends

    def _is_filled(self, role: str) -> bool:
        if role not in self._cells.column_names:
            return False
        stages = self._cells[role][:_SAMPLE], self._cells[role]
        return any(len(time_texts(part).drop_null()) for part in stages)

    def _offsets(self, role: str, unit: str | None, rows: int | None = None) -> np.ndarray | None:
        if role == "time" and self._dates is not None:
            return None
        texts = time_texts(self._cells[role][:rows])
        return parse_offsets(texts, self._path, self._binding.name(role), unit)

    def _required(self, role: str, unit: str | None) -> np.ndarray:
        offsets = self._offsets(role, unit)
        if offsets is None:
            example = time_texts(self._cells[role]).drop_null()[0].as_py()
            name = self._binding.name(role)
            raise InputError(f"{self._path}: cannot read the {name} {example!r} as a duration.")
        return offsets

    def _durations(self) -> np.ndarray:
        """Return each duration after `_ORIGIN`. A cell that is none, as #DIV/0!, is left out."""
        coded = time_texts(self._cells["duration"]).dictionary_encode()
        name = self._binding.name("duration")
        texts = coded.dictionary.to_pylist()
        form = self._options.get("duration_format")
        short = next(filter(_TWO_FIELDS.fullmatch, texts), None)
        if short and not form:
            self._notes.append(
                f"Warning: a duration such as {short} is ambiguous, and is taken as minutes and "
                "seconds. Set --duration-format to mm:ss, or to hh:mm if it is hours and minutes."
            )
        if form != "hh:mm":
            texts = [_TWO_FIELDS.sub(r"\1 min \2 s", text) for text in texts]
        is_readable = np.array([is_offset(text, "seconds") for text in texts])
        if not is_readable.any():
            raise InputError(f"{self._path}: cannot read the {name} {texts[0]!r} as a duration.")
        if not is_readable.all():
            rows = np.flatnonzero(pa.array(~is_readable).take(coded.indices).fill_null(False))
            self._table.counts[_NO_DURATION] = len(rows)
            places = self._table.lines(rows)
            self._notes.append(f"Warning: the {name} in {places} cannot be read, and was left out.")
        readable = pa.array(texts).filter(is_readable)
        lengths = np.full(len(texts) + 1, NO_TIME)  # the last is for an empty cell
        lengths[np.flatnonzero(is_readable)] = parse_offsets(readable, self._path, name, "seconds")
        return lengths[coded.indices.fill_null(-1).to_numpy()]

    def _clock_ends(self) -> np.ndarray:
        found = self._table.times("end", self._options)
        self._notes += [note for note in found.notes if "far from all others" in note]
        if found.zone and self.clock.ward:
            ends = found.instants + self.clock.ward.base * MINUTE
        else:
            ends = found.local
            if self.clock.ward:
                ends -= self.clock.wall(pd.Series(self.starts)).to_numpy() - self.starts
        # An end before its start lies in the repeated hour, or on the day after its row's date.
        early = np.flatnonzero(ends < self.starts)
        ends[early] += DAY if self._lack_days(early) else found.repeated[early]
        return ends

    def _lack_days(self, rows: np.ndarray) -> bool:
        """Tell whether these rows' ends are times of day, which took their day from `date`."""
        if self._dates is None or not len(rows):
            return False
        ends = self._cells["end"].take(rows)
        return not time_texts(ends, self._dates.take(rows)).equals(time_texts(ends))


def times_on(clock: Clock, table: CellTable, role: str, options: Options) -> np.ndarray:
    """Read a column of another table, such as the stays', as times of the log with this clock."""
    texts, name = time_texts(table.cells[role]), table.binding.name(role)
    if texts.null_count == len(texts):
        return np.full(len(texts), NO_TIME)
    if not clock.has_time_of_day:
        offsets = parse_offsets(texts, table.name, name, options.get("time_unit"))
        if offsets is None:
            raise InputError(f"{table.name}: the log's times are offsets, but {name} is none.")
        return offsets
    found = table.times(role, options, is_dense=False)
    if clock.ward and found.zone:
        return found.instants + clock.ward.base * MINUTE
    if not clock.ward:
        return found.local
    return pd.Series(found.local).map(clock.ward.in_tables, na_action="ignore").to_numpy(TIME)


def _is_second_pass(wall: np.ndarray, repeated: np.ndarray, notes: list[str]) -> np.ndarray:
    """Mark the rows that belong to the second pass through the hour that the clocks repeat.

    In a file that is in order of time, either way round, the time steps back once in that hour.
    """
    second, rows = np.zeros(len(wall), bool), np.flatnonzero(repeated > np.timedelta64(0))
    if not len(rows):
        return second
    is_newest_first = (wall[1:] < wall[:-1]).sum() > (wall[1:] > wall[:-1]).sum()
    unsettled = 0
    for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
        run = run[::-1] if is_newest_first else run
        steps_back = np.flatnonzero(wall[run[1:]] < wall[run[:-1]] - MINUTE)
        if len(steps_back) == 1:
            second[run[steps_back[0] + 1 :]] = True
        else:
            unsettled += len(run)
    if unsettled:
        notes.append(
            f"Warning: {unsettled:,} rows lie in the hour that the clocks repeat, and their order "
            "does not show in which pass. They are taken to lie in the first."
        )
    return second


def _possible_changes(times: np.ndarray) -> list[str]:
    """Warn if times without a zone span a night in which clocks commonly change."""
    first, last = np.nanmin(times).item(), np.nanmax(times).item()
    days = min((last - first).days, 366)  # every year holds a change
    moments = [*(first + timedelta(days=day) for day in range(days + 1)), last]
    regions = [
        region
        for zone, region in _USUAL_ZONES.items()
        if len({ZoneInfo(zone).utcoffset(t.replace(fold=f)) for t in moments for f in (0, 1)}) > 1
    ]
    if not regions:
        return []
    return [
        f"Warning: the times name no zone, and span a change of clocks in {' and '.join(regions)}. "
        "If the ward's clocks changed, gaps across it are off by an hour: set time_zone."
    ]
