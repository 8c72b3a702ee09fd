"""Which jobs a config asks for."""

import pytest

from icualarms.errors import InputError
from icualarms.forecast.plan import Forecasters, chosen_models
from icualarms.planning.datasets import data_sets
from icualarms.planning.settings import load_settings


def chosen(**forecast):
    families = chosen_models(load_settings({"forecast": forecast})["forecast"])
    return {family: list(models.values()) for family, models in families.items()}


def planned(folder, roles):
    (folder / "vitals.csv").write_text("stay,time,hr\n")
    sets = {name: {"path": folder / "vitals.csv", "role": role} for name, role in roles.items()}
    forecast = {"models": ["direct", "A_01"], "lags": [12]}
    settings = load_settings({"vital_sets": sets, "forecast": forecast})
    return Forecasters(settings, {"hr": {}}, data_sets(settings, "vital_sets"), "out")


def test_a_users_model_brings_one_of_ours_to_be_compared_with():
    assert list(chosen(models=["theirs.models:Drift"])) == ["simple", "user", "direct"]
    assert list(chosen(models=["A_01"])) == ["simple", "arima"]


def test_a_list_fans_out_over_the_familys_settings():
    networks = chosen(models=["GR_01_n"], per_model={"GR_01_n": {"hidden": [5, 9]}})["network"]
    assert [model.id for model in networks] == ["GR_01_n(hidden=5)", "GR_01_n(hidden=9)"]
    assert all("epochs" in model.settings for model in networks)


@pytest.mark.parametrize(
    ("forecast", "message"),
    [
        ({"per_model": {"direct": {"penalty": [1, 0]}}}, "per_model.direct.penalty: 0 is less"),
        ({"per_model": {"LS_02_s2": {"hiden": 3}}}, "Did you mean 'hidden'"),
        ({"resources": {"drect": {"threads": 2}}}, "no model 'drect'. Did you mean 'direct'"),
    ],
)
def test_a_wrong_setting_of_one_model_is_named(forecast, message):
    with pytest.raises(InputError, match=message):
        chosen(**forecast)


def test_the_papers_bounds_run_only_where_they_decide_a_claim():
    models = ["LS_01_n", "LS_01_s2", "GR_01_s2"]
    [again] = chosen(models=models)["paper_bounds"]
    assert (again.id, again.settings["bounds"]) == ("LS_01_s2", "chunk")
    assert "paper_bounds" not in chosen(models=models, protocol="published")


def test_a_test_set_is_forecast_from_the_training_sets(tmp_path):
    run = planned(tmp_path, {"c": "test", "a": "train", "b": "train"})
    assert [run.trained_on(data) for data in run.sets.values()] == ["a+b", "a", "b"]
    assert run.training_for("persistence", run.sets["c"]) == [
        f"out/sets/{name}/hours.parquet" for name in "ab"
    ]
    assert (run.folds_of(run.sets["c"]), run.training_for("persistence", run.sets["a"])) == ([], [])
    assert run.shown.name == "a"


def test_without_a_training_set_only_untrained_models_run(tmp_path):
    run = planned(tmp_path, {"c": "test"})
    expected = [f"out/sets/c/tallies/{family}_12.parquet" for family in ("simple", "arima")]
    assert run.tallies(run.sets.values()) == expected
