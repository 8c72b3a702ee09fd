"""Reads any alarm log, whatever its kind."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from icualarms.errors import InputError, named, suggest
from icualarms.sources.logs.discovery import annotated_records
from icualarms.sources.logs.log import AlarmLog, save_log
from icualarms.sources.logs.mimic2 import read_records
from icualarms.sources.logs.options import OPTIONS, LogRecogniser, Options
from icualarms.sources.logs.tables import read_tables
from icualarms.sources.tables.discovery import find_source
from icualarms.sources.tables.parquet import as_file

LogSource: TypeAlias = str | Path | Sequence[str | Path] | pd.DataFrame


def read_log(log: LogSource, options: Options | None = None) -> AlarmLog:
    """Read a monitor's alarm log.

    Parameters
    ----------
    log : path, list of paths or pandas.DataFrame
        MIMIC-II's records, a Philips audit trail, or a table with the columns `stay_id`, `time`
        and `text`. A path may be a file, a folder or a zip. Several are read as one log.
    options : dict, optional
        `columns` maps the roles `stay`, `time` and `text`, and any of `priority`, `end`,
        `duration`, `verdict`, `id`, `patient` and `date`, to a table's own columns. `priorities`
        lists each colour's levels. `time_zone`, `date_order` and `time_unit` settle its times.
        `keep_repeated_rows` counts rows that are alike as separate alarms.

    Returns
    -------
    AlarmLog
        The alarms, the stays, and the count of rows left out for each reason.

    Raises
    ------
    InputError
        If the log is damaged, ambiguous or of no known kind, or if a table holds no alarm.

    Examples
    --------
    >>> import icualarms, pandas as pd
    >>> rows = {"Bed": ["7"], "Start": ["2024-03-01 08:00:00"], "Message": ["** HR 122 > 120"]}
    >>> columns = {"stay": "Bed", "time": "Start", "text": "Message"}
    >>> log = icualarms.read_log(pd.DataFrame(rows), {"columns": columns})
    >>> log.alarms.loc[0, ["alarm", "priority", "vital"]].tolist()
    ['HR high', 'yellow', 'hr']
    """
    options = options or {}
    for key in sorted(options.keys() - {*OPTIONS, "show_ids"}):
        raise InputError(f"'{key}' is no option of an alarm log. {suggest(key, OPTIONS)}")
    if isinstance(log, pd.DataFrame):
        return read_tables([file := as_file(log)], file, options, [])
    if not (paths := log_paths(log)):
        raise InputError("No log was given.")
    records = [[] if options.get("columns") else annotated_records(path) for path in paths]
    if all(records):
        return read_records([record for found in records for record in found])
    if any(records):
        raise InputError(f"{named(paths)}: some hold WFDB records and some do not. Give one kind.")
    sources = [find_source(path, LogRecogniser(options)) for path in paths]
    notes = [f"Not read: {named(source.ignored)}." for source in sources if source.ignored]
    notes += [text for source in sources for text in source.warnings if " lack the number" in text]
    if notes:  # the page shows warnings, so they name no file
        notes.insert(0, "Warning: some of the log's files are missing, or were not read.")
    files = [file for source in sources for file in source.files]
    return read_tables(files, named(paths), options, notes)


def log_paths(log: LogSource) -> list[Path]:
    """Return the distinct paths that `log` names, of which a DataFrame has none."""
    given = [] if isinstance(log, pd.DataFrame) else [log] if isinstance(log, str | Path) else log
    return list(dict.fromkeys(Path(path).expanduser() for path in given))


def prepare_log(
    raw: Path, options: Options, alarms: Path, stays: Path, reading: Path, events: Path
) -> None:
    """The job that reads a log and saves its tables."""
    save_log(read_log(raw, options), alarms, stays, reading, events)
