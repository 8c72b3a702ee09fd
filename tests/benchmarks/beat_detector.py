"""The ECG detector's F1 and speed by noise level, beside three libraries' detectors.

    python tests/benchmarks/beat_detector.py nstdb.zip mitdb.zip svdb.zip [--minutes 5]

It takes the records that the model's detector did not train on, each lead alone, and adds noise
from the half of each recording that it did not train on either. It needs the extra `bench`.
"""

import argparse
import tempfile
import time
import warnings
from collections import Counter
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
LIMITS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5)  # of our detector's confidence
WINDOW = round(0.15 * FS)  # within which a detection matches a beat, as in ANSI/AAMI EC57
MARGIN = 2  # seconds at each end of a strip that its neighbours judge
PEERS = {
    "XQRS": lambda lead: processing.xqrs_detect(lead, FS, verbose=False),
    "sleepecg": lambda lead: sleepecg.detect_heartbeats(lead, FS),
    "NeuroKit2": lambda lead: neurokit2.ecg_peaks(neurokit2.ecg_clean(lead, FS), FS)[1][
        "ECG_R_Peaks"
    ],
}


def unseen_noise(path):
    with tempfile.TemporaryDirectory() as folder:
        store_noise(path, Path(folder, "noise.npz"))
        return load_noise(Path(folder, "noise.npz")).half(for_training=False)


def noisy_copies(wave, noise, kinds, rng):
    """The wave has a usual range of 1, and the signal's power is that squared over 8."""
    added = sum(noise.draw(kind, len(wave), FS, rng) for kind in kinds) / np.sqrt(len(kinds))
    for decibels in DECIBELS:
        if decibels is None:
            yield "none", wave
        else:
            yield f"{decibels} dB", wave + added * 10 ** (-decibels / 20) / np.sqrt(8)


def detections(detector, peers, name, wave):
    """Each detector's name, limit, beats as indices, and CPU seconds. Peers have no limit."""
    start = time.process_time()
    ends = range(SECONDS, len(wave) // FS + SECONDS, SECONDS - 2 * MARGIN)
    channels = [
        (end, channel)
        for end in ends
        for channel in read_channels(Strip((name,), wave[None], FS, end * FS), detector)
    ]
    network = time.process_time() - start
    for limit in LIMITS:
        start, found = time.process_time(), []
        for end, channel in channels:
            times = channel.find_beats(limit).since(MARGIN - SECONDS, limit).time
            found += list(end + times[times <= -MARGIN])
        yield "ours", limit, np.array(found) * FS, network + time.process_time() - start
    for peer, detect in peers.items():
        start = time.process_time()
        found = np.asarray(detect(wave))
        yield peer, 0, found, time.process_time() - start


def counts(beats, found, length):
    """Matches, and reference plus detected beats. The first and last seconds are left out."""
    beats, found = (
        each[(each > 2 * MARGIN * FS) & (each < length - 2 * MARGIN * FS)]
        for each in (beats, np.round(found).astype(int))
    )
    matched = processing.compare_annotations(beats, found, WINDOW).tp if len(found) else 0
    return matched, len(beats) + len(found)


def f1(rows, by):
    sums = rows.groupby([by, "noise"], sort=False)[["matched", "beats"]].sum()
    return (2 * sums["matched"] / sums["beats"]).unstack(sort=False)


def report(rows):
    """Print F1 and times. A patient's limit has the best mean F1 on all other patients."""
    columns = ["patient", "noise", "detector", "limit", "matched", "beats", "ms_a_minute"]
    table = pd.DataFrame(rows, columns=columns)
    ours = table[table["detector"] == "ours"]
    parts, patients_at = [ours[ours["limit"] == 0.5].assign(detector="ours, from 0.5")], Counter()
    for patient, own in ours.groupby("patient"):
        limit = f1(ours[ours["patient"] != patient], "limit").mean(axis=1).idxmax()
        patients_at[float(limit)] += 1
        parts.append(own[own["limit"] == limit].assign(detector="ours, limit from other patients"))
    shown = pd.concat([*parts, table[table["detector"] != "ours"]])
    spent = shown.groupby("detector")["ms_a_minute"].mean().round(1)
    print(f1(shown, "detector").round(3).assign(**{"CPU ms a minute": spent}).to_string())
    print("Patients by their limit:", dict(patients_at))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("noise", type=Path)
    parser.add_argument("annotated", type=Path, nargs="+")
    parser.add_argument("--model", type=Path, help="default: the shipped one")
    parser.add_argument("--minutes", type=float, default=5, help="of each record")
    arguments = parser.parse_args()
    detector, noise = TriageModel.load(arguments.model).detector, unseen_noise(arguments.noise)
    rng, rows, length = np.random.default_rng(0), [], round(arguments.minutes * 60) * FS
    records = list(
        read_annotated(arguments.annotated, lambda _, name: name not in detector.records)
    )
    print("Records:", " ".join(record.name for record in records))
    for record in records:
        for lead in record.leads[:, :length].astype(float):
            for level, wave in noisy_copies(lead, noise, ("em", "ma"), rng):
                for name, limit, found, spent in detections(detector, PEERS, "ECG", wave):
                    matched, beats = counts(record.beats, found, len(lead))
                    cost = 1000 * spent / arguments.minutes
                    rows.append((record.name, level, name, limit, matched, beats, cost))
    report(rows)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
