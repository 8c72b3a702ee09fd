"""The scanned cells as the typed DuckDB table `typed`, with one row for each value."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute

from icualarms.errors import InputError
from icualarms.runtime.database import Connection
from icualarms.sources.vitals import cells
from icualarms.sources.vitals.files import File
from icualarms.sources.vitals.ids import Ids
from icualarms.sources.vitals.mapping import Binding, Channel
from icualarms.sources.vitals.selection import Slice
from icualarms.sources.vitals.times import define_time_macros, time_texts

_ROWS_PER_INSERT = 200_000
_TYPED = """
CREATE TEMP TABLE typed (
    patient INT, stay INT, source INT, with_point DOUBLE, with_comma DOUBLE,
    erroneous BOOLEAN, time TIMESTAMP, charttime VARCHAR
)
"""
_INSERT = """
INSERT INTO typed BY NAME
SELECT * REPLACE (CASE WHEN time IS NULL THEN charttime END AS charttime)
FROM (SELECT *, iso_time(charttime) AS time FROM batch)
"""


class Loader:
    """Ids and sources are numbered: no text of a file ever becomes part of a query."""

    def __init__(self, connection: Connection, files: list[File]) -> None:
        self._connection, self._files = connection, files
        self.stays, self.patients = Ids(), Ids()
        self.counts: Counter[str] = Counter()
        self.seen: dict[object, object] = {}
        self.unread: set[object] = set()
        self.other_codes: set[object] = set()
        self.without_stay = 0
        self.bindings: list[Binding] = []
        self._sources: dict[str, int] = {}
        define_time_macros(connection)
        connection.execute(_TYPED)

    @property
    def links(self) -> list[tuple[int, Channel]]:
        """The channels that each `source` feeds."""
        links = (link for binding in self.bindings for link in binding.links)
        return list(dict.fromkeys((self._sources[name], channel) for name, channel in links))

    def load(self, slices: Iterable[Slice]) -> None:
        waiting: list[Slice] = []
        rows = 0
        for part in slices:
            self._note(part)
            if waiting and (rows >= _ROWS_PER_INSERT or not _are_alike(waiting[0], part)):
                self._insert(waiting)
                waiting, rows = [], 0
            if len(part.rows):
                waiting.append(part)
                rows += len(part.rows)
        if waiting:
            self._insert(waiting)

    def _note(self, part: Slice) -> None:
        self.counts.update(part.counts)
        self.seen |= part.stays
        self.unread.update(part.unread)
        self.other_codes.update(part.other_codes)
        if part.binding not in self.bindings:
            self.bindings.append(part.binding)
            for name in part.binding.sources:
                self._sources.setdefault(name, len(self._sources))

    def _insert(self, parts: list[Slice]) -> None:
        rows = pa.concat_tables(part.rows for part in parts)
        self._connection.register("batch", self._typed(rows, parts[0].binding))
        self._connection.execute(_INSERT)
        self._connection.unregister("batch")

    def _typed(self, rows: pa.Table, binding: Binding) -> pa.Table:
        def read(role: str, meaning: Callable[[pa.ChunkedArray], Any]) -> Any:
            is_there = role in rows.column_names
            try:
                return meaning(rows[role] if is_there else _nothing(len(rows)))
            except cells.UnreadableCell as cell:
                file = self._files[rows["file"][cell.row].as_py()]
                raise InputError(f"{file}: cannot read the {binding.name(role)} {cell}.") from None

        # The other cells of a row without a stay, such as a row of units, need mean nothing.
        stays = read(
            "stay", partial(self.stays.numbered, no_fractions=binding.mapping.numeric_codes)
        )
        if stays.null_count:
            self._count_without_stay(rows.filter(stays.is_null()), binding)
            rows, stays = rows.filter(stays.is_valid()), stays.drop_null()
        shared = {
            "patient": read("patient", self.patients.numbered),
            "stay": stays,
            "erroneous": read(
                "error", lambda flags: cells.interpret(flags, cells.flag, pa.bool_())
            ),
            "charttime": time_texts(
                rows["time"], rows["date"] if "date" in binding.places else None
            ),
        }
        numbers = np.array([self._sources[name] for name in binding.sources], np.int32)
        if binding.mapping.is_long:
            sources = numbers[rows["source"].to_numpy()]
            return pa.table(shared | read("value", _numbers) | {"source": sources})
        columns = []
        for place, number in enumerate(numbers):
            values = read(f"value {place}", _numbers)
            column = pa.table(shared | values | {"source": np.full(len(rows), number)})
            columns.append(column.filter(pyarrow.compute.coalesce(*values.values()).is_valid()))
        self.counts["values in these rows"] += sum(map(len, columns))
        return pa.concat_tables(columns)

    def _count_without_stay(self, rows: pa.Table, binding: Binding) -> None:
        if binding.mapping.is_long:
            self.without_stay += len(rows)
            return
        for role in binding.numeric_roles:
            values = len(cells.interpret(rows[role], cells.text_of, pa.string()).drop_null())
            self.without_stay += values
            self.counts["values in these rows"] += values


def _numbers(column: pa.ChunkedArray) -> dict[str, pa.Array]:
    return {
        "with_point": cells.interpret(column, lambda cell: cells.readings(cell)[0], pa.float64()),
        "with_comma": cells.interpret(column, lambda cell: cells.readings(cell)[1], pa.float64()),
    }


def _nothing(rows: int) -> pa.ChunkedArray:
    return pa.chunked_array([pa.nulls(rows, pa.string())])


def _are_alike(first: Slice, second: Slice) -> bool:
    return first.binding is second.binding and first.rows.schema == second.rows.schema
