"""Reads WFDB numerics, a monitor's values once a minute or second, as wide tables."""

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import cast

import numpy as np
import pyarrow as pa

from icualarms.sources.tables.files import File
from icualarms.sources.vitals.layouts import NUMERICS, VitalRecogniser
from icualarms.sources.vitals.mapping import VitalBinding
from icualarms.sources.vitals.selection import Selection, select
from icualarms.sources.wfdb.archives import unpacked
from icualarms.sources.wfdb.patients import patients_of
from icualarms.sources.wfdb.records import Record
from icualarms.sources.wfdb.signals import Piece, read_signals

_FRAMES_PER_READ = 1 << 18
# Headers round a rate such as 1/60, which would shift the end of a long record by seconds.
_RATE_TOLERANCE = 1e-4
_LONGEST_SECONDS = 10 * 365 * 86400


def scan_numerics(files: list[File], known: VitalRecogniser) -> Iterator[Selection]:
    """Yield the records with these headers as tables of `record`, `patient`, `time` and signals.

    Times are clock times if every header gives a date, and else offsets from each record's start.
    """
    if not known.mappings[0].strict:
        known = VitalRecogniser(known.channels, (NUMERICS,))
    with ExitStack() as stack:
        zips = dict.fromkeys(file.on_disk for file in files if file.archive)
        roots = {path: stack.enter_context(unpacked(path)) for path in zips}
        records = [_record(file, roots) for file in files]
        patients = patients_of(records)
        # All records share one set of columns, so a mapping may name a signal that some lack.
        names = dict.fromkeys(name for record in records for name in _signal_names(record))
        binding = cast(VitalBinding, known.bind(files[0], ("record", "patient", "time", *names)))
        wanted = {role: binding.spelt[place] for role, place in binding.places.items()}
        is_dated = all(record.header.start for record in records)
        for number, record in enumerate(records):
            stay, patient = _stay_id(record.stem), patients[record.header_file]
            constants = {"record": stay, "patient": stay if patient == record.stem else patient}
            for columns in _stretches(record, is_dated):
                length = len(columns["time"])
                columns |= {name: pa.repeat(text, length) for name, text in constants.items()}
                absent = pa.nulls(length, pa.float64())
                cells = {role: columns.get(name, absent) for role, name in wanted.items()}
                cells.setdefault("stay", columns["record"])
                yield select(pa.table(cells | {"file": np.full(length, number)}), binding)


def _record(file: File, roots: dict[Path, Path]) -> Record:
    """Return the record with this header. `roots` says where each zip was unpacked."""
    name = file.path.stem
    if not file.archive:
        return Record(file.path, name, file.path.parent)
    return Record(roots[file.on_disk] / file.path.relative_to(file.on_disk), name, file.on_disk)


def _stay_id(name: str) -> str:
    """Return the name of the waveform record that numerics belong to: a40050 for a40050n."""
    return re.sub(r"(?<=\d)n$", "", name)


def _signal_names(record: Record) -> list[str]:
    segments = [name for name, _ in record.segments if name != "~"]
    return [line.name for name in segments for line in record.segment_header(name).signals]


def _stretches(record: Record, is_dated: bool) -> Iterator[dict[str, pa.Array]]:
    """Yield the record's times and signals as columns, one stretch of frames at a time."""
    period = 1 / record.header.fs
    if math.isclose(period, round(period), rel_tol=_RATE_TOLERANCE):
        period = round(period)
    if record.seconds > _LONGEST_SECONDS:
        raise record.fault(f"the header claims a length of {record.seconds / 86400:,.0f} days")
    frames = sum(length for _, length in record.segments)
    for start in range(0, frames, _FRAMES_PER_READ):
        for pieces in read_signals(record, start, min(start + _FRAMES_PER_READ, frames)):
            signals = {piece.line.name: _values(piece) for piece in pieces if len(piece.samples)}
            if signals:
                numbers = pieces[0].start + np.arange(max(map(len, signals.values())))
                times = np.rint(numbers * period * 1000).astype("timedelta64[ms]")
                first = np.datetime64(record.header.start) if is_dated else np.timedelta64(0, "ms")
                yield signals | {"time": pa.array(first + times)}


def _values(piece: Piece) -> pa.Array:
    """Return the first sample of each frame. By way of text, 95.9 does not become 95.90000153."""
    samples = pa.array(piece.samples[:: piece.line.per_frame], from_pandas=True)
    return samples.cast(pa.string()).cast(pa.float64())
