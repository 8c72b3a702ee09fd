"""Small WFDB files, written by hand so that a test states every field."""

import numpy as np
import wfdb

from icualarms.sources.waveforms.reading import find_alarms


def write_record(stem, seconds=400, fs=10, names=("II",), comments=(), samples=None):
    """Format 16 at 100 steps per mV. By default each sample holds its own number."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    if samples is None:
        samples = np.tile(np.arange(round(seconds * fs))[:, None] % 30000, len(names))
    lines = [
        f"{stem.name} {len(names)} {fs} {len(samples)}",
        *(f"{stem.name}.dat 16 100/mV 16 0 0 0 0 {name}" for name in names),
        *(f"# {comment}" for comment in comments),
    ]
    stem.with_suffix(".hea").write_text("\n".join(lines) + "\n")
    stem.with_suffix(".dat").write_bytes(np.asarray(samples, dtype="<i2").tobytes())
    return stem


def annotate(stem, rhythms, beats=(), fs=10):
    """`rhythms` maps seconds to a rhythm. `beats` holds seconds and symbols."""
    marks = [(time, "+", f"({name}") for time, name in rhythms.items()]
    times, symbols, texts = zip(*sorted([*marks, *((*beat, "") for beat in beats)]), strict=True)
    wfdb.wrann(
        stem.name,
        "atr",
        np.round(np.array(times) * fs).astype(int),
        symbol=list(symbols),
        aux_note=list(texts),
        write_dir=str(stem.parent),
    )


def found(path, fields=("record", "time", "alarm_type"), labelled=False, **options):
    with find_alarms([path], labelled=labelled, **options) as alarms:
        return [tuple(getattr(alarm, field) for field in fields) for alarm in alarms]
