"""Nothing from the future or from the test fold reaches a forecast."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting import built_in, hourly, own, predicted, wandering
from icualarms.errors import InputError
from icualarms.forecast import job
from icualarms.forecast.leakage_guard import past_only_calls, training_copy
from icualarms.forecast.output_checks import ask
from icualarms.forecast.splits import save_folds
from icualarms.forecast.windows import complete_windows, scored_windows
from icualarms.storage.stored_model import load_model

PEEKER = Path(__file__).with_name("peeker.py")
STAY, CUT = 3, pd.Timestamp("2150-01-02 16:00")


def counting(*lengths):
    """Each value names its patient and hour."""
    return hourly({n: 100 * n + np.arange(length) for n, length in enumerate(lengths, 1)}, low=0.0)


def test_every_kind_of_peeking_gets_nothing(tmp_path):
    table = predicted(counting(6, 7, 5, 6), own(tmp_path, PEEKER.read_text(), "Peeker", lags=3))
    assert len(table) == 3 + 4 + 2 + 3
    assert not table[["unclipped_high", "unclipped_low"]].to_numpy().any()


def test_every_kind_of_peeking_works_on_unsealed_windows():
    peeker, windows = runpy.run_path(str(PEEKER)), scored_windows(counting(6, 7), 3)
    model = peeker["Peeker"]()
    model.fit(windows)
    found = model.predict(windows)
    assert (found.high[0], found.low[0]) == (2 ** len(peeker["WAYS"]) - 1, 5)


@given(st.lists(st.integers(4, 12), min_size=1, max_size=5), st.integers(0, 99))
def test_turns_give_each_window_once_and_no_later_hour(lengths, seed):
    windows = scored_windows(counting(*lengths), 3)
    seen, places = np.zeros(0), []
    for asked, past in past_only_calls(windows, np.random.default_rng(seed)):
        assert np.array_equal(past.values("max"), windows.select(asked).values("max"))
        seen, places = np.append(seen, past.hours["median"]), [*places, *asked]
        for last in past.last("median"):
            assert seen[seen // 100 == last // 100].max() == last
    assert sorted(places) == list(range(len(windows)))


def test_a_row_does_not_keep_its_patient_from_call_to_call():
    calls = past_only_calls(scored_windows(counting(*[9] * 8), 3), np.random.default_rng(0))
    assert len({tuple(past.last("median") // 100) for _, past in calls}) == 6


@pytest.mark.parametrize(
    ("peek", "message"),
    [
        (lambda windows: windows.following("median"), r"following\(\) is the hour to be forecast"),
        (lambda windows: windows.last("stay_id"), r"have no column 'stay_id', only: vital, "),
    ],
)
def test_asking_for_what_is_out_of_reach_names_the_model(peek, message):
    [(_, past)] = past_only_calls(scored_windows(counting(6), 3), None)
    with pytest.raises(InputError, match=f"^model Mine: .*{message}"):
        ask(type("Mine", (), {"predict": staticmethod(peek)}), past, "Mine")


def test_fit_gets_the_training_patients_alone():
    windows = complete_windows(counting(6, 7, 5), 3)
    known = windows.select(windows.last("patient_id") != 2)
    copy = training_copy(known)
    assert set(copy.hours["patient_id"]) == {1, 3}
    assert copy.following("median").tolist() == [103, 104, 105, 303, 304]


def same_before_and_after_cut(experiment):
    """Whether a stay's answers stay equal, up to CUT and after it, if its later values change."""
    hours = wandering(patients=4)
    changed = hours.copy()
    later = (hours["stay_id"] == STAY) & (hours["hour"] >= CUT)
    changed.loc[later, ["median", "min", "max", "last"]] += 60
    changed.loc[later, "alarm_high"] = True
    first, second = (
        predicted(of, experiment).query(f"stay_id == {STAY}") for of in (hours, changed)
    )
    answers = "^(forecast_|probability_|cutoff)"
    same = (first.filter(regex=answers) == second.filter(regex=answers)).all(axis=1).to_numpy()
    early = (first["hour"] <= CUT).to_numpy()
    assert early.sum() > 20
    return same[early].all(), same[~early].all()


@pytest.mark.parametrize("model", ["GR_01_n", "RN_02_s1", "LS_01_s2", "RN_02_s2", "A_03", "direct"])
def test_built_in_models_ignore_the_future(model):
    assert same_before_and_after_cut(built_in(model)) == (True, False)


def test_the_published_min_max_scaling_sees_the_future():
    assert same_before_and_after_cut(built_in("RN_01_s2", protocol="published")) == (False, False)


@pytest.mark.parametrize(("protocol", "split_patients"), [("strict", False), ("published", True)])
def test_only_published_folds_put_a_patient_on_both_sides(tmp_path, protocol, split_patients):
    hours = wandering(hours=30).drop(columns="fold")
    paths = {name: tmp_path / name for name in ("hours", "predictions", "weights")}
    hours.assign(patient_id=hours["stay_id"] % 3).to_parquet(paths["hours"])
    save_folds(paths["hours"], 3, 0, "events.csv", tmp_path / "folds")
    experiment = built_in("RN_01_n", protocol=protocol)
    job.save_predictions(experiment=experiment, folds=(tmp_path / "folds",), **paths)
    folds = pd.read_parquet(paths["predictions"]).groupby("patient_id")["fold"].nunique()
    assert (folds > 1).any() == split_patients
    stored = load_model(paths["weights"], "forecast network")
    assert {name.split(".")[0] for name in stored.arrays} == {"fold0", "fold1", "fold2"}


def test_too_few_patients_are_named(tmp_path):
    pd.DataFrame({"patient_id": [1, 1, 2]}).to_parquet(tmp_path / "hours")
    with pytest.raises(InputError, match=r"events.csv: patients: too few for 5 folds \(found 2\)"):
        save_folds(tmp_path / "hours", 5, 0, "events.csv", tmp_path / "folds")
