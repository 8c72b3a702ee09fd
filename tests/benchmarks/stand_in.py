"""Writes a simulated CHARTEVENTS.csv.gz with the size and shape of the whole of MIMIC-III.

The configured items' rows are all simulated afresh. The other 97% of the rows are a few gzip
members of other items, packed once and repeated: a reader must still unpack and parse each copy.
"""

import argparse
import gzip
import io
from collections import Counter
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from isal import igzip

from icualarms.planning.settings import load_settings
from icualarms.sources.simulation.chartevents import as_table, simulate_stays

ROWS, STAYS = 330_712_483, 23_446
STAYS_PER_MEMBER = 10
FILLERS, FILLER_ROWS = 8, 20_000
UNITS = ["mmHg", "BPM", "%", "cmH2O", "Deg. F", "mEq/L"]
WORDS = ["Normal", "Sinus", "Clear", "Absent", "Moves", "Left", "Side", "Intact,", "Full", "Code"]


def configured_vitals():
    return {name: vital for name, vital in load_settings()["forecast"]["vitals"].items() if vital}


def configured_items():
    keys = ("item", "high_item", "low_item")
    return [vital[key] for vital in configured_vitals().values() for key in keys]


def write_stand_in(file, fraction=1.0, seed=0):
    """Returns what the file holds."""
    rng = np.random.default_rng(seed)
    wanted_stays = max(1, round(STAYS * fraction))
    stays = islice(simulate_stays(rng, wanted_stays, configured_vitals()), wanted_stays)
    texts = [as_csv(filler(rng), header=False) for _ in range(FILLERS)]
    fillers = cycle([(gzip.compress(text, 6, mtime=0), len(text)) for text in texts])
    items, size = configured_items(), Counter()
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("wb") as stream:
        while group := list(islice(stays, STAYS_PER_MEMBER)):
            table = as_table(rng, group)
            text = as_csv(table, header=not size)
            stream.write(igzip.compress(text, mtime=0))
            size.update({"rows": len(table), "stays": len(group), "bytes unpacked": len(text)})
            size["rows of the configured items"] += int(np.isin(table["ITEMID"], items).sum())
            while size["rows"] + FILLER_ROWS / 2 < ROWS * size["stays"] / STAYS:
                packed, unpacked = next(fillers)
                stream.write(packed)
                size.update({"rows": FILLER_ROWS, "bytes unpacked": unpacked})
    return {**size, "bytes packed": file.stat().st_size}


def filler(rng):
    """Rows like those of CareVue, the larger part of MIMIC-III: rounds of numbers and of words."""
    rounds = np.cumsum(rng.random(FILLER_ROWS) < 1 / 5)
    stay = rng.integers(60_000) + np.cumsum(rng.random(FILLER_ROWS) < 1 / 4000)
    rank = rng.zipf(1.25, FILLER_ROWS) % 1000
    charted = np.datetime64("2150-01-01", "s") + 86_400 * (stay % 9000) + 3600 * rounds
    is_number = rank % 5 < 3
    numbers = pa.array((rank % 13 * 11 + rng.poisson(20, FILLER_ROWS)) / (1 + 9 * (rank % 7 == 0)))
    phrases = np.array([" ".join(rng.choice(WORDS, 2)) for _ in range(1000)] + ['Says "no"'])
    words = phrases[rank + rng.integers(2, size=FILLER_ROWS)]
    nothing = pa.nulls(FILLER_ROWS, pa.string())
    return pa.table(
        {
            "ROW_ID": rng.integers(10**8, 3 * 10**8) + np.arange(FILLER_ROWS),
            "SUBJECT_ID": 20_000 + stay,
            "HADM_ID": 130_000 + stay,
            "ICUSTAY_ID": 230_000 + stay,
            "ITEMID": 1 + rank * 211 % 8500,
            "CHARTTIME": charted,
            "STORETIME": charted + 60 * (rounds * 17 % 59),
            "CGID": 14_000 + rounds // 8 * 37 % 7000,
            "VALUE": np.where(is_number, numbers.cast(pa.string()), words),
            "VALUENUM": pa.array(numbers.to_numpy(), mask=~is_number),
            "VALUEUOM": pa.array(np.array(UNITS)[rank % len(UNITS)], mask=~is_number),
            "WARNING": nothing,
            "ERROR": nothing,
            "RESULTSTATUS": nothing,
            "STOPPED": pa.array(["NotStopd"] * FILLER_ROWS, mask=rank % 4 > 0),
        }
    )


def as_csv(table, header):
    text = io.BytesIO()
    pyarrow.csv.write_csv(table, text, pyarrow.csv.WriteOptions(include_header=header))
    return text.getvalue()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="the .csv.gz to write; 4 GB at full size")
    parser.add_argument("--fraction", type=float, default=1.0, help="of the real size")
    parser.add_argument("--seed", type=int, default=0)
    for name, count in write_stand_in(**vars(parser.parse_args())).items():
        print(f"{name:30}{count:16,}")
