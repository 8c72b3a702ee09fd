"""Reads any alarm log, whatever its kind."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from icualarms.errors import InputError, named, suggest
from icualarms.sources.logs.assembly import assemble
from icualarms.sources.logs.discovery import annotated_records, find_tables, message_files
from icualarms.sources.logs.hl7 import read_messages
from icualarms.sources.logs.log import AlarmLog, save_log
from icualarms.sources.logs.mimic2 import read_records
from icualarms.sources.logs.options import DURATION_FORMATS, OPTIONS, LogRecogniser, Options
from icualarms.sources.logs.tables import unmapped_columns
from icualarms.sources.logs.vocabulary import Vocabulary, usual_vocabulary
from icualarms.sources.tables.files import File
from icualarms.sources.tables.parquet import as_file
from icualarms.sources.tables.table import CellTable, read_table

LogSource: TypeAlias = str | Path | Sequence[str | Path] | pd.DataFrame


def read_log(log: LogSource, options: Options | None = None) -> AlarmLog:
    """Read a monitor's alarm log.

    Parameters
    ----------
    log : path, list of paths or pandas.DataFrame
        MIMIC-II's records, a Philips audit trail, Fukuda's export, HL7 messages, or a table with
        the columns `stay_id`, `time` and `text`. A path may be a file, a folder or a zip. Several
        are read as one log.
    options : dict, optional
        `columns` maps the roles `stay`, `time` and `text`, and any of `unit`, `patient`,
        `priority`, `event`, `end`, `duration`, `value`, `limit`, `verdict`, `id`, `number` and
        `date`, to a table's own columns. `priorities` lists each colour's levels. `stays` says who
        lay where when. `vocabulary` is a file with more of the monitors' words. `time_zone`,
        `date_order`, `time_unit` and `duration_format` settle times, and `encoding` the text.
        `keep_repeated_rows` counts rows that are alike as separate alarms. `show_ids` keeps what
        looks like a patient's name in the texts.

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
    if options.get("duration_format") not in (None, *DURATION_FORMATS):
        raise InputError(f"duration_format: choose {' or '.join(DURATION_FORMATS)}.")
    vocabulary = (
        Vocabulary(options["vocabulary"]) if options.get("vocabulary") else usual_vocabulary()
    )
    if isinstance(log, pd.DataFrame):
        file = as_file(log)
        return assemble(_cells([file], file, options, vocabulary), options, vocabulary)
    paths = log_paths(log)
    if not paths:
        raise InputError("No log was given.")
    if records := _in_all(paths, annotated_records, "WFDB records", options):
        if options.get("stays") is not None:
            raise InputError(f"{named(paths)}: each record is a stay, so no stays can be given.")
        return read_records(records, vocabulary, options.get("show_ids", False))
    if files := _in_all(paths, message_files, "HL7 messages", options):
        table = read_messages(files, named(paths), vocabulary, options.get("encoding"))
        return assemble(table, options, vocabulary)
    sources = [find_tables(path, options) for path in paths]
    notes = [f"Not read: {named(source.ignored)}." for source in sources if source.ignored]
    notes += [text for source in sources for text in source.warnings if " lack the number" in text]
    if notes:  # the page shows warnings, so they name no file
        notes.insert(0, "Warning: some of the log's files are missing, or were not read.")
    files = [file for source in sources for file in source.files]
    table = _cells(files, named(paths), options, vocabulary)
    table.notes += notes
    return assemble(table, options, vocabulary)


def _in_all(paths: list[Path], find: Callable[[Path], list], kind: str, options: Options) -> list:
    """Return what `find` finds at the paths, which must all be of that kind if one is."""
    found = [] if options.get("columns") else list(map(find, paths))
    if any(found) and not all(found):
        raise InputError(f"{named(paths)}: some hold {kind} and some do not. Give one kind.")
    return [one for at_path in found for one in at_path]


def _cells(files: list[File], name: object, options: Options, vocabulary: Vocabulary) -> CellTable:
    table = read_table(files, LogRecogniser(options), name)
    table.notes += unmapped_columns(table, vocabulary, options.get("encoding"))
    return table


def log_paths(log: LogSource) -> list[Path]:
    """Return the distinct paths that `log` names, of which a DataFrame has none."""
    if isinstance(log, pd.DataFrame):
        return []
    given = [log] if isinstance(log, str | Path) else log
    return list(dict.fromkeys(Path(path).expanduser() for path in given))


def prepare_log(
    raw: Path,
    options: Options,
    alarms: Path,
    stays: Path,
    reading: Path,
    events: Path | None = None,
) -> None:
    """The job that reads a log and saves its tables."""
    save_log(read_log(raw, options), alarms, stays, reading, events)
