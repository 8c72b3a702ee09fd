"""Reads a set's files in one pass, and keeps the wanted columns and rows."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.parquet

from icualarms.errors import InputError
from icualarms.sources.tables.cells import UnreadableCell, text_of
from icualarms.sources.tables.decoding import CELL_BY_CELL, guess_encoding
from icualarms.sources.tables.files import (
    BLOCK_BYTES,
    File,
    is_gzip,
    is_parquet,
    is_workbook,
    open_bytes,
    read_blocks,
)
from icualarms.sources.tables.headers import Layout, column_name, guess_layout
from icualarms.sources.tables.mapping import FILE_NAME, Binding, Recogniser
from icualarms.sources.tables.parquet import parquet_file, plain_column
from icualarms.sources.tables.parsing import (
    LONGEST_ROW_BYTES,
    DamagedRow,
    Parsed,
    parse,
    parse_regular,
)
from icualarms.sources.tables.pieces import in_parallel, pieces_of
from icualarms.sources.tables.workbooks import read_sheets

_SMALL_BYTES = 1 << 18
_NO_TEXT = (b"PAR1", b"PK", b"\xd0\xcf")  # Parquet and workbooks


@dataclass(frozen=True)
class Slice:
    """The `rows` that are kept of a stretch of a file, with a column for each role."""

    binding: Binding
    rows: pa.Table
    counts: Counter[str]


_Slice = TypeVar("_Slice", bound=Slice)


class Scan(Generic[_Slice]):
    """Iterates over the slices that `select`, such as `all_rows`, keeps of some tables.

    In their rows, `file` is the place of the row's file in `files`, and `line` is the row's line
    in that file, or its number in a Parquet file or a sheet, counted from 1. The scan adds each
    sheet that it reads to `files`, and sentences for the user to `notes`.
    """

    def __init__(
        self, files: list[File], known: Recogniser, select: Callable[..., _Slice], threads: int = 1
    ) -> None:
        self.files, self._known, self._keep, self._threads = list(files), known, select, threads
        self.notes: list[str] = []
        self._guessed: set[str] = set()
        self._layouts: set[str] = set()

    def __iter__(self) -> Iterator[_Slice]:
        # Small files with one header are parsed as one, as there may be a file for each stay.
        given, header, size = self.files[:], b"", 0
        bodies: dict[int, bytes] = {}
        for number, file in enumerate(given):
            first_line, body = _small_text(file) if len(given) > 1 else (b"", b"")
            if bodies and (first_line != header or size > BLOCK_BYTES):
                yield from self._joined(bodies)
                bodies, size = {}, 0
            if first_line:
                header, bodies[number], size = first_line, body, size + len(body)
            else:
                yield from self._alone(number)
        if bodies:
            yield from self._joined(bodies)

    def _joined(self, bodies: dict[int, bytes]) -> Iterator[_Slice]:
        layout, binding = self._header(self.files[next(iter(bodies))])
        text = b"".join(bodies.values())
        plain = layout.header_line == 1 and layout.encoding in CELL_BY_CELL and text.isascii()
        lines = [body.count(b"\n") for body in bodies.values()]
        parsed = parse_regular(text, layout, binding) if plain else None
        if parsed and parsed.lines == sum(lines):
            cells = _shifted(parsed.cells, 1 - np.repeat(np.cumsum(lines) - lines, lines))
            yield self._select(cells, binding, np.repeat(list(bodies), lines))
        else:
            for number in bodies:
                yield from self._alone(number)

    def _alone(self, number: int) -> Iterator[_Slice]:
        if is_workbook(self.files[number]):
            return self._workbook(number)
        return self._parquet(number) if is_parquet(self.files[number]) else self._csv(number)

    def _header(self, file: File) -> tuple[Layout, Binding]:
        layout = guess_layout(file, self._known.known_columns, self._known.encoding)
        return layout, self._known.bind(file, layout.spelt)

    def _select(self, cells: pa.Table, binding: Binding, numbers: np.ndarray | int) -> _Slice:
        self._layouts.add(binding.mapping.name)
        if len(self._layouts) > 1:
            layouts, file = " and ".join(sorted(self._layouts)), self.files[np.min(numbers)]
            raise InputError(f"{file}: the table's parts are of several layouts: {layouts}.")
        places = np.broadcast_to(np.asarray(numbers, np.int32), len(cells))
        cells = cells.append_column("file", pa.array(np.ascontiguousarray(places)))
        for role, names in binding.mapping.roles.items():
            if role in binding.places or FILE_NAME not in names:
                continue
            distinct, which = np.unique(places, return_inverse=True)
            stems = pa.array([self.files[number].stem for number in distinct], pa.string())
            cells = cells.append_column(role, stems.take(which))
        try:
            return self._keep(cells, binding)
        except UnreadableCell as cell:
            file = self.files[places[cell.row]]
            raise InputError(f"{file}: cannot read the {binding.name('code')} {cell}.") from None

    def _parquet(self, number: int) -> Iterator[_Slice]:
        file = self.files[number]
        with parquet_file(file) as parquet:
            binding = self._known.bind(file, tuple(parquet.schema_arrow.names))
            wanted = {role: binding.spelt[place] for role, place in binding.places.items()}
            columns, done = list(set(wanted.values())), 0
            for batch in parquet.iter_batches(1 << 18, columns=columns, use_threads=False):
                cells = {
                    role: plain_column(file, role, name, batch[name])
                    for role, name in wanted.items()
                }
                cells["line"] = done + np.arange(1, len(batch) + 1, dtype=np.uint32)
                done += len(batch)
                yield self._select(pa.table(cells), binding, number)

    def _workbook(self, number: int) -> Iterator[_Slice]:
        for sheet in read_sheets(self.files[number], self._known, self.notes):
            self.files.append(sheet.file)
            cells = {
                role: pa.array(sheet.column(place), pa.binary())
                for role, place in sheet.binding.places.items()
            }
            cells["line"] = sheet.header_line + np.arange(1, len(sheet.rows) + 1, dtype=np.uint32)
            yield self._select(pa.table(cells), sheet.binding, len(self.files) - 1)

    def _decoded(self, file: File, layout: Layout) -> Iterator[bytes]:
        """Yield the file's pieces. The first sign of its encoding may come far below the header."""
        guess = layout.guess
        for piece in pieces_of(file, layout):
            if not layout.encoding:
                guess = guess or guess_encoding(piece)
                if guess and guess.encoding not in CELL_BY_CELL:
                    piece = piece.decode(guess.encoding, "replace").encode()
            yield piece
        if guess and guess.encoding not in self._guessed:
            self._guessed.add(guess.encoding)
            self.notes += guess.notes

    def _csv(self, number: int) -> Iterator[_Slice]:
        file = self.files[number]
        layout, binding = self._header(file)

        def read(piece: bytes) -> tuple[Parsed, _Slice]:
            parsed = parse(piece, layout, binding)
            return parsed, self._select(parsed.cells, binding, number)

        lines, unfinished = layout.header_line, b""
        for piece, outcome in in_parallel(self._decoded(file, layout), read, self._threads):
            try:
                # If the last cut fell on a line break inside quotes, this piece was misread.
                parsed, part = read(unfinished + piece) if unfinished else outcome.result()
            except DamagedRow as damage:
                if file.archive or is_gzip(file):
                    # At its end is the checksum, which shows whether damage has garbled the row.
                    for _ in read_blocks(file):
                        pass
                raise InputError(f"{file}, line {lines + damage.line}: {damage}.") from None
            part = replace(part, rows=_shifted(part.rows, lines))
            lines, unfinished = lines + parsed.lines, parsed.unfinished
            if len(unfinished) > LONGEST_ROW_BYTES:
                break
            yield part
        if unfinished:
            raise InputError(
                f"{file}, line {lines + 1}: a quote is never closed. The file may be cut off."
            )


def all_rows(table: pa.Table, binding: Binding) -> Slice:
    """Keep every row but those that repeat the header, as where files were joined end to end."""
    role, place = next(iter(binding.places.items()))
    counts, name = Counter({"rows read": len(table)}), binding.spelt[place]
    if pa.types.is_binary(table[role].type):
        forms = [start + text for start in ("", " ", "\ufeff") for text in (name, f'"{name}"')]
        is_named = pyarrow.compute.is_in(table[role], pa.array(forms).cast(pa.binary()))
        suspects = np.flatnonzero(is_named.to_numpy()).tolist()
        if headers := [row for row in suspects if repeats_header(table, row, binding)]:
            table = table.take(np.delete(np.arange(len(table)), headers))
    return Slice(binding, table, counts)


def repeats_header(table: pa.Table, row: int, binding: Binding) -> bool:
    """Tell whether a row repeats the header."""
    cells = {role: text_of(table[role][row].as_py()) or "" for role in binding.places}
    return all(column_name(cell) == binding.name(role) for role, cell in cells.items())


def _shifted(rows: pa.Table, lines: np.ndarray | int) -> pa.Table:
    """Return the rows with `lines` added to their line numbers."""
    place = rows.column_names.index("line")
    return rows.set_column(
        place, "line", pyarrow.compute.add(rows["line"], lines).cast(pa.uint32())
    )


def _small_text(file: File) -> tuple[bytes, bytes]:
    """Return a small text file's first line and the lines below it, or nothing for other files."""
    if file.size > _SMALL_BYTES:
        return b"", b""
    with open_bytes(file) as stream:
        content = stream.read(BLOCK_BYTES)
    first_line, _, body = content.partition(b"\n")
    if len(content) == BLOCK_BYTES or not body or content.startswith(_NO_TEXT):
        return b"", b""
    return first_line, body if body.endswith(b"\n") else body + b"\n"
