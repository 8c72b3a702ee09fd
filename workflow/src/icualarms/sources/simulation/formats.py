"""Writes strips as the files that PhysioNet publishes."""

import struct
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import wfdb

from icualarms.sources.waveforms.strip import Strip, channel_kind

_INVALID = -32768
_CHALLENGE_SECONDS = 300
# Units, and steps of the converter per unit.
_SCALES = {"ecg": ("mV", 2000), "abp": ("mmHg", 50)}
# The first letter of a Challenge record, the comment in its header, and MIMIC-II's annotation.
_WORDING = {
    "ASY": ("a", "Asystole", "***ASYSTOLE"),
    "EBR": ("b", "Bradycardia", "***BRADY 35 < 40"),
    "ETC": ("t", "Tachycardia", "***TACHY 160 > 140"),
    "VTA": ("v", "Ventricular_Tachycardia", "*** V-TACH"),
    "VFB": ("f", "Ventricular_Flutter_Fib", "***VENT FIB/TACH"),
}


@dataclass(frozen=True)
class Event:
    strip: Strip
    alarm_type: str
    true: bool


def write_challenge_record(
    folder: Path, number: int, strip: Strip, alarm_type: str, true: bool
) -> tuple[str, str, str]:
    """Write a Challenge record, padded with invalid samples, and return its line in ALARMS."""
    letter, comment, _ = _WORDING[alarm_type]
    after = (strip.samples.shape[1] - strip.alarm_index) / strip.fs
    name = f"{letter}{number}{'l' if after else 's'}"
    whole = strip.window(_CHALLENGE_SECONDS, after)
    # A MATLAB 4 file: little-endian 16-bit integers, the shape, and the name "val".
    prefix = struct.pack("<5i4s", 30, *whole.samples.shape, 0, 4, b"val")
    header = _write_signals(folder / f"{name}.mat", whole, gain_factor=1, prefix=prefix)
    _write_header(folder / name, [*header, f"#{comment}", f"#{true} alarm"])
    return name, comment, str(int(true))


def write_mimic2_record(folder: Path, events: list[Event], rng: np.random.Generator) -> None:
    """Write a record and its annotations: each event after a gap, in two segments of two gains."""
    folder.mkdir(parents=True)
    name, fs = folder.name, events[0].strip.fs
    segments = [(f"{name}_layout", 0)]
    alarm_samples = []
    for event in events:
        strip = event.strip
        segments.append(("~", round(rng.uniform(1, 3600) * fs)))
        alarm_samples.append(sum(length for _, length in segments) + strip.alarm_index)
        length = strip.samples.shape[1]
        for start, stop in pairwise([0, int(rng.integers(length // 2, length)), length]):
            segment = f"{name}_{len(segments):06d}"
            part = Strip(strip.channels, strip.samples[:, start:stop], fs, 0)
            header = _write_signals(folder / f"{segment}.dat", part, rng.choice([0.05, 0.1, 0.2]))
            _write_header(folder / segment, header)
            segments.append((segment, stop - start))

    channels = sorted({channel for event in events for channel in event.strip.channels})
    layout = [f"~ 0 {_scale(c)[1]}/{_scale(c)[0]} 16 0 0 0 0 {c}" for c in channels]
    _write_header(folder / f"{name}_layout", [f"{name}_layout {len(channels)} {fs:g} 0", *layout])
    total = sum(length for _, length in segments)
    first_line = f"{name}/{len(segments)} {len(channels)} {fs:g} {total}"
    _write_header(folder / name, [first_line, *(f"{part} {length}" for part, length in segments)])
    _write_annotations(folder, np.array(alarm_samples), events)


def _write_annotations(folder: Path, samples: np.ndarray, events: list[Event]) -> None:
    verdict_codes = np.array([1 if event.true else 3 for event in events])
    for extension, chan in (("alarms", None), ("alM", verdict_codes)):
        wfdb.wrann(
            folder.name,
            extension,
            samples,
            symbol=['"'] * len(events),
            chan=chan,
            aux_note=[_WORDING[event.alarm_type][2] for event in events],
            write_dir=str(folder),
        )


def _write_signals(file: Path, strip: Strip, gain_factor: float, prefix: bytes = b"") -> list[str]:
    """Write WFDB's format 16 and return the lines of its header."""
    lines = [f"{file.stem} {len(strip.channels)} {strip.fs:g} {strip.samples.shape[1]}"]
    fmt = f"16+{len(prefix)}" if prefix else "16"
    digital = np.empty(strip.samples.shape, dtype="<i2")
    for channel, samples, row in zip(strip.channels, strip.samples, digital, strict=True):
        units, gain = _scale(channel)
        steps = np.clip(np.rint(samples * (gain * gain_factor)), _INVALID + 1, -_INVALID - 1)
        row[:] = np.where(np.isnan(steps), _INVALID, steps)
        checksum = row.sum(dtype=np.int16)
        scale = f"{gain * gain_factor:g}/{units}"
        lines.append(f"{file.name} {fmt} {scale} 16 0 {row[0]} {checksum} 0 {channel}")
    file.write_bytes(prefix + digital.tobytes(order="F"))
    return lines


def _scale(channel: str) -> tuple[str, int]:
    return _SCALES.get(channel_kind(channel) or "", ("NU", 4000))


def _write_header(record: Path, lines: list[str]) -> None:
    record.with_suffix(".hea").write_text("".join(f"{line}\n" for line in lines))
