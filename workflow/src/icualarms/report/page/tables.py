"""A saved CSV table as the cells that the page shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from icualarms.report.page.numbers import Measured, number_text
from icualarms.storage.tables import read_csv

# The page is made to be passed on, so these stay off it whichever table holds them.
_IDENTIFYING = ("stay_id", "icustay_id", "subject_id", "hadm_id", "patient", "record")


@dataclass(frozen=True)
class Cell:
    text: str
    interval: str = ""


@dataclass(frozen=True)
class Table:
    """A table's cells. `kinds` has each column's CSS class, and `data` the numbers' source."""

    columns: list[str]
    kinds: list[str]
    groups: dict[str, list[list[Cell]]]  # the rows under each heading, which may be empty
    data: str

    @property
    def length(self) -> int:
        return sum(map(len, self.groups.values()))


def load_table(path: Path) -> pd.DataFrame:
    """Read a table without its ids, and without the ' that guards a cell in spreadsheets."""
    table = read_csv(path).drop(columns=list(_IDENTIFYING), errors="ignore")
    return table.replace(r"^'(?=\s*[=+\-@])", "", regex=True)


def as_cells(table: pd.DataFrame, groups: Sequence[str] = ()) -> Table:
    """Format a table for the page. The columns x_low and x_high go into the cells of x.

    The `groups` columns become headings, so that the numbers fit on a narrow screen.
    """
    data = ""
    if "data" in table and table["data"].nunique() <= 1:
        data, table = "".join(table["data"].dropna().unique()), table.drop(columns="data")
    fractions = set(table.select_dtypes("float"))
    bounded = [name for name in fractions if {*_bounds(name)} <= fractions]
    hidden = {bound for name in bounded for bound in _bounds(name)}
    columns = [name for name in table.columns if name not in (*hidden, *groups)]
    widths = {name: table[_bounds(name)[1]] - table[_bounds(name)[0]] for name in bounded}
    usual = {name: width[width > 0].median() for name, width in widths.items() if width.max() > 0}
    largest = {name: table[name].abs().max() for name in fractions if (table[name] % 1).any()}

    def cell(row: dict[Any, Any], name: str) -> Cell:
        if name in bounded:
            measured = Measured.of(row, name, usual.get(name, math.inf))
            return Cell(measured.value, measured.interval)
        if name.endswith("ID"):
            return Cell(str(row[name]))
        return Cell(number_text(row[name], largest.get(name, 0)))

    rows: dict[str, list[list[Cell]]] = {}
    for row in table.to_dict("records"):
        heading = " · ".join(f"{_words(name)} {number_text(row.get(name))}" for name in groups)
        rows.setdefault(heading, []).append([cell(row, name) for name in columns])
    return Table(
        [*map(_words, columns)], [column_kind(table[name]) for name in columns], rows, data
    )


def _words(name: str) -> str:
    return name.replace("_", " ")


def _bounds(name: str) -> tuple[str, str]:
    return f"{name}_low", f"{name}_high"


def column_kind(column: pd.Series) -> str:
    """Return "number", "word", or "prose" for text that should be wrapped."""
    if column.dtype.kind in "iuf":
        return "number"
    return "prose" if any(len(str(cell)) > 32 for cell in column) else "word"
