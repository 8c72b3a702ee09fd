"""Presents a pandas DataFrame to the reader as a Parquet file in memory."""

from contextlib import suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from icualarms.sources.vitals.files import File

_NAME = "the DataFrame"


def source_name(source: Path | str | pd.DataFrame) -> str:
    """Return what messages call a source."""
    return _NAME if isinstance(source, pd.DataFrame) else str(source)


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
    return File(Path(_NAME), content=stream.getvalue().to_pybytes())


def _as_arrow(cells: pd.Series) -> pa.Array:
    """Convert a column. Python objects become text, since they may be of any mix of types."""
    is_period = isinstance(cells.dtype, pd.PeriodDtype)
    if cells.dtype != object and not is_period:
        with suppress(pa.ArrowException):
            return pa.array(cells, from_pandas=True)
    texts = [cell if isinstance(cell, bytes) else str(cell).encode() for cell in cells]
    return pa.array(texts, pa.binary(), mask=cells.isna().to_numpy())
