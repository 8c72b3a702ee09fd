"""Progress of long jobs, in whole lines so that parallel jobs and log files stay readable."""

import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 15


class _LineWriter:
    """A file for tqdm that prints each update as a line of standard error."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr, flush=True)

    def flush(self) -> None:
        """Each line is flushed as it is written."""


def progress(steps: Iterable[Any] | None, label: str, **options: Any) -> tqdm:
    """A tqdm meter that stays silent for short work."""
    return tqdm(
        steps,
        desc=label,
        file=_LineWriter(),
        delay=_SECONDS_BETWEEN_LINES,
        mininterval=_SECONDS_BETWEEN_LINES,
        maxinterval=float("inf"),
        ascii=True,
        leave=False,
        **options,
    )
