"""Reads whole ECG records with their beat and rhythm annotations, to train the detector on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from icualarms.errors import InputError
from icualarms.sources.waveforms.cleaning import fill_gaps, resample
from icualarms.sources.waveforms.cutting import cut_strip
from icualarms.sources.waveforms.layouts.annotations import read_annotations
from icualarms.sources.waveforms.noise import whole_records
from icualarms.sources.waveforms.strip import channel_kind
from icualarms.sources.wfdb.records import Record
from icualarms.triage.detector.network import FS

LEAST_SECONDS = 60
_UNKNOWN = np.nan
# Whether each kind of beat is ventricular. Paced beats are ordinary. Fused and aberrant
# ones look like either.
_BEATS = dict.fromkeys("NLRBAJSejn/", 0.0) | dict.fromkeys("VrE", 1.0)
_BEATS |= dict.fromkeys("aFfQ?", _UNKNOWN)
FIBRILLATION = ("VF", "VFIB", "VFL")


@dataclass(frozen=True)
class Annotated:
    """One record at `FS`. Times are indices, and `episodes` holds rhythm, start and end."""

    name: str
    leads: np.ndarray  # each divided by its usual range
    beats: np.ndarray
    ventricular: np.ndarray  # for each beat: 1, 0, or NaN for unknown
    episodes: list[tuple[str, int, int]]

    @cached_property
    def ectopic(self) -> np.ndarray:
        """The times of the ventricular beats."""
        return self.beats[self.ventricular == 1]

    def spans(self, rhythms: tuple[str, ...]) -> list[tuple[int, int]]:
        return [(start, end) for name, start, end in self.episodes if name in rhythms]


def read_annotated(paths: list[Path], wanted: Callable[[int, str], bool]) -> Iterator[Annotated]:
    """Yield the annotated records that are `wanted`, given their rank in their set and name."""
    for path in paths:
        with whole_records(path) as records:
            annotated = [each for each in records if _annotation_file(each).is_file()]
            if not annotated:
                raise InputError(f"{path}: no record has beat or rhythm annotations (.atr).")
            for number, record in enumerate(sorted(annotated, key=lambda each: each.name), 1):
                name = f"{path.stem}/{record.header_file.stem}"
                if wanted(number, name):
                    yield _read(record, name)


def _annotation_file(record: Record) -> Path:
    return record.header_file.with_suffix(".atr")


def _read(record: Record, name: str) -> Annotated:
    strip = cut_strip(record, record.seconds, record.seconds, 0)
    rows = [channel_kind(channel) == "ecg" for channel in strip.channels]
    if not any(rows) or record.seconds < LEAST_SECONDS:
        raise record.fault(f"the detector trains on at least {LEAST_SECONDS} s of an ECG lead")
    leads = resample(fill_gaps(strip.samples[rows]), strip.fs, FS).astype(np.float32)
    blocks = leads[:, : leads.shape[1] // (2 * FS) * 2 * FS].reshape(len(leads), -1, 2 * FS)
    leads /= np.median(np.ptp(blocks, axis=2), axis=1)[:, None] + 1e-6
    annotations = read_annotations(record, _annotation_file(record))
    beats = [(each.time * FS, _BEATS[each.symbol]) for each in annotations if each.symbol in _BEATS]
    at, ventricular = np.array(beats).reshape(-1, 2).T
    marks = [each for each in annotations if each.symbol == "+" and each.text.startswith("(")]
    starts = [min(round(mark.time * FS), leads.shape[1]) for mark in marks]
    names = [mark.text[1:].split("\0")[0].strip().upper() for mark in marks]
    episodes = list(zip(names, starts, [*starts[1:], leads.shape[1]], strict=False))
    return Annotated(name, leads, at.round().astype(int), ventricular, episodes)
