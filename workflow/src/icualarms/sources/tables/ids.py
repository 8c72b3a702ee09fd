"""Reads the ids of stays and patients: as numbers if all of them are, or else as they are spelt."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal

import pyarrow as pa

from icualarms.sources.tables.cells import UnreadableCell, interpret, text_of
from icualarms.sources.tables.decoding import decoded

_SPACE = " \t\r\n\xa0\u202f\ufeff"
_GROUPED = re.compile(r"([1-9]\d{0,2}([,. '\xa0\u202f\u2019])\d{3}(?:\2\d{3})*)(?:[.,]0+)?", re.A)
_PLAIN = re.compile(r"(0|-?[1-9]\d{0,18})(?:[.,]0+)?", re.A)
_SCIENTIFIC = re.compile(r"[1-9](?:[.,](\d+))?[eE]\+(\d\d?)", re.A)
# R writes a round number this way if that is shorter, and loses no digit.
_EXACT = re.compile(r"[1-9](?:\.\d)?e\+\d\d")
_ROUNDED = (
    "a spreadsheet or a floating-point column has rounded this id, so different ones may have "
    "become the same. Export the table again with its ids as text"
)


class Ids:
    """Gives each distinct id a running number, and at the end converts them all in the same way."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def numbered(self, column: pa.ChunkedArray, no_fractions: bool = False) -> pa.Array:
        return interpret(column, lambda cell: self._number(cell, no_fractions), pa.int32())

    def _number(self, cell: object, no_fractions: bool) -> int | None:
        text = id_text(cell)
        if text is None:
            return None
        refuse_rounded(cell)
        if no_fractions and re.fullmatch(r"[1-9]\d*[.,]\d+", text) and whole_number(text) is None:
            raise UnreadableCell(text, "expected a whole number")
        return self._numbers.setdefault(text, len(self._numbers))

    def meanings(self, used: Iterable[int]) -> dict[int, int | str]:
        """Return the id for each of the `used` running numbers."""
        spellings, numbers = list(self._numbers), sorted(set(used))
        return dict(zip(numbers, as_ids([spellings[number] for number in numbers]), strict=True))


def id_text(cell: object) -> str | None:
    """Return an id's text, or None if the cell is empty or says so."""
    return None if cell is None or text_of(cell) is None else unquoted(cell)


def unquoted(cell: object) -> str | None:
    """Return a cell's text without padding. Quotes stay, unless they came with the format."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else str(cell) if math.isfinite(cell) else None
    text = unicodedata.normalize("NFC", decoded(cell))
    wrapped = re.fullmatch(r'(?:=| +)"([^"]*)"\s*', text)
    return (wrapped[1] if wrapped else text).strip(_SPACE)


def as_ids(texts: list[str]) -> Sequence[int | str]:
    """Return the texts as numbers if all are whole numbers, and else unchanged."""
    numbers = [number for text in texts if (number := whole_number(text)) is not None]
    return numbers if len(numbers) == len(texts) else texts


def plain_id(text: str) -> str:
    """Return one spelling for all ids that mean the same number."""
    number = whole_number(text)
    return text if number is None else str(number)


def whole_number(text: str) -> int | None:
    """Read 200001, 200001.0, 200,001 or 2.00001E+05, but not 007, whose zeros would be lost."""
    text = text.strip("'")
    if found := _GROUPED.fullmatch(text):
        number = Decimal(text[: found.end(1)].replace(found[2], ""))
    elif found := _PLAIN.fullmatch(text):
        number = Decimal(found[1])
    elif _SCIENTIFIC.fullmatch(text):
        number = Decimal(text.replace(",", "."))
    else:
        return None
    return int(number) if number == int(number) and abs(number) < 2**63 else None


def refuse_rounded(cell: object) -> None:
    """Raise UnreadableCell for an id that has lost digits, such as 3.12E+07."""
    text = text_of(cell) or ""
    if isinstance(cell, float):
        lost_digits = abs(cell) >= 2**53
    else:
        found = _SCIENTIFIC.fullmatch(text)
        lost_digits = bool(found and len(found[1] or "") < int(found[2]))
        lost_digits &= not _EXACT.fullmatch(text)
    if lost_digits:
        raise UnreadableCell(text, _ROUNDED)
