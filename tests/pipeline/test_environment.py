import json

import yaml

from icualarms.runtime.environment import LOG_PREFIX, of_jobs, this_process


def site(folder, **versions):
    for name, version in versions.items():
        (folder / f"{name}-{version}.dist-info").mkdir(parents=True)
        (folder / f"{name}-{version}.dist-info/METADATA").write_text(
            f"Name: {name}\nVersion: {version}\n"
        )
    return str(folder)


def job_log(file, path, **imported):
    job = {"python": "3.99.0", "path": path, "imported": imported}
    file.write_text(f"12:00 start\n12:01 {LOG_PREFIX}{json.dumps(job)}\n12:01 Finished\n")
    return file


def test_the_jobs_packages_are_recorded_and_the_first_copy_counts(tmp_path):
    path = [site(tmp_path / "module", NumPy="9.1"), site(tmp_path / "base", numpy="1.0", six="2")]
    logs = [
        job_log(tmp_path / "a.log", path, numpy="9.1"),
        job_log(tmp_path / "b.log", path, numpy="9.2", six="2"),
    ]
    assert of_jobs(logs) == {
        "python": "3.99.0",
        "packages": {"NumPy": "9.1", "six": "2"},
        "imported": {"numpy": "9.1 and 9.2", "six": "2"},
    }


def test_a_process_reports_what_it_imported():
    assert this_process()["imported"]["PyYAML"] == yaml.__version__
