"""The exported model, the cut-offs, nested cross-validation and the scores."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from sklearn.metrics import roc_auc_score

from icualarms.errors import InputError
from icualarms.report.triage import figure, tables
from icualarms.triage.decision.calibration import (
    best_score_cutoff,
    fit_decision,
    sensitivity_cutoff,
)
from icualarms.triage.decision.ensemble import standardise
from icualarms.triage.decision.fitting import Examples, fit, with_type_terms
from icualarms.triage.model import TriageModel, probabilities
from icualarms.triage.scoring import score_predictions
from icualarms.triage.training import cross_validate, train

DECIDED = ["probability", "cutoff_score", "cutoff_sensitive"]


def validate(table, study, folder):
    table.to_parquet(folder / "in.parquet")
    cross_validate(folder / "in.parquet", "here", 3, study.learning, 0.99, 0, 0, folder / "out")
    return pd.read_parquet(folder / "out")


def test_the_exported_arrays_predict_what_the_library_does(study):
    rng = np.random.default_rng(0)
    features, types = rng.normal(size=(400, 12)), rng.integers(5, size=400)
    true = features[:, 0] * (types - 2) + features[:, 1] + rng.normal(size=400) > 0
    examples = Examples(features[:200], types[:200], true[:200], rng.uniform(0.2, 1, 200))
    fitted = fit(examples, study.learning, 0)
    design = with_type_terms(standardise(features, fitted.mean, fitted.scale), types)
    members = [(fitted.extra, features), (fitted.boosted, features), (fitted.logistic, design)]
    expected = [member.predict_proba(rows)[:, 1] for member, rows in members]
    np.testing.assert_allclose(fitted.export().opinions(features, types), expected, atol=1e-12)


def test_a_saved_model_loads_unchanged(study, model, tmp_path):
    table = pd.read_parquet(study.features)
    trained = TriageModel(train(table, study.learning, 1), model.decision)
    trained.save(tmp_path / "model", {}, {})
    loaded = TriageModel.load(tmp_path / "model")
    before, after = (
        probabilities(m.classifier.assess(table), m.decision) for m in (trained, loaded)
    )
    np.testing.assert_array_equal(before, after)
    assert loaded.decision == trained.decision


def test_a_model_of_other_features_is_refused(study, tmp_path):
    file = shutil.copytree(study.model, tmp_path / "model") / "model.json"
    description = json.loads(file.read_text())
    assert description["training_data"]["by_type"]["VFB"] == {"false": 5, "true": 5}
    description["settings"]["feature_version"] += 1
    file.write_text(json.dumps(description))
    with pytest.raises(InputError, match="another release"):
        TriageModel.load(file.parent)


def test_calibration_undoes_a_known_distortion():
    rng = np.random.default_rng(0)
    chance = rng.uniform(0.01, 0.99, 5000)
    true, raw = rng.random(5000) < chance, expit(0.5 * logit(chance) + 0.7)
    decision = fit_decision(raw, true, np.zeros(5000, bool), 0.99)
    np.testing.assert_allclose(decision.probability(raw), chance, atol=0.03)
    # At the best score S, a calibrated alarm is worth keeping above 1 / (2 + 4 S); S is 0.57 here.
    assert best_score_cutoff(chance, true) == pytest.approx(1 / (2 + 4 * 0.57), abs=0.06)


def test_the_sensitive_cutoff_gives_up_one_true_alarm_in_a_hundred():
    probability, true = np.arange(1, 300) / 300, np.ones(299, bool)
    assert sensitivity_cutoff(probability, true, 0.99) == 3 / 300
    assert sensitivity_cutoff(probability[:20], true[:20], 0.99) == 1 / 300


def test_a_held_out_alarm_has_no_say_in_its_fold(study, tmp_path):
    before, table = pd.read_parquet(study.held_out), pd.read_parquet(study.features)
    assert before.groupby("patient")["fold"].nunique().max() == 1
    altered = (before["fold"] == 0) & (before["alarm_id"] % 2 == 0)
    table.loc[altered, table.select_dtypes(float).columns] *= -1
    after = validate(table, study, tmp_path)
    neighbours = (before["fold"] == 0) & ~altered
    pd.testing.assert_frame_equal(after.loc[neighbours, DECIDED], before.loc[neighbours, DECIDED])
    assert (after["cutoff_score"] != before["cutoff_score"]).any()


def test_no_model_learns_from_later_samples_names_or_lengths(study):
    table = pd.read_parquet(study.features)
    telling = table.assign(has_later_samples=table["true"], record=table["true"].astype(str))
    telling.loc[table["view"] == "retrospective", table.select_dtypes(float).columns] = 7.0
    first, second = (train(rows, study.learning, 0).assess(table) for rows in (table, telling))
    pd.testing.assert_frame_equal(first, second)


def test_a_type_without_true_examples_is_always_kept(study, tmp_path):
    table = pd.read_parquet(study.features).query("alarm_type != 'ETC'")
    judged = validate(table[(table["alarm_type"] != "VFB") | ~table["true"]], study, tmp_path)
    assert judged.query("alarm_type == 'VFB'")["kept_score"].all()
    assert not judged.query("alarm_type == 'ASY'")["kept_score"].all()


@pytest.mark.parametrize(
    ("subset", "words"),
    [("alarm_id < 4", "too few for 3 folds"), ("alarm_id < 4 or not true", "2 true, 25 false")],
)
def test_too_few_alarms_give_one_message(study, tmp_path, subset, words):
    with pytest.raises(InputError, match=f"here: .*{words}"):
        validate(pd.read_parquet(study.features).query(subset), study, tmp_path)


def test_scores_are_means_over_the_repeats(study, tmp_path):
    first = pd.read_parquet(study.held_out)
    chance = np.random.default_rng(0).random(len(first))
    second = first.assign(repeat=1, probability=chance, kept_score=chance > 0.3)
    second.to_parquet(tmp_path / "second")
    names = ("scores", "by_seed", "sensitive", "variants", "predictions")
    out = {name: tmp_path / f"{name}.csv" for name in names}
    score_predictions([study.held_out, tmp_path / "second"], 0, "simulated", **out)

    scores = pd.read_csv(out["scores"]).set_index(["setting", "alarm_type"])
    assert len(scores) == scores.index.nunique() == 12
    row = scores.loc["realtime", "all"]
    runs = [run.query("view == 'realtime'") for run in (first, second)]
    (tn, fp), (fn, tp) = sum(pd.crosstab(r["true"], r["kept_score"]).to_numpy() for r in runs) / 2
    assert row[["tp", "fp", "fn", "tn", "keep_all_score"]].tolist() == [tp, fp, fn, tn, 50]
    assert row["score"] == pytest.approx(100 * (tp + tn) / (tp + tn + fp + 5 * fn))
    areas = [roc_auc_score(run["true"], run["probability"]) for run in runs]
    assert row["auc"] == pytest.approx(np.mean(areas))
    assert areas[0] > 0.9
    assert row["score_low"] < row["score"] < row["score_high"]

    assert tables.by_alarm_type(out["scores"])["score"][5].startswith(f"{row['score']:.1f} (")
    points = figure.performance(out["predictions"], out["scores"]).table
    marked = points.query("series == 'verdict'").iloc[0]
    assert (marked["x"], marked["y"]) == pytest.approx((100 * fp / 25, 100 * tp / 25))
