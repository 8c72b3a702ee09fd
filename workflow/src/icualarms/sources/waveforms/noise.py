"""Recorded noise, as in the MIT-BIH Noise Stress Test Database."""

from contextlib import ExitStack
from pathlib import Path

from icualarms.errors import InputError
from icualarms.sources.waveforms.alarms import ReadLog
from icualarms.sources.waveforms.archives import unpacked
from icualarms.sources.waveforms.cutting import cut_strip
from icualarms.sources.waveforms.folders import Folder, locate
from icualarms.sources.waveforms.records import Record
from icualarms.sources.waveforms.strip import Strip


def read_noise(path: Path | str) -> dict[str, Strip]:
    """Whole records by name, from a folder, a zip or one record.

    Where some records call their signals "noise", the others are noisy ECGs and are left out.
    """
    found = locate(Path(path))
    with ExitStack() as stack:
        if isinstance(found, Path):
            found = stack.enter_context(unpacked(found, ReadLog()))
        records = found.records if isinstance(found, Folder) else [found]
        if not records:
            raise InputError(f"{path}: no noise found: it holds no WFDB header (.hea).")
        return {
            record.name: cut_strip(record, record.seconds, record.seconds, 0)
            for record in list(filter(_is_noise, records)) or records
        }


def _is_noise(record: Record) -> bool:
    return any("noise" in signal.name.lower() for signal in record.header.signals)
