"""Several seeds, and the choice among a list of settings, from the jobs to the tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from forecasting import VITALS, built_in, hourly, own, predicted, wandering
from icualarms.evaluation.intervals import interval
from icualarms.forecast.direct.fitting import DirectSettings
from icualarms.forecast.direct.jobs import DirectTraining, save_final_model
from icualarms.forecast.job import predict_set, save_predictions
from icualarms.forecast.plan import Forecasters
from icualarms.forecast.scores import mean_score, read_tallies, save_scores
from icualarms.forecast.splits import save_folds
from icualarms.forecast.tallies import TallyJob, read_predictions, save_tallies
from icualarms.forecast.vitals import VitalNames
from icualarms.planning.datasets import data_sets
from icualarms.planning.settings import load_settings
from icualarms.report.claims import ONE_SEED
from icualarms.report.forecast.claims import measure_claims
from icualarms.report.forecast.comparisons import by_cell
from icualarms.storage.stored_model import load_model
from icualarms.storage.tables import read_csv

NAMES = {"hr": VitalNames("HR", "heart rate", "bpm")}
NETWORK = built_in("GR_01_n", {"hidden": 4, "batch": 16, "epochs": 1, "min_steps": 40})
SHIFTED = """
    from icualarms import Forecast

    class Mine:
        def __init__(self, shift): self.shift = shift
        def fit(self, windows): pass
        def predict(self, windows):
            value = windows.last("median") + self.shift
            return Forecast(value, value)
"""


def varied(experiment, **setting):
    model = experiment.model
    model = replace(model, settings=model.settings | setting, varied=tuple(setting))
    return replace(experiment, model=model, inner_folds=2)


def tallied(folder, experiments, seed=0, tuned=()):
    """Run one family's jobs with one seed, on the file `hours`."""
    hours, folds, family = folder / "hours", folder / "folds", experiments[0].family
    save_folds(hours, 2, seed, "ward", folds)
    files = [folder / f"{experiment.model.key}.{seed}" for experiment in experiments]
    for experiment, file in zip(experiments, files, strict=True):
        save_predictions(hours, replace(experiment, seed=seed), file, (folds,))
    models = [*(experiment.model.id for experiment in experiments), *tuned]
    origin = {"trained_on": "ward", "tested_on": "ward", "data": "ward"}
    job = TallyJob(family, 12, models, origin, ["hr"], 12, seed)
    save_tallies(hours, files, job, folder / f"{family}.{seed}", folder / "fallbacks")
    return folder / f"{family}.{seed}"


def leaderboard(folder, tallies):
    save_scores(tallies, folder / "scores", folder / "summed", folder / "board")
    return read_csv(folder / "board").set_index("model")


@pytest.fixture
def baseline(tmp_path):
    wandering(patients=30).to_parquet(tmp_path / "hours")
    return tallied(tmp_path, [built_in("persistence")])


def test_three_seeds_give_the_mean_score_and_a_wider_interval(tmp_path, baseline):
    runs = [tallied(tmp_path, [NETWORK], seed) for seed in range(3)]
    single = pd.DataFrame(leaderboard(tmp_path, [baseline, run]).loc["GR_01_n"] for run in runs)
    board = leaderboard(tmp_path, [baseline, *runs])
    row = board.loc["GR_01_n"]
    assert board["seeds"].to_dict() == {"GR_01_n": 3, "persistence": 1}
    assert row[["score", "tp"]].tolist() == pytest.approx(single[["score", "tp"]].mean().tolist())
    assert row["seed_sd"] == pytest.approx(single["score"].std())

    scores = [mean_score(read_tallies([file])) for file in (baseline, *runs)]
    low, high = interval((np.mean(scores[1:], axis=0) - scores[0])[1:])
    assert row["difference_high"] - row["difference_low"] > high - low

    for files, remarks in ((runs, {""}), (runs[:1], {"", ONE_SEED})):
        claims = measure_claims(read_tallies([baseline, *files]), 12)
        assert {claim.remark for claim in claims} == remarks


def test_a_setting_that_wins_only_on_the_test_fold_is_not_chosen(tmp_path):
    # In fold 0 an alarm follows every 95, so adding 10 is perfect. In fold 1 none does.
    rises, stays = [80, 95, 105, 105] * 6, [80, 95, 80, 105, 105, 105] * 4
    hours = hourly({patient: rises if patient % 2 == 0 else stays for patient in range(1, 9)})
    files = {shift: tmp_path / f"shift{shift}" for shift in (10, 0)}
    scores = {}
    for shift, file in files.items():
        table = predicted(hours, varied(own(tmp_path, SHIFTED, lags=2), shift=shift))
        table.to_parquet(file)
        said, true = table["predicted_high"], table["alarm_high"]
        hits, errors = said & true, said & ~true
        counts = pd.DataFrame({"tp": hits, "all": true + 5 * errors}).groupby(table["fold"]).sum()
        scores[shift] = counts["tp"] / counts["all"]
    assert pd.DataFrame(scores).idxmax(axis=1).tolist() == [10, 0]

    *_, tuned = read_predictions(tmp_path / "unused", list(files.values()), "user")
    assert set(tuned["model"]) == {"Mine"} and len(tuned) == len(table)
    chosen = tuned.groupby("fold")["chosen"].unique().map(list)
    assert chosen.tolist() == [["Mine(shift=0)"], ["Mine(shift=10)"]]


def test_the_tuned_row_alone_is_ranked_drawn_and_judged(tmp_path, baseline):
    rates = [varied(NETWORK, learning_rate=rate) for rate in (1e-9, 0.02)]
    tallies = [baseline, tallied(tmp_path, rates, tuned=["GR_01_n"])]
    board = leaderboard(tmp_path, tallies)
    assert board["ranked"].tolist() == [True, True, False, False]
    score = board.loc["GR_01_n", "score"]
    assert score == board.loc[rates[1].model.id, "score"] != board.loc[rates[0].model.id, "score"]
    claims = {claim.claim: claim for claim in measure_claims(read_tallies(tallies), 12)}
    assert claims["The best network reaches its published score"].estimate == pytest.approx(score)
    by_type = read_csv(tmp_path / "scores").query("model == 'GR_01_n'")
    assert by_cell(tallies, NAMES).table["score"].tolist() == pytest.approx(by_type["score"])


def test_inner_folds_change_neither_a_values_forecasts_nor_its_weights():
    hours, network = wandering(), built_in("GR_01_n")
    plain, weights = predict_set(hours, None, network)
    table, same_weights = predict_set(hours, None, varied(network, hidden=4))
    np.testing.assert_array_equal(table["forecast_high"], plain["forecast_high"])
    np.testing.assert_equal(same_weights, weights)


def test_the_stored_direct_model_takes_the_better_setting(tmp_path):
    wandering(patients=30).to_parquet(tmp_path / "hours")
    candidates = [DirectSettings(penalty, 10_000) for penalty in (1e9, 10)]
    training = DirectTraining(VITALS, 12, candidates, 0, "ward")
    save_final_model(tmp_path / "hours", training, NAMES, 65, "ward", tmp_path / "model")
    assert load_model(tmp_path / "model", "direct").settings["penalty"] == 10


def test_more_seeds_add_jobs_for_trained_models_alone():
    def files(seeds):
        forecast = {"models": ["A_01", "GR_01_n"]}
        settings = load_settings({"seed": 7, "seeds": seeds, "forecast": forecast})
        sets = data_sets(settings, "vital_sets")
        return set(Forecasters(settings, {"hr": {}}, sets, "out").tallies(sets.values()))

    assert files(1) < files(3) < files(5)
    assert files(5) - files(3) == {f"out/seed{n}/tallies/network_12.parquet" for n in (10, 11)}
