"""Writes tables as the sheets of one Excel workbook."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter

# Writing a row takes a tenth of a millisecond, so of a longer table only the first rows go in.
MOST_ROWS, FIRST_ROWS = 30_000, 5_000
# A text from a log stays a text, whatever it looks like.
_OPTIONS = {
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "remove_timezone": True,
    "default_date_format": "yyyy-mm-dd hh:mm:ss",
    "in_memory": True,
}


def write_workbook(tables: dict[str, pd.DataFrame], path: Path) -> None:
    """Write a sheet for each table. One of over `MOST_ROWS` rows is cut, and says so."""
    with path.open("wb") as stream, xlsxwriter.Workbook(stream, _OPTIONS) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # equal tables give equal files
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            shown = table.head(FIRST_ROWS) if len(table) > MOST_ROWS else table
            shown = shown.replace([np.inf, -np.inf], np.nan)
            cells = shown.astype(object).where(shown.notna(), None)
            sheet.write_row(0, 0, table.columns, bold)
            for row, values in enumerate(cells.itertuples(index=False), start=1):
                sheet.write_row(row, 0, values)
            if len(table) > MOST_ROWS:
                sheet.write(FIRST_ROWS + 1, 0, f"All {len(table):,} rows are in {name}.csv.", bold)
            for place, column in enumerate(table):
                is_number = pd.api.types.is_numeric_dtype(table[column])
                sheet.set_column(place, place, max(len(column) + 2, 10 if is_number else 22))
            sheet.freeze_panes(1, 0)
