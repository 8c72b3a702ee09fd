"""Converts Parquet's many column types to the few that the reader handles."""

import struct
from collections.abc import Callable
from datetime import timedelta
from uuid import UUID

import pyarrow as pa
import pyarrow.compute

from icualarms.errors import InputError
from icualarms.sources.vitals.cells import interpret

_LARGEST_EXACT_FLOAT32 = 2**24
_INTERVAL = struct.Struct("<III")  # months, days and milliseconds
_ID_ROLES = ("stay", "patient", "code")


def plain_column(file: object, role: str, name: str, column: pa.Array) -> pa.Array:
    """Return the column in a type whose cells mean what they would mean as text."""

    def converted(convert: Callable[[bytes], object], kind: pa.DataType) -> pa.Array:
        return interpret(pa.chunked_array([column.cast(pa.binary())]), convert, kind)

    def duration(cell: bytes) -> timedelta:
        months, days, milliseconds = _INTERVAL.unpack(cell)
        if months or days > timedelta.max.days // 100:
            raise InputError(
                f"{file}: the column {name} has intervals that are negative or in months, whose "
                "length is not known. Export it as a number of minutes, and set time_unit."
            )
        return timedelta(days=days, milliseconds=milliseconds)

    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    is_uuid = getattr(column.type, "extension_name", "") == "arrow.uuid"
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    kind = column.type
    if pa.types.is_nested(kind):
        raise InputError(f"{file}: the column {name} holds {kind}, not single values.")
    if pa.types.is_fixed_size_binary(kind):
        if is_uuid or role in _ID_ROLES:
            return converted(_uuid_text if is_uuid else _id_text, pa.string())
        is_interval = kind.byte_width == _INTERVAL.size
        return converted(duration, pa.duration("ms")) if is_interval else column.cast(pa.binary())
    if pa.types.is_float16(kind):
        return column.cast(pa.float64())
    if role in _ID_ROLES:
        if pa.types.is_decimal(kind):
            return column.cast(pa.string())
        is_short = pa.types.is_float32(kind)
        if is_short and (pyarrow.compute.max(column).as_py() or 0) > _LARGEST_EXACT_FLOAT32:
            raise InputError(f"{file}: the column {name} is float32, which has rounded its ids.")
    if pa.types.is_float32(kind) or pa.types.is_decimal(kind):
        # By way of text, 95.9 stays 95.9 and does not become 95.90000153.
        return column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_binary_view(kind):
        return column.cast(pa.binary())
    is_odd = pa.types.is_null(kind) or pa.types.is_string_view(kind)
    return column.cast(pa.string()) if is_odd else column


def _uuid_text(cell: bytes) -> str:
    return str(UUID(bytes=cell))


def _id_text(cell: bytes) -> str:
    """Return an id of fixed width as text: as it is if it is printable, or else in hexadecimal."""
    if cell.isascii() and cell.decode().isprintable():
        return cell.decode()
    return _uuid_text(cell) if len(cell) == 16 else cell.hex()
