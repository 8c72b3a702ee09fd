"""Files and folders that appear whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_path(target: Path, *, flush: bool = True) -> Iterator[Path]:
    """A scratch path that becomes `target` only if the block ends without an error."""
    target.parent.mkdir(parents=True, exist_ok=True)
    # A fixed name lets a rerun clear what a killed run left; writers need the suffix.
    scratch = target.with_name(f".partial.{target.name}")
    _remove(scratch)
    try:
        yield scratch
        for file in scratch.rglob("*") if scratch.is_dir() else [scratch]:
            if flush and not file.is_dir():
                _flush(file)
        if scratch.is_dir():
            _remove(target)
        scratch.replace(target)
    finally:
        _remove(scratch)


def _flush(file: Path) -> None:
    """Force the file to disk. Network file systems may report a full disk only then."""
    with file.open("rb") as stream:
        os.fsync(stream.fileno())


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
