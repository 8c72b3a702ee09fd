"""Compares what the attention paper leaves open, on inner splits alone: VTA alarms, lead II.

python tests/benchmarks/attention_trials.py results/waveforms/challenge2015
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
import pandas as pd
import torch

from icualarms.attention.cohorts import Design, with_roles
from icualarms.attention.fitting import Training, fit
from icualarms.attention.initialisation import initialise
from icualarms.attention.network import SignalNetwork
from icualarms.attention.segments import window_samples
from icualarms.attention.windows import scaled_window
from icualarms.evaluation.metrics import roc_auc
from icualarms.pipeline.settings import load_settings
from icualarms.sources.waveforms.store import load_strips

TRIALS = [
    {"seconds": 20},
    {"seconds": 10},
    {"seconds": 5},
    {"seconds": 3},
    {"initialisation": "glorot"},
    {"initialisation": "glorot", "first_mean_square": 1.0},
    {"first_mean_square": 1.0},
    {"first_mean_square": 0.0},
]
EPOCHS = 40
SPANS = [(1, 5), (6, 14), (15, 25), (26, EPOCHS)]


def try_out(folder, changes):
    """Mean validation AUC over spans of epochs, so that no choice of epoch flatters a trial."""
    settings = load_settings({"preset": "paper"})["attention"]
    values = settings["training"] | {"epochs": EPOCHS, "patience": EPOCHS} | changes
    samples = window_samples(values.pop("seconds", settings["seconds"]))
    training = Training(**values)
    alarms = pd.read_parquet(folder / "alarms.parquet").query("alarm_type == 'VTA'")
    alarms = alarms.astype({"true": bool}).reset_index(drop=True)
    strips = load_strips(folder / "strips.npz", alarms["alarm_id"])
    windows = torch.tensor(np.stack([scaled_window(strip, "II", samples)[0] for strip in strips]))
    design = Design("VTA", settings["type_folds"], settings["inner_folds"], seed=0)
    curves = []
    for fold in range(design.folds):
        torch.manual_seed(fold)
        cases = with_roles(alarms, design, fold)
        trained = np.flatnonzero(cases["role"] == "training")
        network = SignalNetwork(training.dropout)
        initialise(network, training.initialisation, windows[trained])
        validated = fit(network, windows, cases, training).query("role == 'validation'")
        epochs = validated.groupby("epoch")
        curves.append([roc_auc(rows["true"], rows["probability"]) for _, rows in epochs])
    curve = np.mean(curves, axis=0)
    return {f"{first}-{last}": curve[first - 1 : last].mean() for first, last in SPANS}


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(try_out, [Path(sys.argv[1])] * len(TRIALS), TRIALS))
    print(pd.DataFrame(rows, index=map(str, TRIALS)).round(3).to_string())
