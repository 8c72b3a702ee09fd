import textwrap
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score

from icualarms import InputError, read_log
from icualarms.evaluation.model_spec import ModelSpec
from icualarms.history.cases import ALARM_TYPES, labels, scored_cases
from icualarms.history.job import LogExperiment, predict_log, save_final_model, save_predictions
from icualarms.history.plan import LogForecastPlan
from icualarms.history.premise import SHOWN_BY_MINUTE, SHOWN_HOURLY, SOUNDED, save_premise
from icualarms.history.scoring import ScoredLog, save_scores
from icualarms.planning.datasets import DataSet, DataSets
from icualarms.planning.settings import load_settings
from icualarms.report.log_forecast.claims import save_claims
from icualarms.report.log_forecast.figures import reliability
from icualarms.schedule.api import schedule_tasks
from icualarms.sources.logs.log import save_log
from icualarms.storage.tables import read_csv

HOUR = pd.Timedelta(hours=1)
SMALL = {"networks": 1, "hidden": 8, "steps": 100, "penalty": 1, "max_cases": 2000}
EXPERIMENT = LogExperiment(ModelSpec("history", settings=SMALL), 2, 2, 0, "ward")
TABLES = ("leaderboard", "scores", "calibration", "quality")


def saved(log, folder):
    files = [folder / name for name in ("alarms.parquet", "stays.parquet", "reading.json")]
    save_log(log, *files)
    return files[0]


def scored(log, predictions, folder):
    predictions.to_parquet(folder / "history.parquet")
    files = {"history": [[folder / "history.parquet"]]}
    logs = [ScoredLog("ward", "ward", "ward", saved(log, folder), files)]
    save_scores(logs, 0, *(folder / f"{name}.csv" for name in TABLES))
    return logs


def user(tmp_path, code):
    file = tmp_path / "mine.py"
    file.write_text("import numpy as np, pandas as pd\n" + textwrap.dedent(code))
    return replace(EXPERIMENT, model=ModelSpec("Mine", str(file)))


@pytest.fixture(scope="module")
def predictions(log):
    return predict_log(log, None, EXPERIMENT)


def test_cases_labels_and_histories_equal_a_plain_loop(log):
    expected = []
    for stay in log.stays.itertuples():
        own = log.alarms[log.alarms["stay_id"] == stay.stay_id]
        times = {
            kind: list(own["time"][(own["vital"] == kind[0]) & (own["direction"] == kind[1])])
            for kind in ALARM_TYPES
        }
        for hour in pd.date_range(stay.start.floor("h"), stay.end, freq="h"):
            for kind in ALARM_TYPES if stay.start <= hour - HOUR <= stay.end - 2 * HOUR else ():
                ago = [(hour - time).total_seconds() / 60 for time in times[kind]]
                past = sorted(minutes for minutes in ago if minutes > 0)
                sounded = [any(-60 * h < minutes <= 0 for minutes in ago) for h in (1, 2, 4)]
                expected.append([*sounded, sum(m <= 90 for m in past), [*past, np.nan][0]])
    cases = scored_cases(log)
    found = [labels(cases), cases.earlier().count(90), cases.earlier().minutes_since()]
    np.testing.assert_allclose(np.column_stack(found), np.array(expected, dtype=float))
    assert 20 < labels(cases)[:, 0].sum() < len(cases) / 2


def test_an_alarm_on_the_hour_is_its_label_and_not_its_past():
    times = [f"2024-03-01 {time}:00" for time in ("08:00", "08:30", "09:00", "11:00")]
    texts = ["** HR 125 > 120", "***TACHY 150 > 140", "** HR 135 > 130", "** PAIR PVCs"]
    cases = scored_cases(read_log(pd.DataFrame({"stay_id": "A", "time": times, "text": texts})))
    high = cases.select(np.array([0, 5]))
    assert labels(high)[:, 0].tolist() == [True, False]
    assert high.earlier().minutes_since().tolist() == [30, 60]
    assert high.limit().tolist() == [120, 130]  # never the red alarm's


def test_a_stays_own_later_alarms_reach_neither_its_model_nor_its_cut_off(rows, predictions):
    stay, cut = predictions.loc[30, ["stay_id", "hour"]]
    later = (rows["stay_id"] == stay) & (rows["time"] >= cut)
    changed = rows.assign(text=rows["text"].mask(later, "** HR 150 > 120"))
    again = predict_log(read_log(changed), None, EXPERIMENT)
    answers = predictions.filter(regex="^(probability|predicted)").columns
    before = (predictions["stay_id"] == stay) & (predictions["hour"] <= cut)
    pd.testing.assert_frame_equal(again.loc[before, answers], predictions.loc[before, answers])
    assert not again.loc[~before, answers].equals(predictions.loc[~before, answers])


def test_scores_equal_those_worked_out_from_the_predictions(log, predictions, tmp_path):
    scored(log, predictions, tmp_path)
    board = read_csv(tmp_path / "leaderboard.csv").set_index(["horizon", "model"])
    for horizon in (1, 4):
        cases = predictions.dropna(subset=f"alarm_{horizon}")
        true, since = cases[f"alarm_{horizon}"].astype(bool), cases["minutes_since"].fillna(1e9)
        answers = cases[f"probability_{horizon}"], cases[f"predicted_{horizon}"]
        for model, (risk, said) in {"history": answers, "recent": (-since, since <= 15)}.items():
            row, new = board.loc[horizon, model], since > 60
            score = (true & said).sum() / (true.sum() + 5 * (said & ~true).sum())
            assert row["score"] == pytest.approx(score)
            precision = average_precision_score(true[new], risk[new])
            assert row["new_average_precision"] == pytest.approx(precision)
    assert board.loc[(4, "recent"), "cases"] == board.loc[(1, "recent"), "cases"] - 8 * 5 * 3
    assert board.loc[(1, "history"), "auc_low"] > 0.5


def test_a_stored_model_schedules_what_it_scores_on_a_test_log(rows, log, tmp_path):
    save_final_model([saved(log, tmp_path)], EXPERIMENT, tmp_path / "model")
    for model, training in ((tmp_path / "model", [log]), (None, [])):
        tasks = schedule_tasks(rows, model, replay=True, cutoff=0, horizon=2)
        tested = predict_log(log, training, EXPERIMENT)
        both = tested.astype({"vital": "str", "direction": "str"}).merge(tasks)
        assert len(both) == len(tested)
        np.testing.assert_allclose(both["probability"], both["probability_2"])


def test_a_users_class_sees_only_the_past_and_is_calibrated(log, tmp_path):
    experiment = user(
        tmp_path,
        """
        class Mine:
            def fit(self, cases, sounded):
                assert sounded.shape == (len(cases), 3)
                self.known, self.latest = set(cases.table["start"]), {}

            def predict(self, cases):
                table, alarms = cases.table, cases.alarms
                assert self.known.isdisjoint(table["start"])
                assert not {"end", "true", "stay_id"} & {*table, *alarms}
                assert set(alarms["alarm"].cat.categories) == set(alarms["alarm"])
                hours = table.drop_duplicates(["stay", "hour"]).set_index("stay")
                if hours.index.is_unique:
                    assert (alarms["time"] < alarms["stay"].map(hours["hour"])).all()
                    for start, hour in zip(hours["start"], hours["hour"]):
                        assert self.latest.get(start, start) < hour
                        self.latest[start] = hour
                    return (1 + cases.earlier().count(600)) / 1e5
                # Training stays come whole, in one call.
                with open(__file__ + ".whole", "a") as file:
                    file.writelines(f"{start}\\n" for start in set(table["start"]))
                return (1 + cases.earlier().count(600)) / 1e5
        """,
    )
    other = replace(log, stays=log.stays.assign(start=log.stays["start"] - pd.Timedelta("1s")))
    table = predict_log(other, [log], experiment)
    whole = pd.to_datetime((tmp_path / "mine.py.whole").read_text().splitlines())
    assert sorted(whole) == sorted(log.stays["start"])
    counts = scored_cases(other).earlier().count(600)
    for _, own in table.assign(count=counts).groupby(["vital", "direction"], observed=True):
        assert (own.groupby("count")["probability_1"].nunique() == 1).all()
    assert table["probability_1"].mean() == pytest.approx(table["alarm_1"].mean(), abs=0.03)
    assert table["probability_4"].mean() > table["probability_1"].mean()


def test_what_cannot_be_trained_gets_one_message(rows, log, tmp_path):
    experiment = user(
        tmp_path,
        """
        class Mine:
            def fit(self, cases, sounded): pass
            def predict(self, cases): return np.zeros((len(cases), 2))
        """,
    )
    with pytest.raises(InputError, match=r"model Mine: .* the shape \(\d+, 2\)"):
        predict_log(log, None, experiment)
    with pytest.raises(InputError, match="ward: too little to train on"):
        predict_log(log, [read_log(rows[:2])], EXPERIMENT)
    with pytest.raises(InputError, match="ward: patients: too few for 9 folds"):
        predict_log(log, None, replace(EXPERIMENT, folds=9))


@pytest.mark.parametrize("count", [2, 60])
def test_a_log_too_small_to_train_on_is_left_out_and_named(rows, count, tmp_path, caplog):
    files = [tmp_path / name for name in ("alarms.parquet", "stays.parquet", "reading.json")]
    save_log(read_log(rows[rows["stay_id"] == "stay-005"][:count]), *files)
    save_predictions(files[0], EXPERIMENT, True, tmp_path / "history")
    save_final_model(files[:1], EXPERIMENT, tmp_path / "model")
    log = ScoredLog("ward", "ward", "ward", files[0], {"history": [[tmp_path / "history"]]})
    tables = [tmp_path / name for name in ("leaderboard", "scores", "calibration", "quality")]
    save_scores([log], 0, *tables)
    assert read_csv(tables[0]).empty
    assert "history is left out. ward: patients: too few" in read_csv(tables[3])["reason"].item()
    assert "history is left out" in caplog.text
    assert (tmp_path / "model/model.json").exists() == (count == 60)


@pytest.mark.parametrize("hours", [1, 3])
def test_a_test_log_with_few_cases_or_none_has_empty_scores(hours, tmp_path):
    times = pd.date_range("2024-03-01", periods=hours + 1, freq="h")
    log = read_log(pd.DataFrame({"stay_id": "A", "time": times, "text": "** PAIR PVCs"}))
    scored(log, predict_log(log, [], EXPERIMENT), tmp_path)
    board = read_csv(tmp_path / "leaderboard.csv")
    assert board["cases"].max() == 5 * (hours - 1) and board["score"].isna().all()
    chart = reliability(tmp_path / "calibration.csv")
    assert chart.draw(chart.table).axes


def test_the_plan_trains_on_no_test_log_and_fans_settings_out(tmp_path):
    mine = user(tmp_path, "").model.place
    own = {"models": [f"{mine}:Mine"], "per_model": {"Mine": {"minutes": [30, 60]}}}
    roles = {"a": "train", "b": "train", "c": "test"}
    logs = DataSets({name: DataSet("alarm_logs", name, name, role) for name, role in roles.items()})
    plan = LogForecastPlan(load_settings({"log_forecast": own}), logs, "out")
    assert [list(plan.training_for(log)) for log in logs.values()] == [[], [], ["a", "b"]]
    tested = plan.scored(logs["c"], "alarms.parquet")
    assert tested["trained_on"] == "a+b"
    assert {model: len(seeds[0]) for model, seeds in tested["predictions"].items()} == {
        "history": 1,
        "Mine(minutes=30)": 1,
        "Mine(minutes=60)": 1,
        "Mine": 2,
    }


def test_the_premise_on_a_case_worked_by_hand(tmp_path):
    # In each stay, only the alarm at 09:20 shows in a minute's value, and only that at 11:40 in an
    # hourly one (at 11:59). The hourly value at 14:59 lies beyond the limit, with no alarm near.
    day, stays = pd.Timestamp("2024-03-01"), list("ABCDEF")
    texts = dict.fromkeys(["08:10", "09:20", "11:40"], "** HR 125 > 120")
    texts |= {"07:00": "** PAIR PVCs", "17:00": "** PAIR PVCs"}
    alarms = [(s, day + pd.Timedelta(f"{t}:00"), text) for s in stays for t, text in texts.items()]
    log = read_log(pd.DataFrame(alarms, columns=["stay_id", "time", "text"]))
    time = pd.Series(pd.date_range(day, periods=24 * 60, freq="min"))
    value = np.where(time.dt.strftime("%H:%M").isin(["09:21", "11:59", "14:59"]), 140.0, 80.0)
    minutes = pd.DataFrame({"time": time, "value": value, "vital": "hr", "series": "measurement"})
    events = pd.concat([minutes.assign(stay_id=stay) for stay in [*stays, "not logged"]])
    events.to_parquet(tmp_path / "values.parquet")

    logs = scored(log, predict_log(log, [], EXPERIMENT), tmp_path)
    files = [tmp_path / f"{name}.csv" for name in ("leaderboard", "premise", "by_model")]
    save_premise(logs, 0, *files[1:], (tmp_path / "values.parquet",))
    shares = read_csv(files[1]).set_index("of")["percent"].round().to_dict()
    assert shares == {SHOWN_HOURLY: 33, SHOWN_BY_MINUTE: 33, SOUNDED: 50}
    scores = read_csv(files[2]).set_index("model")[["cases", "tp", "fp", "fn"]] / len(stays)
    assert scores.loc["persistence"].tolist() == [8, 0, 2, 2]
    assert scores.loc["persistence on minute values"].tolist() == [8, 0, 3, 2]

    save_claims(*files, False, tmp_path / "claims.csv")
    assert read_csv(tmp_path / "claims.csv").loc[0, "verdict"] == "does not hold"
    save_premise(logs, 0, *files[1:])
    save_claims(*files, False, tmp_path / "claims.csv")
    assert read_csv(tmp_path / "claims.csv").loc[0, "verdict"] == "not tested by this run"


def test_mimic2_has_the_expected_cases(shared_data):
    expected = pd.read_csv(shared_data / "mimic2/expected.csv", index_col="what")["count"]
    cases = scored_cases(read_log(shared_data / "mimic2/mimic2db.zip"))
    true, said = labels(cases)[:, 0], cases.earlier().minutes_since() <= 15
    found = [len(cases), true.sum(), sum(true & said), sum(~true & said), sum(true & ~said)]
    assert found == expected["cases":"recent fn"].tolist()


def test_seeds_are_averaged_and_a_list_of_settings_is_tuned(log, tmp_path):
    mine = user(
        tmp_path,
        """
        class Mine:
            def __init__(self, minutes): self.minutes = minutes
            def fit(self, cases, sounded): pass
            def predict(self, cases): return (1 + cases.earlier().count(self.minutes)) / 1e3
        """,
    )
    jobs = {f"seed{seed}": replace(EXPERIMENT, seed=seed) for seed in range(2)}
    for minutes in (1, 120):
        model = replace(mine.model, settings={"minutes": minutes}, varied=("minutes",))
        jobs[model.id] = replace(mine, model=model)
    for name, experiment in jobs.items():
        predict_log(log, [log], experiment).to_parquet(tmp_path / name)
    first, second, poor, good = (tmp_path / name for name in jobs)
    files = {"history": [[first], [second]], "Mine": [[poor, good]], good.name: [[good]]}
    files |= {seed.name: [[seed]] for seed in (first, second)}
    logs = [ScoredLog("ward", "ward", "ward", saved(log, tmp_path), files)]
    save_scores(logs, 0, *(tmp_path / f"{name}.csv" for name in TABLES))
    board = read_csv(tmp_path / "leaderboard.csv").query("horizon == 1").set_index("model")
    single = board.loc[["seed0", "seed1"], "score"]
    found = board.loc["history", ["score", "seed_sd", "seeds"]].tolist()
    assert found == pytest.approx([single.mean(), single.std(), 2])
    assert board.loc["Mine", "auc"] == board.loc[good.name, "auc"]
    assert board.index[~board["ranked"]].tolist() == [board.index[-1]] == [good.name]
