"""Reads delimited text as people save it: any usual encoding and separator, titles, empty rows."""

import codecs
import csv
import io
import math
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import IO, TYPE_CHECKING, Any, Literal, Protocol, cast

from icualarms.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_BYTES, _HEADER_WITHIN_LINES = 1 << 16, 100
_GZIP = b"\x1f\x8b"
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"BZh9": "packed with bzip2",
    b"\xfd7zX": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
}
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Readable(Protocol):
    """A path, or a file in a zip."""

    def open(self, mode: Literal["rb"], /) -> Any: ...


@dataclass(frozen=True)
class Layout:
    """How a delimited file is written, and its column names as they are `spelt`.

    `encoding` is "utf-8" for all that extend ASCII. `header_line` counts from 1.
    """

    encoding: str
    delimiter: str
    header_line: int
    spelt: tuple[str, ...]
    trailing_delimiter: bool = False  # after each row, but not after the header

    @cached_property
    def columns(self) -> list[str]:
        return [column_name(cell) for cell in self.spelt]


@contextmanager
def open_bytes(path: Readable) -> Iterator[IO[bytes]]:
    """Open a file's content, unpacked if it is gzip. Faults in reading become InputErrors."""
    try:
        with (
            path.open("rb") as file,
            _unpacked(path, file) if file.peek(2)[:2] == _GZIP else file as stream,
        ):
            yield stream
    except EOFError:
        raise InputError(f"{path}: the gzip file is cut off. Copy or download it again.") from None
    except (zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: the zip is damaged ({error}).") from None
    except UnicodeError as error:
        raise InputError(f"{path}: the text is damaged or cut off ({error}).") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path}: {error.strerror}.") from None


@contextmanager
def _unpacked(path: Readable, file: IO[bytes]) -> Iterator[IO[bytes]]:
    from isal import igzip, isal_zlib  # here, since planning a run needs only Snakemake

    try:
        yield cast(IO[bytes], igzip.open(file))
    except (igzip.BadGzipFile, isal_zlib.error) as error:  # type: ignore[misc]  # isal's stubs
        raise InputError(f"{path}: the gzip file is damaged ({error}).") from None


def is_gzip(path: Readable) -> bool:
    with path.open("rb") as file:
        return file.read(2) == _GZIP


def column_name(cell: str) -> str:
    """Return a name in lower case, without padding, and with _ for spaces and hyphens."""
    cell = unicodedata.normalize("NFKC", cell)
    return re.sub(r"[\s-]+", "_", cell.strip("\ufeff\"' \t\r\n\xa0").lower())


def require_columns(path: Readable, columns: Sequence[str], required: Sequence[str]) -> None:
    """Refuse missing or doubled columns. An entry may give alternatives: "time or date"."""
    for entry in required:
        names = entry.split(" or ")
        if not set(names) & set(columns):
            found = ", ".join(columns)[:300]
            raise InputError(f"{path}: the column {entry} is missing (found: {found}).")
        if any(columns.count(name) > 1 for name in names):
            raise InputError(f"{path}: the column {entry} occurs twice.")


def find_layout(path: Readable, required: Sequence[str]) -> Layout:
    """Return the layout of a file that must have the `required` columns."""
    wanted = {name for entry in required for name in entry.split(" or ")}
    layout = guess_layout(path, wanted)
    if not wanted & set(layout.columns):
        raise InputError(f"{path}: found no CSV header with the columns {', '.join(required)}.")
    require_columns(path, layout.columns, required)
    return layout


def guess_layout(path: Readable, known: Collection[str]) -> Layout:
    """Return a file's layout.

    The header is the first line that names the most `known` columns, or has the most words. A
    long table's row may hold several known names, so lines that look like data do not count.
    """
    with open_bytes(path) as stream:
        head = stream.read(_HEADER_WITHIN_BYTES)
    if form := _OTHER_FORMATS.get(head[:4]):
        raise InputError(f"{path}: the file is {form}. Unpack it, or save it as CSV.")
    encoding = _encoding(head)
    text = head if encoding == "utf-8" else head.decode(encoding, errors="replace").encode()
    raw_lines = text.splitlines(keepends=True)[: 2 * _HEADER_WITHIN_LINES]
    lines = [_decode(line, "utf-8").lstrip("\ufeff") for line in raw_lines]
    if not any(line.strip() for line in lines):
        raise InputError(f"{path}: the file is empty.")

    candidates = list(_headers(lines, encoding))
    data_rows = set(_data_rows(candidates))

    def likeness(layout: Layout) -> tuple[int, int]:
        names = set(layout.columns)
        named = sum(name in known for name in names) * (layout not in data_rows)
        # One known name may be a word of the title, or a cell.
        return named * (named > 1), sum(name[:1].isalpha() for name in names)

    best = max(candidates, key=likeness)
    below = csv.reader(lines[best.header_line : -1], delimiter=best.delimiter)
    extra_cells = {tuple(row[len(best.spelt) :]) for row in below if any(row)}
    return replace(best, trailing_delimiter=extra_cells == {("",)})


def _data_rows(candidates: list[Layout]) -> Iterator[Layout]:
    """Yield the lines that hold a number or a time, below a line of as many distinct words."""
    widths = set()
    for line in candidates:
        names, width = line.columns, (line.delimiter, len(line.spelt))
        if width in widths and any(re.fullmatch(r"[\d_+./:tz]*\d[tz]?", name) for name in names):
            yield line
        elif len(set(names)) == len(names) and all(name[:1].isalpha() for name in names[1:]):
            widths.add(width)


def _headers(lines: list[str], encoding: str) -> Iterator[Layout]:
    """Yield each line as a header. A quoted name may hold the delimiter, or a line break."""
    for start, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        for delimiter in [mark for mark in _DELIMITERS if mark in line] or ",":
            reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
            cells = next(reader)
            if reader.line_num > 1 and not is_well_quoted(
                lines[start : start + reader.line_num], delimiter
            ):
                yield Layout(encoding, delimiter, start + 1, tuple(line.strip().split(delimiter)))
            else:
                yield Layout(encoding, delimiter, start + reader.line_num, tuple(cells))


def is_well_quoted(lines: list[str], delimiter: str) -> bool:
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True


def read_small_table(
    path: Readable, required: Sequence[str], optional: Sequence[str] = ()
) -> "pd.DataFrame":
    """Read the named columns as stripped text, indexed by line number, without empty rows."""
    import pandas as pd  # here, since planning a run reads headers

    layout = find_layout(path, required)
    with open_bytes(path) as stream:
        text = io.StringIO(_decode(stream.read(), layout.encoding), newline=None)
    for _ in range(layout.header_line):
        text.readline()
    reader = csv.reader(text, delimiter=layout.delimiter, skipinitialspace=True, strict=True)
    width, rows = len(layout.columns), {}
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells[width:]):
                raise csv.Error(f"{len(cells)} cells, but the header has {width}")
            if any(cells) and [column_name(cell) for cell in cells] != layout.columns:
                rows[layout.header_line + reader.line_num] = (cells + [""] * width)[:width]
    except csv.Error as error:
        raise InputError(f"{path}, line {layout.header_line + reader.line_num}: {error}.") from None
    table = pd.DataFrame(list(rows.values()), list(rows), layout.columns, dtype=str)
    return table[[name for name in (*required, *optional) if name in layout.columns]]


def parse_number(text: str) -> float:
    """Read a finite number with a decimal point or comma."""
    number = float(text.strip().replace(",", "."))
    if not math.isfinite(number):
        raise ValueError(f"not a finite number: {text}")
    return number


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS:
        if head.startswith(mark):
            return encoding
    if head[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if head[0:3:2] == b"\0\0" else "utf-8"


def _decode(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise
        return content.decode("cp1252", errors="replace")
