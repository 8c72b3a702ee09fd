"""The pulse detector's F1 against the ECG's beats by noise level, beside NeuroKit2's detector.

    python tests/benchmarks/pulse_detector.py nstdb.zip bidmc.zip

No beat of BIDMC is annotated. The reference is XQRS on lead II, in the blocks of 10 s in which
sleepecg finds the same beats. Each detector gets its own delay from beat to pulse for each channel,
fitted without noise. It needs the extra `bench`.
"""

import argparse
import warnings
from collections import defaultdict
from pathlib import Path

import neurokit2
import numpy as np
from beat_detector import PEERS, WINDOW, counts, detections, noisy_copies, report, unseen_noise
from threadpoolctl import threadpool_limits

from icualarms.sources.waveforms.cleaning import fill_gaps, resample
from icualarms.sources.waveforms.cutting import cut_strip
from icualarms.sources.waveforms.noise import whole_records
from icualarms.sources.waveforms.strip import channel_kind
from icualarms.sources.wfdb.patients import patients_of
from icualarms.triage.detector.network import FS
from icualarms.triage.model import TriageModel

BLOCK = 10 * FS
DELAYS = np.arange(-FS // 2, 2 * FS, 2)  # a monitor adds a delay of its own
PULSE_PEERS = {
    "NeuroKit2": lambda wave: neurokit2.ppg_findpeaks(neurokit2.ppg_clean(wave, FS), FS)[
        "PPG_Peaks"
    ]
}


def waves_of(record):
    """Each channel by its name, at a usual range of 1."""
    strip = cut_strip(record, record.seconds, record.seconds, 0)
    waves = resample(fill_gaps(strip.samples), strip.fs, FS).astype(float)
    blocks = waves[:, : waves.shape[1] // (2 * FS) * 2 * FS].reshape(len(waves), -1, 2 * FS)
    waves /= np.median(np.ptp(blocks, axis=2), axis=1)[:, None] + 1e-6
    return dict(zip(strip.channels, waves, strict=True))


def distances(times, others):
    """From each time to the nearest of the others."""
    padded = np.r_[-np.inf, others, np.inf]
    after = np.searchsorted(padded, times)
    return np.minimum(padded[after] - times, times - padded[after - 1])


def reference(lead):
    """The beats, and the numbers of the blocks in which the two ECG detectors agree."""
    beats, second = PEERS["XQRS"](lead), PEERS["sleepecg"](lead)
    alone = np.r_[
        beats[distances(beats, second) > WINDOW], second[distances(second, beats) > WINDOW]
    ]
    return beats, np.setdiff1d(beats // BLOCK, alone // BLOCK)


def best_delay(beats, pulses):
    misses = [np.minimum(distances(beats + delay, pulses), WINDOW).sum() for delay in DELAYS]
    return DELAYS[np.argmin(misses)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("noise", type=Path)
    parser.add_argument("records", type=Path)
    parser.add_argument("--model", type=Path, help="default: the shipped one")
    arguments = parser.parse_args()
    detector, noise = TriageModel.load(arguments.model).detector, unseen_noise(arguments.noise)
    with whole_records(arguments.records) as records:
        patients = patients_of(records)
        read = [(patients[record.header_file], waves_of(record)) for record in records]
    rng, rows, shares = np.random.default_rng(0), defaultdict(list), []
    for patient, waves in read:
        beats, agreed = reference(waves["II"])
        length = len(waves["II"])
        shares.append(len(agreed) / (length // BLOCK))
        if not len(agreed):
            continue
        scored = beats[np.isin(beats // BLOCK, agreed)]
        for channel in [name for name in waves if channel_kind(name) in ("ppg", "abp")]:
            delays = {}
            for level, wave in noisy_copies(waves[channel], noise, ("em", "bw"), rng):
                for name, limit, found, spent in detections(detector, PULSE_PEERS, channel, wave):
                    if level == "none":
                        delays[name, limit] = best_delay(beats, found)
                    found = found - delays[name, limit]
                    found = found[np.isin(found // BLOCK, agreed)]
                    matched, total = counts(scored, found, length)
                    cost = 1000 * spent / (length / FS / 60)
                    rows[channel_kind(channel)].append(
                        (patient, level, name, limit, matched, total, cost)
                    )
    print(f"{len(read)} records; the ECG detectors agree in {np.mean(shares):.0%} of the blocks")
    for channel, found in rows.items():
        print(f"\n{channel}, {len({row[0] for row in found})} patients")
        report(found)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
