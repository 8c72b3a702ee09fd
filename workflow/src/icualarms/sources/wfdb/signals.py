"""Reads a range of a record's frames: each signal at its own rate, in physical units."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from wfdb.io._signal import INVALID_SAMPLE_VALUE, _rd_segment

from icualarms.sources.wfdb.headers import NO_FILE, Header, SignalLine
from icualarms.sources.wfdb.records import Record, signals_by_file

# Bounds on the memory and time of one reading. A piece is one signal within one segment.
MOST_SAMPLES, _MOST_PIECES = 100_000_000, 20_000
# To mV and mmHg. `casefold` turns the micro sign into the Greek letter.
_TO_USUAL_UNITS = {
    "(n|nano)v(olts?)?": 1e-6,
    "(u|\u03bc|mc|micro|mikro)v(olts?)?": 1e-3,
    "v(olts?)?": 1e3,
    "kpa": 7.50062,
}


@dataclass(frozen=True)
class Piece:
    """One signal's samples in one segment, from the record's frame `start` on. NaN is invalid."""

    line: SignalLine
    start: int
    samples: np.ndarray


def read_signals(record: Record, start: int, stop: int) -> Iterator[list[Piece]]:
    """Yield the signals of each segment that these frames touch, and read no other sample.

    The first list may hold pieces without samples: the signals that the record announces for its
    whole length.
    """
    first_segment, first_length = record.segments[0]
    if not record.header.segments or (first_length == 0 and first_segment != NO_FILE):
        announced = record.segment_header(first_segment).signals
        yield [Piece(line, start, np.empty(0, dtype=np.float32)) for line in announced]
    segment_header = cache(record.segment_header)
    begin = pieces = samples = 0
    for segment, length in record.segments:
        first, last = max(start, begin), min(stop, begin + length)
        if first < last and segment != NO_FILE:
            header = segment_header(segment)
            record.frames_held(header)  # raises if a signal file is missing or short
            pieces += len(header.signals) or 1
            samples += sum(line.per_frame * (last - first + line.skew) for line in header.signals)
            if pieces > _MOST_PIECES:
                raise record.fault("the header claims too many segments within one strip")
            if samples > MOST_SAMPLES:
                raise record.fault("the header claims too many signals for its sampling rate")
            signals = _read_segment(record, header, length, first - begin, last - begin)
            yield [Piece(line, first, values) for line, values in signals]
        begin += length


def _read_segment(
    record: Record, header: Header, length: int, start: int, stop: int
) -> Iterator[tuple[SignalLine, np.ndarray]]:
    """Yield each signal of a segment of `length` frames, with its samples in these frames."""
    stored = {}
    for file, lines in signals_by_file(header).items():
        # Format 8 stores differences, which mean something only from the file's start.
        begin = 0 if lines[0].fmt == "8" else start
        with record.naming_errors(file):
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
    """Convert stored integers to mV, mmHg or the signal's own unit, with NaN for invalid ones."""
    units = line.units.casefold()
    factor = next((to for form, to in _TO_USUAL_UNITS.items() if re.fullmatch(form, units)), 1)
    samples = (digital.astype(np.float64) - line.baseline) / line.gain * factor
    samples[digital == INVALID_SAMPLE_VALUE[line.fmt]] = np.nan
    return samples.astype(np.float32)
