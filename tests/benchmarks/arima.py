"""Automatic ARIMA: this project's engine beside statsforecast's AutoARIMA and pmdarima.

All three forecast the same distinct windows on one core, once, after an untimed warm-up. Times are
CPU time. The exit status is 1 if the engine misses its target.
"""

import argparse
import hashlib
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from arima_windows import ROOT, all_windows, distinct_windows, load_hours

from icualarms.forecast.arima import compile_engine, forecast_next

LAGS = (12, 30)
REQUIRED_SPEEDUP = 100
ALLOWED_MAE_RATIO = 1.03
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Run:
    name: str
    forecast: np.ndarray
    ms_per_window: float


def run_engine(windows, exog=None):
    start = time.process_time()
    forecast = forecast_next(windows, exog)
    return Run("icualarms", forecast, 1000 * (time.process_time() - start) / len(windows))


def run_peer(peer, windows, python, folder):
    """A result that `folder` already holds for these very windows is not computed again."""
    digest = hashlib.sha256(windows.tobytes()).hexdigest()[:16]
    result = folder / f"{peer}-{digest}.npz"
    if not result.exists():
        saved = folder / f"windows-{digest}.npy"
        np.save(saved, windows)
        command = [python, Path(__file__).with_name("arima_peers.py"), peer, saved, result]
        subprocess.run(command, check=True, env=os.environ | ONE_THREAD)
    with np.load(result) as found:
        milliseconds = 1000 * float(found["seconds"]) / len(windows)
        return Run(f"{peer} {found['version']}", found["forecast"], milliseconds)


def compare_speed(tables, count, python, folder):
    print(
        f"\n{'lags':>4} {'windows':>7}  {'engine':<20} {'ms/window':>10} {'/ ours':>7} {'MAE':>6}"
    )
    speedups = []
    for lags in LAGS:
        rows = distinct_windows(tables, lags)[:count]
        windows, truth = rows[:, :-1], rows[:, -1]
        ours = run_engine(windows)
        peers = [run_peer(peer, windows, python, folder) for peer in ("statsforecast", "pmdarima")]
        for run in (ours, *peers):
            print(
                f"{lags:>4} {len(rows):>7}  {run.name:<20} {run.ms_per_window:>10.3f} "
                f"{run.ms_per_window / ours.ms_per_window:>7.0f} "
                f"{np.abs(run.forecast - truth).mean():>6.2f}",
                flush=True,
            )
        speedups.append(peers[0].ms_per_window / ours.ms_per_window)
    print(
        f"At least {min(speedups):.0f} times faster per core than statsforecast "
        f"(target: {REQUIRED_SPEEDUP})."
    )
    return min(speedups) >= REQUIRED_SPEEDUP


def show_throughput(tables):
    print("\nThe engine alone on every window, repeated and constant ones too, in ms/window:")
    print(f"{'lags':>4} {'windows':>7} {'ARIMA':>7} {'ARIMAX':>7}")
    for lags in LAGS:
        median, highest = (all_windows(tables, lags, name)[:, :-1] for name in ("median", "max"))
        alone, with_input = run_engine(median), run_engine(highest, median)
        print(
            f"{lags:>4} {len(median):>7} {alone.ms_per_window:>7.3f} "
            f"{with_input.ms_per_window:>7.3f}"
        )


def compare_accuracy(tables, count, python, folder):
    print("\nOne-step MAE. The interval is a paired bootstrap over windows.")
    print("lags windows persistence pmdarima icualarms  ratio (95% interval)  within 0.1")
    ratios = []
    for lags in LAGS:
        rows = distinct_windows(tables, lags)[:count]
        windows, truth = rows[:, :-1], rows[:, -1]
        forecasts = np.array(
            [
                windows[:, -1],
                run_peer("pmdarima", windows, python, folder).forecast,
                forecast_next(windows),
            ]
        )
        errors = np.abs(forecasts - truth)
        persistence, theirs, ours = errors.mean(axis=1)
        draws = np.random.default_rng(0).integers(len(rows), size=(2000, len(rows)))
        resampled = errors[:, draws].mean(axis=2)
        low, high = np.percentile(resampled[2] / resampled[1], [2.5, 97.5])
        agreeing = np.mean(np.abs(forecasts[2] - forecasts[1]) < 0.1)
        ratios.append(ours / theirs)
        print(
            f"{lags:>4} {len(rows):>7} {persistence:>11.3f} {theirs:>8.3f} {ours:>9.3f}  "
            f"{ratios[-1]:.3f} ({low:.3f}-{high:.3f}) {agreeing:>12.0%}",
            flush=True,
        )
    print(f"The ratio is at most {max(ratios):.3f} (target: {ALLOWED_MAE_RATIO}).")
    return max(ratios) <= ALLOWED_MAE_RATIO


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accuracy", action="store_true", help="compare MAE with pmdarima's")
    parser.add_argument("--windows", type=int, help="per lag (default: 20; 500 for --accuracy)")
    parser.add_argument("--keep", type=Path, help="folder to keep and reuse --accuracy's peer runs")
    parser.add_argument(
        "--peers",
        type=Path,
        default=ROOT / ".venv-peers/bin/python",
        help="the Python of an environment built from envs/peers.txt",
    )
    arguments = parser.parse_args()
    if arguments.windows is not None and arguments.windows < 1:
        parser.error("--windows must be at least 1")
    if arguments.keep and not arguments.accuracy:
        parser.error("--keep needs --accuracy: speeds are compared within one run")
    if not arguments.peers.is_file():
        parser.error(f"{arguments.peers} is missing: `make bench` builds it from envs/peers.txt")
    return arguments


def main():
    arguments = parse_arguments()
    tables = load_hours()
    compile_engine()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        if arguments.accuracy:
            return compare_accuracy(tables, arguments.windows or 500, arguments.peers, folder)
        fast_enough = compare_speed(tables, arguments.windows or 20, arguments.peers, folder)
    show_throughput(tables)
    return fast_enough


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
