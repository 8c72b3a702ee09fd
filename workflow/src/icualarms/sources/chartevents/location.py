"""Finds the chart events in a database's folder."""

from pathlib import Path

from icualarms.errors import InputError
from icualarms.sources.vitals.location import vital_files as vital_files

# Where a folder holds several forms of the table, the one that reads fastest is taken.
_NAMES = ("chartevents.parquet", "chartevents.csv", "chartevents.csv.gz")
_DEEPEST = 3


def find_chartevents(path: Path) -> Path:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder.")
    if not path.is_dir():
        return path
    for depth in range(_DEEPEST + 1):
        found = [
            file
            for file in sorted(path.glob("*/" * depth + "[cC]*"))
            if file.name.lower() in _NAMES and file.is_file()
        ]
        if len({file.parent for file in found}) > 1:
            names = ", ".join(str(file) for file in found)
            raise InputError(f"{path}: holds several databases ({names}). Name one of them.")
        if found:
            return min(found, key=lambda file: _NAMES.index(file.name.lower()))
    raise InputError(f"{path}: holds no CHARTEVENTS.csv, .csv.gz or .parquet.")
