"""Several sets and models through the harness, and its tables against counts made by hand."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.metrics import roc_auc_score

from icualarms.errors import InputError
from icualarms.evaluation.model_spec import ModelSpec
from icualarms.report.triage import comparison, figure, tables
from icualarms.runtime.fingerprint import _file_digest, user_code_digest
from icualarms.sources.waveforms.store import load_strips, write_strips
from icualarms.storage.tables import read_csv
from icualarms.triage.benchmark import validation, views
from icualarms.triage.benchmark.cases import AlarmCases, Copies
from icualarms.triage.benchmark.faults import FAULTS
from icualarms.triage.benchmark.leaderboard import leaderboard
from icualarms.triage.benchmark.model_io import AlarmInput, predict
from icualarms.triage.benchmark.validation import with_folds
from icualarms.triage.decision.calibration import CalibratedCutoffs
from icualarms.triage.judging import judge
from icualarms.triage.model import TriageModel

SPREAD = """
import numpy as np
class Mine:
    def __init__(self, scale=1):
        self.scale = scale
    def fit(self, alarms, true):
        pass
    def predict(self, alarms):
        rows = [np.nan_to_num(alarm.strip.window(4).samples[0]) for alarm in alarms]
        return np.tanh(self.scale * np.std(rows, axis=1))
"""
KEY = ["model", "trained_on", "tested_on", "alarm_type"]
FCN = Path(__file__).parents[3] / "examples/fcn.py"


@pytest.fixture(scope="module")
def whole(new_study):
    study = new_study({"lethal": "train", "ward": "train", "vt": "test"}, SPREAD, repeats=2)
    return study, study.run_all()


@pytest.fixture(scope="module")
def board(whole):
    return read_csv(whole[1].leaderboard).set_index(KEY).sort_index()


def held_out(study, model):
    return pd.concat(map(pd.read_parquet, study.plan.held_out(model)), ignore_index=True)


def test_every_model_meets_every_set(board):
    assert board.index.is_unique
    tests = {
        ("lethal+ward", "lethal"): ("cross-validated", 6, True),
        ("lethal+ward", "ward"): ("cross-validated", 30, False),
        ("lethal+ward", "vt"): ("unseen set", 14, False),
        # `lethal` has true alarms of two patients only, so it alone can train no model.
        ("ward", "lethal"): ("unseen set", 6, True),
    }
    for model in ("triage", "Mine", "keep_all"):
        rows = board.loc[model].xs("all", level="alarm_type")
        found = rows[["validation", "n", "derived"]].itertuples(name=None)
        assert {key: tuple(values) for key, *values in found} == tests
        np.testing.assert_allclose(rows[["tp", "fp", "fn", "tn"]].sum(axis=1), rows["n"])
    assert list(board.loc["Mine", "lethal+ward", "vt"].index) == ["VTA", "all"]
    assert np.isnan(board.loc[("triage", "ward", "lethal", "all"), "auc"])
    assert board.loc[("keep_all", "lethal+ward", "ward", "all"), "score"] == 50


def test_models_share_folds_and_copies_stay_with_their_patient(whole):
    ours, theirs = (held_out(whole[0], model) for model in ("triage", "Mine"))
    assert set(theirs["view"]) == {views.REALTIME, views.FAULTY, views.SPOILT}
    assert pd.concat([ours, theirs]).groupby(["repeat", "patient"])["fold"].nunique().max() == 1
    assert theirs.loc[theirs["view"] == views.SPOILT, "derived"].all()


def test_a_users_model_is_scored_on_its_own_probabilities(whole, board, sets):
    strips = load_strips(sets / "ward/strips.npz", range(30))
    spread = [np.nan_to_num(strip.window(4).samples[0]).std() for strip in strips]
    area = roc_auc_score(pd.read_parquet(sets / "ward/alarms.parquet")["true"], spread)
    assert board.loc[("Mine", "lethal+ward", "ward", "all"), "auc"] == pytest.approx(area)
    theirs, ours = (held_out(whole[0], model) for model in ("Mine", "triage"))
    assert theirs["kept_score"].equals(theirs["probability"] >= theirs["cutoff_score"])
    bound = ours[ours["always_kept"]]
    unlikely = validation.judge(bound, CalibratedCutoffs(1, -9, {"score": 0.5, "sensitive": 0.4}))
    assert (unlikely["probability"] < 0.4).any()
    assert unlikely[["kept_score", "kept_sensitive"]].all(axis=None)


def test_the_detailed_scores_are_means_over_the_repeats_of_the_real_set(whole, board):
    study, files = whole
    scores = read_csv(files.scores).set_index(["setting", "alarm_type"])
    assert len(scores) == scores.index.nunique() == 12
    row = scores.loc["realtime", "all"]
    rows = held_out(study, "triage").query("set == 'ward' and view == 'realtime'")
    (tn, fp), (fn, tp) = pd.crosstab(rows["true"], rows["kept_score"]).to_numpy() / 2
    assert row[["tp", "fp", "fn", "tn", "data"]].tolist() == [tp, fp, fn, tn, "ward"]
    assert row["score"] == pytest.approx(100 * (tp + tn) / (tp + tn + fp + 5 * fn))
    areas = [roc_auc_score(run["true"], run["probability"]) for _, run in rows.groupby("repeat")]
    assert row["auc"] == pytest.approx(np.mean(areas))
    assert row["auc"] > 0.8
    shared = ["score", "score_low", "score_high", "auc", "auc_low"]
    assert board.loc[("triage", "lethal+ward", "ward", "all"), shared].tolist() == [*row[shared]]

    assert tables.by_alarm_type(files.scores)["score"][5].startswith(f"{row['score']:.1f} (")
    answers = tables.by_advice(files.scores).iloc[-1]
    assert answers["false: suppress"] == (rows["advice"][~rows["true"]] == "suppress").sum() / 2
    assert answers["true: sound"] == (rows["advice"][rows["true"]] == "sound").sum() / 2
    points = figure.performance(files.predictions, files.scores).table
    marked = points.query("series == 'verdict'").iloc[0]
    assert (marked["x"], marked["y"]) == pytest.approx((100 * fp / 15, 100 * tp / 15))


def test_faults_are_counted_against_the_same_alarm_without_them(whole):
    study, files = whole
    rows = held_out(study, "Mine").query("set == 'ward'")
    kept = {(r.repeat, r.alarm_id): r.kept_score for r in rows.itertuples() if not r.fault}
    pairs = [(kept[r.repeat, r.alarm_id], r.kept_score) for r in rows.itertuples() if r.fault]
    assert rows.loc[rows["fault"] != "", "true"].all()
    line = read_csv(files.faults).query("model == 'Mine' and tested_on == 'ward'").iloc[-1]
    assert (line["fault"], line["alarms"]) == ("all", 22)
    assert line["lost_without_fault"] == sum(not before for before, _ in pairs) / 2
    assert line["lost"] == sum(not after for _, after in pairs) / 2
    assert line["newly_lost"] == sum(before and not after for before, after in pairs) / 2
    assert tables.losses(files.faults).query("fault == 'all'")["alarms"].tolist() == [66, 66]


def test_spoilt_stretches_have_a_table_of_their_own(whole):
    study, files = whole
    rows = held_out(study, "triage").query("view == 'spoilt'")
    without_beats = rows[rows["alarm_id"] % 2 == 0]
    assert set(without_beats["alarm_type"]) <= {"ASY", "VTA", "VFB"}
    line = read_csv(files.spoilt).query("model == 'triage' and spoilt_by == 'all'").iloc[0]
    assert (line["alarms"], line["suppressed"]) == (14, (~rows["kept_score"]).sum() / 2)
    assert line["suppressed"] > 0
    assert len(tables.suppressed(files.spoilt)) == len(read_csv(files.spoilt))


def test_a_test_set_is_judged_as_the_saved_model_judges_it(whole, sets):
    study, files = whole
    model = TriageModel.load(study.folder / "model")
    trained_on = json.loads((study.folder / "model/model.json").read_text())["training_data"]
    assert (trained_on["alarms"], list(trained_on["sets"])) == (36, ["lethal", "ward"])
    rows = read_csv(files.verdicts).query("model == 'triage' and tested_on == 'vt'")
    strips = load_strips(sets / "vt/strips.npz", rows["alarm_id"])
    kept = [judge(strip, "VTA", model).verdict == "keep" for strip in strips]
    assert kept == (rows["verdict"] == "keep").tolist()


def test_the_official_split_stands_apart_beside_the_published_scores(whole, new_study):
    shown = tables.official_split(whole[1].official)
    assert shown["n"].dropna().tolist() == [4, 4, 4]
    assert shown.query("score == '80.08'")["test"].str.startswith("published").all()

    counting = SPREAD.replace("pass", "assert (len(alarms), sum(true)) == (6, 3)")
    judged = new_study({"vt": "train"}, counting).unseen("Mine", "vt")
    assert judged[["validation", "split"]].values.tolist() == [["official split", "test"]] * 4


def test_without_a_training_set_the_shipped_model_is_scored(whole, new_study, monkeypatch):
    monkeypatch.setattr("icualarms.triage.model.SHIPPED", whole[0].folder / "model")
    study = new_study({"lethal": "test"}, copies={"per_fault": 0, "to_learn": 0, "stretches": 0})
    study.measure()
    study.unseen("triage", "lethal")
    files = study.score()
    row = read_csv(files.leaderboard).query("model == 'triage'").iloc[-1]
    assert row[["trained_on", "tested_on", "tp", "fn"]].tolist() == ["shipped", "lethal", 6, 0]
    chart = figure.performance(files.predictions, files.scores)
    assert "needs" in chart.draw(chart.table).axes[0].texts[0].get_text()
    assert tables.losses(files.faults).empty
    with pytest.raises(InputError, match="every alarm set has the role test"):
        new_study({"lethal": "test"}, SPREAD)


def test_the_leaderboard_is_drawn(whole):
    chart = comparison.comparison(whole[1].leaderboard)
    names = [label.get_text() for label in chart.draw(chart.table).axes[0].get_yticklabels()]
    assert (names.count("Mine"), names.count("lethal (derived), trained on ward")) == (4, 1)


def test_the_interval_of_a_difference_is_paired():
    rng = np.random.default_rng(0)
    true, kept = rng.random(200) < 0.5, rng.random(200) < 0.5
    ours = pd.DataFrame({"patient": range(200), "true": true, "kept_score": kept}).assign(
        model="triage", trained_on="a", tested_on="a", validation="cross-validated", repeat=0
    )
    ours = ours.assign(alarm_type="VTA", derived=False, probability=0.5, ranking=0, cutoff_score=0)
    ours = ours.assign(advice="sound")
    better = ours.assign(model="Mine", kept_score=kept | (true & (ours.index < 30)))
    table = leaderboard(pd.concat([ours, better]), ["triage"], 0).query("alarm_type == 'all'")
    assert table["score"].is_monotonic_decreasing
    mine, rival = (table.set_index("model").loc[model] for model in ("Mine", "triage"))
    assert mine["score_low"] < rival["score"]  # the two intervals alone would not tell them apart
    assert 0 < mine["difference_low"] < mine["difference"] == mine["score"] - rival["score"]


def test_few_patients_give_few_folds_and_too_few_one_message(sets):
    rows = AlarmCases({"vt": sets / "vt"}, Copies(0, 0, 0), 0, None).table
    assert with_folds(rows[rows["alarm_id"] < 8], 5, 0)["fold"].nunique() == 4
    with pytest.raises(InputError, match=r"vt: too few alarms.*2 true, 2 false, of 2 patients"):
        with_folds(rows[rows["alarm_id"] < 4], 5, 0)
    with pytest.raises(InputError, match="7 true, 0 false"):
        with_folds(rows[rows["true"]], 5, 0)


def test_a_list_fans_out_and_an_edit_reruns_that_model_alone(new_study):
    study = new_study({"ward": "train"}, SPREAD, per_model={"Mine": {"scale": [1, 2]}})
    assert [m.id for m in study.plan.models.values()] == [
        "triage",
        "Mine(scale=1)",
        "Mine(scale=2)",
    ]

    def described():
        user_code_digest.cache_clear()
        _file_digest.cache_clear()
        return [study.described("jobs:cross_validate", model=key) for key in study.plan.models]

    before = described()
    (study.folder.parent / "mine.py").write_text(SPREAD.replace("tanh", "sin"))
    assert [a == b for a, b in zip(before, described(), strict=True)] == [True, False, False]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"models": ["atention"]}, "Did you mean 'attention'"),
        ({"per_model": {"triage": {"extra_tree": 5}}}, "'extra_trees'.*per_model"),
        ({"resources": {"Nobody": {"threads": 2}}}, "triage.resources names 'Nobody'"),
        ({"noise": "missing.zip"}, "missing.zip: no such file"),
    ],
)
def test_a_wrong_setting_gets_one_message(new_study, settings, words):
    with pytest.raises(InputError, match=words):
        new_study({"ward": "train"}, **settings)


def test_the_attention_network_enters_with_its_studys_settings(new_study):
    study = new_study({"ward": "train"}, models=["attention"], per_model={"attention": {"l2": 0.5}})
    entry = study.plan.entry({"model": "attention"})
    training = entry["model"].build(seed=1).training
    assert (entry["id"], training.l2, training.epochs) == ("attention", 0.5, 100)
    assert study.plan.names()["ours"] == ["triage", "attention"]


def test_the_example_network_learns(sets):
    cases = AlarmCases({"ward": sets / "ward"}, Copies(1, 0, 0), 0, None)
    rows = cases.table[cases.table["view"].isin([views.REALTIME, views.FAULTY])]
    alarms, true = (
        list(map(AlarmInput, rows["alarm_type"], cases.strips(rows))),
        rows["true"].to_numpy(),
    )
    torch.manual_seed(0)
    model = ModelSpec("FCN", str(FCN), {"width": 8, "epochs": 40}).build()
    model.fit(alarms[:30], true[:30])
    assert roc_auc_score(true[:30], predict(model, alarms, "FCN")[:30]) > 0.9


NAMES = "another vendor's names"


def test_a_time_error_counts_as_in_the_command(whole, new_study, sets, tmp_path, monkeypatch):
    trained = TriageModel.load(whole[0].folder / "model")
    lowering = replace(trained, decision=replace(trained.decision, lower_below=0.95))
    lowering.save(tmp_path / "model", {}, {})
    monkeypatch.setattr("icualarms.triage.model.SHIPPED", tmp_path / "model")
    folder = shutil.copytree(sets / "vt", tmp_path / "vt")
    alarms = pd.read_parquet(folder / "alarms.parquet")
    alarms.assign(time_error=np.arange(14) % 3).to_parquet(folder / "alarms.parquet")
    stored = list(load_strips(sets / "vt/strips.npz", range(14)))
    for strip in (stored[1], stored[3]):  # a gap takes their witness away
        strip.samples[:, strip.alarm_index - 1000 : strip.alarm_index - 750] = np.nan
    moved = [replace(strip, alarm_index=strip.alarm_index - 125) for strip in stored]
    write_strips(folder / "strips.npz", moved)
    monkeypatch.setattr("icualarms.triage.benchmark.cases.FAULTS", {NAMES: FAULTS[NAMES]})
    copies = {"per_fault": 14, "to_learn": 0, "stretches": 0}
    study = new_study({"vt": "test"}, root=tmp_path, copies=copies)
    study.measure()
    judged = study.unseen("triage", "vt")
    kept = judged.query("view == 'realtime'")["kept_score"].tolist()
    raw = judged.query("true").pivot(index="alarm_id", columns="view", values="raw")
    np.testing.assert_allclose(raw["faulty"], raw["realtime"], atol=1e-4)
    model, strips = TriageModel.load(), list(load_strips(folder / "strips.npz", range(14)))
    expected = [judge(strip, "VTA", model, time_error=n % 3) for n, strip in enumerate(strips)]
    assert kept == [each.verdict == "keep" for each in expected]
    advice = judged.query("view == 'realtime'")["advice"].tolist()
    assert advice == [each.advice for each in expected]
    assert set(advice) == {"sound", "lower", "suppress"}
    assert kept != [judge(strip, "VTA", model).verdict == "keep" for strip in strips]
