"""A WFDB annotation file."""

from dataclasses import dataclass
from pathlib import Path

import wfdb

from icualarms.sources.waveforms.records import Record


@dataclass(frozen=True, slots=True)
class Annotation:
    time: float
    symbol: str
    text: str
    chan: int
    subtype: int


def read_annotations(record: Record, file: Path) -> list[Annotation]:
    with record.blaming(file.name):
        if not file.read_bytes().endswith(b"\0\0"):
            raise record.fault(f"{file.name} is cut off, or is no annotation file")
        found = wfdb.rdann(str(record.wfdb_folder / file.stem), file.suffix[1:])
    # An annotation file may have a clock of its own.
    fs = float(found.fs or record.header.fs)
    fields = (found.sample, found.symbol, found.aux_note, found.chan, found.subtype)
    annotations = [
        Annotation(int(sample) / fs, str(symbol), (text or "").strip("\0 "), int(chan), int(sub))
        for sample, symbol, text, chan, sub in zip(*fields, strict=True)
    ]
    return sorted(annotations, key=lambda annotation: annotation.time)
