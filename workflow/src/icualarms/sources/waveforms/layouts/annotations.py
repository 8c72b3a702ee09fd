"""Reads a record's annotation file as a list of annotations."""

from dataclasses import dataclass
from pathlib import Path

from icualarms.sources.wfdb.annotation_format import (
    LARGEST_FILE,
    AnnotationError,
    parse_annotations,
)
from icualarms.sources.wfdb.records import Record


@dataclass(frozen=True, slots=True)
class Annotation:
    """One WFDB annotation. `time` is in seconds from the record's start."""

    time: float
    symbol: str
    text: str
    chan: int
    subtype: int


def read_annotations(record: Record, file: Path) -> list[Annotation]:
    """Return the annotations in `file` in order of time, or raise an UnreadableRecordError."""
    with record.naming_errors(file.name), file.open("rb") as opened:
        content = opened.read(min(file.stat().st_size, LARGEST_FILE + 1))
    try:
        found = parse_annotations(content, record.header.fs)
    except AnnotationError as error:
        raise record.fault(f"{file.name} {error}") from None
    columns = (found.time, found.symbol, found.text, found.chan, found.subtype)
    return list(map(Annotation, *(column.tolist() for column in columns)))
