"""Makes alarm events and hourly series, in one pass over the sorted measurements and limits."""

from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute

from icualarms.forecast.vitals import DIRECTIONS, Limits
from icualarms.runtime.database import Connection

_HOUR = 3_600_000_000  # in microseconds
# A setting sorts before a measurement at its time, and so already holds for it.
_SORTED = """
SELECT patient_id, stay_id, vital, time::TIMESTAMP AS time, value, high, low FROM (
    SELECT patient_id, stay_id, vital, time, value FROM readings
    WHERE series = 'measurement' AND in_range
    UNION ALL BY NAME FROM limits
) ORDER BY vital, stay_id, time, value NULLS FIRST
"""


def resample(
    connection: Connection, gap_minutes: float, assumed: Limits
) -> Iterator[tuple[str, pa.Table, pa.Table]]:
    """Yield a vital's name, hours and alarms, some stays at a time. The first are empty.

    This is not done in SQL, where each window, as-of join and median would sort the rows again.
    """
    batches = pa.RecordBatchReader.from_stream(connection.sql(_SORTED))
    chunks: dict[str, int] = {}
    for rows in chain([batches.schema.empty_table()], _whole_series(batches)):
        vital = rows["vital"][0].as_py() if len(rows) else ""
        series = _Series(rows, assumed.get(vital, {}))
        hours = series.hours(gap_minutes, chunks.get(vital, 0))
        if len(hours):
            chunks[vital] = hours["chunk"][-1].as_py()
        yield vital, hours, series.alarms()


def _whole_series(batches: pa.RecordBatchReader) -> Iterator[pa.Table]:
    """Regroup the batches into tables that each hold one vital, and only whole stays."""
    rest = batches.schema.empty_table()
    for batch in batches:
        rows = pa.concat_tables([rest, pa.table(batch)])
        last_start = np.flatnonzero(_changes(rows["vital"]) | _changes(rows["stay_id"]))[-1]
        starts = np.flatnonzero(_changes(rows["vital"]))
        cuts = np.unique([*starts, last_start])
        yield from (rows[start:end] for start, end in pairwise(cuts))
        rest = rows[last_start:]
    if len(rest):
        yield rest


def _changes(column: pa.ChunkedArray) -> np.ndarray:
    differs = pyarrow.compute.not_equal(column[1:], column[:-1])
    return np.concatenate([[True], differs.to_numpy()]).astype(bool)[: len(column)]


class _Series:
    """One vital of some stays. `usual` are its assumed limits."""

    def __init__(self, rows: pa.Table, usual: dict[str, float]) -> None:
        self._usual = {side: usual.get(side, np.nan) for side in DIRECTIONS}
        is_value = rows["value"].is_valid().to_numpy()
        stays, times = np.cumsum(_changes(rows["stay_id"])), rows["time"].cast("int64").to_numpy()
        self._rows = rows.select(["patient_id", "stay_id", "vital"]).filter(is_value)
        self._stays, self._times = stays[is_value], times[is_value]
        self.values = rows["value"].to_numpy()[is_value]
        # The settings begin with one of no stay, which stands for "none yet".
        self._setting_stays = np.append(0, stays[~is_value])
        # Each holds from the next whole hour on.
        self._setting_hours = np.append(0, (times[~is_value] + _HOUR - 1) // _HOUR)
        self._charted = {
            side: np.append(np.nan, rows[side].to_numpy()[~is_value]) for side in DIRECTIONS
        }
        self._limits, self._assumed = self._in_force(np.cumsum(~is_value)[is_value], self._stays)
        self._beyond = {
            "high": self.values > self._limits["high"],
            "low": self.values < self._limits["low"],
        }

    def _in_force(
        self, settings: np.ndarray, stays: np.ndarray
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """Return the limits under these settings, and whether each is assumed, by direction.

        An assumed limit gives way to a charted one, and to an opposite that it would overlap.
        """
        settings = np.where(self._setting_stays[settings] == stays, settings, 0)
        high, low = (self._charted[side][settings] for side in DIRECTIONS)
        fits = {"high": ~(self._usual["high"] <= low), "low": ~(self._usual["low"] >= high)}
        limits, assumed = {"high": high, "low": low}, {}
        for side, usual in self._usual.items():
            assumed[side] = np.isnan(limits[side]) & fits[side] & np.isfinite(usual)
            limits[side][assumed[side]] = usual
        return limits, assumed

    def alarms(self) -> pa.Table:
        at = np.flatnonzero(self._beyond["high"] | self._beyond["low"])
        is_high = self._beyond["high"][at]
        rows = self._rows.take(at)
        columns = {
            "stay_id": rows["stay_id"],
            "vital": rows["vital"],
            "direction": pa.array(["low", "high"]).take(is_high.astype(np.int8)),
            "time": self._times[at].astype("datetime64[us]"),
            "value": self.values[at],
            "threshold": np.where(is_high, self._limits["high"][at], self._limits["low"][at]),
            "assumed": np.where(is_high, self._assumed["high"][at], self._assumed["low"][at]),
        }
        return pa.table(columns)

    def hours(self, gap_minutes: float, chunks_so_far: int) -> pa.Table:
        keys = _keys(self._stays, self._times // _HOUR)
        first = np.flatnonzero(np.diff(keys, prepend=0))
        counts = np.diff(first, append=len(keys))
        # The gap is at least an hour, so only an hour's first measurement can start a chunk.
        gaps = self._times[first] - self._times[first - 1]
        starts = (np.diff(keys[first], prepend=0) > 1) | (gaps > gap_minutes * 60e6)
        chunks = np.cumsum(starts)
        ranked = self.values
        if len(first) < len(keys):
            ranked = ranked[np.lexsort((ranked, keys))]
        setting_keys = _keys(self._setting_stays, self._setting_hours)
        settings = np.searchsorted(setting_keys, keys[first] + 1, side="right") - 1
        limits, assumed = self._in_force(settings, self._stays[first])
        rows = self._rows.take(first)
        last = first + counts - 1
        # Values at one time are sorted, so the first of them is the lowest.
        is_new = (np.diff(self._times, prepend=0) != 0) | (np.diff(keys, prepend=0) != 0)
        first_tied = np.maximum.accumulate(np.where(is_new, np.arange(len(keys)), 0))[last]
        columns = {
            **dict(zip(rows.column_names, rows.columns, strict=True)),
            "chunk": chunks + chunks_so_far,
            "hour": (self._times[first] // _HOUR * _HOUR).astype("datetime64[us]"),
            "median": (ranked[first + (counts - 1) // 2] + ranked[first + counts // 2]) / 2,
            "min": ranked[first],
            "max": ranked[last],
            "last": self.values[last],
            **{f"alarm_{s}": np.logical_or.reduceat(self._beyond[s], first) for s in DIRECTIONS},
            **{f"next_limit_{s}": pa.array(limits[s], from_pandas=True) for s in DIRECTIONS},
            "hours_so_far": (1 + np.arange(len(first)) - np.flatnonzero(starts)[chunks - 1]).astype(
                np.int32
            ),
            "measurements": counts.astype(np.int32),
            **{f"assumed_{side}": assumed[side] for side in DIRECTIONS},
            "last_spread": self.values[last] - self.values[first_tied],
        }
        return pa.table(columns)


def _keys(stays: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Return numbers that sort as stay and then hour do."""
    return (stays << 32) + hours
