"""Times the training of the forecasting networks beside a plain PyTorch loop.

Both cross-validate one standardised network of the median heart rate, on one core, with the same
folds, batch size, number of updates, schedule and choice of weights. Imports, compiling and the
preparation of the data are left out.
"""

import argparse
import copy
import tempfile
import time
from pathlib import Path

import numpy as np
import torch
from stand_in import configured_vitals, write_stand_in
from torch import nn

from icualarms import prepare_tables
from icualarms.evaluation.folds import assign_folds
from icualarms.forecast.networks.forecaster import RecurrentForecaster
from icualarms.forecast.windows import scored_windows
from icualarms.planning.settings import load_settings
from icualarms.sources.simulation.chartevents import write_chartevents

SETTINGS = load_settings({"preset": "paper"})["forecast"]["network"]
CELLS = {"RN": nn.RNN, "GR": nn.GRU, "LS": nn.LSTM}
FOLDS, LAGS, CHECKS, VALIDATION_WINDOWS = 5, 12, 10, 10_000


class PlainNetwork(nn.Module):
    def __init__(self, cell):
        super().__init__()
        self.recurrent = CELLS[cell](1, SETTINGS["hidden"], batch_first=True)
        self.readout = nn.Linear(SETTINGS["hidden"], 1)

    def forward(self, windows):
        return self.readout(self.recurrent(windows[..., None])[0][:, -1]).squeeze(-1)


def plain_fold(cell, known, test):
    mean, deviation = known.last("median").mean(), known.last("median").std()

    def scaled(values):
        return torch.tensor((values - mean) / deviation, dtype=torch.float32)

    inputs, targets = scaled(known.values("median")), scaled(known.following("median"))
    held_out = assign_folds(known.last("patient_id"), 6, 0, what="patients") == 5
    training = torch.tensor(np.flatnonzero(~held_out))
    validation = np.random.default_rng(0).permutation(np.flatnonzero(held_out))[:VALIDATION_WINDOWS]
    steps = max(SETTINGS["min_steps"], SETTINGS["epochs"] * len(training) / SETTINGS["batch"])
    steps_per_check = int(np.ceil(steps / CHECKS))

    network = PlainNetwork(cell)
    adam = torch.optim.Adam(network.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        adam, SETTINGS["learning_rate"], steps_per_check * CHECKS, pct_start=0.15
    )
    checked = []
    for _ in range(CHECKS):
        for rows in training[torch.randint(len(training), (steps_per_check, SETTINGS["batch"]))]:
            adam.zero_grad()
            nn.functional.mse_loss(network(inputs[rows]), targets[rows]).backward()
            adam.step()
            schedule.step()
        with torch.no_grad():
            loss = nn.functional.mse_loss(network(inputs[validation]), targets[validation])
        checked.append((float(loss), copy.deepcopy(network)))
    best = min(checked, key=lambda pair: pair[0])[1]
    with torch.no_grad():
        return best(scaled(test.values("median"))).numpy() * deviation + mean


def plain(cell, training_sets, test_sets):
    torch.manual_seed(0)
    return [plain_fold(cell, *pair) for pair in zip(training_sets, test_sets, strict=True)]


def ours(cell, training_sets, test_sets):
    networks = [
        RecurrentForecaster(f"{cell}_01_s1", fold=fold, **SETTINGS)
        for fold in range(len(test_sets))
    ]
    RecurrentForecaster.fit_together(networks, training_sets)
    return [network.predict(test).high for network, test in zip(networks, test_sets, strict=True)]


def heart_rate_windows(size):
    with tempfile.TemporaryDirectory() as folder:
        if size == "tenth":
            write_stand_in(file := Path(folder, "tenth.csv.gz"), 0.1)
        else:
            write_chartevents(file := Path(folder, "few.csv"), 0, int(size), configured_vitals())
        hours = prepare_tables(file).hours
    return scored_windows(hours[hours["vital"] == "hr"].reset_index(drop=True), LAGS)


def timed(method, cell, training_sets, test_sets):
    """The CPU seconds, and the root mean squared error over all test windows."""
    started = time.process_time()
    forecasts = np.concatenate(method(cell, training_sets, test_sets))
    seconds = time.process_time() - started
    observed = np.concatenate([test.following("median") for test in test_sets])
    return seconds, np.sqrt(np.mean((forecasts - observed) ** 2))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", default="600", help="simulated patients, or tenth")
    parser.add_argument("--cells", nargs="+", default=list(CELLS), choices=CELLS)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    windows = heart_rate_windows(arguments.size)
    folds = assign_folds(windows.last("patient_id"), FOLDS, 0, what="patients")
    training_sets = [windows.select(folds != fold) for fold in range(FOLDS)]
    test_sets = [windows.select(folds == fold) for fold in range(FOLDS)]
    for method in (plain, ours):  # The first call imports and compiles.
        method(arguments.cells[0], test_sets[:1], test_sets[1:2])

    print(f"{len(windows)} windows\ncell  plain, s  ours, s  times faster  plain RMSE  our RMSE")
    for cell in arguments.cells:
        (slow, theirs), (fast, mine) = (
            timed(method, cell, training_sets, test_sets) for method in (plain, ours)
        )
        print(f"{cell:4} {slow:9.2f} {fast:8.2f} {slow / fast:13.1f} {theirs:11.3f} {mine:9.3f}")


if __name__ == "__main__":
    main()
