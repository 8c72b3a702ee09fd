"""Reads a reviewer's labels, which name each alarm by a code or by its record."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from icualarms.errors import InputError
from icualarms.sources.alarm_names import parse_alarm_type, parse_verdict
from icualarms.sources.tables.cells import parse_number
from icualarms.sources.tables.files import File
from icualarms.sources.tables.ids import plain_id
from icualarms.sources.waveforms.alarms import Alarm, ReadLog
from icualarms.sources.waveforms.layouts.tables import read_rows

_PREFIX = "strip-"


def alarm_code(alarm: Alarm) -> str:
    """Return a code that only someone who has the alarm's record can trace back to it.

    The header's facts go into it because a name alone, such as a hospital number, can be guessed.
    Saved labels depend on this recipe, so it must not change.
    """
    header = alarm.signals.header
    facts = [alarm.record, alarm.alarm_type, f"{alarm.time:.3f}", header.length, header.start]
    facts += [signal.first_value for signal in header.signals]
    facts += [length for _, length in header.segments]
    text = "/".join(map(str, facts)).encode(errors="surrogateescape")
    return _PREFIX + hashlib.sha256(text).hexdigest()[:16]


def read_review(file: Path, alarms: Sequence[Alarm]) -> pd.DataFrame:
    """Return a row for each alarm that the file labels, indexed by its position in `alarms`.

    `true` is missing where the reviewer was unsure. `population` is the number of alarms of that
    type from which the sample was drawn, if the file gives it.
    """
    positions = defaultdict(list)
    for position, alarm in enumerate(alarms):
        positions[alarm.record.lower()].append(position)
        try:
            positions[alarm_code(alarm)].append(position)
        except InputError:
            continue  # no review has shown an unreadable record
    rows = read_rows(File(file), ["record", "true"], ["time", "alarm_type", "population"])
    labels: dict[int, dict[str, object]] = {}
    for place, row in rows.items():
        named = positions[plain_id(row["record"]).lower()]
        position = _only_match({position: alarms[position] for position in named}, row, place)
        alarm, true = alarms[position], parse_verdict(row["true"])
        if true is None and row["true"].lower() not in ("", "unsure"):
            raise InputError(f"{place}: '{row['true']}' is no label. Use true, false or nothing.")
        if position in labels and labels[position]["true"] != true:
            raise InputError(f"{place}: {row['record']} has another label in an earlier row.")
        labels[position] = {
            "record": alarm.record,
            "time": alarm.time,
            "alarm_type": alarm.alarm_type,
            "true": true,
            "population": _number(row, "population", place),
        }
    table = pd.DataFrame.from_dict(labels, orient="index").sort_index()
    return table.astype({"true": "boolean", "population": float})


def reviewed_alarms(alarms: list[Alarm], files: Sequence[Path], read_log: ReadLog) -> list[Alarm]:
    """Return the alarms that a reviewer judged, each true if any reviewer found it so."""
    labels = pd.concat([read_review(file, alarms)["true"] for file in files])
    verdicts = labels.dropna().groupby(level=0).any()
    read_log.counts["alarms that no reviewer judged, left out"] += len(alarms) - len(verdicts)
    return [replace(alarms[position], true=bool(true)) for position, true in verdicts.items()]


def _only_match(named: Mapping[int, Alarm], row: Mapping[str, str], place: str) -> int:
    """Return the position of the one alarm among `named` that has the row's time and type."""
    time, alarm_type = _number(row, "time", place), parse_alarm_type(row.get("alarm_type", ""))
    matches = [
        position
        for position, alarm in named.items()
        if (time is None or abs(alarm.time - time) < 0.001)
        and alarm_type in (None, alarm.alarm_type)
    ]
    if not matches:
        raise InputError(
            f"{place}: the records hold no such alarm as '{row['record']}'. Give the records, "
            "alarm times and types from which the review was drawn."
        )
    if len(matches) > 1:
        raise InputError(
            f"{place}: '{row['record']}' fits {len(matches)} alarms. Add the columns time and "
            "alarm_type, and give each record only once."
        )
    return matches[0]


def _number(row: Mapping[str, str], column: str, place: str) -> float | None:
    try:
        return parse_number(row[column]) if row.get(column) else None
    except ValueError:
        raise InputError(f"{place}: the {column} '{row[column]}' is no number.") from None
