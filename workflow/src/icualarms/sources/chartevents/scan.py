"""The one pass over a chart events file: keeps the wanted items' rows, still as text."""

import codecs
from collections import Counter, deque
from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from icualarms.errors import InputError
from icualarms.sources.delimited import (
    Layout,
    column_name,
    find_layout,
    open_bytes,
    parse_number,
    require_columns,
)

REQUIRED = ("icustay_id or stay_id", "itemid", "charttime", "valuenum")
_SPELLINGS = {
    "subject_id": ("subject_id",),
    "stay_id": ("icustay_id", "stay_id"),
    "itemid": ("itemid",),
    "charttime": ("charttime",),
    "valuenum": ("valuenum",),
    "error": ("error",),
}
_BLOCK_BYTES = 4 << 20
_LONGEST_ROW_BYTES = 16 << 20
# Appended to each piece as a row of its own. The parser misses it only inside an open quote.
_END_MARK = "<end of piece>"
_NO_ITEM = -1


@dataclass
class Slice:
    """The wanted rows of one stretch of the file, and how many rows it held besides."""

    rows: pa.Table | None = None
    counts: Counter[str] = field(default_factory=Counter)
    fault: str | None = None
    in_quotes: bool = False


def scan(path: Path, items: Collection[int], threads: int = 1) -> Iterator[Slice]:
    with open_bytes(path) as stream:
        is_parquet = stream.read(4) == b"PAR1"
    if is_parquet:
        return _scan_parquet(path, list(items))
    return _scan_csv(path, list(items), threads)


def _scan_parquet(path: Path, items: list[int]) -> Iterator[Slice]:
    try:
        with pyarrow.parquet.ParquetFile(path, pre_buffer=False) as file:
            spelt = file.schema_arrow.names
            columns = [column_name(name) for name in spelt]
            require_columns(path, columns, REQUIRED)
            places = _places(columns)
            wanted = [spelt[place] for place in places.values()]
            for batch in file.iter_batches(1 << 18, columns=wanted, use_threads=False):
                yield _select(pa.table(batch).select(wanted).rename_columns(list(places)), items)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: the Parquet file is damaged or cut off ({error}).") from None


def _scan_csv(path: Path, items: list[int], threads: int) -> Iterator[Slice]:
    layout = find_layout(path, REQUIRED)
    parse = partial(_parse, layout=layout, items=items)
    rows, unfinished = 0, b""
    for piece, parsed in _in_parallel(_pieces(path, layout), parse, threads):
        if unfinished:
            # The last cut fell on a line break inside quotes, so this piece was misread.
            piece = unfinished + piece
            parsed = parse(piece)
        unfinished = piece if parsed.in_quotes else b""
        if len(unfinished) > _LONGEST_ROW_BYTES:
            break
        if unfinished:
            continue
        if parsed.fault:
            raise InputError(f"{path}: {parsed.fault}")
        rows += parsed.counts["rows read"]
        yield parsed
    if unfinished:
        raise InputError(
            f"{path}: a quote after row {rows:,} is never closed. The file may be cut off."
        )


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
            cut = (block.rfind(b"\n") + 1) or (block.rfind(b"\r") + 1)
            if cut:
                yield b"".join([rest, memoryview(block)[:cut]])
                rest = b""
            rest += block[cut:]
        decoder.decode(b"", final=True)
    yield rest + b"\n"


def _in_parallel(
    pieces: Iterator[bytes], parse: partial[Slice], threads: int
) -> Iterator[tuple[bytes, Slice]]:
    """In order. Unpacking shares the pool with parsing, so at most `threads` are ever busy."""
    waiting: deque[tuple[bytes, Future[Slice]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        while (piece := pool.submit(next, pieces, None).result()) or waiting:
            if piece:
                waiting.append((piece, pool.submit(parse, piece)))
            if len(waiting) > threads or not piece:
                oldest, parsed = waiting.popleft()
                yield oldest, parsed.result()


def _parse(piece: bytes, layout: Layout, items: list[int]) -> Slice:
    misfits: list[pyarrow.csv.InvalidRow] = []

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        misfits.append(row)
        return "skip"

    places = {name: str(place) for name, place in _places(layout.columns).items()}
    names = [str(place) for place in range(len(layout.columns))]
    text = piece + _END_MARK.encode() + b"\n"
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(text), column_names=names),
            pyarrow.csv.ParseOptions(
                delimiter=layout.delimiter, newlines_in_values=True, invalid_row_handler=set_aside
            ),
            pyarrow.csv.ConvertOptions(
                include_columns=list(places.values()), column_types=dict.fromkeys(names, "binary")
            ),
        )
    except pa.ArrowInvalid as error:
        return Slice(fault=f"not a CSV table ({str(error)[:200]}).")
    if not misfits or misfits.pop().text != _END_MARK:
        return Slice(in_quotes=True)
    for row in misfits:
        if row.text.strip(f'{layout.delimiter} \t"\x1a'):
            return Slice(
                fault=f"a row has {row.actual_columns} cells, but the header has "
                f"{row.expected_columns}: {row.text[:120]!r}."
            )
    return _select(table.rename_columns(list(places)), items)


def _places(columns: list[str]) -> dict[str, int]:
    return {
        name: columns.index(spelling)
        for name, spellings in _SPELLINGS.items()
        for spelling in reversed(spellings)
        if spelling in columns
    }


def _select(table: pa.Table, items: list[int]) -> Slice:
    # A stretch holds few distinct item ids, so each spelling is interpreted only once.
    coded = table["itemid"].combine_chunks().dictionary_encode(null_encoding="encode")
    meant = np.array([_item_id(spelt) for spelt in coded.dictionary.to_pylist()], dtype=np.int64)
    codes = coded.indices.to_numpy(zero_copy_only=False)
    wanted = np.flatnonzero(np.isin(meant, items)[codes])
    rows = table.take(wanted)
    absent = pa.nulls(len(rows), pa.string())
    columns = {
        name: _as_text(rows[name]) if name in rows.column_names else absent for name in _SPELLINGS
    }
    no_item = int(np.count_nonzero((meant == _NO_ITEM)[codes]))
    counts = {
        "rows read": len(table),
        "no item id (such as an empty row)": no_item,
        "other item": len(table) - len(rows) - no_item,
    }
    return Slice(pa.table(columns | {"itemid": meant[codes[wanted]]}), Counter(counts))


@lru_cache(maxsize=1 << 16)
def _item_id(spelt: object) -> int:
    text = spelt.decode("latin-1") if isinstance(spelt, bytes) else str(spelt)
    try:
        number = parse_number(text.strip("\"' \t\xc2\xa0"))
    except ValueError:
        return _NO_ITEM
    return int(number) if number.is_integer() and 0 <= number < 2**62 else _NO_ITEM


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    try:
        return column.cast(pa.string())
    except pa.ArrowInvalid:
        return pa.array([cell.decode("cp1252", errors="replace") for cell in column.to_pylist()])
