"""Unpacks a zip of records, after checking its paths and its size."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from icualarms.errors import InputError
from icualarms.sources.waveforms.alarms import ReadLog
from icualarms.sources.waveforms.folders import Folder
from icualarms.sources.waveforms.records import UnreadableRecordError

# RuntimeError stands for a password or an unknown compression.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)
# Signals pack to about half their size. Only records that are mostly gaps pack far better.
_ALWAYS_UNPACKED_BYTES = 500_000_000
_HIGHEST_RATIO = 50


@contextmanager
def unpacked(path: Path, read_log: ReadLog) -> Iterator[Folder]:
    """Yield the zip's content as a temporary folder, which lasts as long as the block."""
    try:
        archive = zipfile.ZipFile(path)
    except (*_DAMAGE, OSError) as error:
        raise InputError(f"{path}: the zip is cut off, damaged or unreadable ({error}).") from None
    with archive, tempfile.TemporaryDirectory(prefix="icualarms-") as name:
        scratch = Path(name)
        _check(path, archive.infolist(), scratch)
        for member in archive.infolist():
            # Some Windows programs separate folders by backslashes.
            member.filename = member.filename.replace("\\", "/")
            with read_log.skipping_unreadable():
                try:
                    archive.extract(member, scratch)
                except _DAMAGE as error:
                    file = scratch / member.filename
                    file.unlink(missing_ok=True)
                    cause = f"{file.name} cannot be unpacked ({error})"
                    raise UnreadableRecordError(path, file.stem, cause) from None
        yield Folder(scratch, path)


def _check(path: Path, members: list[zipfile.ZipInfo], scratch: Path) -> None:
    """Raise if a member would leave the folder, or the content is too large.

    The stated sizes can be trusted, since zipfile never unpacks more.
    """
    for member in members:
        name = PureWindowsPath(member.filename)
        if name.anchor or ".." in name.parts:
            raise InputError(f"{path}: the member '{member.filename}' leaves the folder.")
    size = sum(member.file_size for member in members)
    if size > max(_ALWAYS_UNPACKED_BYTES, _HIGHEST_RATIO * path.stat().st_size):
        raise InputError(
            f"{path}: it would unpack to {size / 1e6:,.0f} MB, over {_HIGHEST_RATIO} times its "
            "size, which signals do not. If you trust it, unpack it yourself."
        )
    if size > shutil.disk_usage(scratch).free:
        raise InputError(
            f"{path}: its {size / 1e6:,.0f} MB do not fit into {scratch.parent}. "
            "Unpack it yourself, or set TMPDIR to a larger disk."
        )
