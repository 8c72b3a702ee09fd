"""One training step of the attention network, beside a plain loop of stock layers. One core.

python tests/benchmarks/attention.py
"""

import os
import sys
from pathlib import Path
from statistics import median
from time import process_time

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
# In this script's own folder, "attention" would name the script instead of tests/attention.
sys.path.remove(str(Path(__file__).resolve().parent))
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import torch

from attention.plain_network import plain_copy
from icualarms.attention.initialisation import initialise
from icualarms.attention.losses import mean_false_error
from icualarms.attention.network import SignalNetwork
from icualarms.attention.optimiser import rmsprop
from icualarms.attention.segments import window_samples

BATCH, SECONDS, ROUNDS, STEPS = 10, 10, 8, 10


def time_step(logits_of, optimiser, windows, true):
    """Milliseconds of CPU time for the forward pass, the backward pass and the update."""
    start = process_time()
    loss = mean_false_error(logits_of(windows).softmax(dim=1)[:, 1], true)
    forward = process_time()
    optimiser.zero_grad()
    loss.backward()
    backward = process_time()
    optimiser.step()
    return [
        1000 * span for span in (forward - start, backward - forward, process_time() - backward)
    ]


def main():
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    windows, true = torch.rand(BATCH, window_samples(SECONDS)), torch.arange(BATCH) % 2.0
    fast = SignalNetwork(dropout=0.5)
    initialise(fast, "band_pass", windows)
    plain = plain_copy(fast)
    stock = torch.optim.RMSprop(plain.parameters(), 0.001, alpha=0.9, weight_decay=0.001)
    contenders = {
        "plain loop": (lambda batch: plain(batch)[0], stock),
        "icualarms": (fast, rmsprop(fast, 0.001, l2=0.001, first_mean_square=0.001)),
    }
    times = {name: [] for name in contenders}
    for _ in range(ROUNDS):  # in turns, so that a busy machine slows both alike
        for name, contender in contenders.items():
            times[name] += [time_step(*contender, windows, true) for _ in range(STEPS)]

    print(f"Median ms per step, {BATCH} windows of {SECONDS} s")
    print(f"{'':12}", *(f"{word:>9}" for word in ("forward", "backward", "update", "all", "gain")))
    baseline = median(map(sum, times["plain loop"]))
    for name, steps in times.items():
        whole = median(map(sum, steps))
        cells = (*map(median, zip(*steps, strict=True)), whole, baseline / whole)
        print(f"{name:12}", *(f"{cell:9.1f}" for cell in cells))


if __name__ == "__main__":
    main()
