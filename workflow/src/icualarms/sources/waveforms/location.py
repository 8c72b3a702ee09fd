"""The files of a waveform data set. Light, since the Snakefile imports it."""

from pathlib import Path

from icualarms.errors import InputError
from icualarms.sources.waveforms import folders
from icualarms.sources.waveforms.folders import Folder
from icualarms.sources.waveforms.records import Record

_ANNOTATIONS = (folders.REVIEWED, folders.UNVERIFIED, folders.RHYTHMS)


def waveform_files(path: Path) -> list[Path]:
    """Those that the reader may open: the records, and whatever lists their alarms."""
    try:
        found = folders.locate(path)
    except InputError:
        return [path] if path.is_file() else []  # the job names the cause
    if isinstance(found, Path):
        return [found]
    if isinstance(found, Folder):
        records = found.records
        files = {*found.challenge_lists, *found.named(folders.LABELS)}
        vtac = found.named(folders.VTAC_LABELS)
    else:
        records, vtac = [found], []
        files = {found.header_file.with_name(name) for name in (folders.LABELS, "ALARMS")}
    for table in vtac or [
        file for first in records[:1] for file in folders.vtac_tables_above(first)
    ]:
        files |= {table, table.with_name(folders.VTAC_SPLIT)}
    for record in records:
        files.update(record.files(), _annotations(record))
    return sorted(file for file in files if file.is_file())


def _annotations(record: Record) -> list[Path]:
    return [record.header_file.with_suffix(suffix) for suffix in _ANNOTATIONS]
