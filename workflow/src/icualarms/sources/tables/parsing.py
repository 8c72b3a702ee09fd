"""Splits a piece of CSV text into cells: by Arrow if each line is a regular row, else slowly."""

import csv
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.csv

from icualarms.sources.tables.cells import UnreadableCell, readings, text_of
from icualarms.sources.tables.headers import Layout, is_well_quoted
from icualarms.sources.tables.mapping import Binding

LONGEST_ROW_BYTES = 16 << 20


@dataclass(frozen=True)
class Parsed:
    """The `cells` in a piece's first `lines` lines, with each row's `line` counted from 1.

    `unfinished` is a last row that ends inside quotes.
    """

    cells: pa.Table
    lines: int
    unfinished: bytes = b""


class DamagedRow(ValueError):
    """A row that cannot be split into cells. `line` counts from 1 within the piece."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def parse(piece: bytes, layout: Layout, binding: Binding) -> Parsed:
    """Split a piece of whole lines, and keep the binding's columns under their roles' names."""
    return parse_regular(piece, layout, binding) or _parse_irregular(piece, layout, binding)


def parse_regular(piece: bytes, layout: Layout, binding: Binding) -> Parsed | None:
    """Split a piece with Arrow. Returns None unless each line is one row of the right width."""
    line_end = b"\r" if piece.endswith(b"\r") else b"\n"
    if piece.count(b'"', piece.rfind(line_end, 0, -1) + 1) % 2:
        return None
    names = [str(place) for place in range(len(layout.columns))]
    wanted = [names[place] for place in set(binding.places.values())]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(piece),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(piece) + 1, column_names=names
            ),
            pyarrow.csv.ParseOptions(delimiter=layout.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.binary())
            ),
        )
    except pa.ArrowInvalid:
        return None
    # Arrow lets a stray quote swallow the next row without a word. The count of lines shows it.
    lines = 1 + np.count_nonzero(np.frombuffer(piece, np.uint8)[:-1] == line_end[0])
    cells = {role: table[names[place]] for role, place in binding.places.items()}
    cells["line"] = np.arange(1, len(table) + 1)
    return Parsed(pa.table(cells), len(table)) if len(table) == lines else None


def _parse_irregular(piece: bytes, layout: Layout, binding: Binding) -> Parsed:
    csv.field_size_limit(2 * LONGEST_ROW_BYTES)
    # Latin-1 maps each byte to one character and back, whatever the real encoding.
    lines = [line.decode("latin-1") for line in piece.splitlines(keepends=True)]
    # Only an open quote takes in the empty line that is added here.
    reader = csv.reader([*lines, "\n"], delimiter=layout.delimiter, skipinitialspace=True)
    rows, starts, done = [], [], 0
    for row in reader:
        if reader.line_num > len(lines):
            break
        if reader.line_num > done + 1 and not is_well_quoted(
            lines[done : reader.line_num], layout.delimiter
        ):
            raise DamagedRow(done + 1, f"a quote is never closed in {_shown(lines[done])}")
        if len(row) != len(layout.columns):
            fitted = _fitted(row, lines[done], layout, binding)
            if fitted is None:
                raise DamagedRow(done + 1, _misfit(row, lines[done], layout))
            row = fitted
        rows.append(row)
        starts.append(done + 1)
        done = reader.line_num
    cells = {
        name: pa.array([row[place].encode("latin-1") for row in rows], pa.binary())
        for name, place in binding.places.items()
    }
    cells["line"] = pa.array(starts, pa.int64())
    return Parsed(pa.table(cells), done, "".join(lines[done:]).encode("latin-1"))


def _fitted(row: list[str], line: str, layout: Layout, binding: Binding) -> list[str] | None:
    """Pad or trim a row to the header's width. Returns None if that would take a guess."""
    width = len(layout.columns)
    if binding.mapping.is_typed and not "".join(row[width:]).strip():
        return (row + [""] * width)[:width]
    filled = [text for cell in row if (text := text_of(cell.encode("latin-1")))]
    if not filled or _is_remark(filled):
        return [""] * width
    if len(row) == width + 1 and not row[-1] and layout.trailing_delimiter:
        return row[:width]
    # Some programs leave off empty cells at the end. A last line without its end is cut off.
    if not (max(binding.places.values()) < len(row) < width and line.endswith(("\n", "\r"))):
        return None
    try:
        # Had a cell been lost further left, these would hold a time and a unit.
        for role in binding.numeric_roles:
            readings(row[binding.places[role]].encode("latin-1"))
    except UnreadableCell:
        return None
    return row + [""] * (width - len(row))


def _is_remark(filled: list[str]) -> bool:
    """Tell a remark such as "(12 rows)" from a cut-off row, or one with another delimiter."""
    text = filled[0]
    is_prose = text.isprintable() and not text[0].isdigit() and sum(map(text.count, ",;|")) < 3
    return text.startswith("#") or (len(filled) == 1 and is_prose)


def _misfit(row: list[str], line: str, layout: Layout) -> str:
    cause = f"{len(row)} cells, but the header has {len(layout.columns)}: {_shown(line)}"
    return cause if line.endswith(("\n", "\r")) else f"{cause}. The file may be cut off"


def _shown(line: str) -> str:
    return repr(line.rstrip("\r\n")[:120].encode("latin-1").decode(errors="replace"))
