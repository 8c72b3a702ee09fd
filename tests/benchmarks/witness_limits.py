"""What each confidence limit of the witness rule risks and gains, on annotated records.

    python tests/benchmarks/witness_limits.py nstdb.zip mitdb.zip svdb.zip vfdb.zip

It draws the detector's kind of examples from the records and the noise that it did not train on.
Each is one lead, and most are damaged. No alarm of the Challenge is used.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

from icualarms.triage.benchmark.noise import load_noise
from icualarms.triage.benchmark.recorded_noise import store_noise
from icualarms.triage.detector import records
from icualarms.triage.detector.ecg_examples import EcgExamples
from icualarms.triage.detector.examples import BEAT, FRAME_TIMES, SECONDS, VENTRICULAR
from icualarms.triage.evidence.channels import FRAME_RATE, BeatChannel
from icualarms.triage.evidence.rhythms import moving_mean, rates
from icualarms.triage.evidence.witness import SPAN, find_witness
from icualarms.triage.model import TriageModel

LIMITS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


def truth(labels):
    """Whether the example meets each definition, or None where that is doubtful."""
    times = FRAME_TIMES - SECONDS
    is_empty = (labels[BEAT] == 0)[times > -SPAN["ASY"]]
    pause = ndimage.sum(is_empty, *_runs(is_empty)).max(initial=0) / FRAME_RATE
    at = np.flatnonzero(np.diff(labels[BEAT] == 1, prepend=False) & (labels[BEAT] == 1))
    at = at[times[at] > -SPAN["VTA"]]
    is_ventricular = labels[VENTRICULAR, at] != 0
    run = ((moving_mean(is_ventricular, 5) == 1) & (rates(times[at], 4) > 100)).any()
    is_ordinary = pause < 1.5 and len(at) > 8 and not (moving_mean(is_ventricular, 3) == 1).any()
    false = False if is_ordinary else None
    return {"ASY": True if pause >= 4 else false, "VTA": True if run else false}


def _runs(flags):
    labelled, count = ndimage.label(flags)
    return labelled, np.arange(1, count + 1)


def table_of(detector, examples, count):
    rng, rows = np.random.default_rng(0), []
    for _ in range(count):
        example = examples.draw(rng)
        samples = example.wave
        outputs = detector.apply("ecg", samples[None])[0]
        lead = BeatChannel(0, "ECG", "ecg", 0, samples, np.ones(outputs.shape[1], bool), *outputs)
        for alarm_type, true in truth(example.labels).items():
            if true is not None:
                found = (bool(find_witness([lead], alarm_type, limit).witness) for limit in LIMITS)
                rows.append((alarm_type, true, *found))
    groups = pd.DataFrame(rows, columns=["alarm", "true", *LIMITS]).groupby(["alarm", "true"])
    return (100 * groups.mean()).round(1).assign(examples=groups.size())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("noise", type=Path)
    parser.add_argument("annotated", type=Path, nargs="+")
    parser.add_argument("--model", type=Path, help="default: the shipped one")
    parser.add_argument("--examples", type=int, default=6000)
    arguments = parser.parse_args()
    detector = TriageModel.load(arguments.model).detector
    with tempfile.TemporaryDirectory() as folder:
        store_noise(arguments.noise, Path(folder, "noise.npz"))
        noise = load_noise(Path(folder, "noise.npz")).half(for_training=False)
    unseen = records.read_annotated(
        arguments.annotated, lambda _, name: name not in detector.records
    )
    print("Examples with a witness, in percent, by the confidence from which a beat counts")
    print(table_of(detector, EcgExamples(list(unseen), noise), arguments.examples))


if __name__ == "__main__":
    main()
