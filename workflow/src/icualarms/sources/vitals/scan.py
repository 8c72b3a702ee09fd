"""Reads a set's files in one pass, and keeps the wanted columns and rows."""

import codecs
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.parquet

from icualarms.errors import InputError
from icualarms.sources.delimited import Layout, guess_layout, is_gzip, open_bytes
from icualarms.sources.vitals.cells import UnreadableCell
from icualarms.sources.vitals.files import MOST_UNPACKED_BYTES, File
from icualarms.sources.vitals.layouts import Recogniser
from icualarms.sources.vitals.mapping import Binding
from icualarms.sources.vitals.parquet_types import plain_column
from icualarms.sources.vitals.parsing import (
    LONGEST_ROW_BYTES,
    DamagedRow,
    Parsed,
    parse,
    parse_regular,
)
from icualarms.sources.vitals.selection import Slice, select

_BLOCK_BYTES, _SMALL_BYTES = 4 << 20, 1 << 18
_Result = TypeVar("_Result")


class Scan:
    """Iterates over the slices of some tables.

    In their rows, `file` is the place of the row's file in `files`, and `line` is the row's line
    in that file, or its number in a Parquet file, counted from 1.
    """

    def __init__(self, files: list[File], known: Recogniser, threads: int = 1) -> None:
        self._files, self._known, self._threads = files, known, threads

    def __iter__(self) -> Iterator[Slice]:
        # Small files with one header are parsed as one, as there may be a file for each stay.
        header, size = b"", 0
        bodies: dict[int, bytes] = {}
        for number, file in enumerate(self._files):
            first_line, body = _small_text(file) if len(self._files) > 1 else (b"", b"")
            if bodies and (first_line != header or size > _BLOCK_BYTES):
                yield from self._joined(bodies)
                bodies, size = {}, 0
            if first_line:
                header, bodies[number], size = first_line, body, size + len(body)
            else:
                yield from self._alone(number)
        if bodies:
            yield from self._joined(bodies)

    def _joined(self, bodies: dict[int, bytes]) -> Iterator[Slice]:
        layout, binding = self._header(self._files[next(iter(bodies))])
        plain = layout.header_line == 1 and layout.encoding == "utf-8"
        lines = [body.count(b"\n") for body in bodies.values()]
        parsed = parse_regular(b"".join(bodies.values()), layout, binding) if plain else None
        if parsed and parsed.lines == sum(lines):
            cells = _shifted(parsed.cells, 1 - np.repeat(np.cumsum(lines) - lines, lines))
            yield self._select(cells, binding, np.repeat(list(bodies), lines))
        else:
            for number in bodies:
                yield from self._alone(number)

    def _alone(self, number: int) -> Iterator[Slice]:
        with open_bytes(self._files[number]) as stream:
            is_parquet = stream.read(4) == b"PAR1"
        return self._parquet(number) if is_parquet else self._csv(number)

    def _header(self, file: File) -> tuple[Layout, Binding]:
        layout = guess_layout(file, self._known.known_columns)
        return layout, self._known.bind(file, layout.spelt)

    def _select(self, cells: pa.Table, binding: Binding, numbers: np.ndarray | int) -> Slice:
        places = np.broadcast_to(np.asarray(numbers, np.int32), len(cells))
        cells = cells.append_column("file", pa.array(np.ascontiguousarray(places)))
        if "stay" not in binding.places:
            distinct, which = np.unique(places, return_inverse=True)
            stems = pa.array([self._files[number].stem for number in distinct], pa.string())
            cells = cells.append_column("stay", stems.take(which))
        try:
            return select(cells, binding)
        except UnreadableCell as cell:
            file = self._files[places[cell.row]]
            raise InputError(f"{file}: cannot read the {binding.name('code')} {cell}.") from None

    def _parquet(self, number: int) -> Iterator[Slice]:
        file = self._files[number]
        with parquet_file(file) as parquet:
            binding = self._known.bind(file, tuple(parquet.schema_arrow.names))
            wanted = {role: binding.spelt[place] for role, place in binding.places.items()}
            columns, done = list(set(wanted.values())), 0
            for batch in parquet.iter_batches(1 << 18, columns=columns, use_threads=False):
                cells = {
                    role: plain_column(file, role, name, batch[name])
                    for role, name in wanted.items()
                }
                cells["line"] = done + np.arange(1, len(batch) + 1)
                done += len(batch)
                yield self._select(pa.table(cells), binding, number)

    def _csv(self, number: int) -> Iterator[Slice]:
        file = self._files[number]
        layout, binding = self._header(file)

        def read(piece: bytes) -> tuple[Parsed, Slice]:
            parsed = parse(piece, layout, binding)
            return parsed, self._select(parsed.cells, binding, number)

        lines, unfinished = layout.header_line, b""
        for piece, outcome in _in_parallel(_pieces(file, layout), read, self._threads):
            try:
                # If the last cut fell on a line break inside quotes, this piece was misread.
                parsed, part = read(unfinished + piece) if unfinished else outcome.result()
            except DamagedRow as damage:
                if file.archive or is_gzip(file):
                    _unpack_to_end(file)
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


@contextmanager
def parquet_file(file: File) -> Iterator[pyarrow.parquet.ParquetFile]:
    """Open a Parquet file. Faults in reading it become InputErrors."""
    try:
        with open_bytes(file) as stream:
            # Seeking in a zip unpacks it again from the start.
            source = pa.BufferReader(b"".join(_blocks(file))) if file.archive else stream
            # In nanoseconds, Spark's timestamps after 2262 would wrap around.
            yield pyarrow.parquet.ParquetFile(
                source, pre_buffer=False, coerce_int96_timestamp_unit="us"
            )
    except (pa.ArrowException, OSError) as error:
        cause = " ".join(str(error).split())
        is_unknown = isinstance(error, pa.ArrowNotImplementedError)
        fault = "has a type that cannot be read" if is_unknown else "is damaged or cut off"
        raise InputError(f"{file}: the Parquet file {fault} ({cause}).") from None


def _shifted(rows: pa.Table, lines: np.ndarray | int) -> pa.Table:
    """Return the rows with `lines` added to their line numbers."""
    place = rows.column_names.index("line")
    return rows.set_column(place, "line", pyarrow.compute.add(rows["line"], lines))


def _small_text(file: File) -> tuple[bytes, bytes]:
    """Return a small text file's first line and the lines below it, or nothing for other files."""
    if file.size > _SMALL_BYTES:
        return b"", b""
    with open_bytes(file) as stream:
        content = stream.read(_BLOCK_BYTES)
    first_line, _, body = content.partition(b"\n")
    if len(content) == _BLOCK_BYTES or not body or content.startswith(b"PAR1"):
        return b"", b""
    return first_line, body if body.endswith(b"\n") else body + b"\n"


def _blocks(file: File) -> Iterator[bytes]:
    size = 0
    with open_bytes(file) as stream:
        while block := stream.read(_BLOCK_BYTES):
            size += len(block)
            if file.archive and size > MOST_UNPACKED_BYTES:
                raise InputError(
                    f"{file}: this gzip file in a zip unpacks past the limit of "
                    f"{MOST_UNPACKED_BYTES / 1e9:g} GB. Unpack the zip and give the folder."
                )
            yield block


def _unpack_to_end(file: File) -> None:
    """Read a packed file to its checksum, which names the cause where damage has garbled rows."""
    for _ in _blocks(file):
        pass


def _pieces(file: File, layout: Layout) -> Iterator[bytes]:
    """Yield the text below the header, some lines at a time, in an encoding that extends ASCII."""
    decoder = codecs.getincrementaldecoder(layout.encoding)()
    rest, skip = b"", layout.header_line
    try:
        for block in _blocks(file):
            if layout.encoding != "utf-8":
                block = decoder.decode(block).encode()
            if skip:
                block, skip = b"".join(block.splitlines(keepends=True)[skip:]), 0
            cut = (block.rfind(b"\n") + 1) or (block.rfind(b"\r", 0, -1) + 1)
            if cut:
                yield b"".join([rest, memoryview(block)[:cut]])
                rest = b""
            rest += block[cut:]
            if len(rest) > LONGEST_ROW_BYTES:
                raise InputError(f"{file}: a line runs on for over {len(rest) >> 20} MB.")
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        raise InputError(f"{file}: the text is damaged or cut off ({error}).") from None
    if rest:
        yield rest


def _in_parallel(
    pieces: Iterator[bytes], read: Callable[[bytes], _Result], threads: int
) -> Iterator[tuple[bytes, Future[_Result]]]:
    """Yield each piece, in order, with the future of `read` applied to it.

    Unpacking shares the pool with parsing, so at most `threads` are ever busy.
    """
    waiting: deque[tuple[bytes, Future[_Result]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        while (piece := pool.submit(next, pieces, None).result()) or waiting:
            if piece:
                waiting.append((piece, pool.submit(read, piece)))
            if len(waiting) > threads or not piece:
                yield waiting.popleft()
