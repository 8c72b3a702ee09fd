"""Lists the files below a folder, leaving out hidden ones and results folders."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from icualarms.runtime.locks import LOCK

HIDDEN = (".", "__MACOSX", "~$")  # the last is Excel's lock on an open workbook


def files_by_depth(folder: Path) -> Iterator[list[Path]]:
    """Yield the files one depth at a time, so that a search can stop early. Links are followed."""
    folders, seen = [folder], {folder.resolve()}
    while folders:
        entries: list[os.DirEntry[str]] = []
        for parent in folders:
            with suppress(OSError):
                entries += sorted(os.scandir(parent), key=lambda entry: entry.name)
        entries = [entry for entry in entries if not entry.name.startswith(HIDDEN)]
        yield [Path(entry) for entry in entries if entry.is_file()]
        below = {Path(entry).resolve(): Path(entry) for entry in entries if entry.is_dir()}
        folders = [path for real, path in below.items() if real not in seen]
        folders = [path for path in folders if not os.access(path / LOCK, os.F_OK)]
        seen |= below.keys()


def files_below(path: Path) -> list[Path]:
    """Return the file itself, or all of a folder's files."""
    if not path.is_dir():
        return [path] if path.exists() else []
    return sorted(file for level in files_by_depth(path) for file in level)
