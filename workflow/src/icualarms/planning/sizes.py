"""How much data a set holds: counted once it is prepared, and else guessed from its raw files."""

import csv
import json
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from icualarms.planning.datasets import DataSet

# Per compressed megabyte. Chart events are mostly of other items; other tables hold little else.
_HOURS_PER_CHART_MB, _HOURS_PER_TABLE_MB, _ALARMS_PER_LOG_MB = 650, 35_000, 60_000
_HOURS_PER_CHUNK = 18
_ALARMS_PER_WAVEFORM_MB = 5
# Of the open sets, for a run that will download them
_DOWNLOADED = {"vital_sets": 6400, "alarm_sets": 750}
_HOURS_PER_SIMULATED_PATIENT, _ALARMS_PER_SIMULATED_STAY = 110, 200


@dataclass(frozen=True)
class Size:
    """`cases` are a vital's hours, or alarms. `chunks` are a vital's unbroken series of hours."""

    cases: float
    chunks: float = 1
    is_counted: bool = False


def counted_size(data: DataSet, results: Path) -> Size | None:
    with suppress(OSError, ValueError, KeyError, ZeroDivisionError):
        return _counted(data, results)
    return None


def guessed_size(data: DataSet, simulate: dict[str, Any]) -> Size:
    cases = _guessed(data, simulate)
    return Size(cases, cases / _HOURS_PER_CHUNK)


def _counted(data: DataSet, results: Path) -> Size:
    file = {
        "vital_sets": results / "forecast" / data.folder / "sliced" / "cleaning.csv",
        "alarm_sets": results / "waveforms" / data.name / "quality.csv",
        "alarm_logs": results / "alarm_logs" / data.name / "reading.json",
    }[data.kind]
    written = file.stat().st_mtime
    if data.origin == "given" and any(raw.stat().st_mtime > written for raw in data.files[:100]):
        raise ValueError("the counts are of older data")
    text = file.read_text(encoding="utf-8")
    if data.kind == "alarm_logs":
        return Size(json.loads(text)["counts"]["alarms kept"], is_counted=True)
    rows = list(csv.DictReader(text.splitlines()))

    def mean(reason: str) -> float:
        counts = [float(row["count"]) for row in rows if row["reason"] == reason]
        return sum(counts) / len(counts)

    if data.kind == "alarm_sets":
        return Size(mean("alarms read"), is_counted=True)
    return Size(mean("hours"), mean("chunks"), is_counted=True)


def _guessed(data: DataSet, simulate: dict[str, Any]) -> float:
    if data.origin == "downloaded":
        return _DOWNLOADED[data.kind]
    if data.origin == "simulated" and data.kind == "alarm_sets":
        return sum(map(sum, simulate[data.name]["alarms"].values()))
    if data.origin == "simulated" and data.kind == "vital_sets":
        return simulate["chartevents"]["patients"] * _HOURS_PER_SIMULATED_PATIENT
    if data.origin == "simulated":
        return simulate["alarm_log"]["stays"] * _ALARMS_PER_SIMULATED_STAY
    if data.kind == "alarm_logs":
        return data.packed_megabytes * _ALARMS_PER_LOG_MB
    if data.kind == "alarm_sets":
        return _records(data) or data.packed_megabytes * _ALARMS_PER_WAVEFORM_MB
    is_chart = data.name == "chartevents" or "chartevents" in str(data.files[:3]).lower()
    return data.packed_megabytes * (_HOURS_PER_CHART_MB if is_chart else _HOURS_PER_TABLE_MB)


def _records(data: DataSet) -> int:
    """Count the WFDB headers, most of which stand for one alarm."""
    names = [file.name for file in data.files]
    if len(names) == 1:
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(data.files[0]) as archive:
            names = archive.namelist()
    return sum(name.endswith(".hea") for name in names)
