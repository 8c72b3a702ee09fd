"""Chooses the files to read in a folder or zip. It imports no NumPy, as the Snakefile uses it."""

import glob
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from icualarms.errors import InputError
from icualarms.sources.delimited import guess_layout, open_bytes
from icualarms.sources.vitals.files import File, folder_levels, is_zip, zip_levels
from icualarms.sources.vitals.layouts import PATIENT_TABLES, USUAL_NAMES, Recogniser
from icualarms.sources.vitals.mapping import FILE_NAME, Channel, Mapping
from icualarms.sources.vitals.options import Options, recogniser
from icualarms.sources.waveforms.headers import LARGEST_HEADER, HeaderError, parse_header
from icualarms.sources.waveforms.records import Record

# Where a table is there in several forms, the one that reads fastest is taken.
_FORMS = (".parquet", ".pq", ".csv", ".tsv", ".psv", ".txt", ".csv.gz", ".tsv.gz", ".psv.gz", ".gz")
_NUMBER = re.compile(r"[\da-f-]{16,}|\d+")
_TRIES_PER_PATTERN, _MOST_NAMED = 3, 5
# Monitors give numerics once a minute or about once a second. Waveforms are far faster.
_HIGHEST_NUMERICS_HZ = 5


@dataclass(frozen=True)
class Source:
    """The `files` to read: tables, or with `is_wfdb` the headers of WFDB numerics.

    `ignored` are other tables beside them, and the table `patients` says whose each stay is.
    """

    files: list[File]
    ignored: list[File] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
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
        return [file.on_disk for level in folder_levels(path) for file in level]
    files = [*source.files, *filter(None, [source.patients])]
    if source.is_wfdb and not files[0].archive:
        records = (Record(file.path, file.path.stem, path) for file in files)
        files = [File(part) for record in records for part in record.files() if part.is_file()]
    return list(dict.fromkeys(file.on_disk for file in files))


def find_vitals(path: Path, known: Recogniser) -> Source:
    """Return the tables of vital signs at `path` or, if it holds none, its WFDB numerics."""
    header = path if path.suffix == ".hea" else path.parent / f"{path.name}.hea"
    if header.is_file() and (header == path or not path.exists()):
        if not _numerics([File(header)]):
            raise InputError(
                f"{header}: this is no header of WFDB numerics, which come at most "
                f"{_HIGHEST_NUMERICS_HZ} times a second and have names such as a40050n."
            )
        return Source([File(header)], is_wfdb=True)
    try:
        return find_source(path, known)
    except InputError:
        if numerics := _numerics(_wfdb_headers(path)):
            _refuse_namesakes(numerics)
            return Source(numerics, is_wfdb=True)
        raise


def _wfdb_headers(path: Path) -> list[File]:
    """Return the WFDB headers in a folder or zip. Zips in a folder count only if it has none."""

    def ending_in(suffix: str) -> list[File]:
        levels = folder_levels if path.is_dir() else zip_levels
        return [file for level in levels(path, lambda n: n.endswith(suffix)) for file in level]

    if not path.is_dir():
        return ending_in(".hea") if path.is_file() and is_zip(path) else []
    return ending_in(".hea") or [h for one in ending_in(".zip") for h in _wfdb_headers(one.path)]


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


def find_source(path: Path, known: Recogniser) -> Source:
    """Return the tables at `path`, which is a file, a folder or a zip, that `known` can read."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder.")
    if path.is_dir():
        return _search(path, folder_levels(path), known)
    if is_zip(path):
        return _search(path, zip_levels(path), known)
    return _with_patients(Source([File(path)]), next(folder_levels(path.parent)))


def is_parquet(file: File) -> bool:
    with open_bytes(file) as stream:
        return stream.read(4) == b"PAR1"


def named(things: Iterable[object]) -> str:
    """List the first few things for a message, and count the rest."""
    names = [text if text.isprintable() else repr(text) for text in map(str, things)]
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _search(path: Path, levels: Iterable[list[File]], known: Recogniser) -> Source:
    files: list[File] = []
    for level in levels:
        if not known.mappings[0].strict and (source := _chart_events(path, level)):
            return source
        files += level
    zips = [file for file in files if file.suffix == ".zip"]
    tables = [file for file in files if file.suffix != ".zip"]
    try:
        source = _by_columns(path, tables, known)
    except InputError:
        if not zips or zips[0].archive:
            raise
        return _search(path, [_members(zips) + tables], known)
    return _with_patients(replace(source, ignored=source.ignored + zips), tables)


def _members(zips: list[File]) -> list[File]:
    members = (file for one in zips for level in zip_levels(one.path) for file in level)
    return [file for file in members if file.suffix != ".zip"]


def _chart_events(path: Path, level: list[File]) -> Source | None:
    """Find MIMIC's chart events by name, so that a database's other tables need not be opened."""
    alike = [file for file in level if file.stem.lower().startswith("chartevents")]
    whole = [file for file in alike if file.stem.lower() == "chartevents" and file.suffix != ".zip"]
    if len({file.path.parent for file in whole}) > 1:
        raise InputError(f"{path}: holds several databases ({named(whole)}). Name one of them.")
    if not whole:
        return None
    source = _one_form_each(whole)
    others = [file for file in alike if file not in whole]
    warnings = [f"{named(others)} lies beside {source.files[0]} and was not read."] * bool(others)
    return Source(source.files, source.ignored + others, source.warnings + warnings)


def _by_columns(path: Path, files: list[File], known: Recogniser) -> Source:
    """Choose tables by their headers. Names that differ only in numbers are parts of one table."""
    patterns: dict[str, list[File]] = defaultdict(list)
    for file in files:
        patterns[_NUMBER.sub("#", file.stem.lower())].append(file)
    found: dict[int, list[File]] = defaultdict(list)
    refusals, ignored = [], []
    for parts in patterns.values():
        try:
            found[known.mappings.index(_mapping_of(parts, known))] += parts
        except InputError as error:
            refusals.append((sum(file.size for file in parts), str(error)))
            ignored += parts
    if not found:
        nothing = (
            f"{path}: holds no CHARTEVENTS and no other table (.csv, .csv.gz, .parquet, .psv)."
        )
        raise InputError(max(refusals)[1] if refusals else nothing)
    mapping = known.mappings[min(found)]
    source = _one_form_each(found.pop(min(found)))
    others = [file for parts in found.values() for file in parts]
    warnings = [f"{named(others)} holds vital signs too, and was not read."] * bool(others)
    if FILE_NAME in mapping.roles["stay"]:
        _refuse_namesakes(source.files)
    else:
        warnings += _missing_parts(source.files)
    return Source(source.files, source.ignored + others + ignored, source.warnings + warnings)


def _mapping_of(parts: list[File], known: Recogniser) -> Mapping:
    for file in parts[1:_TRIES_PER_PATTERN]:
        with suppress(InputError):
            return known.bind(file, read_header(file, known)).mapping
    return known.bind(parts[0], read_header(parts[0], known)).mapping


def read_header(file: File, known: Recogniser) -> tuple[str, ...]:
    """Return the names of a table's columns, as the file spells them."""
    if not is_parquet(file):
        return guess_layout(file, known.known_columns).spelt
    if file.archive or file.content:
        from icualarms.sources.vitals.scan import parquet_file

        with parquet_file(file) as parquet:
            return tuple(parquet.schema_arrow.names)
    import duckdb  # unlike Arrow, it does not import NumPy

    try:
        with duckdb.connect(config={"threads": 1}) as connection:
            table = connection.read_parquet(glob.escape(str(file)), hive_partitioning=False)
            return tuple(table.columns)
    except duckdb.Error:
        raise InputError(f"{file}: the Parquet file is damaged or cut off.") from None


def _one_form_each(files: list[File]) -> Source:
    forms: dict[str, list[File]] = defaultdict(list)
    for file in files:
        forms[str(file).removesuffix(file.path.name) + file.stem.lower()].append(file)
    source = Source([])
    for twins in forms.values():
        best, *others = sorted(twins, key=lambda file: _rank(file, twins)) if twins[1:] else twins
        source.files.append(best)
        source.ignored.extend(others)
    if source.ignored:
        source.warnings.append(
            f"{named(source.ignored)} was not read: it is taken for another form of the same "
            "table. If it differs, name the file that you mean."
        )
    return source


def _rank(file: File, twins: list[File]) -> tuple[bool, int]:
    packed = [twin for twin in twins if twin.suffix == f"{file.suffix}.gz"]
    is_partial = bool(packed) and file.size < _least_unpacked(packed[0])
    return is_partial, _FORMS.index(file.suffix) if file.suffix in _FORMS else len(_FORMS)


def _least_unpacked(packed: File) -> int:
    """Return a lower bound on a gzip file's content. The file ends with that size, modulo 4 GB."""
    if packed.archive or packed.size < 4:
        return 0
    with packed.open() as stream:
        stream.seek(-4, 2)
        stated = int.from_bytes(stream.read(), "little")
    # If the file is cut off, its end is noise. No gzip unpacks to a thousand times its size.
    return max(stated if stated < 1000 * packed.size else 0, packed.size - 1000)


def _missing_parts(files: list[File]) -> list[str]:
    series: dict[tuple[Path, str], set[int]] = defaultdict(set)
    for file in files:
        if found := re.fullmatch(r"(\D*)(\d{1,15})(\D+\d+)?", file.stem):
            series[file.path.parent, found[1]].add(int(found[2]))
    return [
        f"the parts of {folder / start}... lack the number {named(lacking)}."
        for (folder, start), numbers in series.items()
        if min(numbers) <= 1 and max(numbers) <= 2 * len(numbers)
        if (lacking := sorted(set(range(min(numbers), max(numbers))) - numbers))
    ]


def _refuse_namesakes(files: list[File]) -> None:
    first: dict[str, File] = {}
    for file in files:
        if (other := first.setdefault(file.stem, file)) is not file:
            raise InputError(f"{file}: {other} names the same stay. Give one of their folders.")


def _with_patients(source: Source, around: list[File]) -> Source:
    folder = source.files[0].path.parent
    beside = [f for f in around if f.stem.lower() in PATIENT_TABLES and f.path.parent == folder]
    beside = [file for file in beside if file not in source.files and file.suffix in _FORMS]
    if not beside:
        return source
    table = _one_form_each(beside).files[0]
    return replace(source, patients=table, ignored=[f for f in source.ignored if f != table])
