"""Reads a stretch of a record: each signal at its own rate, in physical units."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from wfdb.io._signal import INVALID_SAMPLE_VALUE, _rd_segment

from icualarms.sources.waveforms.headers import NO_FILE, Header, SignalLine
from icualarms.sources.waveforms.records import Record, signals_by_file

MOST_SAMPLES = 100_000_000
# To mV and mmHg. `casefold` turns the micro sign into the Greek letter.
_TO_USUAL_UNITS = {
    "(n|nano)v(olts?)?": 1e-6,
    "(u|\u03bc|mc|micro|mikro)v(olts?)?": 1e-3,
    "v(olts?)?": 1e3,
    "kpa": 7.50062,
}


@dataclass(frozen=True)
class Piece:
    """One signal within one segment, from the record's frame `start` on. NaN is invalid."""

    line: SignalLine
    start: int
    samples: np.ndarray


def read_signals(record: Record, start: int, stop: int) -> Iterator[list[Piece]]:
    """The signals of each segment that these frames touch, reading nothing else.

    The first are empty: those that the record announces for its whole length.
    """
    first_segment, first_length = record.segments[0]
    if not record.header.segments or (first_length == 0 and first_segment != NO_FILE):
        announced = record.segment_header(first_segment).signals
        yield [Piece(line, start, np.empty(0, dtype=np.float32)) for line in announced]
    begin = 0
    for segment, length in record.segments:
        first, last = max(start, begin), min(stop, begin + length)
        if first < last and segment != NO_FILE:
            header = record.segment_header(segment)
            if signals_by_file(header) and record.frames_held(header) < last - begin:
                raise record.fault(f"segment {segment} is shorter than {record.stem}.hea claims")
            signals = _read_segment(record, header, length, first - begin, last - begin)
            yield [Piece(line, first, samples) for line, samples in signals]
        begin += length


def _read_segment(
    record: Record, header: Header, length: int, start: int, stop: int
) -> Iterator[tuple[SignalLine, np.ndarray]]:
    if sum(line.per_frame for line in header.signals) * (stop - start) > MOST_SAMPLES:
        raise record.fault("the header claims too many signals for its sampling rate")
    stored = {}
    for file, lines in signals_by_file(header).items():
        # Format 8 stores differences, which mean something only from the file's start.
        begin = 0 if lines[0].fmt == "8" else start
        with record.blaming(file):
            # wfdb's decoders are public only behind its header parser (see `headers`).
            digital = _rd_segment(
                file_name=[file] * len(lines),
                dir_name=str(record.wfdb_folder),
                pn_dir=None,
                fmt=[line.fmt for line in lines],
                n_sig=len(lines),
                sig_len=length,
                byte_offset=[line.offset for line in lines],
                samps_per_frame=[line.per_frame for line in lines],
                skew=[line.skew for line in lines],
                init_value=[line.first_value for line in lines],
                sampfrom=begin,
                sampto=stop,
                channels=list(range(len(lines))),
                ignore_skew=False,
            )
            physical = [
                _physical(line, values[(start - begin) * line.per_frame :])
                for line, values in zip(lines, digital, strict=True)
            ]
        stored[file] = iter(physical)
    for line in header.signals:
        yield line, np.empty(0, dtype=np.float32) if line.is_null else next(stored[line.file])


def _physical(line: SignalLine, digital: np.ndarray) -> np.ndarray:
    units = line.units.casefold()
    factor = next((to for form, to in _TO_USUAL_UNITS.items() if re.fullmatch(form, units)), 1)
    samples = (digital.astype(np.float64) - line.baseline) / line.gain * factor
    samples[digital == INVALID_SAMPLE_VALUE[line.fmt]] = np.nan
    return samples.astype(np.float32)
