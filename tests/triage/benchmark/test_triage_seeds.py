"""Several seeds, lists of settings, and the bound on the true alarms kept."""

import json

import numpy as np
import pandas as pd
import pytest

from icualarms.storage.tables import read_csv
from icualarms.triage.benchmark import scoring, summaries
from icualarms.triage.benchmark.leaderboard import leaderboard

TRUE = np.arange(200) < 100


def judged(kept, **more):
    rows = pd.DataFrame({"patient": range(200), "true": TRUE, "kept_score": kept})
    rows = rows.assign(model="triage", trained_on="a", validation="cross-validated", repeat=0)
    rows = rows.assign(alarm_type="VTA", derived=False, advice="sound", view="realtime")
    return rows.assign(probability=0.5, ranking=0.5, raw=0.5, cutoff_score=0).assign(**more)


def test_a_score_is_the_mean_over_seeds_and_its_interval_holds_their_spread():
    seeds = [judged(np.arange(200) >= lost, repeat=n) for n, lost in enumerate((0, 10, 40))]
    alone = pd.DataFrame(summaries.summary(rows, 0) for rows in seeds)
    together = summaries.summary(pd.concat(seeds), 0)
    assert together["score"] == pytest.approx(alone["score"].mean())
    assert (together["seeds"], together["seed_sd"]) == (3, pytest.approx(alone["score"].std()))
    widths = alone["score_high"] - alone["score_low"]
    assert together["score_high"] - together["score_low"] > 1.5 * widths.max()


def test_keeping_every_true_alarm_is_not_shown_as_certain():
    line = summaries.summary(judged(TRUE), 0)
    assert line["kept_low"] == line["sensitivity_low"] == pytest.approx(100 * 0.025**0.01)


def test_the_tuned_row_ignores_a_setting_that_wins_only_on_the_test_folds(tmp_path):
    fold = np.arange(200) % 2
    values = {
        "triage(c=1)": judged(TRUE, inner_score=np.where(fold, 0.6, 0.8)),
        "triage(c=2)": judged(True, inner_score=0.7),
    }
    rows = pd.concat(part.assign(model=name, fold=fold, set="a") for name, part in values.items())
    rows.to_parquet(tmp_path / "judged.parquet")
    names = scoring.Names(["triage"], {"a": "a"})
    table = leaderboard(scoring._read([tmp_path / "judged.parquet"], names), names.ours, 0)
    shown = table.query("alarm_type == 'all'")[["model", "score", "ranked", "versus"]]
    assert shown.to_numpy().tolist() == [
        ["triage", 75, True, "triage"],
        ["keep_all", 50, True, "triage"],
        ["triage(c=1)", 100, False, "triage"],
        ["triage(c=2)", 50, False, "triage"],
    ]


def test_the_saved_model_takes_the_setting_with_the_best_held_out_score(new_study):
    copies = {"per_fault": 0, "to_learn": 0, "stretches": 0}
    per_model = {"triage": {"logistic_c": [0.01, 1]}}
    study = new_study({"ward": "train"}, per_model=per_model, copies=copies)
    assert read_csv(study.run_all().scores)["n"].iloc[-1] == 30
    first = study.plan.builtin_held_out()[0]
    rows = pd.read_parquet(first)
    rows.assign(raw=0.5, always_kept=True).to_parquet(first)
    study.train()
    settings = json.loads((study.folder / "model/model.json").read_text())["settings"]
    assert settings["learning"]["logistic_c"] == 1


def test_more_seeds_add_jobs_and_change_no_input_of_the_others(new_study):
    few, many = (new_study({"ward": "train", "vt": "test"}, seeds=n).plan for n in (3, 5))
    assert [len(plan.scoring_inputs()["judged"]) for plan in (few, many)] == [9, 15]

    def inputs(plan):
        jobs = [{"model": "triage", "dataset": "vt", "repeat": n} for n in range(3)]
        files = [plan.builtin_held_out(), *map(plan.inputs, jobs)]
        return str(files).replace(plan.folder, "")

    assert inputs(few) == inputs(many)
    assert len(new_study({"ward": "train"}, seeds=2, repeats=4).plan.held_out("triage")) == 4
