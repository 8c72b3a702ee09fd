"""Picks the wanted rows from one stretch of a file, and notes every stay in it."""

from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute

from icualarms.sources.delimited import column_name
from icualarms.sources.vitals.cells import UnreadableCell, identifier, interpret, text_of
from icualarms.sources.vitals.ids import refuse_rounded
from icualarms.sources.vitals.mapping import Binding

_OTHER, _UNREAD, _NO_CODE, _SUSPECT = -1, -2, -3, -4
_MOST_OTHER_CODES = 1000
_NO_ITEM = "no item id (such as an empty row)"


@dataclass(frozen=True)
class Slice:
    """The wanted `rows`, with their cells as the file has them, and counts of all rows.

    In a long table, `source` is the place of the row's code in `binding.sources`. `stays` pairs
    the cells of stay and patient in all rows, and `unread` are stays that have CareVue's items.
    """

    binding: Binding
    rows: pa.Table
    counts: Counter[str]
    stays: dict[object, object]
    unread: list[object]
    other_codes: list[object] = field(default_factory=list)  # of a table with its own mapping


def select(table: pa.Table, binding: Binding) -> Slice:
    """Return the rows of `table` that the binding wants, without repeated headers.

    Raises UnreadableCell for a damaged code, since its row might be a wanted one.
    """
    if not binding.mapping.is_long:
        rows = _without_headers(table, _names_itself(table["time"], binding), binding)
        return Slice(binding, rows, Counter({"rows read": len(table)}), _stays(rows), [])
    found = interpret(table["code"], lambda cell: _source(cell, binding), pa.int32())
    sources = found.fill_null(_NO_CODE).to_numpy()
    for row in np.flatnonzero(sources == _SUSPECT).tolist():
        if not _repeats_header(table, row, binding):
            cell = UnreadableCell(text_of(table["code"][row].as_py()) or "")
            cell.row = row
            raise cell
    wanted = np.flatnonzero(sources >= 0)
    rows = table.take(wanted).append_column("source", pa.array(sources[wanted]))
    no_code = int(np.count_nonzero(sources <= _NO_CODE))
    counts = {"rows read": len(table), _NO_ITEM: no_code}
    counts["other item"] = len(table) - len(rows) - no_code
    coded = table.filter(sources > _NO_CODE) if no_code else table
    unread = table["stay"].filter(sources == _UNREAD).unique().to_pylist()
    is_own = binding.mapping.strict or binding.mapping.own_codes
    others = table["code"].filter(sources == _OTHER).unique() if is_own else []
    shown = [code.as_py() for code in others[:_MOST_OTHER_CODES]]
    return Slice(binding, rows, Counter(counts), _stays(coded), unread, shown)


@lru_cache(maxsize=1 << 17, typed=True)
def _source(cell: object, binding: Binding) -> int:
    """Return a code's place in `binding.sources`, or a negative number that says why not."""
    text = text_of(cell)
    if text is None:
        return _NO_CODE
    try:
        codes = [str(identifier(cell))]
    except UnreadableCell:
        if binding.mapping.numeric_codes or column_name(text) == binding.name("code"):
            return _SUSPECT
        codes = []
    if binding.mapping.numeric_codes:
        refuse_rounded(cell)
    parts = [part for part in text.split("/") if part] if binding.mapping.code_parts else []
    for code in map(column_name, [text, text.rstrip("."), *codes, *parts[1:2]]):
        if code in binding.sources:
            return binding.sources.index(code)
    unread = {str(item) for channel in binding.channels for item in channel.unread}
    return _UNREAD if binding.mapping.by_item and unread & {*codes, *parts[1:2]} else _OTHER


def _stays(table: pa.Table) -> dict[object, object]:
    """Return each distinct cell of the stays, with a cell of its patient."""
    coded = table["stay"].combine_chunks().dictionary_encode(null_encoding="encode")
    some_row = np.empty(len(coded.dictionary), np.int64)
    some_row[coded.indices.to_numpy()] = np.arange(len(table))
    stays = coded.dictionary.to_pylist()
    if "patient" not in table.column_names:
        return dict.fromkeys(stays)
    return dict(zip(stays, table["patient"].take(some_row).to_pylist(), strict=True))


def _names_itself(times: pa.ChunkedArray, binding: Binding) -> np.ndarray:
    """Return the rows whose time is the column's name, and which may so be a header."""
    if not pa.types.is_binary(times.type):
        return np.empty(0, np.int64)
    name = binding.spelt[binding.places["time"]]
    forms = [start + text for start in ("", " ", "\ufeff") for text in (name, f'"{name}"')]
    found = pyarrow.compute.is_in(times, pa.array(forms).cast(pa.binary()))
    return np.flatnonzero(found.to_numpy())


def _without_headers(table: pa.Table, suspects: np.ndarray, binding: Binding) -> pa.Table:
    headers = [row for row in suspects if _repeats_header(table, row, binding)]
    return table.take(np.delete(np.arange(len(table)), headers)) if headers else table


def _repeats_header(table: pa.Table, row: int, binding: Binding) -> bool:
    """Tell whether a row repeats the header, as where files were joined end to end."""
    cells = {role: text_of(table[role][row].as_py()) or "" for role in binding.places}
    return all(column_name(cell) == binding.name(role) for role, cell in cells.items())
