"""Picks the wanted columns and the wanted items' rows from one stretch of a file."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from icualarms.sources.chartevents.cells import UnreadableCell, identifier, interpret, text_of
from icualarms.sources.delimited import column_name

REQUIRED = ("icustay_id or stay_id", "itemid", "charttime", "valuenum")
_SPELLINGS = {
    "subject_id": ("subject_id",),
    "stay_id": ("icustay_id", "stay_id"),
    "itemid": ("itemid",),
    "charttime": ("charttime",),
    "valuenum": ("valuenum",),
    "error": ("error",),
}
_NO_ITEM, _NOT_A_NUMBER = -1, -2


@dataclass(frozen=True)
class Slice:
    """The wanted rows, with their cells as the file has them, and counts of all rows."""

    rows: pa.Table
    counts: Counter[str]


def find_places(columns: list[str]) -> dict[str, int]:
    """Where each column that is used stands in the header."""
    return {
        name: columns.index(spelling)
        for name, spellings in _SPELLINGS.items()
        for spelling in reversed(spellings)
        if spelling in columns
    }


def select(table: pa.Table, items: list[int]) -> Slice:
    """Raises UnreadableCell for an item id that is no number: its row might be a wanted one."""
    ids = interpret(table["itemid"], _item_id, pa.int64()).fill_null(_NO_ITEM).to_numpy()
    for row in table.take(np.flatnonzero(ids == _NOT_A_NUMBER)).to_pylist():
        if not _repeats_header(row):
            raise UnreadableCell(text_of(row["itemid"]) or "")
    rows = table.take(np.flatnonzero(np.isin(ids, items)))
    absent = pa.nulls(len(rows), pa.string())
    columns = {name: rows[name] if name in rows.column_names else absent for name in _SPELLINGS}
    no_item = int(np.count_nonzero(ids < 0))
    counts = {
        "rows read": len(table),
        "no item id (such as an empty row)": no_item,
        "other item": len(table) - len(rows) - no_item,
    }
    return Slice(pa.table(columns), Counter(counts))


def _item_id(cell: object) -> int | None:
    try:
        return identifier(cell)
    except UnreadableCell:
        return _NOT_A_NUMBER


def _repeats_header(row: dict[str, object]) -> bool:
    """As where files were joined end to end."""
    return all(column_name(text_of(cell) or "") in _SPELLINGS[name] for name, cell in row.items())
