"""Lists the files of a waveform data set. It imports no NumPy, since the Snakefile uses it."""

from pathlib import Path

from icualarms.errors import InputError
from icualarms.sources.waveforms import folders
from icualarms.sources.waveforms.folders import LABEL_FILES, VTAC_LABELS, VTAC_SPLIT, Folder
from icualarms.sources.wfdb.records import ANNOTATIONS, Record


def waveform_files(path: Path) -> list[Path]:
    """Return the files that the reader may open: records, and whatever lists their alarms."""
    try:
        found = folders.locate(path)
    except InputError:
        return [path] if path.is_file() else []  # the job names the cause
    if isinstance(found, Path):
        return [found]
    files = _of_folder(found) if isinstance(found, Folder) else _of_record(found)
    return sorted(files, key=str)


def _of_folder(folder: Folder) -> set[Path]:
    named = {file for record in folder.records for file in record.files()}
    tables = folder.named(VTAC_LABELS)
    if folder.records and not tables:
        tables = folders.vtac_tables_above(folder.records[0])
    return {
        *named.intersection(folder.files),
        *(
            file
            for file in folder.files
            if file.name.endswith(ANNOTATIONS) and file.with_suffix(".hea") in folder.by_header
        ),
        *folder.challenge_lists,
        *folder.label_files,
        *filter(Path.is_file, _with_splits(tables)),
    }


def _of_record(record: Record) -> set[Path]:
    files = {
        *record.files(),
        *map(record.header_file.with_suffix, ANNOTATIONS),
        *map(record.header_file.with_name, (*LABEL_FILES, "ALARMS")),
        *_with_splits(folders.vtac_tables_above(record)),
    }
    return set(filter(Path.is_file, files))


def _with_splits(tables: list[Path]) -> list[Path]:
    return [*tables, *(table.with_name(VTAC_SPLIT) for table in tables)]
