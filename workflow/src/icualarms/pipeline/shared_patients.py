"""The jobs that look for patients in two sets of a run. Each takes a file for each of `names`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.evaluation.overlap import shared_patients, signal_fingerprints, table_fingerprints
from icualarms.sources.waveforms.store import load_alarms, load_strips
from icualarms.storage.tables import write_csv

# The span before an alarm that every reader provides.
_SECONDS = 10


def compare_tables(
    tables: list[Path],
    names: list[str],
    training: list[str],
    patient: str,
    series: list[str],
    time: str,
    values: list[str],
    shared: Path,
) -> None:
    """Compare hourly vitals or alarm logs. `table_fingerprints` explains the column names."""
    columns = list(dict.fromkeys([patient, *series, time, *values]))
    sets = {
        name: table_fingerprints(
            pd.read_parquet(file, columns=columns), patient, series, time, values
        )
        for name, file in zip(names, tables, strict=True)
    }
    write_csv(shared_patients(sets, training), shared)


def compare_waveforms(
    alarms: list[Path], strips: list[Path], names: list[str], training: list[str], shared: Path
) -> None:
    """Compare alarm sets by each channel's samples before each alarm."""
    sets = {
        name: signal_fingerprints(_channels(*files))
        for name, *files in zip(names, alarms, strips, strict=True)
    }
    write_csv(shared_patients(sets, training), shared)


def _channels(alarms: Path, strips: Path) -> Iterator[tuple[str, np.ndarray]]:
    table = load_alarms(alarms)
    for patient, strip in zip(
        table["patient"], load_strips(strips, table["alarm_id"]), strict=True
    ):
        yield from ((patient, samples) for samples in strip.window(_SECONDS).samples)
