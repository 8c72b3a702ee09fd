"""Reads whole tables into memory, and their columns as text, ids and times."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from icualarms.errors import InputError
from icualarms.sources.tables import time_checks
from icualarms.sources.tables.cells import UnreadableCell, interpret
from icualarms.sources.tables.files import File
from icualarms.sources.tables.ids import id_text, refuse_rounded, unquoted
from icualarms.sources.tables.mapping import Binding, Mapping, Recogniser
from icualarms.sources.tables.scan import Scan, all_rows
from icualarms.sources.tables.times import Times, parse_iso_times, parse_times

_CONTROLS = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f]")  # with a terminal's colour codes
_PART = 250_000
_MOST_LINES = 5
_TIME_ARRAYS = ("instants", "offsets", "repeated", "placeholders")


def plain_text(cell: object) -> str | None:
    """Return a cell's text with single spaces, and without control characters."""
    return " ".join(_CONTROLS.sub(" ", id_text(cell) or "").split()) or None


def labels(column: pa.ChunkedArray, meaning: Callable = plain_text) -> pd.Categorical:
    """Return the column as text, in which a cell that is empty or says so is missing."""
    coded = column.dictionary_encode().combine_chunks()
    meanings = interpret(pa.chunked_array([coded.dictionary]), meaning, pa.string())
    distinct = pd.Categorical(meanings.to_pylist())
    return distinct.take(coded.indices.fill_null(-1).to_numpy(), allow_fill=True)


@dataclass
class CellTable:
    """The `cells` of some `files` as these have them, with a column for each role.

    The columns `file` and `line` say where each row stands. `name` is for messages, `counts` are
    of the rows read and left out, and `notes` are sentences for the user.
    """

    name: object
    files: list[File]
    binding: Binding
    cells: pa.Table
    counts: Counter[str]
    notes: list[str] = field(default_factory=list)

    def place(self, row: int) -> str:
        """Return where a row stands, such as "log.csv, line 7"."""
        return self.files[self.cells["file"][row].as_py()].place(self.cells["line"][row].as_py())

    @contextmanager
    def naming_faults(self, role: str) -> Iterator[None]:
        """Turn an unreadable cell of this role into an InputError."""
        try:
            yield
        except UnreadableCell as cell:
            name = self.binding.name(role)
            raise InputError(f"{self.name}: cannot read the {name} {cell}.") from None

    def labels(self, role: str, meaning: Callable = plain_text) -> pd.Categorical:
        """Return a column as text, in which a cell that is empty or says so is missing."""
        with self.naming_faults(role):
            return labels(self.cells[role], meaning)

    def ids(self, role: str) -> pd.Categorical:
        """Return a column of ids as they are spelt, such as a bed 1.101, but 12 for 12.0."""
        return self.labels(role, _id)

    def times(self, role: str, options: dict[str, Any], is_dense: bool = True) -> Times:
        """Read a column of times, on the days of the role `date` if there is one.

        `options` may give `date_order` and `time_zone`. If the rows are a dense stream of events,
        a time far from the others becomes NaT, and the times' notes warn of a doubtful clock.
        """
        times, name = self._parsed_times(role, options), self.binding.name(role)
        notes = times.notes
        unknown = np.flatnonzero(times.placeholders)
        if len(unknown):
            notes.append(f"The first placeholder for a {name} is in {self.lines(unknown[:1])}.")
        if not is_dense:
            return times
        groups = self.cells["stay" if "stay" in self.cells.column_names else "file"]
        strays = time_checks.stray_rows(times.instants, groups)
        if len(strays):
            notes.append(
                f"Warning: the {name} in {self.lines(strays)} was left out, since it lies far "
                f"from all others, in {times.instants[strays[0]].item().year}. Check the year."
            )
            times.instants[strays] = np.datetime64("NaT", "us")
        if role != "time":
            return times
        local = times.local if times.zone else times.instants
        if warnings := time_checks.twelve_hour_warnings(local, name):
            notes += warnings
            return times
        steps = time_checks.backward_steps(times.instants, self.cells)
        steps = steps[times.repeated[steps] == np.timedelta64(0, "m")]  # or the zone explains it
        if len(steps):
            notes.append(time_checks.backward_warning(name, f"in {self.lines(steps[:1])}"))
        return times

    def lines(self, rows: np.ndarray) -> str:
        """Name some rows' places for a warning. Pages show these, so they hold no folder."""
        places = []
        for row in rows[:_MOST_LINES].tolist():
            file = self.files[self.cells["file"][row].as_py()]
            start = file.path if len(self.files) == 1 else file.path.parent
            places.append(self.place(row).removeprefix(str(start)).lstrip(", /\\"))
        more = f" and {len(rows) - _MOST_LINES:,} more" if len(rows) > _MOST_LINES else ""
        return "; ".join(places) + more

    def _parsed_times(self, role: str, options: dict[str, Any]) -> Times:
        reading = {key: options.get(key) for key in ("date_order", "time_zone")}
        name, count = self.binding.name(role), len(self.cells)

        def parse(cells: pa.Table) -> Times:
            dates = cells["date"] if "date" in cells.column_names else None
            return parse_times(cells[role], self.name, name, dates=dates, **reading)

        is_bare = not (reading["time_zone"] or "date" in self.cells.column_names)
        if is_bare and (times := parse_iso_times(self.cells[role])):
            return times
        if count <= _PART:
            return parse(self.cells)
        # A long column goes in parts, since distinct times take much memory. With rows from all
        # over, each part settles day, month and zone as the whole would. If they leave that open,
        # or show a fault, the whole column decides.
        spread = pa.concat_tables(self.cells[n : n + 1] for n in range(0, count, count // 200))
        with suppress(InputError):
            times = parse(spread)
            has_zone = bool(times.zone)
            arrays: dict[str, Any] = {
                key: np.zeros(count, getattr(times, key).dtype) for key in _TIME_ARRAYS
            }
            for start in range(0, count, _PART):
                part = parse(pa.concat_tables([spread, self.cells[start : start + _PART]]))
                if bool(part.zone) != has_zone:
                    return parse(self.cells)
                for key, array in arrays.items():
                    values = getattr(part, key)[len(spread) :]
                    if values.view(np.uint8).any():  # zeros that are never written take no memory
                        array[start : start + _PART] = values
                times = max(part, times, key=lambda one: len(one.notes))
            return replace(times, **arrays)
        return parse(self.cells)


def _id(cell: object) -> str | None:
    refuse_rounded(cell)
    return re.sub(r"^(\d+)[.,]00?$", r"\1", plain_text(cell) or "") or None


def read_table(files: list[File], known: Recogniser, name: object) -> CellTable:
    """Read files of one layout as one table. For a DataFrame, see `parquet.as_file`."""
    scan = Scan(files, known, all_rows, threads=2)
    parts = list(scan)
    counts = Counter({"rows read": sum(part.counts["rows read"] for part in parts)})
    if not counts["rows read"]:
        raise InputError(f"{name}: it has a header, but no rows.")
    try:
        cells = pa.concat_tables([part.rows for part in parts], promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"{name}: its files differ in a column's type ({error}).") from None
    counts["repeated header"] = counts["rows read"] - len(cells)
    widest = max((part.binding for part in parts), key=lambda binding: len(binding.places))
    return CellTable(name, scan.files, widest, cells, counts, scan.notes)


def read_small_table(
    file: File | Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read the named columns as stripped text, indexed by line number, without empty rows.

    An entry may give alternatives, as "stay_id or bed" does. Its column gets the first name. In a
    workbook the index reads "7 of sheet May". `attrs["notes"]` are sentences for the user.
    """
    # The entries are quoted, so that none is taken for the scan's own `file` or `line`.
    roles = {repr(entry): tuple(entry.split(" or ")) for entry in (*required, *optional)}
    mapping = Mapping("a table", roles, required=list(map(repr, required)), is_typed=True)
    files = [File(file) if isinstance(file, Path) else file]
    table = read_table(files, Recogniser([mapping], encoding), file)
    lines = table.cells["line"].to_pylist()
    if len(table.files) > 1:
        sheets = (table.files[number].sheet for number in table.cells["file"].to_pylist())
        lines = [f"{line} of sheet {sheet}" for line, sheet in zip(lines, sheets, strict=True)]
    texts = {roles[role][0]: table.labels(role, unquoted) for role in table.binding.places}
    rows = pd.DataFrame(texts, lines, dtype=object).fillna("")
    rows.attrs["notes"] = table.notes
    return rows[(rows != "").any(axis=1)]
