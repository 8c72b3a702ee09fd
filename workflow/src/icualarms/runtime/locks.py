"""Keeps two runs out of one results folder, and two jobs from writing one file."""

import atexit
import fcntl
import os
import socket
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from icualarms.errors import InputError

LOCK = ".lock"
_held_until_exit: list[IO] = []


def lock_results(results: Path) -> None:
    """Lock the folder for this run. Unlike Snakemake's, this lock ends with a killed process."""
    try:
        results.mkdir(parents=True, exist_ok=True)
        if not _hold_lock(results / LOCK, wait=False):
            _claim(results / f"{LOCK}.holder")
    except BlockingIOError:
        raise InputError(f"{results}: another run is writing to this folder.") from None
    except OSError as error:
        raise InputError(f"{results}: cannot write here ({error.strerror}).") from None


def lock_job(log: Path | str) -> None:
    """Wait for, and then hold until exit, the lock of the job that writes this log."""
    _hold_lock(Path(log).with_name(f".{Path(log).name}{LOCK}"), wait=True)


def running_jobs(logs: Path) -> Iterator[Path]:
    """Yield the log of each job below `logs` whose lock some process holds."""
    for file in sorted(logs.rglob(f".*{LOCK}")):
        try:
            if _hold_lock(file, wait=False):
                _held_until_exit.pop().close()
        except BlockingIOError:
            yield file.with_name(file.name[1 : -len(LOCK)])


def drop_inherited_locks() -> None:
    """Close a forked process's copies of its parent's locks, so that they end with the parent."""
    while _held_until_exit:
        _held_until_exit.pop().close()


def _hold_lock(file: Path, *, wait: bool) -> bool:
    """Lock the file until exit. Return False on a file system that has no locks."""
    stream = file.open("a")
    try:
        fcntl.flock(stream, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError as error:
        stream.close()
        if isinstance(error, BlockingIOError):
            raise
        return False
    _held_until_exit.append(stream)
    return True


def _claim(holder: Path) -> None:
    """Lock by creating a file. Only the host that made one can tell that it is stale."""
    host = socket.gethostname()
    if holder.exists():
        other_host, _, process = holder.read_text().strip().rpartition(" ")
        if other_host == host and process.isdigit() and not _is_alive(int(process)):
            holder.unlink(missing_ok=True)
    try:
        with holder.open("x") as stream:
            atexit.register(holder.unlink, missing_ok=True)
            stream.write(f"{host} {os.getpid()}\n")
    except FileExistsError:
        raise InputError(
            f"{holder.parent}: another run is writing to this folder (host and process: "
            f"{holder.read_text().strip()}). If it has ended, delete {holder}."
        ) from None
    print(
        f"icualarms: warning: the file system of {holder.parent} has no flock, so {holder.name} "
        "is the lock. After a kill, let the run's jobs end before you start again.",
        file=sys.stderr,
    )


def _is_alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True
