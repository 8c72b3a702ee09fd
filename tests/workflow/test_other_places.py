"""One small result, used from other folders, under other spellings and from another workflow."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SNAKEFILE = Path(__file__).parents[2] / "Snakefile"
ROWS = [
    f"1,1,{item},2150-01-01 {hour:02}:00:00,{value}"
    for hour in range(5)
    for item, value in ((220045, 80), (220046, 120), (220047, 50))
]
IMPORTER = f"""
module icu:
    snakefile: {str(SNAKEFILE)!r}
    config: config

use rule * from icu as icu_*

onstart:
    print("the importer's hook")
"""


def snakemake(folder, *arguments, snakefile=SNAKEFILE, **config):
    folder.mkdir(exist_ok=True)
    options = ["--snakefile", snakefile, "--cores", "1", "--config"]
    settings = [f"{key}={value}" for key, value in config.items()]
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", *arguments, *options, *settings],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """A run as a module, which has neither our profile nor Snakemake's hooks."""
    folder = tmp_path_factory.mktemp("first")
    (folder / "mimic").mkdir()
    header = "subject_id,icustay_id,itemid,charttime,valuenum"
    (folder / "mimic" / "CHARTEVENTS.csv").write_text("\n".join([header, *ROWS, ""]))
    (folder / "Snakefile").write_text(IMPORTER)
    said = snakemake(folder, "icu_prepare", snakefile="Snakefile", chartevents="mimic")
    return folder, said


def test_a_module_locks_records_and_then_has_nothing_to_do(first):
    folder, said = first
    assert "the importer's hook" in said
    assert (folder / "results" / ".lock").exists()
    record = json.loads((folder / "results" / "provenance.json").read_text())
    assert (record["outcome"], record["inputs"][0]["files"]) == ("finished", 1)
    assert "duckdb" in record["imported"]
    (folder / "mimic" / "notes.txt").write_text("A new file beside the data.")
    again = snakemake(folder, "icu_prepare", "-n", snakefile="Snakefile", chartevents="mimic")
    assert "Nothing to be done" in again


def test_moved_results_are_trusted_as_far_as_their_records_go(first, tmp_path):
    moved = shutil.copytree(first[0] / "results", tmp_path / "it's moved")
    places = {"results": moved, "chartevents": first[0] / "mimic"}

    def planned(**config):
        said = snakemake(tmp_path / "elsewhere", "prepare", "-n", **places, **config)
        return set(re.findall(r"/logs/forecast/(\w+)\.log", said))

    assert planned() == set()
    assert planned(forecast="{gap_minutes: 90}") == {"clean", "flow"}
    outputs = [file for file in (moved / "forecast").rglob("*") if file.is_file()]
    snakemake(tmp_path / "elsewhere", "--cleanup-metadata", *outputs, **places)
    assert planned(forecast="{gap_minutes: 90}") == set()
    shutil.rmtree(moved / ".records")
    assert planned() == {"slice", "clean", "flow"}


def test_a_folder_asks_for_the_memory_of_its_file(tmp_path):
    with (tmp_path / "CHARTEVENTS.csv").open("wb") as sparse:
        sparse.truncate(4 * 2**30)
    said = snakemake(tmp_path / "work", "prepare", "-n", chartevents=tmp_path)
    assert "mem_mb=3500" in said
