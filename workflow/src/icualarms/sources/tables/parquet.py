"""Opens Parquet files and DataFrames, and converts their many column types to a few."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from uuid import UUID

import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.parquet

from icualarms.errors import InputError
from icualarms.sources.tables.cells import interpret
from icualarms.sources.tables.files import File, open_bytes, read_blocks, source_name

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


@contextmanager
def parquet_file(file: File) -> Iterator[pyarrow.parquet.ParquetFile]:
    """Open a Parquet file. Faults in reading it become InputErrors."""
    try:
        with open_bytes(file) as stream:
            # Seeking in a zip unpacks it again from the start.
            source = pa.BufferReader(b"".join(read_blocks(file))) if file.archive else stream
            # In nanoseconds, Spark's timestamps after 2262 would wrap around.
            yield pyarrow.parquet.ParquetFile(
                source, pre_buffer=False, coerce_int96_timestamp_unit="us"
            )
    except (pa.ArrowException, OSError) as error:
        cause = " ".join(str(error).split())
        is_unknown = isinstance(error, pa.ArrowNotImplementedError)
        fault = "has a type that cannot be read" if is_unknown else "is damaged or cut off"
        raise InputError(f"{file}: the Parquet file {fault} ({cause}).") from None


def as_file(frame: pd.DataFrame) -> File:
    """Return the frame as a file. The named levels of its index count as columns."""
    columns = [(str(name), cells) for name, cells in frame.items()]
    columns += [
        (str(name), pd.Series(frame.index.get_level_values(level)))
        for level, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    table = pa.table([_as_arrow(cells) for _, cells in columns], [name for name, _ in columns])
    stream = pa.BufferOutputStream()
    pyarrow.parquet.write_table(table, stream, compression="none")
    return File(Path(source_name(frame)), content=stream.getvalue().to_pybytes())


def _as_arrow(cells: pd.Series) -> pa.Array:
    """Convert a column. Python objects become text, unless all are strings or all booleans."""
    is_period = isinstance(cells.dtype, pd.PeriodDtype)
    is_one_type = cells.dtype != object or pd.api.types.infer_dtype(cells) in ("string", "boolean")
    if is_one_type and not is_period:
        with suppress(pa.ArrowException):
            return pa.array(cells, from_pandas=True)
    texts = [cell if isinstance(cell, bytes) else str(cell).encode() for cell in cells]
    return pa.array(texts, pa.binary(), mask=cells.isna().to_numpy())
