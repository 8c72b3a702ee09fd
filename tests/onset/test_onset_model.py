from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.stats import norm

from icualarms.errors import InputError
from icualarms.forecast.splits import patient_folds
from icualarms.onset.cases import case_tables
from icualarms.onset.features import Summariser, features
from icualarms.onset.fitting import MixtureNetwork
from icualarms.onset.model import SIGNS, Onset
from icualarms.onset.paths import SHIPPED
from icualarms.onset.timeline import HourlyTimeline
from icualarms.onset.training import save_model
from icualarms.storage.stored_model import load_model


@pytest.fixture(scope="module")
def timeline(run):
    return HourlyTimeline.of(pd.read_parquet(run.hours), pd.read_parquet(run.inputs))


def limits_for(places, high=(100, 140, 99), low=(70, 100, 93)):
    return np.tile(np.column_stack([high, low]).astype(float), (len(places), 1, 1))


def briefly(run):
    return replace(
        run.experiment, learning=replace(run.experiment.learning, epochs=0.1, min_steps=10)
    )


def test_the_arrays_give_what_the_network_gave(run, timeline):
    model, places = Onset.load(run.model), np.unique(timeline.places)[:200]
    summaries = Summariser(timeline, list(model.vitals), model.context).summarise(places, "high")
    member, limits = model.members[0], limits_for(places)
    signal, unit = features(summaries, member.own, member.other)
    torch.manual_seed(0)
    network = MixtureNetwork([signal.shape[1], 16, 8], 3, steps=1).double()
    torch.nn.init.normal_(network.head.weight)
    borders = (SIGNS * (limits - summaries.level[..., None]) + 0.5) / unit[..., None]
    wanted = network(torch.tensor(signal), torch.tensor(borders).permute(1, 2, 0)[None, :, :, None])
    found = replace(member, layers=network.arrays()).probabilities(summaries, limits)
    assert found == pytest.approx(wanted[0].permute(3, 0, 1, 2).detach().numpy())


@pytest.mark.parametrize("limit", [75, 93, 110])
def test_it_learns_the_true_chances_for_limits_that_it_never_saw(run, limit):
    hours = pd.read_parquet(run.hours).assign(next_limit_high=float(limit))
    folds = patient_folds(run.folds, hours["patient_id"].to_numpy())
    model, inputs = Onset.load(run.model), pd.read_parquet(run.inputs)
    cases = next(case_tables(hours, inputs, ["hr"], model, folds))
    last = cases["margin"] + limit
    level = last.groupby(cases["stay_id"]).transform("mean")
    truth = norm.sf(limit + 0.5, level + 0.8 * (last - level), 5)
    assert np.abs(cases["probability_1"] - truth).mean() < 0.05
    assert cases["probability_1"].mean() == pytest.approx(truth.mean(), abs=0.02)


@pytest.mark.parametrize("shipped", [False, True])
def test_risk_rises_with_the_horizon_and_falls_with_a_wider_limit(run, timeline, shipped):
    model, places = Onset.load(SHIPPED if shipped else run.model), np.unique(timeline.places)[:500]
    tight, wide = (
        np.nan_to_num(model.probabilities(timeline, places, limits_for(places) + SIGNS * wider))
        for wider in (0, 0.5)
    )
    assert (np.diff(tight) >= 0).all()
    assert (wide <= tight).all()
    assert wide.mean() < tight.mean() < tight.max() <= 1


def test_no_limit_gives_no_forecast_and_the_end_of_the_range_is_never_crossed(run, timeline):
    places = timeline.places[:50]
    limits = limits_for(places, high=(np.nan, 140, 100))
    found = Onset.load(run.model).probabilities(timeline, places, limits)
    assert np.isnan(found[:, 0, 0]).all()
    assert np.nanmax(found[:, 2, 0]) == 0


def test_a_member_is_untouched_by_the_patients_that_it_is_scored_on(run, tmp_path):
    def train(name, hours, inputs):
        save_model([hours], [inputs], [run.folds], briefly(run), tmp_path / name)
        return load_model(tmp_path / name, "onset").arrays

    for name in ("hours", "inputs"):
        table = pd.read_parquet(getattr(run, name))
        held_out = patient_folds(run.folds, table["patient_id"].to_numpy()) == 0
        table.loc[held_out, ["last", "min", "max"]] *= 0.77
        table.to_parquet(tmp_path / name)
    before = train("before", run.hours, run.inputs)
    after = train("after", tmp_path / "hours", tmp_path / "inputs")
    same = {name: np.array_equal(before[name], after[name]) for name in before}
    assert same == {name: name.startswith("0.") for name in before}


def test_each_patient_is_scored_by_the_member_that_left_them_out(run):
    hours, inputs, model = *map(pd.read_parquet, (run.hours, run.inputs)), Onset.load(run.model)
    scored = pd.read_parquet(run.cases)
    folds = patient_folds(run.folds, scored["patient_id"].to_numpy())
    alone = pd.concat(
        case_tables(hours, inputs, run.vitals, replace(model, members=model.members[1:]))
    )
    same = np.isclose(alone["probability_4"], scored["probability_4"], rtol=0, atol=1e-8)
    assert same[folds == 1].all()
    assert same[folds == 0].mean() < 0.05


def test_sets_train_together_though_one_lacks_vitals_and_has_denser_hours(run, tmp_path):
    hours = pd.read_parquet(run.hours).query("vital == 'nbps'")
    hours.assign(max=hours["max"] + 9).to_parquet(tmp_path / "hours")
    pd.read_parquet(run.inputs)[:0].to_parquet(tmp_path / "inputs")
    alone = [tmp_path / "hours"], [tmp_path / "inputs"], [run.folds]
    save_model(*alone, briefly(run), tmp_path / "alone")
    model = Onset.load(tmp_path / "alone")
    assert (list(model.vitals), model.context) == (["nbps"], [])
    tables = case_tables(*map(pd.read_parquet, (run.hours, run.inputs)), run.vitals, model)
    forecast = pd.concat(tables).groupby("vital")["probability_1"].count()
    assert forecast[forecast > 0].index.tolist() == ["nbps"]

    both = (
        [*own, other] for own, other in zip(alone, (run.hours, run.inputs, run.folds), strict=True)
    )
    save_model(*both, briefly(run), tmp_path / "both")
    stored = load_model(tmp_path / "both", "onset")
    assert (list(stored.settings["vitals"]), stored.training_data["stays"]) == (run.vitals, 240)


def test_training_on_single_hours_is_refused(run, tmp_path):
    pd.read_parquet(run.hours).drop_duplicates("stay_id").to_parquet(tmp_path / "hours")
    with pytest.raises(InputError, match="ward: too few hours"):
        save_model([tmp_path / "hours"], [run.inputs], [run.folds], run.experiment, tmp_path / "m")


def test_a_monitor_with_many_values_an_hour_is_forecast_from_its_extremes():
    def risk(spread):
        hours = pd.DataFrame({"hour": pd.date_range("2150-01-01", periods=12, freq="h")})
        hours = hours.assign(stay_id=1, vital="hr", last=105, min=105 - spread, max=105 + spread)
        timeline = HourlyTimeline.of(hours)
        places = timeline.places[-1:]
        limits = limits_for(places, high=(120, 160, 100), low=(90, 90, 90))
        return Onset.load().probabilities(timeline, places, limits)[0, 0, :, 0]

    assert (risk(0) < 0.05).all()
    assert (risk(22) > 0.5).all()


def test_the_shipped_model_is_small_and_learnt_from_hospital_a_alone():
    assert sum(file.stat().st_size for file in SHIPPED.iterdir()) < 5e6
    trained_on = load_model(SHIPPED, "onset").training_data
    assert (trained_on["data"], trained_on["stays"] > 20_000) == ("challenge2019_a", True)
