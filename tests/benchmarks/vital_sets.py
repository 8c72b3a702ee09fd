"""Times the two jobs that read and prepare a Challenge 2019 zip, and a tenth of its stays.

python tests/benchmarks/vital_sets.py DATA/challenge2019/training_setA.zip
"""

import argparse
import contextlib
import io
import resource
import tempfile
import time
import zipfile
from pathlib import Path

from icualarms.forecast.preparation.cleaning import save_tables
from icualarms.forecast.preparation.recipe import recipe_for
from icualarms.forecast.preparation.slicing import save_events
from icualarms.planning.settings import load_settings

SLICED = ("events", "stays", "reading")
PREPARED = ("alarms", "hours", "inputs", "settings", "distributions", "steps", "left_out")


def timed(job):
    started, cpu_started = time.perf_counter(), time.process_time()
    with contextlib.redirect_stderr(io.StringIO()):
        job()
    return time.perf_counter() - started, time.process_time() - cpu_started


def measure(raw, folder, threads):
    recipe = recipe_for(load_settings())
    sliced, prepared = ({name: folder / name for name in names} for names in (SLICED, PREPARED))
    steps = (recipe, "benchmark", threads)
    reading = (raw, recipe.channels, recipe.options, threads)
    read = timed(lambda: save_events(*reading, counts=folder / "counts", **sliced))
    clean = timed(lambda: save_tables(*sliced.values(), *steps, **prepared))
    return read, clean


def every_tenth(raw, path):
    with zipfile.ZipFile(raw) as whole, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as tenth:
        for name in whole.namelist()[::10]:
            tenth.writestr(name, whole.read(name))
    return path


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("zip", type=Path)
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    print(f"{'stays':8}{'read s':>9}{'prepare s':>11}{'both s':>9}{'CPU s':>8}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sizes = {"a tenth": every_tenth(arguments.zip, folder / "tenth.zip"), "all": arguments.zip}
        for size, raw in sizes.items():
            read, clean = measure(raw, folder, arguments.threads)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
            print(
                f"{size:8}{read[0]:9.1f}{clean[0]:11.1f}{read[0] + clean[0]:9.1f}"
                f"{read[1] + clean[1]:8.1f}{peak:9.0f}"
            )


if __name__ == "__main__":
    main()
