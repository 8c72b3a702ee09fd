"""Reads the cells that hold a vital's value: numbers, and text such as <30, 120/80 or 97%."""

import re
from enum import IntEnum
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa

from icualarms.sources.tables.cells import UnreadableCell, readings, text_of
from icualarms.sources.vitals.mapping import Channel

_PRESSURE, _RATE = "mm ?hg", "(?:1|beats|breaths)? ?/ ?min|[br]pm"
_UNITS = {
    **dict.fromkeys(("nbps", "abp", "map", "dbp"), _PRESSURE),
    **{"hr": _RATE, "resp": _RATE, "spo2": "%", "temp": "[°º]? ?[cf]|°"},
}
_PAIR = re.compile(r"([\d.,]+) ?/ ?([\d.,]+)(?: ?\([\d.,]+\))?")
_PAIRED = {"nbps", "abp", "dbp"}
_BOUND = re.compile(r"([<>]=?|[≤≥]) ?(.+)")
# <90 is read as just under 90, so that it lies beyond a limit of 90.
_NUDGES = {"<": -1e-9, ">": 1e-9}
_SCHEMA = pa.struct(
    [
        *((name, pa.float64()) for name in ("with_point", "with_comma", "diastolic")),
        ("form", pa.int8()),
    ]
)


class Form(IntEnum):
    """What a cell holds. `DASHES` are signs such as --- or ?, which stand for no reading."""

    EMPTY = 0
    NUMBER = 1
    BOUND = 2
    DASHES = 3
    UNREADABLE = 4


def read_values(
    column: pa.ChunkedArray, sources: np.ndarray, feeds: list[tuple[Channel, ...]]
) -> dict[str, pa.Array]:
    """Return each cell's number under either decimal mark, its diastolic part, and its `Form`.

    `sources` gives each row's place in `feeds`, which lists the channels of each column or code.
    """
    coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    cells = coded.dictionary.to_pylist()
    rows, pairs = pd.factorize(coded.indices.to_numpy().astype(np.int64) * len(feeds) + sources)
    places = (divmod(pair, len(feeds)) for pair in pairs.tolist())
    values = pa.array([_value(cells[cell], feeds[source]) for cell, source in places], _SCHEMA)
    return dict(zip(_SCHEMA.names, values.take(rows).flatten(), strict=True))


def _value(
    cell: object, channels: tuple[Channel, ...]
) -> tuple[float | None, float | None, float | None, Form]:
    try:
        point, comma = readings(cell)
    except UnreadableCell:
        return _from_text(" ".join((text_of(cell) or "").lower().split()), channels)
    return point, comma, None, Form.EMPTY if point is None and comma is None else Form.NUMBER


@lru_cache(maxsize=1 << 16)
def _from_text(
    text: str, channels: tuple[Channel, ...]
) -> tuple[float | None, float | None, float | None, Form]:
    if not any(map(str.isalnum, text)):
        return None, None, None, Form.DASHES
    if unit := _UNITS.get(channels[0].vital):
        text = re.sub(rf"(?<=[\d)]) ?(?:{unit})$", "", text)
    form, nudge, diastolic = Form.NUMBER, 0.0, None
    try:
        if bound := _BOUND.fullmatch(text):
            form, nudge, text = Form.BOUND, _NUDGES.get(bound[1], 0), bound[2]
        elif (pair := _PAIR.fullmatch(text)) and {channel.key for channel in channels} <= _PAIRED:
            systolic, diastolic = (float(part.replace(",", ".")) for part in pair.groups())
            text = pair[1] if systolic >= diastolic else ""
        point, comma = (None if number is None else number + nudge for number in readings(text))
    except ValueError:
        point = comma = None
    if point is None and comma is None:
        return None, None, None, Form.UNREADABLE
    return point, comma, diastolic, form
