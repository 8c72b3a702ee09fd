"""From predictions to scores, the leaderboard and the verdicts."""

import numpy as np
import pandas as pd
import pytest

from forecasting import built_in, hourly, wandering
from icualarms.evaluation.intervals import Bootstrap
from icualarms.forecast.job import save_predictions
from icualarms.forecast.predictions import prediction_table
from icualarms.forecast.scores import mean_score, read_tallies, save_scores
from icualarms.forecast.tallies import NOT_RUN, SUBSETS, TallyJob, save_tallies
from icualarms.forecast.vitals import VitalNames
from icualarms.forecast.windows import scored_windows
from icualarms.report.claims import FAILS, HOLDS, UNDECIDED, UNTESTED
from icualarms.report.forecast import comparisons
from icualarms.report.forecast.claims import measure_claims, save_claims
from icualarms.report.forecast.published import best_models
from icualarms.storage.tables import read_csv

VALUES = [90, 90, 105, 110, 95, 102]  # the last four are forecast, against a limit of 100
PUBLISHED = "The best network reaches its published score"
FORECASTS = {
    "persistence": [90, 105, 110, 95],
    "A_01": [101, 108, 95, 100],
    "direct": [101, 101, 0, 101],
}


def tally(folder, models, family="simple", name="ward"):
    """Of the files `hours` and one for each model."""
    paths = [folder / model for model in models]
    origin = {"trained_on": "home", "tested_on": name, "data": name}
    job = TallyJob(family, 2, list(models), origin, ["hr", "spo2"], 2)
    save_tallies(folder / "hours", paths, job, folder / name, folder / "fallbacks")
    return folder / name


def save_forecasts(folder, hours, forecasts, valid=(0, 350)):
    hours.to_parquet(folder / "hours")
    patients = hours["patient_id"].nunique()
    for model, values in forecasts.items():
        answers = dict.fromkeys(["forecast_high", "forecast_low"], np.tile(values, patients))
        table = prediction_table(scored_windows(hours, 2), answers, model, valid)
        table.assign(outcome_high="failed").to_parquet(folder / model)


@pytest.fixture
def tallies(tmp_path):
    save_forecasts(tmp_path, hourly(dict.fromkeys(["007", *"abcde"], VALUES)), FORECASTS)
    return tally(tmp_path, FORECASTS)


def tables(folder, *tallies):
    paths = [folder / name for name in ("scores", "summed", "board")]
    save_scores(list(tallies), *paths)
    return [read_csv(path) for path in paths]


@pytest.fixture
def scores(tallies, tmp_path):
    return tables(tmp_path, tallies)[0].set_index(["model", "vital", "direction"])


def test_hand_worked_scores(scores):
    persistence, arima = scores.loc["persistence", "hr", "high"], scores.loc["A_01_2", "hr", "high"]
    assert persistence[["tp", "fp", "fn", "tn"]].tolist() == [6, 6, 12, 0]
    assert persistence[["score", "mae", "new_score"]].tolist() == pytest.approx([1 / 8, 42 / 4, 0])
    assert arima[["tp", "fp", "fn", "tn", "new_tp", "new_fn"]].tolist() == [12, 0, 6, 6, 6, 6]
    assert arima[["mae", "persistence_score", "times_persistence"]].tolist() == pytest.approx(
        [2, 1 / 8, 16 / 3]
    )
    # The six patients are alike, so every resample has the same score.
    assert arima[["score", "score_low", "score_high"]].tolist() == pytest.approx([2 / 3] * 3)


@pytest.mark.parametrize("kind", [("hr", "low"), ("spo2", "high")])
def test_a_score_without_windows_is_empty(scores, kind):
    row = scores.loc["persistence", *kind]
    assert row[["tp", "fp", "fn", "tn"]].sum() == 0
    assert row[["score", "score_low", "mae"]].isna().all()


def test_fallbacks_are_counted(tallies):
    assert pd.read_parquet(tallies.with_name("fallbacks"))["count"].tolist() == [24, 24, 24]


def test_each_set_has_its_own_ranking_and_verdicts(tallies, tmp_path):
    hours = hourly(dict.fromkeys(range(5), VALUES)).assign(assumed_high=True, assumed_low=False)
    save_forecasts(tmp_path, hours, {"persistence": [90, 105, 110, 95], "Mine": [101, 0, 0, 0]})
    both = [tallies, tally(tmp_path, ["persistence", "Mine"], name="other")]
    board = tables(tmp_path, *both)[2]
    assert board[["tested_on", "model", "versus", "limits"]].to_numpy().tolist() == [
        ["ward", "direct", "direct", "charted"],
        ["ward", "A_01_2", "direct", "charted"],
        ["ward", "persistence", "direct", "charted"],
        ["other", "Mine", "persistence", "assumed"],
        ["other", "persistence", "persistence", "assumed"],
    ]
    for column in ("difference", "difference_low", "difference_high"):
        assert board[column].tolist() == pytest.approx([0, -1 / 3, -7 / 8, 1 / 3 - 1 / 8, 0])
    save_claims(both, {"ward": "Ward", "other": "B"}, 2, "strict", False, tmp_path / "claims")
    ours = read_csv(tmp_path / "claims").query("claim.str.startswith('Classifying')")
    assert ours[["dataset", "tested_on", "verdict"]].to_numpy().tolist() == [
        ["Ward", "ward", HOLDS],
        ["B (assumed limits)", "other", UNTESTED],
    ]


@pytest.mark.parametrize(("alarmed", "quiet"), [(1, 0), (4, 0), (1, 20)])
def test_alarms_of_few_patients_give_no_interval_and_no_verdict(tmp_path, alarmed, quiet):
    hours = hourly(dict(enumerate([VALUES] * alarmed + [[90] * 6] * quiet)))
    save_forecasts(tmp_path, hours, FORECASTS)
    found = tally(tmp_path, FORECASTS)
    by_type, _, board = tables(tmp_path, found)
    assert board["score"].notna().all()
    assert board.filter(regex="_(low|high)$").isna().all(axis=None)
    # The error rests on every patient with a window.
    assert by_type["mae_low"].notna().any() == bool(quiet)
    verdicts = {claim.verdict(False) for claim in measure_claims(read_tallies([found]), 2)}
    assert verdicts == {UNDECIDED, UNTESTED}


def test_the_unclipped_score_stands_beside_the_clipped_one(tmp_path):
    hours = hourly({1: [100] * 6, 2: [100] * 6}).assign(alarm_high=[0, 0, 0, 0, 0, 1] * 2)
    save_forecasts(
        tmp_path, hours.astype({"alarm_high": bool}), {"persistence": [101] * 4}, (0, 100)
    )
    summed = tables(tmp_path, tally(tmp_path, ["persistence"]))[1]
    assert summed.loc[0, ["fp", "score", "unclipped_score"]].tolist() == [0, 0, 1 / 16]


@pytest.mark.parametrize(("spread", "models"), [(0, {"A_01"}), (1, {"A_01", "A_02"})])
def test_with_one_value_an_hour_the_02_models_are_neither_run_nor_counted(tmp_path, spread, models):
    wandering(patients=2, hours=6, spread=spread).to_parquet(tmp_path / "hours")
    for model in ("A_01", "A_02"):
        save_predictions(tmp_path / "hours", built_in(model, lags=2), tmp_path / model)
    assert len(pd.read_parquet(tmp_path / "A_02")) == 8 * spread
    assert set(read_tallies([tally(tmp_path, ["A_01", "A_02"], "arima")])["model"]) == models
    assert (NOT_RUN in set(pd.read_parquet(tmp_path / "fallbacks")["outcome"])) == (not spread)


def made_up(counts, family="network"):
    """Tallies in which each model's tp, fp and fn are dealt at random to 2,000 patients."""
    rng, rows = np.random.default_rng(0), []
    for model, totals in counts.items():
        dealt = np.column_stack([rng.multinomial(n, np.full(2000, 1 / 2000)) for n in (*totals, 0)])
        draws = Bootstrap(range(2000), 0).sums(range(2000), dealt).T
        sums = dict(zip(("tp", "fp", "fn", "tn"), draws, strict=True))
        sums |= dict.fromkeys(["scored", "alarmed"], np.arange(5))
        rows += [{"model": model, "subset": subset} | sums for subset in SUBSETS]
    return pd.DataFrame(rows).assign(lags=12, family=family, limits="charted", seed=0)


def verdicts(*tallies):
    claims = measure_claims(pd.concat(tallies, ignore_index=True), 12)
    return {claim.claim: claim.verdict(simulated=False) for claim in claims}


def test_a_run_that_equals_the_published_counts_reproduces():
    counts = best_models().groupby("family")[["tp", "fp", "fn"]].sum()
    network, arima = counts.loc["network"], counts.loc["statistical"]
    found = verdicts(made_up({"GR_01_n": network, "A_01": arima, "persistence": arima}))
    assert found[PUBLISHED] == HOLDS
    assert found["Networks beat ARIMA"] == HOLDS
    assert found["30 lags beat 12"] == found["Scaling hurts"] == UNTESTED


@pytest.mark.parametrize("counts", [(0, 0, 1600), (1600, 50_000, 0)], ids=["never", "always"])
def test_forecasting_no_alarm_or_one_every_hour_passes_nothing(counts):
    idle = made_up(dict.fromkeys(["GR_01_n", "LS_01_n", "direct"], counts))
    twin = idle.query("model == 'GR_01_n'")
    others = made_up({"persistence": (800, 640, 800), "A_01": (700, 350, 900)})
    assert HOLDS not in verdicts(idle, twin.assign(model="GR_01_s1"), others).values()


def test_repeating_the_last_value_wins_no_comparison():
    baseline = made_up({"persistence": (800, 640, 800)})
    models = ("GR_01_n", "GR_01_s1", "LS_01_n", "A_01", "direct")
    found = verdicts(baseline, *(baseline.assign(model=model) for model in models))
    # As on the MIMIC-III demo, the baseline itself comes near the published score.
    assert [claim for claim in found if found[claim] == HOLDS] == [PUBLISHED]


def test_the_published_score_is_not_looked_for_under_assumed_limits():
    tallies = made_up({"GR_01_n": (900, 400, 700)})
    assert verdicts(tallies)[PUBLISHED] == HOLDS
    assert verdicts(tallies.assign(limits="assumed"))[PUBLISHED] == UNTESTED


def test_the_gru_is_judged_unscaled():
    good, poor = (1000, 100, 600), (300, 600, 1300)
    counts = {"GR_01_n": good, "GR_01_s1": poor, "LS_01_n": (800, 200, 800), "LS_01_s1": good}
    assert verdicts(made_up(counts))["GRU on medians does best"] == HOLDS


def test_the_gru_does_not_lose_to_a_field_of_equals():
    rivals = dict.fromkeys(["LS_01_n", "LS_02_n", "RN_01_n", "RN_02_n", "GR_02_n"], (800, 200, 800))
    for gru, verdict in [((800, 200, 800), UNDECIDED), ((800, 400, 800), FAILS)]:
        assert verdicts(made_up({"GR_01_n": gru} | rivals))["GRU on medians does best"] == verdict


def test_the_best_rival_is_chosen_again_in_each_resample():
    tallies = made_up(dict.fromkeys(["GR_01_n", "A_01", "A_02"], (800, 200, 800)))
    gru, first, second = (mean_score(rows) for _, rows in tallies.groupby("model", sort=False))
    claim = next(one for one in measure_claims(tallies, 12) if one.claim == "Networks beat ARIMA")
    leads = [score - max(one, other) for score, one, other in zip(gru, first, second, strict=True)]
    assert [claim.low, claim.high] == pytest.approx(np.percentile(leads[1:], [2.5, 97.5]))


def test_a_lead_that_comes_from_not_clipping_holds_only_unclipped():
    tallies = made_up({"GR_01_n": (800, 300, 800), "A_01": (800, 900, 800)})
    clipped = made_up({"A_01": (900, 100, 700)}).query("subset == 'all'")
    claims = measure_claims(
        pd.concat([tallies.query("model != 'A_01' or subset != 'all'"), clipped]), 12
    )
    found = [claim for claim in claims if claim.claim.startswith("Networks beat ARIMA")]
    assert [(claim.verdict(False), claim.published_value > 0) for claim in found] == [
        (FAILS, False),
        (HOLDS, True),
    ]


def test_scaling_is_judged_with_the_papers_bounds():
    ours = made_up({"LS_01_n": (900, 400, 700), "LS_01_s2": (500, 500, 1100)})
    theirs = made_up({"LS_01_s2": (1000, 200, 600)}, "paper_bounds")
    assert verdicts(ours)["Scaling hurts"] == HOLDS
    assert verdicts(ours, theirs)["Scaling hurts"] == FAILS


def test_the_figures_cope_without_limits_and_without_a_family(tmp_path):
    hourly({1: VALUES, 2: VALUES}, high=np.nan, spread=0).to_parquet(tmp_path / "hours")
    tallies = []
    for model, family in (("persistence", "simple"), ("A_02", "arima")):
        save_predictions(tmp_path / "hours", built_in(model, lags=2), tmp_path / model)
        tallies.append(tally(tmp_path, [model], family).rename(tmp_path / family))
    assert tables(tmp_path, *tallies)[2][["model", "tp"]].to_numpy().tolist() == [
        ["persistence", 0]
    ]
    assert {claim.verdict(False) for claim in measure_claims(read_tallies(tallies), 2)} == {
        UNTESTED
    }
    vital_names = {"hr": VitalNames("HR", "heart rate", "bpm")}
    assert comparisons.by_scaling(tallies, vital_names).table.empty
    best = comparisons.best_scores(tallies, vital_names).table
    assert best.query("panel == 'This run'")["score"].isna().tolist() == [True, True]
