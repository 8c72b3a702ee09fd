"""Finds the records in a folder, and the files that list their alarms. It imports no NumPy."""

import os
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from icualarms.errors import InputError
from icualarms.runtime.folders import files_below
from icualarms.sources.tables.files import File
from icualarms.sources.wfdb.records import Record, UnreadableRecordError

LABELS = "labels.csv"
LABEL_FILES = (LABELS, "labels.xlsx", "labels.xls")
CHALLENGE_LISTS = ("RECORDS", "ALARMS")
VTAC_LABELS, VTAC_SPLIT = "event_labels.csv", "benchmark_data_split.csv"
VTAC_EVENT = re.compile(r"[0-9a-f]{6}_\d{4}")


@dataclass(frozen=True)
class Folder:
    """A folder of records at any depth.

    `root` holds the files. `source` is what the user named: the same folder, or a zip.
    """

    root: Path
    source: Path

    @cached_property
    def files(self) -> list[Path]:
        return files_below(self.root)

    def named(self, name: str) -> list[Path]:
        """Return the files with this lower-case name, in any case."""
        return [file for file in self.files if file.name.lower() == name]

    @cached_property
    def label_files(self) -> list[Path]:
        """Each subfolder's labels.csv, or else its workbook of that name."""
        forms = [file for name in reversed(LABEL_FILES) for file in self.named(name)]
        return sorted({file.parent: file for file in forms}.values())

    @cached_property
    def challenge_lists(self) -> list[Path]:
        return [file for name in CHALLENGE_LISTS for file in self.files if file.name == name]

    def table(self, file: Path) -> File:
        """Return a small file under its path for messages, which leads through a zip."""
        if self.source.is_dir():
            return File(file)
        return File(self.source / file.relative_to(self.root), content=file.read_bytes())

    def missing_header(self, header: Path) -> UnreadableRecordError:
        """Return the error for a header that is listed but absent."""
        cause = f"the header {header.name} is missing"
        return UnreadableRecordError(self.source, header.stem, cause)

    @cached_property
    def by_header(self) -> dict[Path, Record]:
        """Every header's record, named without its subfolder unless two share a name."""
        headers = [file for file in self.files if file.suffix == ".hea"]
        counts = Counter(header.name for header in headers)
        return {
            header: Record(
                header,
                header.relative_to(self.root).with_suffix("").as_posix()
                if counts[header.name] > 1
                else header.stem,
                self.source,
            )
            for header in headers
        }

    @cached_property
    def records(self) -> list[Record]:
        """The whole waveform records, without their segments and their numerics."""
        parts = set()
        for header, record in self.by_header.items():
            with suppress(InputError):  # reading the record will name the cause
                if not record.header.signals:
                    names = (*dict(record.header.segments), f"{header.stem}n")
                    parts |= {header.parent / f"{name}.hea" for name in names} - {header}
        return [record for header, record in self.by_header.items() if header not in parts]


def locate(path: Path) -> Folder | Record | Path:
    """Return what `path` names: a folder, a single record, or else the path of a zip."""
    if path.is_file() and path.name.lower() in (*LABEL_FILES, VTAC_LABELS, "alarms", "records"):
        path = path.parent
    if path.is_dir():
        # PhysioNet's folder holds sample entries and a zip of the same records beside `training`.
        root = path / "training" if (path / "training" / "ALARMS").is_file() else path
        folder = Folder(root, path)
        archives = folder.named("training.zip")
        return folder if folder.by_header or len(archives) != 1 else archives[0]
    if path.suffix.lower() == ".zip" and path.is_file():
        return path
    for name in (path.name, path.stem):
        header = path.parent / f"{name}.hea"
        if header.is_file():
            return Record(header, header.stem, path)
    if path.exists():
        raise InputError(f"{path}: this is no folder or zip, and {path.stem}.hea is missing.")
    raise InputError(f"{path}: no such record, folder or zip.")


def normalised(path: Path) -> Path:
    """Return an absolute path without "..". Links stay, since signals may lie on another disk."""
    return Path(os.path.normpath(path.absolute()))


def vtac_tables_above(record: Record) -> list[Path]:
    """Return the table of verdicts of the VTaC folder that holds this event, if there is one."""
    if VTAC_EVENT.fullmatch(record.stem):
        for folder in normalised(record.header_file).parents[:3]:
            if (folder / VTAC_LABELS).is_file():
                return [folder / VTAC_LABELS]
    return []
