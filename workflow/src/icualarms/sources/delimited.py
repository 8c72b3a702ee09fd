"""Delimited text as people save it: any common encoding and separator, titles, empty rows."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

import pandas as pd
from isal import igzip, isal_zlib

from icualarms.errors import InputError

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_BYTES = 1 << 16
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


@dataclass(frozen=True)
class Layout:
    """`encoding` is "utf-8" for all that extend ASCII. `header_line` counts from 1."""

    encoding: str
    delimiter: str
    header_line: int
    columns: list[str]
    trailing_delimiter: bool = False  # after each row, but not after the header


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, unpacked if it is gzip. Faults in reading become InputErrors."""
    try:
        with path.open("rb") as file:
            yield cast(IO[bytes], igzip.open(file)) if is_gzip(path) else file
    except EOFError:
        raise InputError(f"{path}: the gzip file is cut off. Copy or download it again.") from None
    except (igzip.BadGzipFile, isal_zlib.error) as error:  # type: ignore[misc]  # isal's stubs
        raise InputError(f"{path}: the gzip file is damaged ({error}).") from None
    except UnicodeError as error:
        raise InputError(f"{path}: the text is damaged or cut off ({error}).") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path}: {error.strerror}.") from None


def is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip("\ufeff\"' \t\xa0").lower())


def require_columns(path: Path, columns: Sequence[str], required: Sequence[str]) -> None:
    """A required entry may give alternatives, as in "icustay_id or stay_id"."""
    for entry in required:
        names = entry.split(" or ")
        if not set(names) & set(columns):
            found = ", ".join(columns)[:300]
            raise InputError(f"{path}: the column {entry} is missing (found: {found}).")
        if any(columns.count(name) > 1 for name in names):
            raise InputError(f"{path}: the column {entry} occurs twice.")


def find_layout(path: Path, required: Sequence[str]) -> Layout:
    """The header is the first line that names the most required columns."""
    with open_bytes(path) as stream:
        head = stream.read(_HEADER_WITHIN_BYTES)
    if form := _OTHER_FORMATS.get(head[:4]):
        raise InputError(f"{path}: the file is {form}. Unpack it, or save it as CSV.")
    encoding = _encoding(head)
    lines = re.split(r"\r\n|\r|\n", head.decode(encoding, errors="replace"))
    if not any(line.strip("\ufeff \t") for line in lines):
        raise InputError(f"{path}: the file is empty.")
    wanted = {name for entry in required for name in entry.split(" or ")}
    layouts = (
        Layout(encoding, delimiter, number, [column_name(cell) for cell in line.split(delimiter)])
        for number, line in enumerate(lines[:100], start=1)
        for delimiter in _DELIMITERS
    )
    best = max(layouts, key=lambda layout: len(wanted & set(layout.columns)))
    if not wanted & set(best.columns):
        raise InputError(f"{path}: found no CSV header with the columns {', '.join(required)}.")
    # Split again, now minding quotes: an extra column's name may hold the delimiter.
    line = lines[best.header_line - 1].lstrip("\ufeff")
    cells = next(csv.reader([line], delimiter=best.delimiter, skipinitialspace=True))
    columns = [column_name(cell) for cell in cells]
    require_columns(path, columns, required)
    below = csv.reader(lines[best.header_line : -1][:100], delimiter=best.delimiter)
    extra_cells = {tuple(row[len(columns) :]) for row in below if any(row)}
    return Layout(encoding, best.delimiter, best.header_line, columns, extra_cells == {("",)})


def read_small_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """The named columns as stripped text, indexed by line number, without empty rows."""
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
    """A finite number with a decimal point or comma."""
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
