"""Unpacks a zip of records, after checking its paths and its size."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path, PureWindowsPath

from icualarms.errors import InputError
from icualarms.sources.tables.files import File, open_zip
from icualarms.sources.wfdb.records import UnreadableRecordError

# RuntimeError stands for a password or an unknown compression.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)
# Signals pack to about half their size. Only records that are mostly gaps pack far better.
_ALWAYS_UNPACKED_BYTES = 500_000_000
_HIGHEST_RATIO = 50


@contextmanager
def unpacked(
    path: Path, skipping: Callable[[], AbstractContextManager] = nullcontext
) -> Iterator[Path]:
    """Yield a temporary folder with the zip's content. `skipping` may swallow a member's fault."""
    archive = open_zip(File(path), _HIGHEST_RATIO, _ALWAYS_UNPACKED_BYTES)
    with archive, tempfile.TemporaryDirectory(prefix="icualarms-") as name:
        scratch = Path(name)
        _check(path, archive.infolist(), scratch)
        for member in archive.infolist():
            # Some Windows programs separate folders by backslashes.
            member.filename = member.filename.replace("\\", "/")
            with skipping():
                try:
                    archive.extract(member, scratch)
                except _DAMAGE as error:
                    file = scratch / member.filename
                    file.unlink(missing_ok=True)
                    cause = f"{file.name} cannot be unpacked ({error})"
                    raise UnreadableRecordError(path, file.stem, cause) from None
        yield scratch


def _check(path: Path, members: list[zipfile.ZipInfo], scratch: Path) -> None:
    """Raise if a member would leave the folder, or the disk is too small."""
    for member in members:
        name = PureWindowsPath(member.filename)
        if name.anchor or ".." in name.parts:
            raise InputError(f"{path}: the member '{member.filename}' leaves the folder.")
    size = sum(member.file_size for member in members)
    if size > shutil.disk_usage(scratch).free:
        raise InputError(
            f"{path}: its {size / 1e6:,.0f} MB do not fit into {scratch.parent}. "
            "Unpack it yourself, or set TMPDIR to a larger disk."
        )
