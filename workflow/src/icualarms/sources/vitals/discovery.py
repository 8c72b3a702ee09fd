"""Finds tables of vital signs, or WFDB numerics. It imports no NumPy, as the Snakefile uses it."""

from dataclasses import dataclass
from pathlib import Path

from icualarms.errors import InputError
from icualarms.sources.tables.discovery import (
    FORMS,
    Source,
    find_source,
    one_form_each,
    refuse_namesakes,
)
from icualarms.sources.tables.files import (
    File,
    files_in,
    folder_levels,
    is_table,
    is_zip,
    open_bytes,
)
from icualarms.sources.vitals.layouts import PATIENT_TABLES, USUAL_NAMES, VitalRecogniser
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.options import Options, recogniser
from icualarms.sources.wfdb.headers import LARGEST_HEADER, HeaderError, parse_header
from icualarms.sources.wfdb.records import Record

# Monitors give numerics once a minute or about once a second. Waveforms are far faster.
_HIGHEST_NUMERICS_HZ = 5


@dataclass(frozen=True)
class VitalSource(Source):
    """Tables or, with `is_wfdb`, headers of numerics. `patients` says whose each stay is."""

    patients: File | None = None
    is_wfdb: bool = False


def vital_files(path: Path, options: Options | None = None) -> list[Path]:
    """Return the files on disk that the reader will read."""
    if path.is_file() and is_zip(path):
        return [path]
    options = options or {}
    vitals = {*USUAL_NAMES, *(options.get("columns") or {}), *(options.get("codes") or {})}
    known = recogniser([Channel(vital, "measurement") for vital in vitals], options)
    try:
        source = find_vitals(path, known)
    except ImportError:
        # Under --sdm conda only the jobs may be able to open Parquet or gzip, so any table counts.
        return [file.on_disk for file in files_in(path, is_table)]
    files = [*source.files, *filter(None, [source.patients])]
    if source.is_wfdb and not files[0].archive:
        records = (Record(file.path, file.path.stem, path) for file in files)
        files = [File(part) for record in records for part in record.files() if part.is_file()]
    return list(dict.fromkeys(file.on_disk for file in files))


def find_vitals(path: Path, known: VitalRecogniser) -> VitalSource:
    """Return the tables of vital signs at `path` or, if it holds none, its WFDB numerics."""
    header = path if path.suffix == ".hea" else path.parent / f"{path.name}.hea"
    if header.is_file() and (header == path or not path.exists()):
        if not _numerics([File(header)]):
            raise InputError(
                f"{header}: this is no header of WFDB numerics, which come at most "
                f"{_HIGHEST_NUMERICS_HZ} times a second and have names such as a40050n."
            )
        return VitalSource([File(header)], is_wfdb=True)
    try:
        source = find_source(path, known)
    except InputError:
        if numerics := _numerics(_wfdb_headers(path)):
            refuse_namesakes(numerics)
            return VitalSource(numerics, is_wfdb=True)
        raise
    folder = source.files[0].path.parent
    around = next(folder_levels(folder)) if source.files[0].path == path else source.ignored
    beside = [f for f in around if f.stem.lower() in PATIENT_TABLES and f.path.parent == folder]
    beside = [file for file in beside if file not in source.files and file.suffix in FORMS]
    patients = one_form_each(beside).files[0] if beside else None
    ignored = [file for file in source.ignored if file != patients]
    return VitalSource(source.files, ignored, source.warnings, patients)


def _wfdb_headers(path: Path) -> list[File]:
    """Return the WFDB headers in a folder or zip. Zips in a folder count only if it has none."""
    headers = files_in(path, lambda name: name.endswith(".hea"))
    if headers or not path.is_dir():
        return headers
    zips = files_in(path, lambda name: name.endswith(".zip"))
    return [header for file in zips for header in _wfdb_headers(file.path)]


def _numerics(headers: list[File]) -> list[File]:
    """Return the headers of whole numerics records: no waveforms, and no segments."""
    found, segments = [], set()
    for file in headers:
        try:
            with open_bytes(file) as stream:
                header = parse_header(stream.read(LARGEST_HEADER + 1))
        except HeaderError as error:
            if file.path.stem.endswith("n"):
                raise InputError(f"{file}: the header cannot be read: {error}.") from None
            continue
        if header.fs <= _HIGHEST_NUMERICS_HZ and (header.signals or header.segments):
            found.append(file)
            segments |= {file.path.parent / f"{name}.hea" for name, _ in header.segments}
    return [file for file in found if file.path not in segments]
