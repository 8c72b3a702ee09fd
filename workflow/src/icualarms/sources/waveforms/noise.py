"""Reads whole records, such as the recorded noise of the MIT-BIH Noise Stress Test Database."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from icualarms.errors import InputError
from icualarms.sources.waveforms.cutting import cut_strip
from icualarms.sources.waveforms.folders import Folder, locate
from icualarms.sources.waveforms.strip import Strip
from icualarms.sources.wfdb.archives import unpacked
from icualarms.sources.wfdb.records import Record


def read_noise(path: Path | str) -> dict[str, Strip]:
    """Return the whole signals of each record in a folder, a zip or one record, by name.

    Where some records call their signals "noise", the others are noisy ECGs and are left out.
    """
    with whole_records(path) as records:
        return {
            record.name: cut_strip(record, record.seconds, record.seconds, 0)
            for record in list(filter(_is_noise, records)) or records
        }


@contextmanager
def whole_records(path: Path | str) -> Iterator[list[Record]]:
    """Yield the records of a folder, a zip or one record, readable until the block ends."""
    found = locate(Path(path))
    with ExitStack() as stack:
        if isinstance(found, Path):
            found = Folder(stack.enter_context(unpacked(found)), found)
        records = found.records if isinstance(found, Folder) else [found]
        if not records:
            raise InputError(f"{path}: no record found: it holds no WFDB header (.hea).")
        yield list(records)


def _is_noise(record: Record) -> bool:
    return any("noise" in signal.name.lower() for signal in record.header.signals)
