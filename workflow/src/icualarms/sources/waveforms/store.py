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


def load_alarms(path: Path) -> pd.DataFrame:
    """alarms.parquet. A table without `derived` and `split` holds a monitor's alarms, unsplit."""
    table = pd.read_parquet(path)
    return table.assign(derived=table.get("derived", False), split=table.get("split", ""))


def write_strips(path: Path, strips: Iterable[Strip]) -> None:
    """Store the strips as alarms 0, 1, 2... Uncompressed, since many jobs read them."""
    with zipfile.ZipFile(path, "w") as archive:
        for alarm_id, strip in enumerate(strips):
            about = {"channels": strip.channels, "fs": strip.fs, "alarm_index": strip.alarm_index}
            # A bare ZipInfo has a fixed date, so equal strips give equal bytes.
            archive.writestr(zipfile.ZipInfo(f"{alarm_id}.json"), json.dumps(about))
            with archive.open(zipfile.ZipInfo(f"{alarm_id}.npy"), "w") as member:
                np.lib.format.write_array(member, strip.samples)


def load_strips(path: Path, alarm_ids: Iterable[int]) -> Iterator[Strip]:
    """The strips of these alarms, in the given order."""
    with zipfile.ZipFile(path) as archive:
        for alarm_id in alarm_ids:
            about = json.loads(archive.read(f"{alarm_id}.json"))
            with archive.open(f"{alarm_id}.npy") as member:
                samples = np.lib.format.read_array(member)
            yield Strip(tuple(about["channels"]), samples, about["fs"], about["alarm_index"])
