"""Reads labels.csv, which lists the alarms of any WFDB records, one to a row."""

import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

from icualarms.errors import InputError, suggest
from icualarms.sources.alarm_names import parse_alarm_type, parse_verdict
from icualarms.sources.tables.cells import parse_number
from icualarms.sources.tables.discovery import read_header
from icualarms.sources.tables.files import File, is_workbook
from icualarms.sources.tables.headers import column_name, guess_layout
from icualarms.sources.tables.ids import plain_id
from icualarms.sources.tables.mapping import Mapping as TableMapping
from icualarms.sources.tables.mapping import Recogniser
from icualarms.sources.waveforms.alarms import Alarm, ReadLog
from icualarms.sources.waveforms.folders import LABELS, Folder
from icualarms.sources.waveforms.layouts.tables import Rows, read_rows
from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.sources.wfdb.records import Record, UnreadableRecordError

_EXTENSIONS = (".hea", ".dat", ".mat", ".alm", ".alarms", ".atr")
_KEYS = ("record", "time", "alarm_type")
_TIMES = ("time", "time_error")


def listed_alarms(
    folder: Folder, labelled: bool, given: Mapping[str, str], read_log: ReadLog
) -> dict[Path, list[Alarm]]:
    """Return the alarms of every labels.csv in the folder, by their record's header.

    Each table names records in or below its own folder. `given` stands in for absent columns.
    """
    alarms: dict[tuple[str, float, str], Alarm] = {}
    places: dict[tuple[str, float, str], str] = {}
    patients: dict[str, str] = {}
    for file in folder.label_files:
        records = _Records(folder, file.parent)
        rows, others = _rows(folder.table(file), labelled, given)
        for place, row in rows.items():
            with read_log.skipping_unreadable():
                time, alarm_type, true = _parse({**given, **row}, labelled, place)
                error = _time_error(row.get("time_error", ""), place)
                record = records.find(row["record"], place)
                patient = plain_id(row.get("patient", ""))
                if patient and patients.setdefault(record.name, patient) != patient:
                    raise InputError(f"{place}: record {record.name} is given a second patient.")
                key = (record.name, time, alarm_type)
                if key not in alarms:
                    cells = {spelt: row[name] for name, spelt in others.items()}
                    alarms[key] = Alarm(
                        record, time, alarm_type, true, time_error=error, other_cells=cells
                    )
                    places[key] = place
                elif alarms[key].true == true:
                    # The larger error is the safe one, since it suppresses less.
                    if error is not None and error >= (alarms[key].time_error or 0):
                        alarms[key] = replace(alarms[key], time_error=error)
                    read_log.counts["repeated rows of labels.csv, used once"] += 1
                else:
                    raise InputError(
                        f"{place}: the {alarm_type} alarm of {record.name} at {time:.10g} s is "
                        f"both true and false (see {places[key]})."
                    )
    by_header = defaultdict(list)
    for alarm in alarms.values():
        patient = patients.get(alarm.record, "")
        by_header[alarm.signals.header_file].append(replace(alarm, patient=patient))
    return dict(by_header)


def _rows(file: File, labelled: bool, given: Mapping[str, str]) -> tuple[Rows, dict[str, str]]:
    """Return a table's rows by their place, and the spelling of each column that is no key.

    Raises if a time may hold a thousands separator.
    """
    columns = [*_KEYS, "true"] if labelled else _KEYS
    required = [column for column in columns if column not in given]
    roles: dict[str, tuple[str, ...]] = {column: (column,) for column in required}
    spelt = read_header(file, Recogniser([TableMapping(LABELS, roles, strict=True)]))
    names = [column_name(name) for name in spelt]
    others = {
        name: text.strip()
        for name, text in zip(names, spelt, strict=True)
        if name and name not in _KEYS and names.count(name) == 1
    }
    rows = read_rows(file, required, ["patient", "time_error", *given, *others])
    times = [(place, row.get(column, "")) for place, row in rows.items() for column in _TIMES]
    # 1,234 and 1.234 may each mean a thousand, in a file that uses the other mark for decimals.
    commas = any("," in time for _, time in times)
    mark = r"\." if commas else None
    if not is_workbook(file) and guess_layout(file, required).delimiter == ",":
        mark = ","
    for place, time in times:
        if mark and re.fullmatch(rf"[1-9]\d{{0,2}}{mark}\d{{3}}", time):
            raise InputError(
                f"{place}: the time '{time}' is ambiguous. "
                "Write times with a decimal point, and without separators of thousands."
            )
    return rows, others


def _parse(row: Mapping[str, str], labelled: bool, place: str) -> tuple[float, str, bool | None]:
    """Return a row's time, alarm type and verdict."""
    if not row["record"]:
        raise InputError(f"{place}: the record is empty.")
    try:
        time = parse_number(row["time"])
    except ValueError:
        raise InputError(
            f"{place}: the time '{row['time']}' is no plain number of seconds, such as 300.5."
        ) from None
    alarm_type = parse_alarm_type(row["alarm_type"])
    if alarm_type is None:
        hint = suggest(row["alarm_type"], ALARM_TYPES)
        raise InputError(f"{place}: '{row['alarm_type']}' is no alarm type. {hint}")
    true = parse_verdict(row["true"]) if labelled else None
    if true is None and labelled:
        raise InputError(f"{place}: '{row['true']}' in the column true is no verdict. Use 1 or 0.")
    return time, alarm_type, true


def _time_error(cell: str, place: str) -> float | None:
    if not cell:
        return None
    with suppress(ValueError):
        seconds = parse_number(cell)
        if seconds >= 0:
            return seconds
    raise InputError(
        f"{place}: the time_error '{cell}' is no plain number of seconds, 0 or more. "
        "It applies either way, so write 5 for up to 5 s early or late, or leave the cell empty."
    )


class _Records:
    """Finds a record by any ending of its path below `base`, in any case."""

    def __init__(self, folder: Folder, base: Path) -> None:
        self._folder = folder
        self._base = base
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        for file in folder.by_header:
            if file.is_relative_to(base):
                self._by_name[file.stem.lower()].append(file)

    def find(self, cell: str, place: str) -> Record:
        path = PurePosixPath(cell.replace("\\", "/"))
        name = path.stem if path.suffix.lower() in _EXTENSIONS else plain_id(path.name)
        ending = ("/" / path.parent / f"{name}.hea").as_posix().lower()
        headers = [
            header
            for header in self._by_name[name.lower()]
            if header.absolute().as_posix().lower().endswith(ending)
        ]
        exact = self._base / path.parent / f"{name}.hea"
        if exact in headers:
            headers = [exact]
        if not headers:
            cause = f"{LABELS} lists it, but the header {name}.hea is missing"
            raise UnreadableRecordError(self._folder.source, cell, cause)
        if len(headers) > 1:
            found = ", ".join(self._folder.by_header[header].name for header in headers[:3])
            raise InputError(f"{place}: several records are named {cell}. Say which: {found}.")
        return self._folder.by_header[headers[0]]
