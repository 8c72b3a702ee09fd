"""Times forecasting networks' jobs beside those of an earlier commit, through each one's workflow.

Every job runs alone on one core and pays for its own imports. With --paper, the whole study is
timed on that chart events file instead, on two cores.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from stand_in import configured_vitals, write_stand_in

from icualarms.sources.simulation.chartevents import write_chartevents

ROOT = Path(__file__).resolve().parents[2]


def check_out(commit, folder):
    folder.mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True)
    subprocess.run(["tar", "-x"], cwd=folder, check=True, input=archive.stdout)
    return folder


def build(tree, data, results, target, cores=1):
    command = [sys.executable, "-m", "snakemake", str(target), "--cores", str(cores)]
    command += ["--quiet", "all", "--config", f"chartevents={data}", f"results={results}"]
    environment = os.environ | {"PYTHONPATH": str(tree / "workflow/src")}
    subprocess.run(command, cwd=tree, env=environment, check=True, stdout=subprocess.DEVNULL)


def run_job(tree, data, results, model):
    """The seconds in the job's log, and the root mean squared error of its forecasts."""
    predictions = results / f"forecast/jobs/{model}/hr_12/predictions.parquet"
    build(tree, data, results, predictions)
    log = (results / f"logs/forecast/{model}_hr_12.log").read_text()
    table = pd.read_parquet(predictions)
    errors = [table[f"forecast_{side}"] - table[f"observed_{side}"] for side in ("high", "low")]
    return float(re.findall(r"Finished in ([\d.]+) s", log)[-1]), np.sqrt(np.square(errors).mean())


def compare_jobs(trees, folder, sizes, models):
    print(
        f"{'data':8}{'model':10}", *(f"{word:>9}" for word in ("s before", "s now", "gain")), end=""
    )
    print(*(f"{word:>13}" for word in ("RMSE before", "RMSE now", "change, %")))
    for size in sizes:
        if size == "tenth":
            write_stand_in(data := folder / "tenth.csv.gz", 0.1)
        else:
            write_chartevents(data := folder / f"{size}.csv", 0, int(size), configured_vitals())
        for model in models:
            (before, old), (now, new) = (
                run_job(tree, data, folder / f"{size}-{number}", model)
                for number, tree in enumerate(trees)
            )
            print(f"{size:8}{model:10} {before:9.1f} {now:9.1f} {before / now:9.1f}", end="")
            print(f"{old:13.4f} {new:13.4f} {100 * (new / old - 1):13.2f}", flush=True)


def compare_studies(trees, folder, data):
    seconds = []
    for number, tree in enumerate(trees):
        started = time.perf_counter()
        build(tree, data.resolve(), folder / f"paper-{number}", "forecast", cores=2)
        seconds.append(time.perf_counter() - started)
    print(f"{seconds[0]:.0f} s before, {seconds[1]:.0f} s now: {seconds[1] / seconds[0]:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="b538699")
    parser.add_argument("--sizes", nargs="+", default=["600", "tenth"], help="patients, or tenth")
    parser.add_argument("--models", nargs="+", default=["GR_01_n", "LS_02_s1", "RN_02_s2"])
    parser.add_argument("--paper", type=Path, metavar="CHARTEVENTS")
    arguments = parser.parse_args()
    # The kernel is compiled once for an installation, which is no part of a job's time.
    subprocess.run([sys.executable, "-c", "import icualarms.forecast.networks.kernels"], check=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trees = check_out(arguments.commit, folder / "before"), ROOT
        if arguments.paper:
            compare_studies(trees, folder, arguments.paper)
        else:
            compare_jobs(trees, folder, arguments.sizes, arguments.models)


if __name__ == "__main__":
    main()
