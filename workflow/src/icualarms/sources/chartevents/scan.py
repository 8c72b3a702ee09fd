"""The one pass over a chart events file, which keeps the wanted items' rows."""

import codecs
from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute
import pyarrow.parquet

from icualarms.errors import InputError
from icualarms.sources.chartevents.cells import UnreadableCell
from icualarms.sources.chartevents.parsing import LONGEST_ROW_BYTES, DamagedRow, Parsed, parse
from icualarms.sources.chartevents.selection import REQUIRED, Slice, find_places, select
from icualarms.sources.delimited import (
    Layout,
    column_name,
    find_layout,
    is_gzip,
    open_bytes,
    require_columns,
)

_BLOCK_BYTES = 4 << 20
_LARGEST_EXACT_FLOAT32 = 2**24
_Result = TypeVar("_Result")


def scan(path: Path, items: Collection[int], threads: int = 1) -> Iterator[Slice]:
    with open_bytes(path) as stream:
        is_parquet = stream.read(4) == b"PAR1"
    try:
        if is_parquet:
            yield from _scan_parquet(path, list(items))
        else:
            yield from _scan_csv(path, list(items), threads)
    except UnreadableCell as cell:
        raise InputError(f"{path}: cannot read the itemid {cell}: expected a number.") from None


def _scan_parquet(path: Path, items: list[int]) -> Iterator[Slice]:
    try:
        with open_bytes(path) as stream:
            file = pyarrow.parquet.ParquetFile(stream, pre_buffer=False)
            spelt = file.schema_arrow.names
            columns = [column_name(name) for name in spelt]
            require_columns(path, columns, REQUIRED)
            wanted = {name: spelt[place] for name, place in find_places(columns).items()}
            for batch in file.iter_batches(1 << 18, columns=[*wanted.values()], use_threads=False):
                cells = {name: _plain(path, name, batch[given]) for name, given in wanted.items()}
                yield select(pa.table(cells), items)
    except (pa.ArrowException, OSError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{path}: the Parquet file is damaged or cut off ({cause}).") from None


def _plain(path: Path, name: str, column: pa.Array) -> pa.Array:
    """The column in a type whose cells mean what they would mean as text."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_nested(column.type):
        raise InputError(f"{path}: the column {name} holds {column.type}, not single values.")
    if pa.types.is_float32(column.type) and name.endswith("id"):
        largest = pyarrow.compute.max(column).as_py() or 0
        if largest > _LARGEST_EXACT_FLOAT32:
            raise InputError(f"{path}: the column {name} is float32, which has rounded its ids.")
    if pa.types.is_float32(column.type) or pa.types.is_decimal(column.type):
        # By way of text, 95.9 stays 95.9 and does not become 95.90000153.
        return column.cast(pa.string()).cast(pa.float64())
    return column.cast(pa.string()) if pa.types.is_null(column.type) else column


def _scan_csv(path: Path, items: list[int], threads: int) -> Iterator[Slice]:
    layout = find_layout(path, REQUIRED)

    def read(piece: bytes) -> tuple[Parsed, Slice]:
        parsed = parse(piece, layout)
        return parsed, select(parsed.cells, items)

    lines, unfinished = layout.header_line, b""
    for piece, outcome in _in_parallel(_pieces(path, layout), read, threads):
        try:
            # If the last cut fell on a line break inside quotes, this piece was misread.
            parsed, part = read(unfinished + piece) if unfinished else outcome.result()
        except DamagedRow as damage:
            if is_gzip(path):
                _unpack_to_end(path)
            raise InputError(f"{path}, line {lines + damage.line}: {damage}.") from None
        lines, unfinished = lines + parsed.lines, parsed.unfinished
        if len(unfinished) > LONGEST_ROW_BYTES:
            break
        yield part
    if unfinished:
        raise InputError(
            f"{path}, line {lines + 1}: a quote is never closed. The file may be cut off."
        )


def _unpack_to_end(path: Path) -> None:
    """Damage to a gzip file garbles rows long before the checksum at its end gives the cause."""
    with open_bytes(path) as stream:
        while stream.read(_BLOCK_BYTES):
            pass


def _pieces(path: Path, layout: Layout) -> Iterator[bytes]:
    """The text below the header in pieces of whole lines, in an encoding that extends ASCII."""
    decoder = codecs.getincrementaldecoder(layout.encoding)()
    rest, skip = b"", layout.header_line
    with open_bytes(path) as stream:
        while block := stream.read(_BLOCK_BYTES):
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
                raise InputError(f"{path}: a line runs on for over {len(rest) >> 20} MB.")
        decoder.decode(b"", final=True)
    if rest:
        yield rest


def _in_parallel(
    pieces: Iterator[bytes], read: Callable[[bytes], _Result], threads: int
) -> Iterator[tuple[bytes, Future[_Result]]]:
    """In order. Unpacking shares the pool with parsing, so at most `threads` are ever busy."""
    waiting: deque[tuple[bytes, Future[_Result]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        while (piece := pool.submit(next, pieces, None).result()) or waiting:
            if piece:
                waiting.append((piece, pool.submit(read, piece)))
            if len(waiting) > threads or not piece:
                yield waiting.popleft()
