"""Times the reader on one table of distinct times, written in each of several formats.

python tests/benchmarks/date_formats.py --rows 86400
"""

import argparse
import tempfile
import time
from pathlib import Path

import pandas as pd

from icualarms.runtime.database import connect
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.reader import read_events

FORMATS = (
    "%Y-%m-%d %H:%M:%S",
    "%m/%d/%Y %H:%M",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%Y %I:%M %p",
    "%A, %B %d, %Y %I:%M%p",
    "%d%b%Y:%H:%M:%S",
    "%Y%m%d%H%M",
    "%Y-%m-%dT%H:%M:%S.0000000+01:00",
    "%Y-%m-%d %H:%M EST",
    "%Y-%m-%d %H:%M Europe/Berlin",
)


def cpu_seconds(path):
    with connect() as connection:
        started = time.process_time()
        read_events(connection, path, [Channel("hr", "measurement")])
        return time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=86_400)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    times = pd.date_range("2024-03-14", periods=arguments.rows, freq="min")
    columns = {form: times.strftime(form) for form in FORMATS}
    columns["serial days"] = (times - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    columns["Unix seconds"] = times.as_unit("s").astype("int64")
    print(f"{'format':34}{'CPU s':>7}{'times ISO':>11}")
    with tempfile.TemporaryDirectory() as folder:
        path, seconds = Path(folder, "ward.csv"), []
        for form, column in columns.items():
            pd.DataFrame({"stay_id": 1, "time": column, "hr": 80}).to_csv(path, index=False)
            seconds.append(min(cpu_seconds(path) for _ in range(arguments.repeats)))
            print(f"{form:34}{seconds[-1]:7.2f}{seconds[-1] / seconds[0]:11.2f}")


if __name__ == "__main__":
    main()
