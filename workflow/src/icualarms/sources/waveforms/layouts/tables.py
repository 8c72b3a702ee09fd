"""The cells of a table that lists alarms."""

from collections.abc import Sequence
from pathlib import Path

from icualarms.errors import InputError
from icualarms.sources.delimited import read_small_table


def read_rows(
    file: Path, shown: Path, required: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, dict[str, str]]:
    """Each row under the words that tell a user where it is. `shown` is the file's known path."""
    try:
        table = read_small_table(file, required, optional)
    except InputError as error:
        raise InputError(str(error).replace(str(file), str(shown))) from None
    if table.empty:
        raise InputError(f"{shown}: it lists no alarms.")
    return {f"{shown}, line {line}": row for line, row in table.to_dict("index").items()}


def without_decimals(cell: str) -> str:
    """Spreadsheets and pandas save the id 100 as 100.0."""
    whole, _, decimals = cell.replace(",", ".").partition(".")
    return whole if whole.isdigit() and not decimals.strip("0") else cell
