"""Loads the scanned cells into the DuckDB table `typed`, with one row for each value."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from icualarms.errors import InputError
from icualarms.runtime.database import Connection
from icualarms.sources.tables import cells
from icualarms.sources.tables.files import File
from icualarms.sources.tables.ids import Ids
from icualarms.sources.tables.time_cells import time_texts, with_time_of_day, zone_of
from icualarms.sources.tables.time_checks import backward_steps
from icualarms.sources.vitals.layouts import VISIT_COLUMNS
from icualarms.sources.vitals.mapping import Channel, VitalBinding
from icualarms.sources.vitals.selection import Selection
from icualarms.sources.vitals.values import Form, read_values

_ROWS_PER_INSERT = 200_000
_ROWS_PER_HASH = 1 << 13  # equal times are mostly close by, and a small table stays in the cache
_TYPED = """
CREATE OR REPLACE TABLE typed (
    patient INT, stay INT, source INT, with_point DOUBLE, with_comma DOUBLE, diastolic DOUBLE,
    form TINYINT, erroneous BOOLEAN, time_key BIGINT
)
"""


class Loader:
    """Fills `typed`, and keeps what the reader's messages need.

    Ids, times and sources (columns or codes) are stored as numbers, so no text of a file ever
    becomes part of a query. A row that has a patient but no visit gets the `stay` -1 - `patient`.
    """

    def __init__(self, connection: Connection, files: list[File], notes: list[str]) -> None:
        self._connection, self.files, self.notes = connection, files, notes
        self.stays, self.patients = Ids(), Ids()
        self.counts: Counter[str] = Counter()
        self.seen: dict[object, object] = {}
        self.unread: set[object] = set()
        self.other_codes: Counter[object] = Counter()
        self.without_stay = 0
        self.bindings: list[VitalBinding] = []
        self.sources: dict[str, int] = {}
        self.first_unreadable: dict[int, tuple[str, str]] = {}  # by source: the place and the text
        self.zones: set[str] = set()
        self._times: list[pa.Array] = []
        self._is_time_used = np.zeros(0, bool)  # by time_key
        connection.execute(_TYPED)

    @property
    def links(self) -> list[tuple[int, Channel]]:
        """The channels that each `source` feeds."""
        links = (link for binding in self.bindings for link in binding.links)
        return list(dict.fromkeys((self.sources[name], channel) for name, channel in links))

    def take_times(self) -> pa.Array:
        """Return the texts of the times in `typed`, and forget them."""
        texts, self._times = pa.chunked_array(self._times, pa.string()), []
        is_used = np.zeros(len(texts), bool)
        for rows in self._stored("time_key"):
            is_used[rows["time_key"].drop_null().to_numpy()] = True
        self._is_time_used = is_used
        return (texts if is_used.all() else texts.filter(is_used)).combine_chunks()

    def create_times(self, meanings: pa.Table) -> datetime | None:
        """Create `times`, with a row for each of `typed`. `meanings` has one for each text.

        Rows match by position, since a join on millions of distinct times takes much memory.
        Returns the first time to which the clock steps back, if it does.
        """
        places = pa.array(np.cumsum(self._is_time_used) - 1)
        self._connection.from_arrow(meanings[:0]).create("times")
        repeated = []
        for rows in self._stored("time_key, stay, source"):
            found = meanings.take(places.take(rows["time_key"]))
            self._connection.from_arrow(found).insert_into("times")
            times = found["time"].to_numpy()
            repeated += times[backward_steps(times, rows.drop_columns("time_key"))[:1]].tolist()
        return repeated[0] if repeated else None

    def _stored(self, columns: str) -> Iterator[pa.Table]:
        with self._connection.cursor() as cursor:
            for batch in pa.RecordBatchReader.from_stream(
                cursor.sql(f"SELECT {columns} FROM typed")
            ):
                yield pa.table(batch)

    def load(self, slices: Iterable[Selection]) -> None:
        waiting: list[Selection] = []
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
        pa.default_memory_pool().release_unused()

    def _note(self, part: Selection) -> None:
        self.counts.update(part.counts)
        self.seen |= part.stays
        self.unread.update(part.unread)
        self.other_codes.update(part.other_codes)
        if part.binding not in self.bindings:
            self.bindings.append(part.binding)
            for name in part.binding.sources:
                self.sources.setdefault(name, len(self.sources))

    def _insert(self, parts: list[Selection]) -> None:
        rows = pa.concat_tables(part.rows for part in parts)
        self._connection.register("batch", self._typed(rows, parts[0].binding))
        self._connection.execute("INSERT INTO typed BY NAME FROM batch")
        self._connection.unregister("batch")

    def _typed(self, rows: pa.Table, binding: VitalBinding) -> pa.Table:
        def read(role: str, meaning: Callable[[pa.ChunkedArray], Any]) -> Any:
            is_there = role in rows.column_names
            try:
                return meaning(rows[role] if is_there else _nothing(len(rows)))
            except cells.UnreadableCell as cell:
                file = self.files[rows["file"][cell.row].as_py()]
                raise InputError(f"{file}: cannot read the {binding.name(role)} {cell}.") from None

        # The other cells of a row without a stay, such as a row of units, need mean nothing.
        stays = read(
            "stay", partial(self.stays.numbered, no_fractions=binding.mapping.numeric_codes)
        )
        is_visit = binding.name("stay") in VISIT_COLUMNS and not binding.mapping.strict
        if stays.null_count and is_visit:
            own = pc.subtract(-1, read("patient", self.patients.numbered))
            stays = pc.coalesce(stays, own.cast(stays.type))
        if stays.null_count:
            self._count_without_stay(rows.filter(stays.is_null()), binding)
            rows, stays = rows.filter(stays.is_valid()), stays.drop_null()
        shared = {
            "patient": read("patient", self.patients.numbered),
            "stay": stays,
            "erroneous": read(
                "error", lambda flags: cells.interpret(flags, cells.flag, pa.bool_())
            ),
            "time_key": self._time_keys(rows, binding),
        }
        if binding.mapping.is_long:
            return pa.table(shared | self._values(rows, "value", rows["source"], binding))
        columns = []
        for place in range(len(binding.sources)):
            values = self._values(rows, f"value {place}", np.full(len(rows), place), binding)
            columns.append(pa.table(shared | values).filter(pc.field("form") != int(Form.EMPTY)))
        self.counts["values in these rows"] += sum(map(len, columns))
        return pa.concat_tables(columns)

    def _time_keys(self, rows: pa.Table, binding: VitalBinding) -> pa.ChunkedArray:
        """Number the rows' times. They are read at the end, when all formats have been seen."""
        dates = rows["date"] if "date" in binding.places else None
        texts = time_texts(rows["time"], dates)
        if dates is not None and "time_of_day" in binding.places:
            texts = with_time_of_day(texts, time_texts(rows["time_of_day"], dates))
        self.zones.update(filter(None, [zone_of(rows["time"])]))
        keys, known = [], sum(map(len, self._times))
        for start in range(0, len(texts), _ROWS_PER_HASH):
            coded = texts[start : start + _ROWS_PER_HASH].dictionary_encode()
            keys.append(pc.add(coded.indices.cast(pa.int64()), known))
            self._times.append(coded.dictionary)
            known += len(coded.dictionary)
        return pa.chunked_array(keys, pa.int64())

    def _values(
        self, rows: pa.Table, role: str, places: Any, binding: VitalBinding
    ) -> dict[str, Any]:
        """Read one column of values. `places` gives each row's place in `binding.sources`."""
        feeds = [tuple(c for name, c in binding.links if name == one) for one in binding.sources]
        values = read_values(rows[role], np.asarray(places), feeds)
        sources = np.array([self.sources[name] for name in binding.sources])[np.asarray(places)]
        faulty = np.flatnonzero(values["form"].to_numpy() >= Form.DASHES)
        for row in faulty[np.unique(sources[faulty], return_index=True)[1]].tolist():
            source = int(sources[row])
            if source not in self.first_unreadable:
                place = self.files[rows["file"][row].as_py()].place(rows["line"][row].as_py())
                self.first_unreadable[source] = place, cells.text_of(rows[role][row].as_py()) or ""
        return values | {"source": sources}

    def _count_without_stay(self, rows: pa.Table, binding: VitalBinding) -> None:
        if binding.mapping.is_long:
            self.without_stay += len(rows)
            return
        for role in binding.numeric_roles:
            values = len(cells.interpret(rows[role], cells.text_of, pa.string()).drop_null())
            self.without_stay += values
            self.counts["values in these rows"] += values


def _nothing(rows: int) -> pa.ChunkedArray:
    return pa.chunked_array([pa.nulls(rows, pa.string())])


def _are_alike(first: Selection, second: Selection) -> bool:
    return first.binding is second.binding and first.rows.schema == second.rows.schema
