"""Reads the sheets of an Excel workbook as text. It imports no NumPy, as the Snakefile uses it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

from icualarms.errors import InputError, named
from icualarms.sources.tables.files import File, open_zip, read_blocks
from icualarms.sources.tables.headers import HEADER_WITHIN_LINES, Layout, likeliest_header
from icualarms.sources.tables.mapping import Binding, MissingColumns, Recogniser

_LONGEST_COVER_ROWS = 30
_EXACT_BELOW = 1e15  # Excel keeps 15 digits


@dataclass(frozen=True)
class Sheet:
    """A sheet's `rows` below its header, which stands in the row `header_line`."""

    file: File
    binding: Binding
    header_line: int
    rows: list[list[Any]]

    def column(self, place: int) -> list[str]:
        return _texts([row[place] for row in self.rows])


def read_sheets(file: File, known: Recogniser, notes: list[str]) -> Iterator[Sheet]:
    """Yield the sheets that a mapping fits, and name the others in `notes`."""
    refusals: dict[str, tuple[int, str]] = {}  # by sheet: its number of rows, and the cause
    is_any_read = False
    for name, is_visible, rows in _sheets(file):
        sheet = replace(file, sheet=name)
        lines = enumerate(rows[:HEADER_WITHIN_LINES], start=1)
        candidates = [Layout("", line, _names(row)) for line, row in lines]
        header = likeliest_header(candidates, known.known_columns)
        try:
            if not is_visible:
                raise InputError(f"{sheet}: the sheet is hidden. Unhide it to have it read.")
            binding = known.bind(sheet, header.spelt)
        except InputError as error:
            refusals[name] = len(rows), str(error)
            continue
        is_any_read = True
        yield Sheet(sheet, binding, header.header_line, rows[header.header_line :])
    most_rows, cause = max(refusals.values(), default=(0, f"{file}: the workbook is empty."))
    if not is_any_read:
        raise MissingColumns(cause)
    if refusals:
        notes.append(f"Not read, as hidden or without the columns: the sheet {named(refusals)}.")
    if most_rows > _LONGEST_COVER_ROWS:
        notes.append(
            f"Warning: a sheet of {most_rows:,} rows was not read, as it is hidden or lacks the "
            "columns. If it continues the table, give it the same header."
        )


def _sheets(file: File) -> Iterator[tuple[str, bool, list[list[Any]]]]:
    """Yield the name, the visibility and the rows of each sheet that is not empty."""
    import python_calamine as calamine  # here, since planning a run needs only Snakemake

    file = replace(file, content=b"".join(read_blocks(file)))
    if (file.content or b"").startswith(b"PK"):
        open_zip(file).close()  # refuses one that would fill the memory
    try:
        workbook = calamine.CalamineWorkbook.from_filelike(file.open())
        for about in workbook.sheets_metadata:
            if about.typ != calamine.SheetTypeEnum.WorkSheet:
                continue
            sheet = workbook.get_sheet_by_name(about.name)
            if rows := sheet.to_python(skip_empty_area=False):
                # A cell that is merged downwards, such as a bed's, holds for each of its rows.
                for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
                    for row in rows[top + 1 : bottom + 1]:
                        row[left : left + 1] = rows[top][left : left + 1]
                yield about.name, about.visible == calamine.SheetVisibleEnum.Visible, rows
    except calamine.CalamineError as error:
        raise InputError(
            f"{file}: the workbook is damaged or has a password ({error}). Save it as CSV."
        ) from None


def _names(row: list[Any]) -> tuple[str, ...]:
    names = _texts(row)
    while names and not names[-1]:
        names.pop()
    return tuple(names)


def _number(number: float) -> str:
    """Write 7 for 7.0. A number past Excel's digits keeps its exponent, which marks it rounded."""
    return (
        str(int(number)) if number.is_integer() and abs(number) < _EXACT_BELOW else f"{number:.15g}"
    )


def _duration(length: timedelta) -> str:
    """Write hours, minutes and seconds, as the sheet shows a duration or a time of day."""
    minutes, seconds = divmod(abs(length.total_seconds()), 60)
    sign = "-" if length < timedelta() else ""
    return f"{sign}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


_WRITERS: dict[type, Callable[[Any], str]] = {float: _number, timedelta: _duration}


def _texts(cells: list[Any]) -> list[str]:
    return [_WRITERS.get(type(cell), str)(cell) for cell in cells]
