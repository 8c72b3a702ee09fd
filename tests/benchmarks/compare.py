"""Times a comparison of 100,000 alarms: the whole command, and the call without its page.

python tests/benchmarks/compare.py
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from icualarms import compare_periods
from icualarms.sources.simulation.alarm_log import simulate_log

ALARMS, CHANGE = 100_000, "2024-05-21"
COMMAND = [sys.executable, "-c", "import sys; from icualarms.cli import main; sys.exit(main())"]


def median_seconds(function):
    seconds = []
    for _ in range(5):
        started = time.perf_counter()
        function()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def main():
    log = simulate_log(600).sample(ALARMS, random_state=0).sort_index()
    with tempfile.TemporaryDirectory() as folder:
        log.to_csv(file := Path(folder, "log.csv"), index=False)
        command = [*COMMAND, "compare", file, "--change", CHANGE, "--out", Path(folder, "out")]
        ways = {
            "icualarms compare": lambda: subprocess.run(command, check=True, capture_output=True),
            "compare_periods, from the file": lambda: compare_periods(file, CHANGE),
            "compare_periods, from a DataFrame": lambda: compare_periods(log, CHANGE),
        }
        for name, function in ways.items():
            print(f"{name:36}{median_seconds(function):6.2f} s")


if __name__ == "__main__":
    main()
