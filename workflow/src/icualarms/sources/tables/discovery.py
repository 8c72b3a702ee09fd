"""Chooses the tables to read in a folder or zip. It imports no NumPy, as the Snakefile uses it."""

import glob
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from icualarms.errors import InputError, named
from icualarms.sources.tables.files import (
    File,
    files_in,
    folder_levels,
    is_parquet,
    is_table,
    is_workbook,
    is_zip,
    zip_levels,
)
from icualarms.sources.tables.headers import guess_layout
from icualarms.sources.tables.mapping import FILE_NAME, Mapping, Recogniser
from icualarms.sources.tables.workbooks import read_sheets

# Where a table is there in several forms, the one that reads fastest is taken.
FORMS = (
    *(".parquet", ".pq", ".csv", ".tsv", ".psv", ".txt", ".csv.gz", ".tsv.gz", ".psv.gz", ".gz"),
    *(".xlsx", ".xls"),
)
_NUMBER = re.compile(r"[\da-f-]{16,}|\d+")
_TRIES_PER_PATTERN = 3


@dataclass(frozen=True)
class Source:
    """The `files` to read, and the other tables beside them, which are `ignored`."""

    files: list[File]
    ignored: list[File] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def find_source(path: Path, known: Recogniser) -> Source:
    """Return the tables at `path`, which is a file, a folder or a zip, that `known` can read."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder.")
    if path.is_dir():
        return _search(path, folder_levels(path), known)
    if is_zip(path):
        return _search(path, zip_levels(path), known)
    return Source([File(path)])


def _search(path: Path, levels: Iterable[list[File]], known: Recogniser) -> Source:
    files: list[File] = []
    stem = known.mappings[0].file_stem
    for level in levels:
        if stem and (source := _by_name(path, level, stem)):
            return source
        files += level
    zips = [file for file in files if file.suffix == ".zip"]
    tables = [file for file in files if file.suffix != ".zip"]
    try:
        source = _by_columns(path, tables, known)
    except InputError:
        if not zips or zips[0].archive:
            raise
        members = [file for one in zips for file in files_in(one.path, is_table)]
        return _search(path, [[file for file in members if file.suffix != ".zip"] + tables], known)
    return replace(source, ignored=source.ignored + zips)


def _by_name(path: Path, level: list[File], stem: str) -> Source | None:
    """Find a table by its name, so that a database's other tables need not be opened."""
    alike = [file for file in level if file.stem.lower().startswith(stem)]
    whole = [file for file in alike if file.stem.lower() == stem and file.suffix != ".zip"]
    if len({file.path.parent for file in whole}) > 1:
        raise InputError(f"{path}: holds several databases ({named(whole)}). Name one of them.")
    if not whole:
        return None
    source = one_form_each(whole)
    others = [file for file in alike if file not in whole]
    if others:
        source.warnings.append(f"{named(others)} lies beside {source.files[0]} and was not read.")
    return replace(source, ignored=source.ignored + others)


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
        stem = known.mappings[0].file_stem.upper()
        lacking = f"{stem} and no other table" if stem else "table"
        nothing = f"{path}: holds no {lacking} (.csv, .csv.gz, .parquet, .psv, .xlsx)."
        raise InputError(max(refusals)[1] if refusals else nothing)
    mapping = known.mappings[min(found)]
    source = one_form_each(found.pop(min(found)))
    others = [file for parts in found.values() for file in parts]
    if others:
        source.warnings.append(f"{named(others)} holds such a table too, and was not read.")
    if any(FILE_NAME in names for names in mapping.roles.values()):
        refuse_namesakes(source.files)
    else:
        source.warnings.extend(_missing_parts(source.files))
    return replace(source, ignored=source.ignored + others + ignored)


def _mapping_of(parts: list[File], known: Recogniser) -> Mapping:
    for file in parts[1:_TRIES_PER_PATTERN]:
        with suppress(InputError):
            return known.bind(file, read_header(file, known)).mapping
    return known.bind(parts[0], read_header(parts[0], known)).mapping


def read_header(file: File, known: Recogniser) -> tuple[str, ...]:
    """Return the names of a table's columns, as the file spells them."""
    if is_workbook(file):
        return next(read_sheets(file, known, [])).binding.spelt
    if not is_parquet(file):
        return guess_layout(file, known.known_columns, known.encoding).spelt
    if file.archive or file.content:
        from icualarms.sources.tables.parquet import parquet_file

        with parquet_file(file) as parquet:
            return tuple(parquet.schema_arrow.names)
    import duckdb  # unlike Arrow, it does not import NumPy

    try:
        with duckdb.connect(config={"threads": 1}) as connection:
            table = connection.read_parquet(glob.escape(str(file)), hive_partitioning=False)
            return tuple(table.columns)
    except duckdb.Error:
        raise InputError(f"{file}: the Parquet file is damaged or cut off.") from None


def one_form_each(files: list[File]) -> Source:
    """Of a table that is there in several forms, such as CSV and Parquet, keep one."""
    forms: dict[str, list[File]] = defaultdict(list)
    for file in files:
        forms[str(file).removesuffix(file.path.name) + file.stem.lower()].append(file)
    source = Source([])
    for twins in forms.values():
        best, *others = (
            sorted(twins, key=lambda file: _rank(file, twins)) if len(twins) > 1 else twins
        )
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
    return is_partial, FORMS.index(file.suffix) if file.suffix in FORMS else len(FORMS)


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


def refuse_namesakes(files: list[File]) -> None:
    """Refuse two files of one name, where names serve as ids."""
    first: dict[str, File] = {}
    for file in files:
        if (other := first.setdefault(file.stem, file)) is not file:
            raise InputError(f"{file}: {other} names the same stay. Give one of their folders.")
