"""Reads VTaC's layout: a record for each alarm, and tables of verdicts and splits."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from icualarms.errors import InputError, suggest
from icualarms.sources.alarm_names import parse_verdict
from icualarms.sources.waveforms.alarms import Alarm, ReadLog
from icualarms.sources.waveforms.folders import VTAC_EVENT, VTAC_LABELS, VTAC_SPLIT, Folder
from icualarms.sources.waveforms.layouts.tables import read_rows
from icualarms.sources.wfdb.records import Record

_ALARM_TIME, _LENGTH = 300.0, 360.0
_SPLITS = {"train": "train", "val": "val", "test": "test", "training": "train", "validation": "val"}
_UNDECIDED = ("uncertain", "reject", "rejected")


@dataclass
class Events:
    """Each event's verdict, patient and split, by its name. A verdict of None is undecided."""

    verdicts: dict[str, bool | None] = field(default_factory=dict)
    patients: dict[str, str] = field(default_factory=dict)
    splits: dict[str, str] = field(default_factory=dict)


def is_event(record: Record) -> bool:
    """Whether a record has the name and length of a VTaC event."""
    if not VTAC_EVENT.fullmatch(record.stem):
        return False
    return round(record.header.length / record.header.fs, 1) == _LENGTH


def read_events(folder: Folder, labels: Path) -> Events:
    """Read VTaC's table of verdicts, and the table of splits beside it."""
    events = Events()
    for place, row in read_rows(folder.table(labels), ["event", "decision"], ["record"]).items():
        verdict = parse_verdict(row["decision"])
        if verdict is None and row["decision"].lower() not in _UNDECIDED:
            raise InputError(f"{place}: '{row['decision']}' is no decision. Use True or False.")
        if events.verdicts.setdefault(_event(row, place), verdict) != verdict:
            raise InputError(f"{place}: event {row['event']} is given a second decision.")
        events.patients[_event(row, place)] = row.get("record", "")
    file = labels.with_name(VTAC_SPLIT)
    if file.is_file():
        for place, row in read_rows(folder.table(file), ["event", "split"]).items():
            split = _SPLITS.get(row["split"].lower())
            if not split:
                hint = suggest(row["split"], _SPLITS.values())
                raise InputError(f"{place}: '{row['split']}' is no split. {hint}")
            if events.splits.setdefault(_event(row, place), split) != split:
                raise InputError(f"{place}: event {row['event']} is given a second split.")
    return events


def _event(row: dict[str, str], place: str) -> str:
    if not row["event"]:
        raise InputError(f"{place}: the event is empty.")
    return row["event"].lower().removesuffix(".hea")


def event_alarms(
    record: Record, events: Events | None, labelled: bool, read_log: ReadLog
) -> list[Alarm]:
    """Return the event's alarm, or none if it needs a verdict and has none."""
    if labelled and events is None:
        raise record.fault(f"it is an event of VTaC, whose verdicts ({VTAC_LABELS}) are missing")
    events, name = events or Events(), record.stem.lower()
    true, split = events.verdicts.get(name), events.splits.get(name, "")
    if labelled and true is None:
        read_log.warn(f"events without a decision in {VTAC_LABELS}, left out", record.name)
        return []
    if labelled and events.splits and not split:
        read_log.warn(f"events without a row in {VTAC_SPLIT}", record.name)
    patient = events.patients.get(name, "").lower()
    # Spreadsheets take an id such as 012e45 for a number, but leave the event's name alone.
    if VTAC_EVENT.fullmatch(name) and re.fullmatch(r"[\d.,e+]*", patient):
        patient = name.partition("_")[0]
    patient = patient or record.header_file.parent.name
    return [Alarm(record, _ALARM_TIME, "VTA", true, split=split, patient=patient)]
