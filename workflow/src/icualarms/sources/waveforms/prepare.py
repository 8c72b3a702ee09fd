"""The job that turns a waveform data set into the alarm table and the strips."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from icualarms.errors import InputError
from icualarms.runtime.progress import progress
from icualarms.sources.waveforms.alarms import Alarm, ReadingSettings, ReadLog, TimePoint
from icualarms.sources.waveforms.cleaning import is_flat
from icualarms.sources.waveforms.layouts.overrides import Overrides
from icualarms.sources.waveforms.layouts.search import AlarmFinder
from icualarms.sources.waveforms.reading import find_alarms_and_stretches
from icualarms.sources.waveforms.reviews import reviewed_alarms
from icualarms.sources.waveforms.store import SECONDS_AFTER, SECONDS_BEFORE, write_strips
from icualarms.sources.waveforms.strip import Strip
from icualarms.sources.wfdb.records import UnreadableRecordError
from icualarms.storage.tables import write_csv

# The Challenge's alarm criteria all lie within this time before the alarm.
_CHECKED_SECONDS = 16
# Stated, so that a table without rows has its types too.
_WHERE = {
    "alarm_id": pa.int64(),
    **dict.fromkeys(("dataset", "record", "patient"), pa.string()),
    "time": pa.float64(),
}
_SIGNALS = {"fs": pa.float64(), "channels": pa.list_(pa.string())}
_ALARM_COLUMNS = {
    **_WHERE,
    **{"alarm_type": pa.string(), "true": pa.bool_()},
    **_SIGNALS,
    **{"derived": pa.bool_(), "split": pa.string(), "time_error": pa.float64()},
}
_STRETCH_COLUMNS = {
    **_WHERE,
    **_SIGNALS,
    **{"rhythm": pa.string(), "paced": pa.bool_(), "noisy": pa.bool_()},
    **{"beat_times": pa.list_(pa.float64()), "beat_symbols": pa.list_(pa.string())},
}


@dataclass(frozen=True)
class WaveformSet:
    """A data set's `name` in the config, the `label` by which tables call it, and its settings."""

    name: str
    label: str
    settings: ReadingSettings


def prepare_alarms(
    raw: Path,
    dataset: WaveformSet,
    alarms: Path,
    strips: Path,
    quality: Path,
    skipped: Path,
    stretches: Path | None = None,
    stretch_strips: Path | None = None,
) -> None:
    """Read the labelled alarms in `raw`, and write their table, their strips and the counts.

    `quality` counts what was read, left out or defective, and `skipped` lists unreadable records.
    Given `stretches` and `stretch_strips`, the stretches of ordinary rhythm are written too.
    """
    settings = dataset.settings
    if set(settings.true_codes) & set(settings.false_codes):
        raise InputError("config: waveforms.true_codes and waveforms.false_codes overlap.")
    read_log = ReadLog(settings)
    writer = _StripWriter(dataset, read_log)
    ordinary = 0
    finder = AlarmFinder(not settings.labels, Overrides(), read_log)
    try:
        with find_alarms_and_stretches([raw], finder) as found:
            if settings.labels:
                found.alarms = reviewed_alarms(found.alarms, settings.labels, read_log)
            read = writer.write(found.alarms, _ALARM_COLUMNS, alarms, strips)
            if stretches and stretch_strips:
                ordinary = writer.write(
                    found.stretches, _STRETCH_COLUMNS, stretches, stretch_strips
                )
    except UnreadableRecordError as error:
        hint = "To go on without such records, set waveforms.skip_unreadable to true."
        raise InputError(f"{error} {hint}") from None
    if not read and not ordinary:
        causes = [f"{reason}: {count}" for reason, count in read_log.counts.items() if count]
        causes += [f"record {record}: {cause}" for record, cause in sorted(read_log.skipped)[:3]]
        raise InputError(f"{raw}: no readable alarm with a verdict. {'; '.join(causes)}".strip())

    unreadable = pd.DataFrame(sorted(read_log.skipped), columns=["record", "cause"])
    write_csv(unreadable.assign(data=dataset.label), skipped)
    read_log.counts["stretches of ordinary rhythm read"] = ordinary
    counts = [
        ("read", "alarms read", read),
        ("read", "unreadable records, skipped wholly or in part", unreadable["record"].nunique()),
        ("read", "alarms skipped for their signals", len(found.alarms) - read),
        *(("read", reason, count) for reason, count in sorted((+read_log.counts).items())),
        *((f"last {_CHECKED_SECONDS} s", *defect) for defect in writer.defects.items()),
    ]
    table = pd.DataFrame(counts, columns=["step", "reason", "count"]).assign(data=dataset.label)
    table.insert(0, "dataset", dataset.name)
    write_csv(table, quality)


class _StripWriter:
    """Writes tables and strips, and counts defects. It holds one strip at a time."""

    def __init__(self, dataset: WaveformSet, read_log: ReadLog) -> None:
        self._dataset = dataset
        self._read_log = read_log
        self.defects: Counter[str] = Counter()

    def write(
        self, points: Sequence[TimePoint], columns: dict[str, Any], table: Path, strips: Path
    ) -> int:
        """Write a row and a strip for each readable alarm or stretch, and return their number."""
        rows: list[dict[str, Any]] = []

        def read_each() -> Iterator[Strip]:
            for point in progress(points, f"Reading {self._dataset.label}", unit="strip"):
                with self._read_log.skipping_unreadable():
                    strip = point.read(SECONDS_BEFORE, SECONDS_AFTER)
                    rows.append(self._row(len(rows), point, strip))
                    if isinstance(point, Alarm):
                        self._count(point, strip)
                    yield strip

        write_strips(strips, read_each())
        pq.write_table(pa.Table.from_pylist(rows, pa.schema(columns)), table)
        return len(rows)

    def _row(self, alarm_id: int, point: TimePoint, strip: Strip) -> dict[str, Any]:
        nonempty = _nonempty_channels(strip.window(SECONDS_BEFORE))
        if isinstance(point, Alarm):
            # The larger error is the safe one, since it suppresses less.
            error = max(point.time_error or 0.0, self._read_log.settings.time_error)
            point = replace(point, time_error=error)
        return vars(point) | {
            "alarm_id": alarm_id,
            "dataset": self._dataset.name,
            "record": point.record,
            "fs": strip.fs,
            "channels": list(dict.fromkeys(name for name, _ in nonempty)),
        }

    def _count(self, alarm: Alarm, strip: Strip) -> None:
        self.defects.update(_defects(strip))
        self._read_log.counts["alarms derived from rhythm annotations"] += alarm.derived
        self._read_log.counts.update(
            f"alarms with the channel {name}, which is ignored" for name in set(strip.ignored)
        )


def _defects(strip: Strip) -> dict[str, int]:
    """Return 1 or 0 for each kind of defect, in the seconds just before the alarm."""
    recent = strip.window(_CHECKED_SECONDS)
    nonempty = [samples for _, samples in _nonempty_channels(recent)]
    found = {
        "alarms without any signal": not nonempty,
        "alarms with a channel that holds no sample": len(nonempty) < len(recent.channels),
        "alarms with missing samples in a channel": any(np.isnan(row).any() for row in nonempty),
        "alarms with a flat channel": any(map(is_flat, nonempty)),
        **{
            f"alarms without {name}": recent.channel(name) is None
            for name in ("II", "ABP", "PLETH")
        },
    }
    return {reason: int(applies) for reason, applies in found.items()}


def _nonempty_channels(strip: Strip) -> list[tuple[str, np.ndarray]]:
    """Return the name and samples of each channel that holds any sample."""
    channels = zip(strip.channels, strip.samples, strict=True)
    return [(name, samples) for name, samples in channels if np.isfinite(samples).any()]
