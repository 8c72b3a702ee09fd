"""Times `icualarms audit` on a simulated log of ten million alarms, and on a tenth of it.

python tests/benchmarks/audit.py [--alarms N] [--philips | --workbook | --hl7]

A workbook and HL7 messages hold half a million alarms by default.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import duckdb

from icualarms.sources.simulation.alarm_log import simulate_log

sys.path.append(str(Path(__file__).parents[1]))
import exports

# Copies of one ward, each with its own stays and times, so that nearly all times differ.
COPIES = """
SELECT stay_id || '-' || n AS stay_id, time + to_milliseconds(n * 9999991) AS time,
    "end" + to_milliseconds(n * 9999991) AS "end", text, "true"
FROM ward, range({copies}) copies(n) ORDER BY n, time LIMIT {alarms}
"""
PLAIN = "FROM alarms ORDER BY time DESC"
PHILIPS = """
SELECT strftime(logged, '%d.%m.%Y %H:%M:%S') AS Zeit, stay_id AS Bettname, Aktion FROM (
    SELECT time + INTERVAL 1 SECOND AS logged, stay_id,
        text || strftime(time, ' generiert um %H:%M:%S.') AS Aktion FROM alarms
    UNION ALL SELECT "end" + INTERVAL 1 SECOND, stay_id, text || ' beendet.' FROM alarms
) ORDER BY logged DESC
"""
AUDIT = "import sys; from icualarms.cli import main; sys.exit(main())"


def write_log(file, alarms, query):
    if file.suffix != ".csv":
        return exports.WRITERS[file.name](exports.made_up_ward(alarms, beds=20), file)
    ward = simulate_log(200)
    with duckdb.connect() as connection:
        connection.register("ward", ward)
        copies = COPIES.format(copies=alarms // len(ward) + 1, alarms=alarms)
        connection.sql(copies).create_view("alarms")
        connection.sql(query).write_csv(str(file))


def measure(file, out):
    """Return the wall seconds, CPU seconds and peak MB of the whole command."""
    started = time.perf_counter()
    command = [sys.executable, "-c", AUDIT, "audit", str(file), "--out", str(out)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    messages = process.stderr.read().decode()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, messages
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alarms", type=int)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--philips", action="store_true", help="as an audit trail: two rows each")
    add("--workbook", dest="name", action="store_const", const="log.xlsx", help="in two sheets")
    add("--hl7", dest="name", action="store_const", const="feed.hl7", help="2.5 messages each")
    arguments = parser.parse_args()
    most = arguments.alarms or (500_000 if arguments.name else 10_000_000)
    print(f"{'alarms':>12}{'file MB':>9}{'wall s':>9}{'CPU s':>8}{'peak MB':>9}")
    # A child's peak counts its parent's memory, so the log is written in a process of its own.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
        file, times = Path(folder, arguments.name or "log.csv"), []
        for alarms in (most // 10, most):
            writer.submit(write_log, file, alarms, PHILIPS if arguments.philips else PLAIN).result()
            wall, cpu, peak = measure(file, Path(folder, "audit"))
            print(f"{alarms:12,}{file.stat().st_size / 1e6:9.0f}{wall:9.1f}{cpu:8.1f}{peak:9.0f}")
            times.append(wall)
    print(f"Ten times the alarms take {times[1] / times[0]:.1f} times as long.")


if __name__ == "__main__":
    main()
