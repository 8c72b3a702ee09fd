"""The job that turns a waveform data set into the alarm table and the strips."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.progress import progress
from icualarms.sources.waveforms.alarms import Alarm, Intake, ReadingSettings
from icualarms.sources.waveforms.cleaning import is_flat
from icualarms.sources.waveforms.reading import find_alarms
from icualarms.sources.waveforms.records import UnreadableRecordError
from icualarms.sources.waveforms.store import SECONDS_AFTER, SECONDS_BEFORE, write_strips
from icualarms.sources.waveforms.strip import Strip
from icualarms.tables import write_csv

# The Challenge's alarm criteria all lie within this time before the alarm.
_CHECKED_SECONDS = 16


@dataclass(frozen=True)
class Origin:
    """`label` is what tables call the data."""

    dataset: str
    label: str


def prepare_alarms(
    raw: Path,
    origin: Origin,
    settings: ReadingSettings,
    alarms: Path,
    strips: Path,
    quality: Path,
    skipped: Path,
) -> None:
    if set(settings.true_codes) & set(settings.false_codes):
        raise InputError("config: waveforms.true_codes and waveforms.false_codes overlap.")
    intake = Intake(settings)
    rows: list[dict[str, Any]] = []
    defects: Counter[str] = Counter()

    def read_each(found: list[Alarm]) -> Iterator[Strip]:
        for alarm in progress(found, f"Reading {origin.label}", unit="alarm"):
            with intake.skipping_unreadable():
                strip = alarm.read(SECONDS_BEFORE, SECONDS_AFTER)
                rows.append(
                    {"alarm_id": len(rows), "dataset": origin.dataset, **_row(alarm, strip)}
                )
                defects.update(_defects(strip))
                yield strip

    try:
        with find_alarms([raw], labelled=True, intake=intake) as found:
            write_strips(strips, read_each(found))
    except UnreadableRecordError as error:
        hint = "To go on without such records, set waveforms.skip_unreadable to true."
        raise InputError(f"{error} {hint}") from None
    if not rows:
        causes = [f"{reason}: {count}" for reason, count in intake.counts.items() if count]
        causes += [f"record {record}: {cause}" for record, cause in sorted(intake.skipped)[:3]]
        raise InputError(f"{raw}: no readable alarm with a verdict. {'; '.join(causes)}".strip())
    pd.DataFrame(rows).to_parquet(alarms, index=False)

    unreadable = pd.DataFrame(sorted(intake.skipped), columns=["record", "cause"])
    write_csv(unreadable.assign(data=origin.label), skipped)
    counts = [
        ("read", "alarms read", len(rows)),
        ("read", "unreadable records, skipped wholly or in part", unreadable["record"].nunique()),
        ("read", "alarms skipped for their signals", len(found) - len(rows)),
        *(("read", reason, count) for reason, count in sorted((+intake.counts).items())),
        *((f"last {_CHECKED_SECONDS} s", reason, count) for reason, count in defects.items()),
    ]
    table = pd.DataFrame(counts, columns=["step", "reason", "count"]).assign(data=origin.label)
    table.insert(0, "dataset", origin.dataset)
    write_csv(table, quality)


def _row(alarm: Alarm, strip: Strip) -> dict[str, Any]:
    return {
        "record": alarm.record,
        "patient": alarm.patient,
        "time": alarm.time,
        "alarm_type": alarm.alarm_type,
        "true": alarm.true,
        "fs": strip.fs,
        "channels": list(dict.fromkeys(name for name, _ in _live(strip.window(SECONDS_BEFORE)))),
    }


def _defects(strip: Strip) -> dict[str, int]:
    recent = strip.window(_CHECKED_SECONDS)
    live = [samples for _, samples in _live(recent)]
    found = {
        "alarms without any signal": not live,
        "alarms with a channel that holds no sample": len(live) < len(recent.channels),
        "alarms with missing samples in a channel": any(np.isnan(row).any() for row in live),
        "alarms with a flat channel": any(map(is_flat, live)),
        **{
            f"alarms without {name}": recent.channel(name) is None
            for name in ("II", "ABP", "PLETH")
        },
    }
    return {reason: int(applies) for reason, applies in found.items()}


def _live(strip: Strip) -> list[tuple[str, np.ndarray]]:
    """The channels that hold any sample."""
    channels = zip(strip.channels, strip.samples, strict=True)
    return [(name, samples) for name, samples in channels if np.isfinite(samples).any()]
