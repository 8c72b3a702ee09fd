"""The records in a folder or a zip."""

import shutil
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from icualarms.errors import InputError
from icualarms.pipeline.fingerprint import files_below
from icualarms.sources.waveforms.alarms import Intake
from icualarms.sources.waveforms.records import Record, UnreadableRecordError

# RuntimeError stands for a password or an unknown compression.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


@dataclass(frozen=True)
class Folder:
    """`root` holds the files. `source` is what the user named: the same folder, or a zip."""

    root: Path
    source: Path

    @cached_property
    def files(self) -> list[Path]:
        return files_below(self.root)

    def named(self, name: str) -> list[Path]:
        return [file for file in self.files if file.name.lower() == name.lower()]

    def shown(self, file: Path) -> Path:
        """The file's path for messages: a zip's temporary folder means nothing to the user."""
        return file if self.source.is_dir() else self.source / file.relative_to(self.root)

    def record(self, header: Path) -> Record:
        """Named without its subfolder, unless another record has the same name."""
        is_unique = self._header_counts[header.name] <= 1
        name = (
            header.stem if is_unique else header.relative_to(self.root).with_suffix("").as_posix()
        )
        return Record(header, name, self.source)

    @cached_property
    def headers(self) -> list[Path]:
        """Those of whole waveform records: no segments, and no numerics beside the waveforms."""
        headers = [file for file in self.files if file.suffix == ".hea"]
        parts = {part for header in headers for part in _parts(header)}
        return [header for header in headers if header not in parts]

    @cached_property
    def _header_counts(self) -> Counter[str]:
        return Counter(file.name for file in self.files if file.suffix == ".hea")


def _parts(header: Path) -> list[Path]:
    """The headers that belong to a multi-segment record. wfdb is too slow for a whole database."""
    try:
        with header.open(encoding="ascii", errors="ignore") as text:
            names = (line.split()[0] for line in text if line.strip()[:1] not in ("", "#"))
            if "/" not in next(names, ""):
                return []
            return [header.parent / f"{name}.hea" for name in (*names, f"{header.stem}n")]
    except OSError:
        return []  # reading the record will name the cause


@contextmanager
def open_folder(path: Path, intake: Intake) -> Iterator[Folder]:
    """A zip is unpacked into a temporary folder, which lasts as long as the block."""
    if path.is_dir():
        # PhysioNet's folder holds sample entries and a zip of the same records beside `training`.
        root = path / "training" if (path / "training" / "ALARMS").is_file() else path
        folder = Folder(root, path)
        archives = folder.named("training.zip")
        if folder.headers or len(archives) != 1:
            yield folder
            return
        path = archives[0]
    with tempfile.TemporaryDirectory(prefix="icualarms-") as scratch:
        _unpack(path, Path(scratch), intake)
        yield Folder(Path(scratch), path)


def _unpack(path: Path, scratch: Path, intake: Intake) -> None:
    try:
        archive = zipfile.ZipFile(path)
    except (*_DAMAGE, OSError) as error:
        raise InputError(f"{path}: the zip is cut off, damaged or unreadable ({error}).") from None
    with archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > shutil.disk_usage(scratch).free:
            raise InputError(
                f"{path}: its {size / 1e6:,.0f} MB do not fit into {scratch.parent}. "
                "Unpack it yourself, or set TMPDIR to a larger disk."
            )
        for member in archive.infolist():
            name = Path(member.filename)
            if name.is_absolute() or ".." in name.parts:
                raise InputError(f"{path}: the member '{member.filename}' leaves the folder.")
            with intake.skipping_unreadable():
                try:
                    archive.extract(member, scratch)
                except _DAMAGE as error:
                    (scratch / name).unlink(missing_ok=True)
                    cause = f"{name.name} cannot be unpacked ({error})"
                    raise UnreadableRecordError(path, name.stem, cause) from None
