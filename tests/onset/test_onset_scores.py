from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score, roc_auc_score

from icualarms.evaluation.intervals import Bootstrap, with_interval
from icualarms.evaluation.rows import with_intervals
from icualarms.onset import predicting, scoring
from icualarms.onset.cases import case_tables
from icualarms.onset.workload import Workload
from icualarms.planning.settings import default_settings
from icualarms.report.items import save_figure
from icualarms.sources.tables.offsets import ORIGIN
from icualarms.storage.tables import read_csv

TYPES = [("hr", "high", "hr", 120), ("nbps", "low", "sbp", 90), ("spo2", "low", "spo2", 90)]


def tables_of(folder, tmp_path):
    scoring.save_tables([folder], tmp_path / "types.csv", tmp_path / "summary.csv")
    return read_csv(tmp_path / "types.csv"), read_csv(tmp_path / "summary.csv")


@pytest.mark.parametrize(("vital", "direction", "column", "limit"), TYPES)
def test_cases_and_scores_equal_those_of_a_plain_loop(
    run, tmp_path, vital, direction, column, limit
):
    found = tables_of(run.scores, tmp_path)[0].set_index(["model", "vital", "direction", "horizon"])
    risks = predicting.read_cases(run.cases, vital, direction).set_index(["stay_id", "hour"])
    sign = 1 if direction == "high" else -1
    for horizon in (1, 2, 4):
        true, margins, keys = [], [], []
        for bed, stay in run.table.groupby("bed"):
            beyond = (sign * (stay[column] - limit)).tolist()
            for at, now in enumerate(beyond):
                coming = [value for value in beyond[at + 1 : at + 1 + horizon] if value == value]
                if now <= 0 and coming:
                    true.append(max(coming) > 0)
                    margins.append(now)
                    keys.append((bed, ORIGIN + pd.Timedelta(hours=at + 2)))
        for model, risk in (
            ("margin", margins),
            ("onset", risks.loc[keys, f"probability_{horizon}"]),
        ):
            row = found.loc[model, vital, direction, horizon]
            assert (row["cases"], row["alarms"]) == (len(true), sum(true))
            assert row["auc"] == pytest.approx(roc_auc_score(true, risk))
            assert row["average_precision"] == pytest.approx(average_precision_score(true, risk))
        assert row["tp"] == (np.array(true) & (risk >= 0.3)).sum()


def test_the_tables_name_their_sets_limits_and_rivals(run, tmp_path):
    types, summary = tables_of(run.scores, tmp_path)
    names = types[["trained_on", "tested_on", "limits", "data"]].drop_duplicates()
    assert names.to_numpy().tolist() == [["ward", "ward", "assumed", "ward (assumed limits)"]]
    twin = types[types["model"] == "twin"]
    assert twin["horizon"].tolist() == [1] * 5
    assert twin["average_precision"].tolist() == twin["onset_average_precision"].tolist()
    own = types.query("model == 'onset' and horizon == 4 and alarms >= 10")
    mean = summary.query("model == 'onset' and horizon == 4").iloc[0]
    ratios = own["average_precision"] / own["margin_average_precision"]
    assert (mean["types"], mean["times_margin"]) == (len(own), pytest.approx(ratios.mean()))
    assert mean["times_margin_low"] < mean["times_margin"] < mean["times_margin_high"]


def test_margin_is_scored_without_onset(run, tmp_path):
    predicting.save_cases(run.hours, run.inputs, [], [], run.vitals, tmp_path / "cases")
    trial = scoring.ComparedModels("ward", "ward", "ward", [])
    scoring.save_scores(
        run.hours, [tmp_path / "cases"], [], trial, run.experiment.vitals, 0, tmp_path / "s"
    )
    types, summary = tables_of(tmp_path / "s", tmp_path)
    assert (set(types["model"]), len(types), len(summary)) == ({"margin"}, 15, 0)


def test_a_set_with_no_case_gives_empty_tables_and_figures(run, tmp_path):
    hours, cases, windows = (tmp_path / name for name in ("hours", "cases", "windows"))
    unset = dict.fromkeys(["next_limit_high", "next_limit_low"], np.nan)
    pd.read_parquet(run.hours)[:99].assign(**unset).to_parquet(hours)
    predicting.save_cases(hours, run.inputs, [run.model], [], run.vitals, cases)
    predicting.save_predictions(hours, cases, run.vitals, 3, windows)
    trial = scoring.ComparedModels(
        "ward", "other", "other", [scoring.Rival("twin", "ward", [[windows]])]
    )
    scoring.save_scores(hours, [cases], [windows], trial, run.experiment.vitals, 0, tmp_path / "s")
    assert [len(table) for table in tables_of(tmp_path / "s", tmp_path)] == [0, 0]
    files = (tmp_path / f"figure.{suffix}" for suffix in ("csv", "png", "pdf"))
    save_figure("report.onset.figures:foresight", "other", *files, scores=[tmp_path / "s"])


def test_the_interval_is_that_of_resampling_patients_one_by_one():
    rng = np.random.default_rng(0)
    patients = pd.Series(np.repeat(np.arange(1500), 6))
    risk = rng.normal(size=1500)[patients] + rng.normal(0, 0.3, len(patients))
    true = risk + rng.normal(size=1500)[patients] > 1.5
    bootstrap = Bootstrap(patients, 0)
    draws = bootstrap.ranking(patients, true, risk)
    found = list(with_interval("score", draws["average_precision"]).values())
    rows = (6 * rng.integers(1500, size=(300, 1500, 1)) + np.arange(6)).reshape(300, -1)
    plain = [average_precision_score(true[drawn], risk[drawn]) for drawn in rows]
    assert found[1:] == pytest.approx(np.percentile(plain, [2.5, 97.5]), abs=0.015)


def test_a_ward_s_figures_on_a_hand_worked_stay():
    values = np.array([90, 90, 90, 90, 130, 130, 90, 90, 130, 90, 90, 90], dtype=float)
    hours = pd.DataFrame({"hour": pd.date_range("2150-01-01", periods=12, freq="h")}).assign(
        patient_id=1, stay_id=1, vital="hr", next_limit_high=120.0, next_limit_low=np.nan
    )
    hours = hours.assign(last=values, min=values, max=values)
    table = next(case_tables(hours, hours[:0], ["hr"]))
    # Two tasks come three hours and one before the first alarm; one is needless; one is no case.
    risk = np.where(np.isin(np.arange(12), [1, 3, 4, 10]), 0.6, 0.1)
    ward = Workload(Bootstrap(hours["patient_id"], 0), bed_days=0.5)
    ward.add(table.assign(probability_1=risk, probability_2=risk, probability_4=risk), step=5)
    found = pd.DataFrame(map(with_intervals, ward.foresight()))
    found = found.query("model == 'onset' and cutoff == 0.5")
    columns = ["horizon", "alarms", "tasks_per_bed_day", "foreseen", "warning_hours"]
    assert found[columns].to_numpy().tolist() == [
        [1, 2, 6, 0.5, 1],
        [2, 2, 6, 0.5, 1],
        [4, 2, 6, 0.5, 3],
    ]
    bins = pd.DataFrame(map(with_intervals, ward.calibration()))
    bins = bins.query("alarms == 'new' and horizon == 1")
    assert bins[["cases", "expected", "observed"]].to_numpy() == pytest.approx(
        np.array([[5, 0.1, 1 / 5], [3, 0.6, 1 / 3]])
    )


def test_a_limit_that_cannot_be_crossed_costs_no_model_a_task(run, tmp_path):
    hours, cases, scores = (tmp_path / name for name in ("hours", "cases", "scores"))
    table = pd.read_parquet(run.hours).query("vital == 'spo2'")
    table.assign(next_limit_high=100.0, next_limit_low=0.0).to_parquet(hours)
    predicting.save_cases(hours, run.inputs, [run.model], [], run.vitals, cases)
    assert (pd.read_parquet(cases)["margin"] == 0).any()
    trial = scoring.ComparedModels("ward", "other", "other", [])
    scoring.save_scores(hours, [cases], [], trial, run.experiment.vitals, 0, scores)
    assert set(scoring.read_scores([scores], "foresight")["tasks_per_bed_day"]) == {0}


def test_the_score_against_the_cutoff_is_the_paper_s(run):
    table = pd.read_parquet(run.predictions)

    def score(said):
        tp = fp = fn = 0
        for side in ("high", "low"):
            rows = table[table[f"limit_{side}"].notna()]
            true, told = rows[f"alarm_{side}"], rows[f"{said}_{side}"]
            tp, fp, fn = (
                tp + (true & told).sum(),
                fp + (~true & told).sum(),
                fn + (true & ~told).sum(),
            )
        return tp / (tp + 5 * fp + fn)

    found = scoring.read_scores([run.scores], "cutoffs").set_index("cutoff").loc[0.3]
    assert found["score"] == pytest.approx(score("predicted"))
    assert found["times_persistence"] == pytest.approx(score("predicted") / score("persistence"))


@pytest.mark.parametrize("name", ["foresight", "calibration", "cutoffs"])
def test_figures_say_that_the_limits_are_assumed(run, tmp_path, name):
    files = [tmp_path / f"figure.{suffix}" for suffix in ("csv", "png", "pdf")]
    save_figure(f"report.onset.figures:{name}", "ward", *files, scores=[run.scores], cutoff=0.3)
    assert set(read_csv(files[0])["data"]) == {"ward (assumed limits)"}
    assert b"ward (assumed limits)" in files[1].read_bytes()


def test_the_methods_name_the_default_cutoff_as_an_exception():
    methods = (Path(__file__).parents[2] / "docs/methods.md").read_text()
    cutoff = default_settings()["forecast"]["onset"]["cutoff"]
    assert f"exception is ranked:** `onset`'s cut-off of {cutoff} " in methods


def test_one_patient_s_alarms_give_no_interval_but_spoil_no_sum():
    patients = pd.Series(np.repeat(np.arange(20), 10))
    bootstrap, risk = Bootstrap(patients, 0), np.random.default_rng(0).random(200)
    true = np.arange(200) < 6
    for draws in bootstrap.ranking(patients, true, risk).values():
        assert np.isfinite(draws).tolist() == [True] + [False] * 1000
    summed = bootstrap.tally(patients[true]) + bootstrap.tally(patients[risk > 0.5])
    assert np.isfinite(bootstrap.resample(summed)).all()
