"""Reads any alarm log, whatever its kind."""

from pathlib import Path

from icualarms.errors import InputError
from icualarms.sources.alarm_logs.discovery import annotated_records
from icualarms.sources.alarm_logs.log import AlarmLog, save_log
from icualarms.sources.alarm_logs.mimic2 import read_records
from icualarms.sources.alarm_logs.options import Options


def read_log(log: str | Path, options: Options | None = None) -> AlarmLog:
    """Read a monitor's alarm log."""
    if not (records := annotated_records(Path(log))):
        raise InputError(f"{log}: holds no alarm annotations.")
    return read_records(records)


def prepare_log(raw: Path, options: Options, alarms: Path, stays: Path, reading: Path) -> None:
    """The job that reads a log and saves its tables."""
    save_log(read_log(raw, options), alarms, stays, reading)
