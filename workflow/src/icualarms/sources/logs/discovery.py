"""Finds the files of an alarm log. It imports no NumPy, since the Snakefile uses it."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from icualarms.errors import InputError
from icualarms.runtime.folders import files_below
from icualarms.sources.logs.options import LogRecogniser, Options
from icualarms.sources.tables.discovery import Source, find_source, read_header
from icualarms.sources.tables.files import File, files_in, is_zip, open_bytes
from icualarms.sources.wfdb.records import REVIEWED, UNVERIFIED

HEADER = ".hea"
_SUFFIXES = {suffix.lower(): suffix for suffix in (HEADER, REVIEWED, UNVERIFIED)}
_HL7_NAME = re.compile(r"(?i)(\.(hl7|er7|mllp|msg|log|txt|dat)|^[^.]*)(\.gz)?$")
# A capture may begin in the middle of a message.
_HL7_HEADER = re.compile(rb"(?:^(?:\xef\xbb\xbf)?|[\r\n\x0b])MSH([^\w\s])[^\w\s]{4,5}\1")


def is_alarm_log(source: Any, options: Options | None = None) -> bool:
    """Tell whether a path or a DataFrame holds alarms rather than vital signs, by its headers."""
    if columns := (options or {}).get("columns"):
        return "text" in columns
    known = LogRecogniser({"encoding": (options or {}).get("encoding")})
    try:
        if hasattr(source, "columns"):
            return bool(known.bind(source, tuple(map(str, source.columns))))
        if annotated_records(Path(source)) or message_files(Path(source)):
            return True
        first = find_source(Path(source), known).files[0]
        return bool(known.bind(first, read_header(first, known)))
    except (InputError, OSError):
        return False


def log_files(path: Path, options: Options) -> list[Path]:
    """Return the files on disk that the reader will open, with those that `options` name."""
    given = (options.get(key) for key in ("stays", "vocabulary"))
    further = [Path(file).expanduser() for file in given if isinstance(file, str | Path)]
    for file in further:
        if not file.is_file():
            raise InputError(f"{file}: no such file.")
    if path.is_file() and is_zip(path):
        return [path, *further]
    files = []
    try:
        if not options.get("columns"):
            files = [file for record in annotated_records(path) for file in record.values()]
            files = files or message_files(path)
        files = files or find_tables(path, options).files
    except ImportError:  # under --sdm conda, only the jobs may be able to open Parquet or gzip
        return files_below(path) + further
    return list(dict.fromkeys(file.on_disk for file in files)) + further


def find_tables(path: Path, options: Options) -> Source:
    """Return the log's tables. The table of stays may lie among them."""
    try:
        source = find_source(path, LogRecogniser(options))
    except InputError:
        if _records(path):
            raise InputError(
                f"{path}: these WFDB records have no alarm annotations. A log needs their "
                f"{UNVERIFIED} or {REVIEWED} files beside the headers."
            ) from None
        raise
    stays = options.get("stays")
    if isinstance(stays, str | Path):
        own = Path(stays).expanduser().resolve()
        return replace(source, ignored=[f for f in source.ignored if f.path.resolve() != own])
    return source


def message_files(path: Path) -> list[File]:
    """Return the files of HL7 messages at `path`."""
    files = [File(path)] if path.is_file() and not is_zip(path) else files_in(path, _may_be_hl7)
    return list(filter(_holds_messages, files))


def _may_be_hl7(name: str) -> bool:
    return bool(_HL7_NAME.search(name))


def _holds_messages(file: File) -> bool:
    with open_bytes(file) as stream:
        return bool(_HL7_HEADER.search(stream.read(4096)))


def annotated_records(path: Path) -> list[dict[str, File]]:
    """Return, by suffix, the files of each WFDB record at `path` that has alarm annotations."""
    records = [record for record in _records(path) if record.keys() - {HEADER}]
    if records or not path.is_dir():
        return records
    zips = (file for file in files_below(path) if file.suffix.lower() == ".zip")
    return [record for file in zips for record in annotated_records(file)]


def _records(path: Path) -> list[dict[str, File]]:
    if path.is_dir():
        return _by_record(list(map(File, files_below(path))))
    if path.is_file() and path.suffix.lower() not in _SUFFIXES:
        return _by_record(files_in(path, _is_of_a_record))
    stem = path.stem if path.is_file() else path.name
    beside = (path.parent / f"{stem}{suffix}" for suffix in _SUFFIXES.values())
    return _by_record([File(file) for file in beside if file.is_file()])


def _is_of_a_record(name: str) -> bool:
    return Path(name).suffix.lower() in _SUFFIXES


def _by_record(files: list[File]) -> list[dict[str, File]]:
    records: dict[Path, dict[str, File]] = defaultdict(dict)
    for file in files:
        suffix = _SUFFIXES.get(file.path.suffix.lower())
        if suffix and not file.path.name.startswith("."):
            records[file.path.with_suffix("")][suffix] = file
    return [record for _, record in sorted(records.items())]
