"""Picks the wanted rows from one stretch of a file, and notes every stay in it."""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute

from icualarms.sources.tables.cells import UnreadableCell, interpret, text_of
from icualarms.sources.tables.headers import column_name
from icualarms.sources.tables.ids import refuse_rounded, whole_number
from icualarms.sources.tables.scan import Slice, all_rows, repeats_header
from icualarms.sources.vitals.mapping import VitalBinding

_OTHER, _UNREAD, _NO_CODE, _SUSPECT = -1, -2, -3, -4
_MOST_OTHER_CODES = 1000
_NO_ITEM = "no item id (such as an empty row)"


@dataclass(frozen=True)
class Selection(Slice):
    """The wanted `rows`, with their cells as the file has them, and counts of all rows.

    In a long table, `source` is the place of the row's code in `binding.sources`. `stays` pairs
    the cells of stay and patient in all rows, and `unread` are stays that have CareVue's items.
    """

    binding: VitalBinding
    stays: dict[object, object]
    unread: list[object]
    other_codes: dict[Any, int]  # with their rows; of a wide table, its other columns


def select(table: pa.Table, binding: VitalBinding) -> Selection:
    """Return the rows of `table` that the binding wants, without repeated headers.

    Raises UnreadableCell for a damaged code, since its row might be a wanted one.
    """
    if not binding.mapping.is_long:
        part = all_rows(table, binding)
        unused = set(binding.spelt) - {binding.spelt[place] for place in binding.places.values()}
        others = dict.fromkeys(filter(text_of, unused), len(table))
        return Selection(binding, part.rows, part.counts, _stays(part.rows), [], others)
    codes = table["code"].combine_chunks().dictionary_encode()
    found = interpret(pa.chunked_array([codes]), lambda cell: _source(cell, binding), pa.int32())
    sources = found.fill_null(_NO_CODE).to_numpy()
    for row in np.flatnonzero(sources == _SUSPECT).tolist():
        if not repeats_header(table, row, binding):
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
    frequency = np.bincount(codes.indices.filter(sources == _OTHER).to_numpy())
    frequent = np.argsort(-frequency)[: min(np.count_nonzero(frequency), _MOST_OTHER_CODES)]
    others = dict(
        zip(codes.dictionary.take(frequent).to_pylist(), frequency[frequent].tolist(), strict=True)
    )
    return Selection(binding, rows, Counter(counts), _stays(coded), unread, others)


@lru_cache(maxsize=1 << 17, typed=True)
def _source(cell: object, binding: VitalBinding) -> int:
    """Return a code's place in `binding.sources`, or a negative number that says why not."""
    text = text_of(cell)
    if text is None:
        return _NO_CODE
    number = whole_number(text.lstrip("0") or "0")
    is_header = column_name(text) == binding.name("code")
    if number is None and (binding.mapping.numeric_codes or is_header):
        return _SUSPECT
    codes = [] if number is None else [str(number)]
    if binding.mapping.numeric_codes:
        refuse_rounded(cell)
    parts = [part for part in text.split("/") if part] if binding.mapping.code_parts else []
    for code in map(column_name, [text, text.rstrip("."), *codes, *parts[1:2]]):
        if code in binding.sources:
            return binding.sources.index(code)
    unread = {str(item) for channel in binding.mapping.channels for item in channel.unread}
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
