import numpy as np
import pandas as pd
import pytest

from charts import events, prepared
from icualarms.forecast.predictions import Forecast, prediction_table
from icualarms.forecast.scores import read_tallies, save_scores
from icualarms.forecast.tallies import save_tallies
from icualarms.forecast.windows import scored_windows
from icualarms.report.chromik.claims import measure_claims
from icualarms.tables import read_csv

VALUES = [90, 90, 105, 110, 95, 102]  # the last four are forecast, against a limit of 100
FORECASTS = {
    "persistence": [90, 105, 110, 95],
    "A_01": [101, 108, 95, 100],
    "direct": [101, 101, 0, 101],
}


@pytest.fixture
def tallies(tmp_path):
    stays = pd.concat(events(enumerate(VALUES), [(0, 100)], stay=stay) for stay in (1, 2))
    hours = prepared(stays)["hours"]
    hours.to_parquet(tmp_path / "hours")
    for model, values in FORECASTS.items():
        forecast = np.tile(values, 2)
        table = prediction_table(scored_windows(hours, 2), Forecast(forecast, forecast), model)
        table.assign(outcome_high="failed").to_parquet(tmp_path / model)
    files = [tmp_path / model for model in FORECASTS]
    save_tallies(
        tmp_path / "hours",
        files,
        list(FORECASTS),
        ["hr", "spo2"],
        2,
        2,
        0,
        tmp_path / "tallies",
        tmp_path / "fallbacks",
    )
    return tmp_path / "tallies"


@pytest.fixture
def scores(tallies, tmp_path):
    save_scores(
        [tallies], "simulated", *(tmp_path / name for name in ("scores", "summed", "board"))
    )
    return read_csv(tmp_path / "scores").set_index(["model", "vital", "direction"])


def test_hand_worked_scores(scores):
    persistence, arima = scores.loc["persistence", "hr", "high"], scores.loc["A_01_2", "hr", "high"]
    assert persistence[["tp", "fp", "fn", "tn"]].tolist() == [2, 2, 4, 0]
    assert persistence[["score", "mae", "new_score"]].tolist() == pytest.approx([1 / 8, 42 / 4, 0])
    assert arima[["tp", "fp", "fn", "tn", "new_tp", "new_fn"]].tolist() == [4, 0, 2, 2, 2, 2]
    assert arima[["mae", "persistence_score", "times_persistence"]].tolist() == pytest.approx(
        [2, 1 / 8, 16 / 3]
    )
    # The two patients are alike, so every resample has the same score.
    assert arima[["score", "score_low", "score_high"]].tolist() == pytest.approx([2 / 3] * 3)


@pytest.mark.parametrize("kind", [("hr", "low"), ("spo2", "high")])
def test_a_score_without_windows_is_empty(scores, kind):
    row = scores.loc["persistence", *kind]
    assert row[["tp", "fp", "fn", "tn"]].sum() == 0
    assert row[["score", "score_low", "mae"]].isna().all()


def test_fallbacks_are_counted(tallies):
    assert pd.read_parquet(tallies.with_name("fallbacks"))["count"].tolist() == [8, 8, 8]


def test_claims_are_paired_differences_and_need_their_models(tallies):
    *of_the_paper, ours = measure_claims(read_tallies([tallies]), 2)
    assert (ours.estimate, ours.verdict(simulated=False)) == (pytest.approx(1 - 1 / 8), "holds")
    assert {claim.verdict(simulated=False) for claim in of_the_paper} == {"too little data to tell"}


def test_a_forecast_must_be_finite():
    windows = scored_windows(prepared(events(enumerate(VALUES), [(0, 100)]))["hours"], 2)
    with pytest.raises(ValueError, match="mine must give one finite forecast"):
        prediction_table(windows, Forecast(np.full(4, np.nan), np.zeros(4)), "mine")
