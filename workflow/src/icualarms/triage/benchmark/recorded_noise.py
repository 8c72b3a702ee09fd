"""The job that takes the three noise records from the Noise Stress Test Database."""

from pathlib import Path

import numpy as np

from icualarms.errors import InputError
from icualarms.sources.waveforms.cleaning import fill_gaps, resample
from icualarms.sources.waveforms.noise import read_noise
from icualarms.triage.benchmark.noise import FS, KINDS

# Each half must outlast a strip.
_LEAST_SECONDS = 240


def store_noise(raw: Path, noise: Path) -> None:
    records = read_noise(raw)
    recordings = {}
    for kind in KINDS:
        record = records.get(kind)
        if record is None:
            raise InputError(
                f"{raw}: no record '{kind}'. triage.noise names the MIT-BIH Noise Stress Test "
                f"Database, or any folder or zip with the WFDB records {', '.join(KINDS)}."
            )
        if record.samples.shape[1] < _LEAST_SECONDS * record.fs:
            raise InputError(f"{raw}: record '{kind}' is shorter than {_LEAST_SECONDS} s.")
        recordings[kind] = resample(fill_gaps(record.samples), record.fs, FS).astype(np.float32)
    with noise.open("wb") as file:
        np.savez(file, allow_pickle=False, **recordings)
