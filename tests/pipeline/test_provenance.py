"""provenance.json says which results were made with other settings than its own."""

import json
import os
import time

import pytest

from icualarms.pipeline.provenance import record_run
from icualarms.planning.settings import changed_settings, load_settings

FILES = ("forecast/scores.csv", "paper/a.tex")


@pytest.fixture
def run(tmp_path):
    def record(made, up_to_date=(), **config):
        for name in made:
            for path in (tmp_path / name, tmp_path / ".records" / f"{name}.json"):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch()
        settings = load_settings(config | {"results": tmp_path})
        current = [tmp_path / name for name in (*made, *up_to_date)]
        warning = record_run(settings, config, "finished", [], current)
        return warning, json.loads((tmp_path / "provenance.json").read_text())["other_results"]

    return record


def test_a_partial_run_with_another_seed_names_the_results_that_it_left(run, tmp_path):
    (tmp_path / "my_notes.csv").touch()
    assert run(FILES) == ("", [])
    assert run(FILES[:1], manuscript={"studies": ["triage"]}) == ("", [])
    for _ in range(2):
        warning, [other] = run(FILES[:1], seed=1)
        assert (other["differs_in"], other["results"]) == ({"seed": 0}, ["paper/a.tex"])
        assert json.loads((tmp_path / other["record"]).read_text())["seed"] == 0
        assert "such as paper/a.tex" in warning and "in seed." in warning
    assert run([], up_to_date=FILES, seed=1) == ("", [])
    assert run(FILES[:1], seed=1) == ("", [])


def test_a_result_of_a_killed_run_is_not_taken_for_the_recorded_one(run, tmp_path):
    run(FILES)
    os.utime(tmp_path / FILES[1], (time.time() + 5,) * 2)
    _, [other] = run(FILES[:1])
    assert (other["record"], other["results"]) == (None, ["paper/a.tex"])


def test_changed_settings_are_named_by_their_whole_key():
    usual = {"seed": 0, "forecast": {"lags": [12], "per_model": {}, "inputs": {"map": {"item": 1}}}}
    mine = {"seed": 0, "forecast": {"lags": [6], "per_model": {"A": {"b": 2}}, "inputs": {}}}
    assert changed_settings(mine, usual) == {
        "forecast.lags": [6],
        "forecast.per_model.A.b": 2,
        "forecast.inputs.map": None,
    }
