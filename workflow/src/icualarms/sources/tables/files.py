"""Lists and opens the files in a folder or a zip, without unpacking anything to the disk."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, islice
from pathlib import Path
from typing import IO, Any, cast

from icualarms.errors import InputError
from icualarms.runtime.folders import HIDDEN, files_by_depth

MOST_UNPACKED_BYTES, BLOCK_BYTES = 4 * 10**9, 4 << 20
# Tables pack to a tenth or so. Whatever packs far better than that is no table.
_MOST_RATIO, _ANY_RATIO_BYTES = 200, 10**8
_DEEPEST = 4
_ENCRYPTED = 1  # a bit among the flags of a zip's entry
_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
# Also forms that cannot be read, so that they are named and not overlooked.
_SUFFIX = re.compile(
    r"(\.(parquet|pq|[cpt]sv|txt|xls[xmb]?|ods|zip)|(\.([cpt]sv|txt))?\.(gz|bz2|xz|zst))$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class File:
    """A file on disk, in a zip, or in memory as `content`.

    For a file in a zip, `path` leads through the zip as through a folder. `sheet` names one
    of a workbook's sheets.
    """

    path: Path
    archive: zipfile.ZipFile | None = None
    entry: zipfile.ZipInfo | None = None
    content: bytes | None = field(default=None, repr=False)
    sheet: str | None = None

    def __str__(self) -> str:
        return f"{self.path}, sheet {self.sheet}" if self.sheet else str(self.path)

    def place(self, line: int) -> str:
        """Return where a row stands, such as "log.csv, line 7"."""
        return f"{self}, {'row' if self.sheet or is_parquet(self) else 'line'} {line}"

    def open(self, mode: str = "rb") -> Any:
        if self.content is not None:
            return io.BufferedReader(io.BytesIO(self.content))
        if self.archive and self.entry:
            return self.archive.open(self.entry)
        return self.path.open(mode)

    @property
    def size(self) -> int:
        if self.content is not None:
            return len(self.content)
        return self.entry.file_size if self.entry else self.path.stat().st_size

    @cached_property
    def stem(self) -> str:
        return _SUFFIX.sub("", self.path.name)

    @cached_property
    def suffix(self) -> str:
        return self.path.name[len(self.stem) :].lower()

    @property
    def on_disk(self) -> Path:
        return Path(str(self.archive.filename)) if self.archive else self.path


@contextmanager
def open_bytes(path: File) -> Iterator[IO[bytes]]:
    """Open a file's content, unpacked if it is gzip. Faults in reading become InputErrors."""
    try:
        with (
            path.open("rb") as file,
            _unpacked(path, file) if file.peek(2)[:2] == _GZIP else file as stream,
        ):
            yield stream
    except EOFError:
        raise InputError(f"{path}: the gzip file is cut off. Copy or download it again.") from None
    except (zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: the zip is damaged ({error}).") from None
    except UnicodeError as error:
        raise InputError(f"{path}: the text is damaged or cut off ({error}).") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path}: {error.strerror}.") from None


@contextmanager
def _unpacked(path: File, file: IO[bytes]) -> Iterator[IO[bytes]]:
    from isal import igzip, isal_zlib  # here, since planning a run needs only Snakemake

    try:
        yield cast(IO[bytes], igzip.open(file))
    except (igzip.BadGzipFile, isal_zlib.error) as error:  # type: ignore[misc]  # isal's stubs
        raise InputError(f"{path}: the gzip file is damaged ({error}).") from None


def read_blocks(file: File) -> Iterator[bytes]:
    """Yield a file's unpacked content, some megabytes at a time."""
    size = 0
    with open_bytes(file) as stream:
        while block := stream.read(BLOCK_BYTES):
            size += len(block)
            if file.archive and size > MOST_UNPACKED_BYTES:
                raise InputError(
                    f"{file}: this gzip file in a zip unpacks past the limit of "
                    f"{MOST_UNPACKED_BYTES / 1e9:g} GB. Unpack the zip and give the folder."
                )
            yield block


def is_gzip(path: File) -> bool:
    with path.open("rb") as file:
        return file.read(2) == _GZIP


def is_parquet(file: File) -> bool:
    with open_bytes(file) as stream:
        return stream.read(4) == b"PAR1"


def source_name(source: object) -> str:
    """Return what messages call a path or a DataFrame."""
    return "the DataFrame" if hasattr(source, "columns") else str(source)


def is_workbook(file: File) -> bool:
    """Tell a spreadsheet by its content, since some programs name their text files .xls."""
    with open_bytes(file) as stream:
        start = stream.read(4)
        if start in _ZIP:
            with suppress(zipfile.BadZipFile, ValueError, RuntimeError, OSError):
                return not _WORKBOOK_PARTS.isdisjoint(zipfile.ZipFile(stream).namelist())
    return start == _OLD_EXCEL


def is_zip(path: Path) -> bool:
    """Tell whether a file is a zip of other files, as opposed to a workbook."""
    try:
        with path.open("rb") as stream:
            return stream.read(4) in _ZIP and not is_workbook(File(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None


def is_table(name: str) -> bool:
    """Tell whether a file's name is a table's. Some exports give their numbered parts no suffix."""
    return bool(_SUFFIX.search(name) or re.fullmatch(r"[^.]*\d{5}", name))


def folder_levels(folder: Path, wanted: Callable[[str], bool] = is_table) -> Iterator[list[File]]:
    """Yield the files with `wanted` names, one depth at a time, so that a search can stop early."""
    for level in islice(files_by_depth(folder), _DEEPEST + 1):
        yield [File(path) for path in level if wanted(path.name)]


def files_in(path: Path, wanted: Callable[[str], bool]) -> list[File]:
    """Return the files with `wanted` names in a folder or a zip. Any other path has none."""
    if path.is_dir():
        return [file for level in folder_levels(path, wanted) for file in level]
    levels = zip_levels(path, wanted) if path.is_file() and is_zip(path) else []
    return [file for level in levels for file in level]


def open_zip(
    file: File, ratio: int = _MOST_RATIO, any_ratio_bytes: int = _ANY_RATIO_BYTES
) -> zipfile.ZipFile:
    """Open a zip, unless it unpacks to over `ratio` times its size and over `any_ratio_bytes`.

    Python stops reading an entry at its stated size, so the stated sizes can be trusted.
    """
    try:
        archive = zipfile.ZipFile(file.open() if file.content else file.path)
    except (zipfile.BadZipFile, OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{file}: the zip archive is cut off or damaged ({error}).") from None
    size = sum(entry.file_size for entry in archive.infolist())
    if size > max(ratio * file.size, any_ratio_bytes):
        raise InputError(
            f"{file}: it would unpack to {size / 1e6:,.0f} MB, past the limit of {ratio} times its "
            "own size. If you trust it, unpack it and give the folder."
        )
    return archive


def zip_levels(path: Path, wanted: Callable[[str], bool] = is_table) -> list[list[File]]:
    """Return the zip's files with `wanted` names, grouped by depth."""
    archive = open_zip(File(path), _MOST_RATIO, _ANY_RATIO_BYTES)
    if (size := sum(entry.file_size for entry in archive.infolist())) > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{path}: it would unpack to {size / 1e9:,.1f} GB, past the limit of "
            f"{MOST_UNPACKED_BYTES / 1e9:g} GB. Unpack it and give the folder."
        )
    files = []
    for entry in archive.infolist():
        is_usual = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if entry.flag_bits & _ENCRYPTED or not is_usual:
            raise InputError(f"{path}: the zip has a password or an unusual packing. Unpack it.")
        parts = [part for part in re.split(r"[/\\]", entry.filename) if part.strip(".")]
        hidden = any(part.startswith(HIDDEN) for part in parts)
        if parts and wanted(parts[-1]) and not (hidden or entry.is_dir()):
            files.append((len(parts), File(path.joinpath(*parts), archive, entry)))
    files.sort(key=lambda pair: (pair[0], str(pair[1])))
    return [[file for _, file in level] for _, level in groupby(files, lambda pair: pair[0])]
