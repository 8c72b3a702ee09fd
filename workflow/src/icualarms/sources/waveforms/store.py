"""The stored alarm table, and the signals around every alarm, handled one alarm at a time."""

import json
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.sources.waveforms.strip import Strip

SECONDS_BEFORE = 90.0
SECONDS_AFTER = 30.0


def load_alarms(path: str | Path) -> pd.DataFrame:
    """Read the alarm table of a prepared set of waveforms.

    Parameters
    ----------
    path : str or pathlib.Path
        ``results/waveforms/<set>/alarms.parquet``, which the target ``prepare`` writes.

    Returns
    -------
    pandas.DataFrame
        One row for each alarm. An older table gains the columns that it lacks: ``derived`` as
        False, ``split`` as empty and ``time_error`` as 0.

    Raises
    ------
    FileNotFoundError
        If there is no such file.

    Examples
    --------
    >>> from icualarms import load_alarms
    >>> alarms = load_alarms("results/waveforms/challenge2015/alarms.parquet")
    >>> alarms.loc[0, ["alarm_id", "alarm_type"]].to_dict()
    {'alarm_id': 0, 'alarm_type': 'ASY'}
    """
    table = pd.read_parquet(path)
    later = {"derived": False, "split": "", "time_error": 0.0}
    return table.assign(**{name: value for name, value in later.items() if name not in table})


def write_strips(path: Path, strips: Iterable[Strip]) -> None:
    """Store the strips as alarms 0, 1, 2... Uncompressed, since many jobs read them."""
    with zipfile.ZipFile(path, "w") as archive:
        for alarm_id, strip in enumerate(strips):
            about = {"channels": strip.channels, "fs": strip.fs, "alarm_index": strip.alarm_index}
            # A bare ZipInfo has a fixed date, so equal strips give equal bytes.
            archive.writestr(zipfile.ZipInfo(f"{alarm_id}.json"), json.dumps(about))
            with archive.open(zipfile.ZipInfo(f"{alarm_id}.npy"), "w") as member:
                np.lib.format.write_array(member, strip.samples)


def load_strips(path: str | Path, alarm_ids: Iterable[int]) -> Iterator[Strip]:
    """Read the waveforms around some alarms of a prepared set, one alarm at a time.

    Parameters
    ----------
    path : str or pathlib.Path
        ``results/waveforms/<set>/strips.npz``, which the target ``prepare`` writes.
    alarm_ids : iterable of int
        Values of the column ``alarm_id`` of `load_alarms`.

    Yields
    ------
    Strip
        For each id, in the given order: up to 90 s before the alarm and 30 s after it.

    Raises
    ------
    FileNotFoundError
        If there is no such file.
    KeyError
        If the set has no alarm with one of the ids.

    Examples
    --------
    >>> from icualarms import load_strips
    >>> (strip,) = load_strips("results/waveforms/challenge2015/strips.npz", [0])
    >>> strip.alarm_index / strip.fs
    90.0
    """
    with zipfile.ZipFile(path) as archive:
        for alarm_id in alarm_ids:
            about = json.loads(archive.read(f"{alarm_id}.json"))
            with archive.open(f"{alarm_id}.npy") as member:
                samples = np.lib.format.read_array(member)
            yield Strip(tuple(about["channels"]), samples, about["fs"], about["alarm_index"])
