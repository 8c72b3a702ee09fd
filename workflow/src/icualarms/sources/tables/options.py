"""The command-line flags that every kind of table has."""

from contextlib import suppress
from typing import Any

import yaml

from icualarms.errors import InputError
from icualarms.sources.tables.mapping import SECONDS

DATE_ORDERS = ("day_first", "month_first")


def add_time_arguments(group: Any) -> None:
    """Add the flags that say how to read times and text to a parser or one of its groups."""
    add = group.add_argument
    add("--time-unit", choices=list(SECONDS), help="where times are numbers")
    add("--date-order", choices=DATE_ORDERS, help="where the dates leave it open")
    add("--time-zone", metavar="ZONE", help="of the ward's clock, such as Europe/Berlin")
    add("--encoding", metavar="NAME", help="where the guess is wrong: cp932, gbk, cp1251 and so on")


def parse_flag(
    flag: str, text: str | None, example: str, loader: Any = yaml.BaseLoader
) -> dict[str, Any] | None:
    """Read a flag's YAML mapping, with or without its braces. Returns None if it is empty.

    The default loader keeps names as text, for a column may be named 007 or no.
    """
    if not (text := (text or "").strip()):
        return None
    with suppress(yaml.YAMLError):
        found = yaml.load(text if text[0] == "{" else f"{{{text}}}", loader)
        if isinstance(found, dict):
            return found
    raise InputError(f"Cannot read {flag} {text!r}. Write it as '{example}'.")
