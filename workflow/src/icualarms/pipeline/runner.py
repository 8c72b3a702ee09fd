"""Runs one job: calls the rule's function, and publishes its outputs only if it succeeds."""

import errno
import json
import logging
import os
import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from icualarms.errors import InputError
from icualarms.runtime.calls import call, find_function
from icualarms.runtime.environment import LOG_PREFIX, this_process
from icualarms.runtime.usage import usage_line
from icualarms.storage.atomic import atomic_path

logger = logging.getLogger("icualarms")


def run_job(
    task: str, offered: Mapping[str, Any], outputs: Mapping[str, str], threads: int, log: Path | str
) -> int:
    """Run `task` (see `tasks.task`) and return the exit status.

    The function gets the task's arguments, a scratch path for each output, and whichever of
    `offered` (inputs, wildcards) and `threads` it names, converted to its annotated types.
    """
    started, log = time.perf_counter(), Path(log)
    try:
        _log_to(log)
        logger.info("%s", task)
        description = json.loads(task)
        function = find_function(description["function"])
        with ExitStack() as stack:
            scratch = {
                name: stack.enter_context(atomic_path(Path(path))) for name, path in outputs.items()
            }
            call(function, description["arguments"] | scratch, {**offered, "threads": threads})
    except InputError as error:
        return _fail(str(error))
    except Exception as error:
        if not _is_full_disk(error):
            logger.exception("The job failed")
            raise
        return _fail(f"{next(iter(outputs.values()))}: the disk is full. Make room and run again.")
    logger.info("%s%s", LOG_PREFIX, json.dumps(this_process()))
    logger.info("%s", usage_line(time.perf_counter() - started))
    return 0


def _log_to(log: Path) -> None:
    logging.raiseExceptions = False
    logging.captureWarnings(True)
    handler = logging.FileHandler(log, mode="w", encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    logging.getLogger().addHandler(handler)
    logger.setLevel(logging.INFO)
    # Our warnings are about the user's data, so they belong on the terminal too.
    terminal = logging.StreamHandler()
    terminal.setFormatter(logging.Formatter("icualarms: %(message)s"))
    terminal.addFilter(lambda record: record.levelno == logging.WARNING)
    logger.addHandler(terminal)


def _is_full_disk(error: Exception) -> bool:
    """Tell a full disk by the message, since DuckDB and Arrow raise errors of their own."""
    return any(
        os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    )


def _fail(message: str) -> int:
    logger.error("%s", message)
    with suppress(OSError):
        print(f"\nicualarms: {message}\n", file=sys.stderr, flush=True)
    return 1
