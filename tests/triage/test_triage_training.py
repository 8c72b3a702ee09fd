"""The exported model, its calibration and its cut-offs."""

import json
import shutil

import numpy as np
import pytest
from scipy.special import expit, logit

from icualarms.errors import InputError
from icualarms.triage.decision.calibration import (
    best_score_cutoff,
    fit_decision,
    sensitivity_cutoff,
)
from icualarms.triage.decision.ensemble import standardise
from icualarms.triage.decision.fitting import fit, with_type_terms
from icualarms.triage.learner import Triage
from icualarms.triage.model import TriageModel


def test_the_exported_arrays_predict_what_the_library_does(study):
    rng = np.random.default_rng(0)
    features, types = rng.normal(size=(400, 12)), rng.integers(5, size=400)
    true = features[:, 0] * (types - 2) + features[:, 1] + rng.normal(size=400) > 0
    weights = rng.uniform(0.2, 1, 200)
    fitted = fit(features[:200], types[:200], true[:200], weights, study.learning, 0)
    design = with_type_terms(standardise(features, fitted.mean, fitted.scale), types)
    members = [(fitted.extra, features), (fitted.boosted, features), (fitted.logistic, design)]
    expected = [member.predict_proba(rows)[:, 1] for member, rows in members]
    np.testing.assert_allclose(fitted.export().opinions(features, types), expected, atol=1e-12)


def test_a_saved_model_loads_unchanged(study, model, tmp_path):
    trained = Triage(study.learning, 1).fit(study.alarms, study.true)
    trained.save(tmp_path / "model", model.decision, model.detector, {}, {})
    loaded = TriageModel.load(tmp_path / "model")
    before, trained.classifier = trained.predict(study.alarms), loaded.classifier
    np.testing.assert_array_equal(before, trained.predict(study.alarms))
    assert loaded.decision == model.decision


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


def test_a_type_without_true_examples_is_always_kept(study):
    is_vfb = study.alarms["is_VFB"].to_numpy(bool)
    used = ~(is_vfb & study.true)
    kept = Triage(study.learning).fit(study.alarms[used], study.true[used]).must_keep(study.alarms)
    assert kept[is_vfb].all()
    assert not kept[~is_vfb].all()


def test_the_cutoff_is_capped_where_few_true_alarms_could_be_lost():
    true = np.arange(400) < 100
    raw = np.where(true, 0.9, 0.1) + np.random.default_rng(0).uniform(-0.05, 0.05, 400)
    free, capped = (fit_decision(raw, true, true & (np.arange(400) >= n), 0.99) for n in (20, 19))
    assert capped.cutoff("score") == pytest.approx(1 / 12)
    assert free.cutoff("score") > 0.15
