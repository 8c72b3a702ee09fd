"""Reads cells as text, numbers or flags. A column has few distinct cells: each is read once."""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import pyarrow as pa

from icualarms.sources.tables.decoding import decoded

PADDING = "\"' \t\r\n\xa0\u202f\ufeff\x1a"
MISSING = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n", "<na>", "-", "."}
_INFINITE = {"inf", "+inf", "-inf", "infinity", "-infinity"}
_FLAGS = dict.fromkeys(["true", "t", "yes", "y"], True) | dict.fromkeys(
    ["false", "f", "no", "n"], False
)
_SPACING = " '\xa0\u202f\u2019"
_NUMBER = r"[+-]?(?:[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
_FORMS = {
    mark: re.compile(_NUMBER.format(mark=mark, groups=other + _SPACING))
    for mark, other in (".,", ",.")
}
# The minus sign, and the full-width forms of East Asian keyboards.
_ASCII = {0x2212: "-"} | {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}
_remembered = lru_cache(maxsize=1 << 17, typed=True)


class UnreadableCell(ValueError):
    """A cell that cannot be read. The message quotes it, and `row` is where it first occurs."""

    row = 0

    def __init__(self, text: str, cause: str = "expected a number") -> None:
        super().__init__(f"{text[:100]!r}: {cause}")


def interpret(
    column: pa.ChunkedArray, meaning: Callable[[Any], Any], kind: pa.DataType
) -> pa.Array:
    """Apply `meaning` to each distinct cell of a column, and return the results for all rows."""
    coded = column.combine_chunks().dictionary_encode()
    meanings: list[Any] = []
    try:
        meanings.extend(map(meaning, coded.dictionary.to_pylist()))
    except UnreadableCell as cell:
        cell.row = coded.indices.index(len(meanings)).as_py()
        raise
    return pa.array(meanings, kind).take(coded.indices)


def text_of(cell: object) -> str | None:
    """Return a cell's text without padding, or None if it is empty or says NA or the like."""
    # Spreadsheets are given ="007" to keep a cell as text.
    text = decoded(cell).removeprefix('="').strip(PADDING)
    return None if text.lower() in MISSING else text


@_remembered
def readings(cell: object) -> tuple[float | None, float | None]:
    """Return the number if the decimal mark is a point, and if it is a comma. 1,234 has both."""
    if isinstance(cell, float):
        return (cell, cell) if math.isfinite(cell) else (None, None)
    text = text_of(cell)
    if text is None or text.lower() in _INFINITE:
        return None, None
    point, comma = (_number(text.translate(_ASCII), mark) for mark in ".,")
    if point is None and comma is None:
        raise UnreadableCell(text)
    return point, comma


def flag(cell: object) -> bool:
    """Tell whether a cell says 1, true or yes."""
    word = (text_of(cell) or "").lower()
    return _FLAGS[word] if word in _FLAGS else 1 in readings(cell)


def _number(text: str, mark: str) -> float | None:
    if not _FORMS[mark].fullmatch(text):
        return None
    try:
        return float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))
    except ValueError:
        return None


def parse_number(text: str) -> float:
    """Read a finite number. A lone point or comma is a decimal mark, even in 1,234."""
    numbers = [number for number in readings(text) if number is not None]
    if not numbers or not math.isfinite(numbers[0]):
        raise UnreadableCell(text, "expected a finite number")
    return min(numbers, key=abs)
