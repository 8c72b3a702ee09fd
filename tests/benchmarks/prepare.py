"""Times the scan of a chart events file beside plain DuckDB and chunked pandas.

With --workflow, it times `snakemake prepare` instead, with each job's peak memory.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb
import pandas as pd
import psutil
import pyarrow as pa
from stand_in import configured_items, write_stand_in

from icualarms.planning.settings import workflow_root
from icualarms.sources.tables.files import File
from icualarms.sources.tables.scan import Scan
from icualarms.sources.vitals.layouts import VitalRecogniser
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.selection import select

COLUMNS = ["ICUSTAY_ID", "ITEMID", "CHARTTIME", "VALUENUM"]
SECONDS_BETWEEN_SAMPLES = 0.1


def with_icualarms(file, items, threads):
    known = VitalRecogniser([Channel("any", "measurement", tuple(items))])
    parts = [part.rows for part in Scan([File(file)], known, select, threads)]
    return pa.concat_tables(parts).select(["stay", "code", "time", "value"])


def with_duckdb(file, items, threads):
    # The quotes are named, since DuckDB's sample of the file may hold none.
    query = f"""SELECT {", ".join(COLUMNS)} FROM read_csv($file, quote = '"', escape = '"',
        types = {{'VALUE': 'VARCHAR', 'VALUENUM': 'DOUBLE'}}) WHERE ITEMID IN {tuple(items)}"""
    with duckdb.connect(config={"threads": threads}) as connection:
        connection.execute("SET enable_progress_bar = false")
        return connection.execute(query, {"file": str(file)}).df().rename(columns=str.upper)


def with_pandas(file, items, threads):
    chunks = pd.read_csv(file, usecols=lambda name: name.upper() in COLUMNS, chunksize=1_000_000)
    chunks = (chunk.rename(columns=str.upper) for chunk in chunks)
    return pd.concat(chunk.loc[chunk["ITEMID"].isin(items), COLUMNS] for chunk in chunks)


def comparable(rows):
    if isinstance(rows, pa.Table):
        texts = {name: rows[name].cast(pa.string()) for name in rows.column_names}
        rows = pa.table(texts).to_pandas().replace("", None).set_axis(COLUMNS, axis=1)
    rows = rows.astype(dict.fromkeys(COLUMNS, float) | {"CHARTTIME": "datetime64[s]"})
    return rows.sort_values(COLUMNS, ignore_index=True)


def compare_scans(file, threads):
    items, ours, our_seconds = configured_items(), None, None
    print(f"{'scan':12}{'rows found':>12}{'wall s':>9}{'CPU s':>9}{'time / ours':>13}")
    for reader in (with_icualarms, with_duckdb, with_pandas):
        started, cpu_started = time.perf_counter(), time.process_time()
        rows = reader(file, items, threads)
        seconds, cpu = time.perf_counter() - started, time.process_time() - cpu_started
        if ours is None:
            ours, our_seconds = comparable(rows), seconds
        else:
            pd.testing.assert_frame_equal(comparable(rows), ours)
        name = reader.__name__.removeprefix("with_")
        print(f"{name:12}{len(rows):12,}{seconds:9.1f}{cpu:9.1f}{seconds / our_seconds:13.1f}")


def time_workflow(file, threads, results):
    command = [sys.executable, "-m", "snakemake", "--cores", str(threads), "prepare", "--quiet"]
    settings = ["--config", f"chartevents={file.resolve()}", f"results={results.resolve()}"]
    run = psutil.Popen([*command, *settings], cwd=workflow_root())
    started, whole, jobs = time.perf_counter(), 0, {}
    while run.poll() is None:
        resident = dict(memory_by_script(run))
        whole = max(whole, sum(resident.values()))
        for (_, script), memory in resident.items():
            if script:
                first, _, peak = jobs.get(script, (time.perf_counter(), 0, 0))
                jobs[script] = (first, time.perf_counter(), max(peak, memory))
        time.sleep(SECONDS_BETWEEN_SAMPLES)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, command)
    jobs["whole process tree"] = (started, time.perf_counter(), whole)
    print(f"{'job':40}{'wall s':>9}{'peak MB':>9}")
    for name, (first, last, peak) in jobs.items():
        print(f"{name:40}{last - first:9.1f}{peak / 1e6:9.0f}")


def memory_by_script(run):
    """Resident bytes of each process, keyed by its id and, for a job, the name of its log."""
    for process in [run, *run.children(recursive=True)]:
        try:
            logs = [Path(file.path) for file in process.open_files()]
            name = next(
                (
                    log.stem
                    for log in logs
                    if log.parent.name == "forecast" and log.suffix == ".log"
                ),
                None,
            )
            yield (process.pid, name), process.memory_info().rss
        except psutil.Error:
            continue


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--file", type=Path, help="MIMIC-III chart events; default: a stand-in")
    parser.add_argument("--fraction", type=float, default=0.02, help="the stand-in's size")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--workflow", type=Path, metavar="RESULTS", help="a new results folder")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        file = given.file or Path(folder, "CHARTEVENTS.csv.gz")
        if not given.file:
            print(f"Stand-in of {write_stand_in(file, given.fraction)['rows']:,} rows")
        if given.workflow:
            time_workflow(file, given.threads, given.workflow)
        else:
            compare_scans(file, given.threads)


if __name__ == "__main__":
    main()
