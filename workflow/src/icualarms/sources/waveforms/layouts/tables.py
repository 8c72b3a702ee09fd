"""Reads the rows of a small table that lists alarms."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from icualarms.errors import InputError
from icualarms.sources.tables.table import read_small_table


def read_rows(
    file: Path, shown: Path, required: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, dict[str, str]]:
    """Return each row under its place for messages, such as "labels.csv, line 3".

    `shown` is the path by which the user knows the file.
    """
    with shown_as(file, shown):
        table = read_small_table(file, required, optional)
    if table.empty:
        raise InputError(f"{shown}: it lists no alarms.")
    return {f"{shown}, line {line}": row for line, row in table.to_dict("index").items()}


@contextmanager
def shown_as(file: Path, shown: Path) -> Iterator[None]:
    """Make the block's errors name a temporary `file` by the path that the user knows."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error).replace(str(file), str(shown))) from None
