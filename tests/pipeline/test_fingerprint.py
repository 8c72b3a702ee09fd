import hashlib
import os
import subprocess

import pytest

from icualarms.pipeline.provenance import checksum
from icualarms.runtime.fingerprint import data_signature, dependencies
from icualarms.runtime.locks import lock_results
from icualarms.runtime.paths import PACKAGE

STUDIES = {"forecast", "attention", "shapelets", "triage"}


def packages_used_by(package):
    files = [
        file.relative_to(PACKAGE).with_suffix("") for file in (PACKAGE / package).rglob("*.py")
    ]
    used, _ = dependencies(".".join(file.parts) for file in files)
    return {file.relative_to(PACKAGE).parts[0] for file in used}


@pytest.mark.parametrize("package", sorted(STUDIES | {"sources", "evaluation", "pipeline"}))
def test_imports_run_one_way(package):
    assert packages_used_by(package) & (STUDIES | {"report"}) <= {package}


def test_indirect_imports_and_libraries_are_found():
    files, libraries = dependencies(["forecast.networks.forecaster"])
    assert PACKAGE / "training.py" in files
    assert "lightning" in libraries


def test_an_engine_chosen_by_name_counts_as_a_dependency():
    assert (
        PACKAGE / "forecast" / "arima" / "numba_engine.py"
        in dependencies(["forecast.arima_job"])[0]
    )


def test_replacing_a_file_by_an_older_one_changes_the_signature(tmp_path):
    file = tmp_path / "a.hea"
    file.write_text("one")
    before = data_signature(tmp_path)
    file.write_text("two")
    os.utime(file, (0, 0))
    assert data_signature(tmp_path) != before


def test_results_inside_the_data_folder_are_no_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = data_signature(tmp_path)
    lock_results(tmp_path / "out")
    (tmp_path / "out" / "scores.csv").write_text("1")
    assert data_signature(tmp_path) == before


def test_checksums_equal_sha256sums(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text(name * 3)
    listing = subprocess.check_output(["sha256sum", "a", "b"], cwd=tmp_path)
    assert checksum(tmp_path / "a", [tmp_path / "a"])["sha256"] == listing[:64].decode()
    assert checksum(tmp_path, [tmp_path / "a", tmp_path / "b"]) == {
        "files": 2,
        "bytes": 6,
        "sha256": hashlib.sha256(listing).hexdigest(),
    }
