"""The beat detector's F1 and speed by noise level, beside three libraries' detectors.

    python tests/benchmarks/beat_detector.py nstdb.zip mitdb.zip svdb.zip [--minutes 5]

It takes the records that the model's detector did not train on, each lead alone, and adds noise
from the half of each recording that it did not train on either. It needs the extra `bench`.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import neurokit2
import numpy as np
import pandas as pd
import sleepecg
from threadpoolctl import threadpool_limits
from wfdb import processing

from icualarms import Strip
from icualarms.triage.benchmark.noise import load_noise
from icualarms.triage.benchmark.recorded_noise import store_noise
from icualarms.triage.detector.network import FS
from icualarms.triage.detector.records import read_annotated
from icualarms.triage.evidence.channels import SECONDS, read_channels
from icualarms.triage.model import TriageModel

DECIBELS = (None, 12, 6, 0, -6, -12)
WINDOW = round(0.15 * FS)  # within which a detection matches a beat, as in ANSI/AAMI EC57
MARGIN = 2  # seconds at each end of a strip that its neighbours judge


def ours(detector, least, lead):
    found = []
    for end in range(SECONDS, len(lead) // FS + SECONDS, SECONDS - 2 * MARGIN):
        for channel in read_channels(Strip(("ECG",), lead[None], FS, end * FS), detector):
            times = channel.find_beats(least).since(MARGIN - SECONDS, least).time
            found += list(end + times[times <= -MARGIN])
    return np.array(found) * FS


def detectors(detector):
    return {
        "ours, from a confidence of 0.5": lambda lead: ours(detector, 0.5, lead),
        "ours, from 0.1": lambda lead: ours(detector, 0.1, lead),
        "XQRS": lambda lead: processing.xqrs_detect(lead, FS, verbose=False),
        "sleepecg": lambda lead: sleepecg.detect_heartbeats(lead, FS),
        "NeuroKit2": lambda lead: neurokit2.ecg_peaks(neurokit2.ecg_clean(lead, FS), FS)[1][
            "ECG_R_Peaks"
        ],
    }


def counts(beats, found, length):
    """Matches, and annotated plus detected beats. The first and last seconds are left out."""
    beats, found = (
        each[(each > 2 * MARGIN * FS) & (each < length - 2 * MARGIN * FS)]
        for each in (beats, np.round(found).astype(int))
    )
    matched = processing.compare_annotations(beats, found, WINDOW).tp if len(found) else 0
    return matched, len(beats) + len(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("noise", type=Path)
    parser.add_argument("annotated", type=Path, nargs="+")
    parser.add_argument("--model", type=Path, help="default: the shipped one")
    parser.add_argument("--minutes", type=float, default=5, help="of each record")
    arguments = parser.parse_args()
    detector = TriageModel.load(arguments.model).detector
    with tempfile.TemporaryDirectory() as folder:
        store_noise(arguments.noise, Path(folder, "noise.npz"))
        noise = load_noise(Path(folder, "noise.npz")).half(for_training=False)
    rng, rows, length = np.random.default_rng(0), [], round(arguments.minutes * 60) * FS
    records = list(
        read_annotated(arguments.annotated, lambda _, name: name not in detector.records)
    )
    print("Records:", " ".join(record.name for record in records))
    for record in records:
        for lead in record.leads[:, :length].astype(float):
            added = sum(noise.draw(kind, len(lead), FS, rng) for kind in ("em", "ma")) / np.sqrt(2)
            for decibels in DECIBELS:
                # Each lead has a usual range of 1, and the signal's power is that squared over 8.
                size = 0 if decibels is None else 10 ** (-decibels / 20) / np.sqrt(8)
                for name, detect in detectors(detector).items():
                    start = time.process_time()
                    found = detect(lead + size * added)
                    spent = time.process_time() - start
                    level = "none" if decibels is None else f"{decibels} dB"
                    rows.append((name, level, *counts(record.beats, found, len(lead)), spent))
    table = pd.DataFrame(rows, columns=["detector", "noise", "matched", "beats", "seconds"])
    means = table.groupby(["detector", "noise"], sort=False).mean()
    print("\nF1\n", (2 * means["matched"] / means["beats"]).unstack(sort=False).round(3))
    spent = 1000 * means["seconds"] / arguments.minutes
    print("\nCPU ms for a minute of one lead\n", spent.unstack(sort=False).round(1))


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
