"""Reads the rows of a small table that lists alarms."""

import logging
from collections.abc import Sequence

from icualarms.errors import InputError
from icualarms.sources.tables.files import File
from icualarms.sources.tables.table import read_small_table

Rows = dict[str, dict[str, str]]


def read_rows(file: File, required: Sequence[str], optional: Sequence[str] = ()) -> Rows:
    """Return each row under its place for messages, such as "labels.csv, line 3"."""
    table = read_small_table(file, required, optional)
    for note in table.attrs["notes"]:
        level = logging.WARNING if note.startswith("Warning") else logging.INFO
        logging.getLogger("icualarms").log(level, "%s (%s)", note, file)
    if table.empty:
        raise InputError(f"{file}: it lists no alarms.")
    return {f"{file}, line {line}": row for line, row in table.to_dict("index").items()}
