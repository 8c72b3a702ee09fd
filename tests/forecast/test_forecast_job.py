"""The job that every forecaster runs through."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from forecasting import VITALS, built_in, hourly, own, predicted, wandering
from icualarms.errors import InputError
from icualarms.evaluation.isolation import ModelError
from icualarms.evaluation.metrics import Confusion
from icualarms.evaluation.model_spec import ModelSpec
from icualarms.forecast import leakage_guard, models
from icualarms.forecast.calibration import decide
from icualarms.forecast.direct.fitting import DirectSettings, fit
from icualarms.forecast.experiment import Experiment, inner_splits, outer_splits
from icualarms.forecast.job import predict_set, save_predictions
from icualarms.forecast.output_checks import ask
from icualarms.forecast.predictions import Forecast
from icualarms.forecast.splits import save_sample
from icualarms.forecast.vitals import Vital
from icualarms.forecast.windows import complete_windows, scored_windows

EXAMPLE = Path(__file__).parents[2] / "examples" / "margins.py"
MEAN = """
    from icualarms.forecast.predictions import Forecast

    class Mine:
        def fit(self, windows):
            self.mean = windows.following("median").mean()

        def predict(self, windows):
            return Forecast(0 * windows.last("max") + self.mean, windows.last("min"))
"""


def answer(given, count):
    windows = scored_windows(hourly({1: range(count + 2)}, low=0.0), 2)
    return ask(SimpleNamespace(predict=lambda _: given), windows, "Mine")


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize(
    "spell",
    [
        lambda high, low: np.column_stack([high, low]),
        lambda high, low: np.column_stack([high, low]).tolist(),
        lambda high, low: (high, low),
        lambda high, low: [high[:, None], low.squeeze()],
        lambda high, low: {"low": low, "high": high},
        lambda high, low: pd.DataFrame({"low": low, "high": high}),
    ],
)
def test_spellings_of_probabilities(spell, count):
    high, low = np.array([[0.1, 0.2, 0.3], [0.7, 0.8, 0.9]])[:, :count]
    found = answer(spell(high, low), count)
    assert [found[f"probability_{side}"].tolist() for side in ("high", "low")] == [[*high], [*low]]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (None, "None"),
        (np.zeros(3), r"shape \(3,\) for 3 windows"),
        (Forecast(np.zeros(2), np.zeros(3)), r"shape \(2,\) as 'high' for 3 windows"),
        (Forecast(np.zeros(3), np.array([1, np.nan, 1])), "NaN or infinity as 'low'"),
        (np.full((3, 2), np.nan), "NaN or infinity as 'high'"),
        (np.full((3, 2), 80), "numbers outside 0 to 1"),
        ({"hi": 1}, "a dict that is no array of numbers"),
    ],
)
def test_a_wrong_answer_gets_one_message(given, message):
    with pytest.raises(InputError, match=rf"^model Mine: predict\(\) returned {message}"):
        answer(given, 3)


def test_an_error_in_the_users_code_keeps_its_traceback(tmp_path):
    experiment = own(tmp_path, MEAN.replace(".mean()", ".mean() + undefined"))
    with pytest.raises(ModelError, match=r'(?s)Mine.*mine.py", line 6, in fit.*NameError'):
        predicted(wandering(patients=2), experiment)


def test_a_test_set_is_forecast_from_all_training_sets(tmp_path):
    sets = {"a": {1: [10] * 4}, "b": {"1": [40] * 6}, "test": {1: [70, 80, 90, 99], 2: [5, 6, 7]}}
    for name, series in sets.items():
        hourly(series).drop(columns="fold").to_parquet(tmp_path / name)
    training = (tmp_path / "a", tmp_path / "b")
    experiment = own(tmp_path, MEAN, lags=2)
    save_predictions(tmp_path / "test", experiment, tmp_path / "out", training=training)
    table = pd.read_parquet(tmp_path / "out")
    assert table["forecast_high"].tolist() == [(2 * 10 + 4 * 40) / 6] * 3
    assert table[["stay_id", "forecast_low"]].to_numpy().tolist() == [[1, 79], [1, 89], [2, 5]]


def test_the_example_beats_persistence():
    hours = wandering(patients=30)
    example = Experiment(ModelSpec("Margins", str(EXAMPLE)), "user", VITALS, 12, inner_folds=2)
    ours, baseline = (
        Confusion.of(table["alarm_high"], table["predicted_high"]).forecast_score
        for table in (predicted(hours, example), predicted(hours, built_in("persistence")))
    )
    assert ours > 1.1 * baseline


def test_inner_folds_split_the_training_patients_alone():
    for outer in outer_splits(wandering(), None, built_in("GR_01_n")):
        inner = inner_splits(outer, 3)
        held_out = [set(split.tested.last("patient_id")) for split in inner]
        assert sorted(p for part in held_out for p in part) == sorted(
            {*outer.known.last("stay_id")}
        )
        for split, tested in zip(inner, held_out, strict=True):
            assert not {*split.known.last("stay_id")} & {*tested, *outer.tested.last("stay_id")}


def test_overconfident_probabilities_are_calibrated_without_the_tested_labels():
    rng = np.random.default_rng(0)
    odds = rng.normal(-1, 2, 4000)
    truth, given = 1 / (1 + np.exp(-odds)), 1 / (1 + np.exp(-(2 * odds + 3)))
    table = pd.DataFrame({"vital": "hr", "probability_high": given, "probability_low": 0.9})
    table = table.assign(limit_high=100, limit_low=0)
    held_out = table.assign(alarm_high=rng.random(4000) < truth, alarm_low=False)
    found = decide(table, held_out, {"hr": (0, 350)})
    assert np.abs(found["probability_high"] - truth).mean() < 0.02
    # No valid value lies below a limit of 0.
    assert not found[["probability_low", "predicted_low"]].to_numpy().any()
    # A forecast pays if its chance exceeds 5 s / (1 + 5 s), where s is the score.
    score = Confusion.of(held_out["alarm_high"], found["predicted_high"]).forecast_score
    assert found["cutoff"][0] == pytest.approx(5 * score / (1 + 5 * score), abs=0.04)


def test_direct_gives_through_the_job_what_it_gives_alone():
    hours, experiment = wandering(), built_in("direct")
    known, tested = replace(complete_windows(hours, 1), lags=12), scored_windows(hours, 12)
    known, tested = known.select(known.last("fold") == 1), tested.select(tested.last("fold") == 0)
    alone = fit({"hr": known}, VITALS, DirectSettings(**experiment.model.settings), 0, "")
    table = predicted(hours, experiment).query("fold == 0")
    assert table["probability_low"].tolist() == alone.probability(tested, "hr", "low").tolist()
    assert set(table["cutoff"]) == {alone.cutoff}


@pytest.mark.parametrize("model", ["persistence", "A_03", "direct", "RN_02_s2"])
def test_built_in_models_forecast_each_window_alone(monkeypatch, model):
    hours = wandering(patients=4, hours=20, high=90.0)
    together = predicted(hours, built_in(model))
    monkeypatch.setattr(leakage_guard, "_WINDOWS_PER_CALL", 1)
    pd.testing.assert_frame_equal(predicted(hours, built_in(model)), together, rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("GR_01_n", [91.461, 86.473, 82.834]),
        ("LS_02_s1", [93.038, 86.324, 79.856]),
        ("RN_02_s2", [102.309, 99.714, 87.41]),
    ],
)
def test_networks_forecast_as_when_plain_pytorch_trained_them(model, expected):
    """The expected values are from commit b538699, which used autograd and torch.optim."""
    table = predicted(wandering(patients=8, hours=30), built_in(model))
    assert table["forecast_low"].iloc[[0, 20, -1]].tolist() == pytest.approx(expected, abs=0.01)


def test_shards_add_up():
    hours, experiment = wandering(patients=2, hours=14).assign(fold=0), built_in("A_01")
    shards = [predict_set(hours, None, replace(experiment, shards=5), 1, n)[0] for n in range(5)]
    whole = predicted(hours, experiment)
    assert pd.concat(shards)["forecast_high"].tolist() == whole["forecast_high"].tolist()


def test_a_module_with_a_forecast_function_is_a_model(tmp_path, monkeypatch):
    (tmp_path / "recent_mean.py").write_text(
        "from icualarms.forecast.predictions import Forecast\n"
        "def forecast(windows, hours=3):\n"
        "    mean = windows.values('median')[:, -hours:].mean(axis=1)\n"
        "    return Forecast(high=mean, low=mean)\n"
    )
    monkeypatch.setattr(models, "__path__", [*models.__path__, str(tmp_path)])
    experiment = Experiment(ModelSpec("recent_mean", None, {"hours": 2}), "simple", VITALS, 3)
    table = predicted(hourly({1: [1, 2, 4, 8, 0], 2: [0, 10, 20, 0]}), experiment)
    assert table["forecast_high"].tolist() == [3, 6, 15]


def test_a_fold_with_nothing_to_learn_from_repeats_the_last_value():
    table = predicted(hourly({1: [1, 2, 4, 8], 2: [5]}), built_in("GR_01_n", lags=2))
    assert table["forecast_high"].tolist() == [2, 4]
    assert set(table["outcome_high"]) == {"no training windows: last value"}


@pytest.mark.parametrize(("protocol", "false_alarm"), [("strict", False), ("published", True)])
def test_a_saturation_above_100_is_no_alarm_unless_as_published(protocol, false_alarm):
    rising = hourly({1: [*range(89, 101), 100]}, vital="spo2")
    vitals = {"spo2": Vital(1, 2, 3, (0, 100))}
    [row] = predicted(rising, built_in("A_01", vitals=vitals, protocol=protocol)).itertuples()
    assert row.unclipped_high == pytest.approx(101)
    assert (row.predicted_high, row.forecast_high > 100) == (false_alarm, false_alarm)


def test_a_sample_holds_whole_chunks_that_have_a_window(tmp_path):
    hours = hourly({patient: range(3 + 5 * (patient % 2)) for patient in range(40)})
    hours.to_parquet(tmp_path / "hours")
    drawn = []
    for chunks, seed in [(8, 0), (8, 0), (8, 1), (99, 0)]:
        save_sample(tmp_path / "hours", ["hr", "spo2"], chunks, 5, seed, tmp_path / "sample")
        sizes = pd.read_parquet(tmp_path / "sample").groupby("chunk").size()
        assert sizes.tolist() == ([8] * 8 if chunks == 8 else [3, 8] * 20)
        drawn.append(set(sizes.index))
    assert drawn[0] == drawn[1] != drawn[2]


def test_a_vital_that_the_training_set_lacks_is_forecast_by_its_last_value(tmp_path):
    source = """
        class Mine:
            def fit(self, windows): pass
            def predict(self, windows): return [(0.2, 0.1)] * len(windows)
    """
    vitals = VITALS | {"spo2": Vital(4, 5, 6, (0, 100))}
    tested = [hourly({1: [101] * 3}), hourly({1: [85] * 3}, np.nan, 90.0, "spo2")]
    pd.concat(tested).to_parquet(tmp_path / "test")
    hourly({1: [80] * 4}).to_parquet(tmp_path / "training")
    experiment = own(tmp_path, source, lags=2, vitals=vitals)
    save_predictions(tmp_path / "test", experiment, tmp_path / "out", (), (tmp_path / "training",))
    table = pd.read_parquet(tmp_path / "out").set_index("vital")
    assert table.loc["hr", ["probability_high", "predicted_high"]].tolist() == [0.2, False]
    assert table.loc["spo2", ["forecast_low", "predicted_low"]].tolist() == [85, True]
    assert table["outcome_low"].tolist() == ["fitted", "no training windows: last value"]
