"""Finds the header of delimited text as people save it: with any separator, and below a title."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from icualarms.errors import InputError
from icualarms.sources.tables.decoding import (
    CELL_BY_CELL,
    Guess,
    decoded,
    guess_encoding,
    marked_encoding,
)
from icualarms.sources.tables.files import File, open_bytes

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_BYTES, HEADER_WITHIN_LINES = 1 << 16, 100
_NON_ASCII = bytes(range(128, 256))
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive",
    b"BZh9": "packed with bzip2",
    b"\xfd7zX": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
}


@dataclass(frozen=True)
class Layout:
    """How a delimited file is written, and its column names as they are `spelt`.

    `header_line` counts from 1. `encoding` is None unless it is marked, given or, as `guess` then
    says, guessed from the file's start.
    """

    delimiter: str
    header_line: int
    spelt: tuple[str, ...]
    trailing_delimiter: bool = False  # after each row, but not after the header
    encoding: str | None = None
    guess: Guess | None = None

    @cached_property
    def columns(self) -> list[str]:
        return [column_name(cell) for cell in self.spelt]


def column_name(cell: str) -> str:
    """Return a name in lower case, without padding, and with _ for spaces and hyphens."""
    cell = unicodedata.normalize("NFKC", cell)
    return re.sub(r"[\s-]+", "_", cell.strip("\ufeff\"' \t\r\n\xa0").lower())


def guess_layout(path: File, known: Collection[str], encoding: str | None = None) -> Layout:
    """Return the layout of a text file. A byte order mark overrules the given `encoding`."""
    with open_bytes(path) as stream:
        head = stream.read(_HEADER_WITHIN_BYTES)
    if form := _OTHER_FORMATS.get(head[:4]):
        raise InputError(f"{path}: the file is {form}. Unpack it, or save it as CSV.")
    encoding, guess = marked_encoding(head) or encoding, None
    whole_characters = head if len(head) < _HEADER_WITHIN_BYTES else head.rstrip(_NON_ASCII)
    if not encoding and b"\0" not in head and (guess := guess_encoding(whole_characters)):
        encoding = guess.encoding
    text = head if encoding in CELL_BY_CELL else head.decode(str(encoding), "replace").encode()
    raw_lines = text.splitlines(keepends=True)[: 2 * HEADER_WITHIN_LINES]
    lines = [decoded(line).lstrip("\ufeff") for line in raw_lines]
    if not any(line.strip() for line in lines):
        raise InputError(f"{path}: the file is empty.")
    best = likeliest_header(list(_headers(lines)), known)
    below = csv.reader(lines[best.header_line : -1], delimiter=best.delimiter)
    extra_cells = {tuple(row[len(best.spelt) :]) for row in below if any(row)}
    return replace(best, trailing_delimiter=extra_cells == {("",)}, encoding=encoding, guess=guess)


def likeliest_header(candidates: list[Layout], known: Collection[str]) -> Layout:
    """Return the first line that names the most `known` columns, or else has the most words.

    A long table's row may hold several known names, so lines that look like data do not count.
    """
    data_rows = set(_data_rows(candidates))

    def likeness(layout: Layout) -> tuple[int, int]:
        names = set(layout.columns)
        hits = sum(name in known for name in names)
        # One known name may be a word of the title, or a cell.
        if hits == 1 or layout in data_rows:
            hits = 0
        return hits, sum(name[:1].isalpha() for name in names)

    return max(candidates, key=likeness)


def _data_rows(candidates: list[Layout]) -> Iterator[Layout]:
    """Yield the lines that hold a number or a time, below a line of as many distinct words."""
    widths = set()
    for line in candidates:
        names, width = line.columns, (line.delimiter, len(line.spelt))
        if width in widths and any(re.fullmatch(r"[\d_+./:tz]*\d[tz]?", name) for name in names):
            yield line
        elif len(set(names)) == len(names) and all(name[:1].isalpha() for name in names[1:]):
            widths.add(width)


def _headers(lines: list[str]) -> Iterator[Layout]:
    """Yield each line as a header. A quoted name may hold the delimiter, or a line break."""
    for start, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        for delimiter in [mark for mark in _DELIMITERS if mark in line] or ",":
            reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
            cells = next(reader)
            if reader.line_num > 1 and not is_well_quoted(
                lines[start : start + reader.line_num], delimiter
            ):
                yield Layout(delimiter, start + 1, tuple(line.strip().split(delimiter)))
            else:
                yield Layout(delimiter, start + reader.line_num, tuple(cells))


def is_well_quoted(lines: list[str], delimiter: str) -> bool:
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True
