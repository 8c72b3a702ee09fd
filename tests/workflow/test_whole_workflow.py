"""Snakemake itself, on a copy of the checkout whose code the tests may edit.

All tests share one finished run, so they are in one file and leave that run as they found it.
"""

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
import yaml

CHECKOUT = Path(__file__).parents[2]
SMALL = {
    "simulate": {
        "challenge2015": {"alarms": {"EBR": [4, 4], "ETC": [4, 4], "VTA": [10, 10], "VFB": [4, 4]}},
    },
    "forecast": {
        "vitals": {"nbps": None, "spo2": None},
        "lags": [12],
        "models": ["direct", "onset", "A_03", "GR_01_n", "drift.py:Drift"],
    },
    "triage": {"models": ["spectrum.py:Spectrum"]},
    "attention": {"experiments": {"subset_VTA": [], "VTA": []}, "training": {"epochs": 1}},
}
PACKAGE = "workflow/src/icualarms"
STUDIES = ("forecast", "attention", "shapelets", "triage")
COMPARED = [
    *(f"{study}/scores.csv" for study in ("forecast", "shapelets", "triage")),
    "attention/jobs/subset_all/II/mfe/0/predictions.parquet",
]
ITEMS = [
    *(f"chromik_table{number}" for number in range(1, 5)),
    *(f"chromik_fig{number}" for number in range(1, 12)),
    *(f"mousavi_table{number}" for number in range(2, 7)),
    *(f"mousavi_fig{number}" for number in (4, 5)),
    *(f"roychoudhury_table{number}" for number in (1, 3, 4)),
    *(f"roychoudhury_fig{number}" for number in range(1, 5)),
]


def command(*arguments, cores=2, **config):
    overrides = [
        f"{key}={json.dumps(value) if isinstance(value, dict) else value}"
        for key, value in config.items()
    ]
    options = [
        "--cores",
        str(cores),
        "--configfile",
        "small.yaml",
        *["--config"] * bool(config),
        *overrides,
    ]
    return [sys.executable, "-m", "snakemake", *map(str, arguments), *options]


def snakemake(folder, *arguments, succeeds=True, through=(), **config):
    done = subprocess.run(
        [*through, *command(*arguments, **config)], cwd=folder, capture_output=True, text=True
    )
    said = done.stdout + done.stderr
    assert (done.returncode == 0) == succeeds, said[-5000:]
    return said


def planned(folder, *arguments, **config):
    """The logs of the jobs that would run, which name them."""
    return set(
        re.findall(
            r"log: \S*/logs/(\S+)\.log", snakemake(folder, "--dry-run", *arguments, **config)
        )
    )


def forecasting_jobs(jobs):
    return {
        job.removeprefix("forecast/")
        for job in jobs
        if re.fullmatch(r"forecast/\w+_hr_\d+(\.\d+)?", job)
    }


def areas(jobs):
    return {job.split("/")[0] for job in jobs}


@contextmanager
def edited(file):
    text, stat = file.read_bytes(), file.stat()
    file.write_bytes(text + b"\nEDITED = True\n")
    try:
        yield
    finally:
        file.write_bytes(text)
        os.utime(file, ns=(stat.st_atime_ns, stat.st_mtime_ns))


def copy_checkout(source, folder):
    for name in ("config", "envs", "workflow", "profiles"):
        shutil.copytree(source / name, folder / name)
    shutil.copy2(source / "Snakefile", folder)
    (folder / "small.yaml").write_text(yaml.safe_dump(SMALL))
    page = (CHECKOUT / "docs" / "adding-a-model.md").read_text()
    for name, code in re.findall(r"`(\w+\.py)`:\s+```python\n(.*?)```", page, re.DOTALL):
        (folder / name).write_text(code)
    return folder


def run_through_faults(folder):
    """On one core: meet a full disk, be killed while training, and then finish."""
    results = folder / "it's again"
    targets, options = [results / file for file in COMPARED], {"results": results, "cores": 1}
    small_files_only = ("sh", "-c", 'ulimit -f 200 && exec "$@"', "sh")
    said = snakemake(folder, targets[0], succeeds=False, through=small_files_only, **options)
    assert "the disk is full" in said
    run = subprocess.Popen(
        command(*targets, **options), cwd=folder, start_new_session=True, stderr=subprocess.DEVNULL
    )
    while run.poll() is None and not (results / "logs/forecast/GR_01_n_hr_12.log").exists():
        time.sleep(0.1)
    os.killpg(run.pid, signal.SIGKILL)
    assert run.wait() == -signal.SIGKILL
    assert not targets[0].exists()
    snakemake(folder, *targets, **options)
    return results


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    return copy_checkout(CHECKOUT, tmp_path_factory.mktemp("checkout"))


@pytest.fixture(scope="module")
def first_words(copy):
    return snakemake(copy)


@pytest.fixture(scope="module")
def finished(copy, first_words):
    return copy


@pytest.fixture(scope="module")
def troubled(finished, tmp_path_factory):
    """Runs beside the other tests, in a checkout that they do not edit."""
    folder = copy_checkout(finished, tmp_path_factory.mktemp("troubled"))
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(run_through_faults, folder)


@pytest.mark.usefixtures("troubled")  # so that it starts early
def test_everything_is_built_and_says_that_it_is_simulated(finished):
    results = finished / "results"
    for item in ITEMS:
        for suffix in ("csv", "tex") if "_table" in item else ("csv", "png", "pdf"):
            assert (results / "paper" / f"{item}.{suffix}").stat().st_size, item
    for table in [
        *results.glob("paper/*.csv"),
        *(results / study / "scores.csv" for study in STUDIES),
    ]:
        assert pd.read_csv(table)["data"].eq("simulated").all(), table
    assert "no verdict on simulated data" in (results / "report.html").read_text()


def test_a_run_shows_its_progress_and_then_its_findings(finished, first_words):
    lines = first_words.splitlines()
    assert len(lines) < 150
    assert max(map(len, lines)) < 400
    assert re.search(r"\[0:\d\d:\d\d\] \d+ of \d+ jobs done; running \w+", first_words)
    assert (finished / "results" / "findings.txt").read_text() in first_words
    assert lines[-1] == f"Done. The report is {finished / 'results' / 'report.html'}"


@pytest.mark.parametrize(("study", "model"), [("forecast", "Drift"), ("triage", "Spectrum")])
def test_the_manuals_models_are_ranked_and_an_edit_reruns_one_alone(finished, study, model):
    rows = pd.read_csv(finished / "results" / study / "leaderboard.csv").query("model == @model")
    assert rows["difference_low"].notna().any()
    assert model in (finished / "results" / "report.html").read_text()
    with edited(finished / f"{model.lower()}.py"):
        jobs = planned(finished)
    assert areas(jobs) & set(STUDIES) == {study}
    summaries = (
        r"paper/|report$|\w+/((onset_)?scores|quality|claims|subgroups|tally_user|new_alarms)"
    )
    others = {job for job in jobs if not re.match(summaries, job)}
    assert others
    assert all(model in job for job in others), others


def test_the_run_is_recorded(finished):
    record = json.loads((finished / "results" / "provenance.json").read_text())
    raw = finished / "results" / "simulated" / "CHARTEVENTS.csv"
    assert record["inputs"][0]["sha256"] == hashlib.sha256(raw.read_bytes()).hexdigest()
    assert record["settings"]["forecast"]["models"] == SMALL["forecast"]["models"]
    assert record["packages"]["pandas"] == pd.__version__


def test_the_saved_models_serve_the_commands(finished, tmp_path):
    results = finished / "results"
    for words in (
        [
            "schedule",
            results / "simulated/CHARTEVENTS.csv",
            "--replay",
            "--model",
            results / "forecast/model",
        ],
        ["triage", results / "simulated/challenge2015", "--model", results / "triage/model"],
    ):
        subprocess.run(
            [Path(sys.executable).with_name("icualarms"), *words, "--out", tmp_path / "out.csv"],
            check=True,
        )
        assert pd.read_csv(tmp_path / "out.csv")["probability"].max() > 0.5


def test_snakemakes_own_report_is_made_without_warnings(finished, tmp_path):
    said = snakemake(finished, "--report", tmp_path / "report.html")
    assert "Warning" not in said
    assert "chromik_fig10" in (tmp_path / "report.html").read_text()


def test_the_manuscript_needs_one_more_job_and_has_every_study(finished):
    assert planned(finished, "manuscript") == {"manuscript"}
    assert "other_results" not in snakemake(finished, "manuscript")
    folder = finished / "results" / "manuscript"
    assert {table.stem.split("_")[0] for table in folder.glob("tables/*.tex")} >= set(STUDIES)
    predictions = pd.read_parquet(finished / "results/forecast/jobs/Drift/12/predictions.parquet")
    scored = pd.read_csv(folder / "flow.csv").iloc[-1][["stays", "patients"]]
    assert scored.tolist() == predictions[["stay_id", "patient_id"]].nunique().tolist()


def test_a_second_run_does_nothing(finished):
    assert "Nothing to be done" in snakemake(finished)


def test_one_models_setting_reruns_that_model_and_what_follows(finished):
    jobs = planned(finished, forecast={"per_model": {"GR_01_n": {"hidden": 5}}})
    assert forecasting_jobs(jobs) == {"GR_01_n_hr_12"}
    assert {"forecast/scores", "paper/chromik_fig7", "report"} <= jobs
    assert not {"forecast/clean", "forecast/direct_12", "paper/chromik_fig5"} & jobs
    assert areas(jobs) == {"forecast", "paper", "provenance", "report"}


def test_a_new_lag_runs_only_its_jobs(finished):
    jobs = planned(finished, forecast={"lags": [12, 6]})
    assert forecasting_jobs(jobs) == {"GR_01_n_hr_6", "A_03_hr_6.0", "persistence_hr_6"}
    assert not {"forecast/direct_12", "forecast/model"} & jobs


def test_a_new_model_runs_only_its_jobs(finished):
    jobs = planned(finished, forecast={"models": [*SMALL["forecast"]["models"], "LS_02_s1"]})
    assert forecasting_jobs(jobs) == {"LS_02_s1_hr_12"}


@pytest.mark.parametrize(
    ("module", "models", "studies"),
    [
        ("forecast/arima/likelihood.py", {"A_03_hr_12.0"}, {"forecast"}),
        ("forecast/models/persistence.py", {"persistence_hr_12"}, {"forecast"}),
        ("training.py", {"GR_01_n_hr_12"}, {"forecast", "attention"}),
        ("shapelets/kernel.py", set(), {"shapelets"}),
    ],
)
def test_edited_code_reruns_the_rules_that_import_it(finished, module, models, studies):
    with edited(finished / PACKAGE / module):
        jobs = planned(finished)
    assert forecasting_jobs(jobs) == models
    assert areas(jobs) & set(STUDIES) == studies


def test_an_edited_plot_retrains_nothing(finished):
    with edited(finished / PACKAGE / "report/style.py"):
        assert areas(planned(finished)) == {"paper", "provenance", "report"}


def test_results_under_another_spelling_are_trusted_for_the_same_settings(finished):
    assert not planned(finished, results=finished / "results")
    jobs = planned(finished, "forecast", results=finished / "results", seed=1)
    assert "GR_01_n_hr_12" in forecasting_jobs(jobs)


def test_earlier_simulated_results_are_not_offered_for_real_data(finished):
    raw = finished / "results" / "simulated" / "CHARTEVENTS.csv"
    assert "needs data: add --config challenge2015=" in snakemake(
        finished, "mousavi_table3", chartevents=raw, succeeds=False
    )


def test_bad_data_gets_one_message(copy, tmp_path):
    raw = tmp_path / "my 'events'.csv"
    raw.write_text("subject_id,icustay_id,itemid,charttime\n1,1,220045,2150-01-01 00:00:00\n")
    said = snakemake(copy, "prepare", chartevents=raw, results=tmp_path / "out", succeeds=False)
    assert len(re.findall(rf"icualarms: {re.escape(str(raw))}: .*valuenum", said)) == 1
    assert "Traceback" not in said
    assert not list((tmp_path / "out").rglob("*.parquet"))


def test_a_misspelt_key_gets_one_line(copy):
    said = snakemake(copy, succeeds=False, prest="quick")
    assert said.strip().endswith("icualarms: config: unknown key 'prest'. Did you mean 'preset'?")
    assert "Traceback" not in said


def test_planning_the_paper_grid_imports_nothing_heavy(copy):
    profiled = ("env", "PYTHONPROFILEIMPORTTIME=1")
    said = snakemake(copy, "--dry-run", through=profiled, preset="paper", results="unbuilt")
    imported = set(re.findall(r"^import time:.*\| +(\w+)$", said, re.MULTILINE))
    assert "icualarms" in imported
    assert not imported & {"torch", "lightning", "numba", "sklearn", "matplotlib"}


@pytest.mark.parametrize(
    ("flag", "expected"),
    [("--lint", "in a good condition"), ("--rulegraph", "digraph"), ("--dag", "digraph")],
)
def test_inspection(copy, flag, expected):
    assert expected in snakemake(copy, flag)


def test_one_core_a_full_disk_and_a_kill_change_no_score(finished, troubled):
    for file in COMPARED:
        again = troubled.result() / file
        assert again.read_bytes() == (finished / "results" / file).read_bytes(), file
