"""What a run is expected to cost, and `icualarms plan`."""

import json
import re
import subprocess
import sys

import pandas as pd
import pytest

from icualarms.pipeline.plan import PlannedJob, wall_seconds
from icualarms.planning.estimates import Estimates
from icualarms.planning.settings import load_settings
from icualarms.runtime.usage import logged_usage, usage_line

NETWORK = {"folder": "", "model": "GR_01_n", "vital": "hr", "lags": "12"}
ROWS = [f"1,1,220045,2150-01-01 {hour:02}:00:00,80" for hour in range(5)]


def estimates(folder, hours=None, **forecast):
    if not (folder / "events.csv").exists():
        (folder / "events.csv").write_text("x" * 1000)
    if hours:
        counts = folder / "results/forecast/sliced/cleaning.csv"
        counts.parent.mkdir(parents=True, exist_ok=True)
        counts.write_text(f"reason,count\nhours,{hours}\nchunks,{hours // 50}\n")
    paths = {"chartevents": str(folder / "events.csv"), "results": str(folder / "results")}
    return Estimates(load_settings(paths | {"forecast": forecast}))


def test_a_cost_follows_the_counts_and_the_settings(tmp_path):
    def seconds(hours, **forecast):
        return estimates(tmp_path, hours, **forecast).cost("forecast_network", NETWORK).seconds

    assert estimates(tmp_path).is_rough("forecast_network", NETWORK)
    usual = seconds(10**7)
    assert not estimates(tmp_path).is_rough("forecast_network", NETWORK)
    assert seconds(10**8) == pytest.approx(10 * usual, rel=0.02)
    assert seconds(10**7, folds=10) == pytest.approx(2 * usual, rel=0.02)
    assert seconds(10**7, per_model={"GR_01_n": {"epochs": 6}}) == pytest.approx(
        3 * usual, rel=0.02
    )
    imported = estimates(tmp_path, 10**7).cost("icu_forecast_network", NETWORK)
    assert imported.seconds == usual


def test_timings_correct_the_cost_of_a_users_model(tmp_path):
    job = {"folder": "", "model": "Mine", "lags": "12"}
    before = estimates(tmp_path, 1000)
    assert before.cost("forecast_own", job).is_guess
    assert before.runtime(job, "forecast_own", attempt=1) > 60
    (log := tmp_path / "job.log").write_text("Finished in 601.0 s (600.0 s of CPU), peak 9000 MB\n")
    before.record([("forecast_own", job, log)])
    after = estimates(tmp_path)
    cost = after.cost("forecast_own", job)
    assert cost.seconds == pytest.approx(600, rel=0.05) and 9000 < cost.mb < 10_000
    assert not cost.is_guess
    assert after.mem_mb(job, "forecast_own", attempt=2) == 2 * after.mem_mb(job, "forecast_own", 1)


def test_a_logs_last_line_is_read_back(tmp_path):
    (log := tmp_path / "job.log").write_text(f"{usage_line(1)}\n")
    assert min(logged_usage(log)) > 0
    log.write_text("The job failed\n")
    assert logged_usage(log) is None


def test_a_chain_of_jobs_gains_nothing_from_more_cores():
    def job(end):
        return PlannedJob("rule", "name", False, "", 10, 1, False, False, end)

    jobs = [job(10), job(20), job(10), job(10)]
    assert [wall_seconds(jobs, cores) for cores in (1, 2, 8)] == [40, 20, 20]


def test_a_plan_runs_nothing_and_says_why_each_job_would(tmp_path):
    header = "subject_id,icustay_id,itemid,charttime,valuenum"
    (tmp_path / "events.csv").write_text("\n".join([header, *ROWS, ""]))

    def icualarms(*words, config=()):
        start = [
            sys.executable,
            "-c",
            "import sys; from icualarms.cli import main; sys.exit(main())",
        ]
        settings = ["--cores", "1", "--config", "chartevents=events.csv", *config]
        return subprocess.run(
            [*start, *words, *settings], cwd=tmp_path, capture_output=True, text=True
        )

    screen = icualarms("plan", "forecast", "--csv", "jobs.csv").stdout
    jobs = pd.read_csv(tmp_path / "jobs.csv")
    assert len(screen.splitlines()) <= 22 and "rough" in screen
    assert f"{len(jobs)} of {len(jobs)} jobs to run" in screen
    assert not jobs["cached"].any() and (jobs[["cpu_seconds", "mem_mb"]] > 0).all(axis=None)
    assert not (tmp_path / "results").exists()

    target = "results/forecast/hours.parquet"
    assert re.search(r"jobs done; running .*; about \d+ s left", icualarms("run", target).stderr)
    assert len(json.loads((tmp_path / "results/.records/timings.json").read_text())) == 2
    screen = icualarms("plan", target, "--csv", "jobs.csv", config=["forecast={gap_minutes: 90}"])
    jobs = pd.read_csv(tmp_path / "jobs.csv", index_col="rule")
    assert jobs["cached"].to_dict() == {"chartevents_slice": True, "chartevents_clean": False}
    assert "settings changed" in screen.stdout and "timings" in screen.stdout
    assert "overwrite this input" in icualarms("plan", target, "--csv", "events.csv").stderr
