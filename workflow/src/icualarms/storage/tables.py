"""CSV files for people, safe to open in a spreadsheet."""

import re
from pathlib import Path

import pandas as pd

from icualarms.storage.atomic import atomic_path

# A set or a model may be named 2024 or 007.
_NAMES = ("dataset", "trained_on", "tested_on", "model", "versus", "data")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write `table` whole or not at all. Text that a spreadsheet would run gets a leading '."""
    with atomic_path(path) as scratch:
        guarded(table).to_csv(scratch, index=False, lineterminator="\n")


def guarded(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with a ' before each cell or heading that a spreadsheet would run."""
    text_columns = table.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]).columns
    safe = table.assign(**{name: _guarded_column(table[name]) for name in text_columns})
    return safe.rename(columns=_as_text)


def read_csv(path: Path) -> pd.DataFrame:
    """Read what `write_csv` wrote. Only an empty cell is missing: "None" names a scaling."""
    return pd.read_csv(
        path, keep_default_na=False, na_values=[""], dtype=dict.fromkeys(_NAMES, str)
    )


def _guarded_column(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.map(_as_text, na_action="ignore")
    # A replay has millions of cells, and nearly all begin with a letter or a digit.
    is_text = isinstance(column.dtype, pd.StringDtype)
    if is_text and not column.str.match(r"[^0-9A-Za-z]", na=False).any():
        return column
    return column.astype(object).map(_as_text)


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
