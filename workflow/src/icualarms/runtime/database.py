"""A DuckDB connection that keeps to a job's threads and memory."""

import glob
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

Connection = duckdb.DuckDBPyConnection


@contextmanager
def connect(threads: int = 1) -> Iterator[Connection]:
    """What exceeds 2,000 MB spills to the temporary folder."""
    with tempfile.TemporaryDirectory(prefix="icualarms-") as spill:
        config: dict[str, Any] = {
            "threads": threads,
            "memory_limit": "2000MB",
            "temp_directory": spill,
            "autoinstall_known_extensions": False,
        }
        with duckdb.connect(config=config) as connection:
            connection.execute("SET enable_progress_bar = false")
            yield connection


def open_parquet(connection: Connection, path: Path, name: str) -> None:
    """Show the file as the view `name`. Its path is taken literally, not as a pattern."""
    connection.read_parquet(glob.escape(str(path)), hive_partitioning=False).create_view(name)


def first_value(connection: Connection, query: str, *values: object) -> Any:
    return connection.execute(query, values).fetchall()[0][0]
