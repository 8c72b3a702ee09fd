"""A saved CSV table as the cells that the page shows."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from icualarms.report.items import format_cell
from icualarms.tables import read_csv

# The page is made to be passed on, so these stay off it whichever table holds them.
_IDENTIFYING = ("stay_id", "icustay_id", "subject_id", "hadm_id", "patient", "record")


@dataclass(frozen=True)
class Cell:
    text: str
    interval: str = ""


@dataclass(frozen=True)
class Table:
    """`kinds` has a CSS class for each column. `data` says where all the numbers come from."""

    columns: list[str]
    kinds: list[str]
    groups: dict[str, list[list[Cell]]]  # the rows under each heading, which may be empty
    data: str

    @property
    def length(self) -> int:
        return sum(map(len, self.groups.values()))


def load_table(path: Path) -> pd.DataFrame:
    """Without identifiers, and without the ' that keeps a spreadsheet from running a cell."""
    table = read_csv(path).drop(columns=list(_IDENTIFYING), errors="ignore")
    return table.replace(r"^'(?=\s*[=+\-@])", "", regex=True)


def as_cells(table: pd.DataFrame, groups: tuple[str, ...] = (), intervals: bool = False) -> Table:
    """The `groups` columns become headings, so that the numbers fit on a narrow screen.

    With `intervals`, the columns x_low and x_high go into the cells of x.
    """
    data = ""
    if "data" in table and table["data"].nunique() <= 1:
        data, table = "".join(table["data"].dropna()[:1]), table.drop(columns="data")
    bounded = [name for name in table if intervals and {*_bounds(name)} <= {*table}]
    hidden = {bound for name in bounded for bound in _bounds(name)}
    columns = [name for name in table.columns if name not in (*hidden, *groups)]

    def cell(row: dict[Any, Any], name: str) -> Cell:
        interval = interval_text(*(row[end] for end in _bounds(name))) if name in bounded else ""
        return Cell(str(row[name]) if name.endswith("ID") else number_text(row[name]), interval)

    rows: dict[str, list[list[Cell]]] = {}
    for row in table.to_dict("records"):
        heading = ", ".join(f"{_words(name)}: {number_text(row[name])}" for name in groups)
        rows.setdefault(heading, []).append([cell(row, name) for name in columns])
    return Table([*map(_words, columns)], [_kind(table[name]) for name in columns], rows, data)


def number_text(cell: Any) -> str:
    """As in the LaTeX tables, but with separators of thousands."""
    is_large = isinstance(cell, int | float) and abs(cell) >= 10_000
    return f"{cell:,.0f}" if is_large else format_cell(cell)


def interval_text(low: float, high: float) -> str:
    return "" if pd.isna(low) or pd.isna(high) else f"{number_text(low)} to {number_text(high)}"


def _words(name: str) -> str:
    return name.replace("_", " ")


def _bounds(name: str) -> tuple[str, str]:
    return f"{name}_low", f"{name}_high"


def _kind(column: pd.Series) -> str:
    if column.dtype.kind in "iuf":
        return "number"
    return "prose" if any(len(str(cell)) > 32 for cell in column) else "word"
