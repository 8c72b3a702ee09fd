"""Finds the files of an alarm log. It imports no NumPy, since the Snakefile uses it."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from icualarms.errors import InputError
from icualarms.runtime.fingerprint import files_below
from icualarms.sources.logs.options import LogRecogniser, Options
from icualarms.sources.tables.discovery import find_source, read_header
from icualarms.sources.tables.files import File, is_zip, zip_levels
from icualarms.sources.wfdb.records import REVIEWED, UNVERIFIED

HEADER = ".hea"
_SUFFIXES = {suffix.lower(): suffix for suffix in (HEADER, REVIEWED, UNVERIFIED)}


def is_alarm_log(source: Any, options: Options | None = None) -> bool:
    """Tell whether a path or a DataFrame holds alarms rather than vital signs, by its headers."""
    if columns := (options or {}).get("columns"):
        return "text" in columns
    known = LogRecogniser({})
    try:
        if hasattr(source, "columns"):
            return bool(known.bind(source, tuple(map(str, source.columns))))
        if annotated_records(Path(source)):
            return True
        first = find_source(Path(source), known).files[0]
        return bool(known.bind(first, read_header(first, known)))
    except (InputError, OSError):
        return False


def log_files(path: Path, options: Options) -> list[Path]:
    """Return the files on disk that the reader will open."""
    if path.is_file() and is_zip(path):
        return [path]
    records = [] if options.get("columns") else annotated_records(path)
    files = [file for record in records for file in record.values()]
    try:
        files = files or find_source(path, LogRecogniser(options)).files
    except ImportError:  # under --sdm conda, only the jobs may be able to open Parquet or gzip
        return files_below(path)
    return list(dict.fromkeys(file.on_disk for file in files))


def annotated_records(path: Path) -> list[dict[str, File]]:
    """Return, by suffix, the files of each WFDB record at `path` that has alarm annotations."""
    if path.is_dir():
        on_disk = files_below(path)
        zips = (file for file in on_disk if file.suffix.lower() == ".zip")
        return _by_record(list(map(File, on_disk))) or [r for z in zips for r in _zipped(z)]
    if path.is_file() and path.suffix.lower() not in _SUFFIXES:
        return _zipped(path) if is_zip(path) else []
    stem = path.stem if path.is_file() else path.name
    beside = (path.parent / f"{stem}{suffix}" for suffix in _SUFFIXES.values())
    return _by_record([File(file) for file in beside if file.is_file()])


def _zipped(path: Path) -> list[dict[str, File]]:
    levels = zip_levels(path, lambda name: Path(name).suffix.lower() in _SUFFIXES)
    return _by_record([file for level in levels for file in level])


def _by_record(files: list[File]) -> list[dict[str, File]]:
    records: dict[Path, dict[str, File]] = defaultdict(dict)
    for file in files:
        suffix = _SUFFIXES.get(file.path.suffix.lower())
        if suffix and not file.path.name.startswith("."):
            records[file.path.with_suffix("")][suffix] = file
    return [record for _, record in sorted(records.items()) if record.keys() - {HEADER}]
