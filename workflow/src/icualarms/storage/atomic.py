"""Files and folders that appear whole or not at all."""

import ctypes
import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


@contextmanager
def atomic_path(target: Path, *, flush: bool = True) -> Iterator[Path]:
    """A scratch path that becomes `target` only if the block ends without an error."""
    target.parent.mkdir(parents=True, exist_ok=True)
    # A fixed name lets a rerun clear what a killed run left; writers need the suffix.
    scratch = target.with_name(f".partial.{target.name}")
    remove(scratch)
    try:
        yield scratch
        if flush:
            flush_all(scratch)
        if scratch.is_dir():
            remove(target)
        scratch.replace(target)
    finally:
        remove(scratch)


def exchange(first: Path, second: Path) -> None:
    """Swap two paths in one step. Only Linux can, and not on every file system."""
    rename = getattr(ctypes.CDLL(None, use_errno=True), "renameat2", None)
    if rename is None:
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))
    if rename(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE) != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def flush_all(path: Path) -> None:
    """Force the files to disk. Network file systems may report a full disk only then."""
    for file in path.rglob("*") if path.is_dir() else [path]:
        if not file.is_dir():
            with file.open("rb") as stream:
                os.fsync(stream.fileno())


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
