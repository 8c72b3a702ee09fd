"""`icualarms schedule` with the package's own model."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from charts import at, events, wandering_stays, write_raw
from icualarms.cli import main
from icualarms.evaluation.metrics import Confusion
from icualarms.forecast.preparation.in_memory import prepare_tables
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import scored_windows
from icualarms.onset.cases import case_tables
from icualarms.onset.model import Onset
from icualarms.schedule.api import schedule_tasks
from wards import OPTIONS, saved, ward

EVERY = {"replay": True, "cutoff": 0}
KEYS = ["stay_id", "vital", "direction", "hour"]


@pytest.fixture
def challenge(tmp_path):
    """p1 nears its limit, p2 is beyond it, and p3 has three hours of which one is empty."""
    rates = {"p1": [100, 108, 112, 116, 119, 120], "p2": [140] * 6, "p3": [80, "NaN", 82]}
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
        for stay, values in rates.items():
            rows = [f"{rate}|NaN|NaN|{hour}" for hour, rate in enumerate(values, start=1)]
            archive.writestr(f"{stay}.psv", "\n".join(["HR|O2Sat|SBP|ICULOS", *rows]))
    return tmp_path / "set.zip"


def test_with_no_model_it_forecasts_new_and_continuing_alarms(challenge, tmp_path, capsys):
    out = tmp_path / "tasks.csv"
    assert (
        main(["schedule", str(challenge), "--horizon", "4", "--cutoff", "0.3", "--out", str(out)])
        == 0
    )
    tasks = pd.read_csv(out)
    assert tasks[["stay_id", "hour", "already_sounding", "limits"]].to_numpy().tolist() == [
        ["p1", 7, False, "assumed"],
        ["p2", 7, True, "assumed"],
    ]
    assert tasks["message"][1] == (
        "Stay p2: heart rate likely above the assumed limit of 120 bpm in hours 7 to 10"
    )
    assert "assumed" in capsys.readouterr().out


def test_three_hours_with_one_missing_are_enough(challenge):
    tasks = schedule_tasks(challenge, stays=["p3"], **EVERY)
    assert tasks["hour"].tolist() == [2, 2, 4, 4]
    assert tasks["probability"].between(0, 0.05, inclusive="neither").all()
    assert schedule_tasks(challenge, stays=["p3"], at="3", cutoff=0)["hour"].tolist() == [3, 3]


@pytest.mark.parametrize("seed", range(3))
def test_a_replayed_forecast_never_changes_when_later_rows_are_removed(tmp_path, seed):
    rng, table = np.random.default_rng(seed), ward(stays=8, hours=70, seed=seed, missing=0.3)
    # Hours with several values, and gaps that are longer than the model's memory.
    table["hour"] = table["hour"] * rng.choice([0.4, 1, 2.5], 8).repeat(70)
    table.loc[table["hour"] > 100, "hour"] += 60
    options = {"options": OPTIONS, "horizon": (1, 2, 4)[seed], **EVERY}
    whole = schedule_tasks(saved(table, tmp_path / "whole.csv"), **options)
    ends = pd.Series(rng.integers(3, 200, 8) // rng.choice([1, 8], 8) + 2, table["bed"].unique())
    earlier = table[table["hour"] < table["bed"].map(ends)]
    found = schedule_tasks(saved(earlier, tmp_path / "earlier.csv"), **options)
    wanted = whole[whole["hour"] <= whole["stay_id"].map(ends)].reset_index(drop=True)
    assert 100 < len(found) < len(whole)
    pd.testing.assert_frame_equal(found, wanted, check_exact=True)


def test_with_charted_limits_a_replay_equals_forecasts_made_at_the_time(tmp_path):
    # The swapped pair at hour 20 matches only a later setting, which was not yet known.
    late_swap = events([], [(20, 70), (30, 99)], [(20, 99), (30, 70)])
    table = pd.concat([wandering_stays(stays=3, seed=5), late_swap])
    replay = schedule_tasks(write_raw(table, tmp_path / "all.csv"), **EVERY)
    assert set(replay["limits"]) == {"charted"}
    for hour in (25, 35):
        known = write_raw(table[table["time"] <= at(hour)], tmp_path / f"{hour}.csv")
        then = schedule_tasks(known, at=at(hour), cutoff=0)
        assert len(then) == 6
        wanted = replay[replay["hour"] == at(hour)].reset_index(drop=True)
        pd.testing.assert_frame_equal(then, wanted, check_exact=True)


def test_the_command_and_the_workflow_give_the_same_probabilities(run, tmp_path):
    path = saved(ward(), tmp_path / "ward.csv")
    tasks = schedule_tasks(path, run.model, horizon=2, options=OPTIONS, **EVERY)
    tables = prepare_tables(path, options=OPTIONS)
    cases = pd.concat(case_tables(tables.hours, tables.inputs, run.vitals, Onset.load(run.model)))
    both = cases.assign(hour=cases["hour"].astype("datetime64[s]").astype(int) // 3600).merge(tasks)
    assert len(cases) == len(both) < len(tasks)
    assert both["probability"].tolist() == both["probability_2"].tolist()


def test_a_vital_not_just_measured_meets_the_limit_set_since(tmp_path):
    table = events([(hour, 110) for hour in range(6)], [(0, 150), (7.5, 100)])
    raw = write_raw(table, tmp_path / "events.csv")
    tasks = schedule_tasks(raw, at=at(8), horizon=2)
    assert tasks["message"].tolist() == [
        "Stay 1: heart rate likely above 100 bpm between 08:00 and 10:00"
    ]
    late = schedule_tasks(raw, at=at(10), cutoff=0)
    assert late.empty
    assert "(1, with no value in the last 4 hours): 1." in late.attrs["notes"][-1]


def test_stays_without_a_forecast_are_named(tmp_path):
    calm = [(hour, 80) for hour in range(5)]
    stays = [
        events(calm, [(0, 120)], stay=7),
        events(calm, stay=8),
        events(calm[:2], [(0, 120)], stay=9),
    ]
    raw = write_raw(pd.concat(stays), tmp_path / "events.csv")
    tasks = schedule_tasks(raw, cutoff=0, min_hours=3)
    assert tasks["stay_id"].tolist() == [7]
    assert tasks.attrs["notes"][-2:] == [
        "Stays with no forecast (1, with no limit set): 8.",
        "Stays with no forecast (1, with under 3 measured hours of the last 48): 9.",
    ]
    assert schedule_tasks(raw, at="2000-01-01").empty


def test_a_replay_blames_the_missing_limit_and_not_a_pause(tmp_path):
    table = ward(stays=2, hours=12, missing=0)[["bed", "hour", "hr", "spo2"]]
    table = table.assign(spo2=table["spo2"].where(table["hour"] == 1), hr_high=np.nan)
    table.loc[0, "hr_high"] = 120
    columns = {"stay": "bed", "time": "hour"} | {name: name for name in ("hr", "hr_high", "spo2")}
    options = OPTIONS | {"columns": columns, "assumed_limits": {"hr": None, "spo2": None}}
    tasks = schedule_tasks(saved(table, tmp_path / "ward.csv"), options=options, **EVERY)
    assert tasks.attrs["notes"][-1] == "Stays with no forecast (1, with no limit set): b001."


def test_plots_stay_in_their_folder_whatever_the_ids(tmp_path):
    table = ward(stays=3, hours=8)[["bed", "hour", "hr"]]
    table["bed"] = table["bed"].map({"b000": "../$x^", "b001": "a/b", "b002": "A_b"})
    options = OPTIONS | {"columns": {"stay": "bed", "time": "hour", "hr": "hr"}}
    schedule_tasks(saved(table, tmp_path / "ward.csv"), options=options, plots=tmp_path / "plots")
    drawn = list(tmp_path.rglob("*.png"))
    assert len({file.name.lower() for file in drawn}) == 3
    assert {file.parent for file in drawn} == {tmp_path / "plots"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--horizon", "3"], "one of 1, 2, 4 hours"),
        (
            ["--horizon", "4", "--model", str(Path(__file__).parents[1] / "forecast/stored_v1")],
            "one hour",
        ),
        (["--stay", "p9"], "no vital signs of stay p9"),
        (["--at", "2150-01-01"], "give a number of hours"),
        (["--at", "nan"], "Cannot read the time"),
        (["--plots", "set.zip"], "need a folder"),
    ],
)
def test_bad_arguments_get_one_message(challenge, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(challenge.parent)
    assert main(["schedule", str(challenge), *arguments]) == 1
    assert message in capsys.readouterr().err
    assert [path.name for path in challenge.parent.iterdir()] == ["set.zip"]


def test_the_shipped_model_beats_persistence_on_the_mimic4_demo(shared_data):
    demo = shared_data / "mimic4-demo"
    scheduled = set(schedule_tasks(demo / "icu", replay=True)[KEYS].itertuples(index=False))
    truth, said = [], []
    for vital, table in prepare_tables(demo / "icu").hours.groupby("vital"):
        windows = scored_windows(table, 12)
        for side in DIRECTIONS:
            rows = table.iloc[windows.ends[np.isfinite(windows.limit(side))] + 1]
            truth += rows[f"alarm_{side}"].tolist()
            said += [(row.stay_id, vital, side, row.hour) in scheduled for row in rows.itertuples()]
    persistence = Confusion(**pd.read_csv(demo / "expected.csv")[list(Confusion._fields)].sum())
    assert Confusion.of(truth, said).forecast_score >= 1.7 * persistence.forecast_score
