"""Tells which records may belong to one patient, where no table says so."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from icualarms.errors import InputError
from icualarms.sources.wfdb.records import Record

RECORD_NAME = re.compile(r"[abtvf](\d{3,})[sl]")  # of the Challenge 2015
# MIMIC's matched records are named after the patient and the time at which they start.
# MIT-BIH's excerpts (x_108) and noisy copies (118e06) are named after their original.
_NAMED_AFTER = re.compile(r"([ps]\d{5,6})-\d{4}-.*|x_(\d{3})|(11[89])e_?\d+")
_SAME_PERSON = {"202": "201"}  # in the MIT-BIH Arrhythmia Database
_STATED = re.compile(r"(?i)<?(?:patient|subject)(?:[ _]?id)?>?[\s:=]+((?=.*\d)[\w-]+)")
_BLOCKS, _NEAR = 20, 5


def patients_of(records: Sequence[Record]) -> dict[Path, str]:
    """Return each record's patient, by its header. An unknown one takes the record's name."""
    numbered = (RECORD_NAME.fullmatch(record.stem) for record in records)
    numbers = {found[0]: int(found[1]) for found in numbered if found}
    blocks = _blocks(sorted(set(numbers.values())))
    return {
        record.header_file: _stated(record)
        or blocks.get(numbers.get(record.stem, -1))
        or _by_name(record.stem)
        for record in records
    }


def _stated(record: Record) -> str | None:
    """Return the patient that a header comment names, as in "patient 17"."""
    with suppress(InputError):
        stated = filter(None, map(_STATED.fullmatch, record.header.comments))
        return next((found[1] for found in stated), None)
    return None


def _by_name(stem: str) -> str:
    found = _NAMED_AFTER.fullmatch(stem)
    return found[found.lastindex or 0] if found else _SAME_PERSON.get(stem, stem)


def _blocks(numbers: list[int]) -> dict[int, str]:
    """Group the Challenge's record numbers into blocks, which stand in for patients.

    Records with near numbers may share a patient. The blocks are about equal, and each border goes
    where it parts the fewest near records.
    """

    def parted(border: int) -> int:
        before = numbers[max(border - _NEAR, 0) : border]
        return sum(max(bisect_left(numbers, low + _NEAR + 1) - border, 0) for low in before)

    count = min(_BLOCKS, len(numbers))
    borders = {0, len(numbers)}
    borders |= {at for at in range(1, len(numbers)) if numbers[at] - numbers[at - 1] > _NEAR}
    for block in range(1, count):
        even, slack = block * len(numbers) // count, len(numbers) // count // 3
        places = range(even - slack, even + slack + 1)
        borders.add(min(places, key=lambda at: (parted(at), abs(at - even))))
    return {
        number: f"{numbers[start]}-{numbers[stop - 1]}"
        for start, stop in pairwise(sorted(borders))
        for number in numbers[start:stop]
        if stop - start > 1
    }
