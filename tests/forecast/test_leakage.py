"""Nothing from the future or from the test fold reaches a forecast."""

import numpy as np
import pandas as pd
import pytest

from charts import HR, at, prepared, wandering_stays
from icualarms.errors import InputError
from icualarms.forecast import arima_job
from icualarms.forecast.direct import jobs as direct
from icualarms.forecast.direct.fitting import DirectSettings
from icualarms.forecast.networks import job as networks
from icualarms.forecast.networks.model import NetworkSettings
from icualarms.forecast.splits import save_folds
from icualarms.forecast.windows import scored_windows
from icualarms.stored_model import load_model

STAY, CUT = 3, at(40)
BRIEF = NetworkSettings(hidden=4, batch=16, epochs=0.1, min_steps=10, learning_rate=0.02)


@pytest.fixture(scope="module")
def two_futures():
    """The same hours, except for one stay from CUT on."""
    events = wandering_stays(stays=4)
    later = (events["stay_id"] == STAY) & (events["time"] >= CUT) & (events["item"] == HR.item)
    changed = events.assign(value=events["value"] + 60 * later)
    tables = [prepared(table)["hours"] for table in (events, changed)]
    return [hours.assign(fold=hours["patient_id"] % 2) for hours in tables]


def before_and_after_cut(predict, two_futures, column):
    """Whether the stay's forecasts are equal in the two futures, up to CUT and after it."""
    first, second = (predict(hours).query(f"stay_id == {STAY}") for hours in two_futures)
    same = (first.filter(like=column).to_numpy() == second.filter(like=column).to_numpy()).all(
        axis=1
    )
    early = (first["hour"] <= CUT).to_numpy()
    assert early.sum() > 20
    return same[early].all(), same[~early].all()


def network(model, protocol):
    experiment = networks.Experiment(model, "hr", 12, protocol, 0, BRIEF)
    return lambda hours: networks.cross_validate(hours, experiment)[0]


@pytest.mark.parametrize("model", ["GR_01_n", "RN_02_s1", "LS_01_s2", "RN_02_s2"])
def test_strict_networks_ignore_the_future(two_futures, model):
    assert before_and_after_cut(network(model, "strict"), two_futures, "forecast") == (True, False)


def test_the_published_min_max_scaling_sees_the_future(two_futures):
    assert before_and_after_cut(network("RN_01_s2", "published"), two_futures, "forecast") == (
        False,
        False,
    )


def test_arimax_ignores_the_future(two_futures):
    def predict(hours):
        return arima_job.predict(scored_windows(hours[hours["stay_id"] == STAY], 12), "A_03")

    assert before_and_after_cut(predict, two_futures, "forecast") == (True, False)


def test_direct_ignores_the_future(two_futures):
    experiment = direct.Experiment({"hr": HR}, 12, DirectSettings(10, 1000), 0, "events.csv")

    def predict(hours):
        return direct.cross_validate({"hr": hours}, experiment)

    assert before_and_after_cut(predict, two_futures, "probability") == (True, False)


@pytest.mark.parametrize(("protocol", "split_patients"), [("strict", False), ("published", True)])
def test_only_published_folds_put_a_patient_on_both_sides(
    tmp_path, monkeypatch, protocol, split_patients
):
    events = wandering_stays(stays=12, hours=30)
    hours = prepared(events.assign(patient_id=events["stay_id"] % 3))["hours"]
    paths = {name: tmp_path / name for name in ("hours", "folds", "predictions", "weights")}
    hours.to_parquet(paths["hours"])
    save_folds(paths["hours"], 3, 0, "events.csv", paths["folds"])
    learnt_from, train = [], networks.train

    def spy(cell, training, validation, *rest):
        learnt_from.append({*training.last("patient_id"), *validation.last("patient_id")})
        return train(cell, training, validation, *rest)

    monkeypatch.setattr(networks, "train", spy)
    experiment = networks.Experiment("RN_01_n", "hr", 12, protocol, 0, BRIEF)
    networks.save_predictions(experiment=experiment, data="simulated", **paths)
    tested = pd.read_parquet(paths["predictions"]).groupby("fold")["patient_id"].agg(set)
    assert any(seen & own for seen, own in zip(learnt_from, tested, strict=True)) == split_patients
    stored = load_model(paths["weights"], "forecast network")
    assert {name.split(".")[0] for name in stored.arrays} == {"fold0", "fold1", "fold2"}


def test_too_few_patients_are_named(tmp_path):
    pd.DataFrame({"patient_id": [1, 1, 2]}).to_parquet(tmp_path / "hours")
    with pytest.raises(InputError, match=r"events.csv: patients: too few for 5 folds \(found 2\)"):
        save_folds(tmp_path / "hours", 5, 0, "events.csv", tmp_path / "folds")


@pytest.mark.parametrize("model", ["GR_01_n", "LS_01_s1"])
def test_networks_learn_about_as_well_as_persistence(model):
    hours = prepared(wandering_stays(stays=20))["hours"]
    settings = NetworkSettings(hidden=25, batch=96, epochs=2, min_steps=120, learning_rate=0.02)
    experiment = networks.Experiment(model, "hr", 12, "strict", 0, settings)
    table, _ = networks.cross_validate(hours.assign(fold=hours["patient_id"] % 2), experiment)
    persistence = np.abs(scored_windows(hours, 12).last("median") - table["observed_high"]).mean()
    assert (table["forecast_high"] - table["observed_high"]).abs().mean() < 1.1 * persistence
