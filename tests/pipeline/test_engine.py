"""What we add to Snakemake: the start-up checks, the lock, the progress, and resuming a run."""

import fcntl
import logging
import os
import re
import subprocess
import sys
import time
import tomllib
from dataclasses import asdict
from pathlib import Path
from unittest.mock import Mock

import pytest
import snakemake
import snakemake_executor_plugin_slurm
from snakemake.persistence import PersistenceBase
from snakemake.settings.types import SharedFSUsage
from snakemake_interface_logger_plugins.common import LogEvent

from icualarms.cli import main
from icualarms.errors import InputError
from icualarms.evaluation.model_spec import ModelSpec
from icualarms.pipeline import interrupted
from icualarms.pipeline.engine.compatibility import (
    TESTED,
    check_shared_file_system,
    check_snakemake,
)
from icualarms.pipeline.engine.console import Progress
from icualarms.pipeline.engine.records import RecordStore
from icualarms.pipeline.receipts import job_digest
from icualarms.runtime.locks import lock_results

CHECKOUT = Path(__file__).parents[2]


def test_only_the_tested_minor_version_is_allowed(monkeypatch):
    check_snakemake(Mock())
    major, minor = TESTED.split(".")
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    (bounds,) = [line for line in project["dependencies"] if line.startswith("snakemake>")]
    assert bounds.endswith(f"<{major}.{int(minor) + 1}")
    for version in (f"{major}.{int(minor) + 1}.0", f"{TESTED}0.1"):
        monkeypatch.setattr(snakemake, "__version__", version)
        with pytest.raises(InputError, match=f"{version} is not tested.*snakemake=={TESTED}"):
            check_snakemake(Mock())


def test_every_changed_private_name_is_in_one_message(monkeypatch):
    workflow = Mock()
    del workflow._onstart
    monkeypatch.delattr(PersistenceBase, "_params")
    monkeypatch.setattr(PersistenceBase, "_input", lambda self, job, more: [])
    with pytest.raises(InputError, match=r"Workflow\._onstart, .*\._input, .*\._params\)"):
        check_snakemake(workflow)


@pytest.mark.parametrize("missing", [SharedFSUsage.INPUT_OUTPUT, SharedFSUsage.SOURCES])
def test_a_run_without_a_shared_file_system_is_refused(missing):
    workflow = Mock()
    workflow.storage_settings.shared_fs_usage = set(SharedFSUsage.all())
    check_shared_file_system(workflow)
    workflow.storage_settings.shared_fs_usage.remove(missing)
    with pytest.raises(InputError, match=f"no shared file system for {missing.item_to_choice()}"):
        check_shared_file_system(workflow)


def test_progress_follows_events_whatever_their_words(capsys):
    progress = Progress(Mock(), "results/logs", lambda: "about 2 min left")
    progress.executes = progress.on_cluster = True
    start = {"event": LogEvent.JOB_INFO, "jobid": 7, "log": ["results/logs/forecast/clean.log"]}
    for fields in (
        {"event": LogEvent.RUN_INFO, "stats": {"total": 1}},
        start,
        {"event": LogEvent.JOB_ERROR, "jobid": 7},
        start,
        {"event": LogEvent.JOB_FINISHED, "job_id": 7},
        {"event": LogEvent.PROGRESS, "done": 1, "total": 1},
    ):
        progress.emit(logging.makeLogRecord(fields))
    assert re.sub(r"\[.*\] ", "", capsys.readouterr().err).splitlines() == [
        "Job 7 is forecast/clean.",
        "0 of 1 jobs done; running forecast/clean; about 2 min left",
        "Trying forecast/clean again.",
        "1 of 1 jobs done",
    ]

    def is_shown(level, module):
        record = logging.makeLogRecord({"levelno": level, "pathname": module.__file__})
        return progress.is_left_to_snakemake(record)

    assert not is_shown(logging.INFO, snakemake)
    assert is_shown(logging.WARNING, snakemake)
    assert is_shown(logging.INFO, snakemake_executor_plugin_slurm)


def test_a_record_leaves_out_a_models_file_but_none_of_its_settings():
    store = RecordStore("results", ["./a.csv", "./b.csv"], read_only=True)

    def recorded(place="mine.py", **settings):
        return store.portable({"model": asdict(ModelSpec("Mine", place, settings))})

    assert recorded("/elsewhere/mine.py") == recorded()
    assert recorded(inner={"place": 1}) != recorded(inner={"place": 2})
    assert recorded(table="./a.csv") != recorded(table="./b.csv")
    assert recorded(table="results/x") != recorded(table="x")
    assert store.portable({"columns": {"place": "A"}}) == {"columns": {"place": "A"}}


def test_the_help_of_run_fits_one_screen(capsys):
    with pytest.raises(SystemExit):
        main(["run", "forecast", "--help"])
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("usage: icualarms run")
    assert len(lines) <= 30
    assert any("--help-all" in line for line in lines)


def test_a_receipt_is_for_one_task_and_one_state_of_its_inputs(tmp_path):
    (file := tmp_path / "input").write_text("a")
    first = job_digest("task", [str(file)])
    assert first == job_digest("task", [str(file)]) != job_digest("other", [str(file)])
    os.utime(file, (0, 0))
    assert job_digest("task", [str(file)]) != first


def test_a_run_waits_for_queued_and_then_for_local_jobs(tmp_path, monkeypatch, capsys):
    (queue := tmp_path / "queue").write_text("12\n11\n")
    (tmp_path / "squeue").write_text(f'#!/bin/sh\ntest "$3" = --name=abc && cat {queue}\n')
    (tmp_path / "squeue").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    (tmp_path / "logs").mkdir()
    with (tmp_path / "logs/.fit.log.lock").open("w") as job:
        fcntl.flock(job, fcntl.LOCK_EX)
        events = [job.close, lambda: queue.write_text("")]
        monkeypatch.setattr(interrupted, "time", Mock(sleep=lambda _: events.pop()()))
        interrupted.mark_unfinished(tmp_path, "abc")
        interrupted.wait_for_jobs(tmp_path)
    assert capsys.readouterr().err.splitlines() == [
        "Waiting for an interrupted run's SLURM jobs: 11, 12. To end them: scancel --name=abc",
        "Waiting for an interrupted run's jobs: fit",
    ]


def test_without_hooks_a_run_locks_and_its_job_outlives_a_kill_to_count(tmp_path):
    rows = "subject_id,icustay_id,itemid,charttime,valuenum\n1,1,220045,2150-01-01 01:00:00,80\n"
    (tmp_path / "events.csv").write_text(rows)
    command = [sys.executable, "-m", "snakemake", "results/forecast/sliced/events.parquet"]
    command += ["--no-hooks", "-c1", "-s", CHECKOUT / "Snakefile", "-C", "chartevents=events.csv"]
    command += ["reuse_imports=false"]
    with subprocess.Popen(command, cwd=tmp_path) as run:
        while not (tmp_path / "results/logs/forecast/.slice.log.lock").exists():
            assert run.poll() is None
            time.sleep(0.01)
        with pytest.raises(InputError, match="another run"):
            lock_results(tmp_path / "results")
        run.kill()
    again = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Nothing to be done" in again.stderr
    assert (tmp_path / "results/.records/forecast/sliced/events.parquet.json").exists()
