"""The one error and the one warning that users are meant to see."""

import difflib
from collections.abc import Iterable

RESEARCH_ONLY = "For research only. This is not a medical device: do not use it for patient care."


class InputError(ValueError):
    """The error for bad data or settings. Its message names the file and the cause.

    The commands print the message without a traceback. It is a `ValueError`.

    Examples
    --------
    >>> import icualarms
    >>> try:
    ...     icualarms.schedule_tasks("no_such_file.csv")
    ... except icualarms.InputError as error:
    ...     print("no_such_file.csv" in str(error))
    True
    """


class TooLittleDataError(InputError):
    """Data that is sound, but too small to train or to cross-validate on."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known spelling, or else all of them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."


def named(things: Iterable[object], most: int = 5) -> str:
    """List the first few things for a message, and count the rest."""
    names = [text if text.isprintable() else repr(text) for text in map(str, things)]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
