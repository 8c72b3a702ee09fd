from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from charts import HR, at, events, prepared, wandering_stays, write_raw
from icualarms.cli import main
from icualarms.errors import InputError
from icualarms.evaluation.metrics import Confusion
from icualarms.forecast.direct import jobs
from icualarms.forecast.direct.features import Scale, features
from icualarms.forecast.direct.fitting import DirectSettings, best_cutoff
from icualarms.forecast.vitals import VitalNames
from icualarms.forecast.windows import Windows
from icualarms.schedule.api import schedule_tasks

EXPERIMENT = jobs.DirectTraining({"hr": HR}, 12, [DirectSettings(10, 10_000)], 0, "events.csv")


def train(table, folder, experiment=EXPERIMENT):
    prepared(table)["hours"].to_parquet(folder / "hours")
    vital_names = {"hr": VitalNames("HR", "heart rate", "bpm")}
    jobs.save_final_model(
        folder / "hours", experiment, vital_names, 65, "simulated", folder / "model"
    )
    return folder / "model"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return train(wandering_stays(stays=25), tmp_path_factory.mktemp("direct"))


@pytest.fixture
def racing(tmp_path):
    """Stay 7 is far above its limit from 00:00 to 13:00. Stay 8 is calm, and stay 9 is new."""
    limits = ([(0, 120)], [(0, 50)])
    stays = {
        7: [(hour, 140) for hour in range(14)],
        8: [(hour, 80) for hour in range(20)],
        9: [(0, 150)],
    }
    table = pd.concat(events(measured, *limits, stay) for stay, measured in stays.items())
    return write_raw(table, tmp_path / "events.csv")


def test_the_command_writes_a_task_for_the_next_hour(model, racing, tmp_path, capsys):
    out = tmp_path / "tasks.csv"
    assert main(["schedule", str(racing), "--model", str(model), "--out", str(out)]) == 0
    tasks = pd.read_csv(out)
    assert tasks["message"].tolist() == [
        "Stay 7: heart rate likely above 120 bpm between 14:00 and 15:00"
    ]
    assert tasks.iloc[0, :5].tolist() == [7, "hr", "high", "2150-01-01 14:00:00", 120]
    told = capsys.readouterr().err
    assert "research only" in told
    assert "1  series with under 12 unbroken hours" in told


def test_a_model_of_format_1_still_gives_its_probabilities(tmp_path):
    rising = events([(hour, 105 + hour) for hour in range(14)], [(0, 120)], [(0, 50)], 7)
    stored = Path(__file__).with_name("stored_v1")
    tasks = schedule_tasks(write_raw(rising, tmp_path / "events.csv"), stored, cutoff=0)
    assert tasks["probability"].tolist() == pytest.approx([0.089146, 0.000297], abs=1e-6)


def test_a_short_stay_is_forecast_on_request(model, racing):
    assert schedule_tasks(racing, model, min_hours=1)["stay_id"].tolist() == [7, 9]


@pytest.mark.parametrize(("time", "hours"), [("12:00", [12]), ("12:20", [13]), ("18:00", [])])
def test_a_given_time_forecasts_the_next_clock_hour(model, racing, time, hours):
    tasks = schedule_tasks(racing, model, at=f"2150-01-01 {time}")
    assert tasks["hour"].dt.hour.tolist() == hours


def test_a_replay_equals_forecasts_from_files_that_end_at_each_hour(model, tmp_path):
    # The swapped pair at hour 20 matches only a later setting, which was not yet known.
    late_swap = events([], [(20, 70), (30, 99)], [(20, 99), (30, 70)])
    table = pd.concat([wandering_stays(stays=3, seed=5), late_swap])
    replay = schedule_tasks(write_raw(table, tmp_path / "all.csv"), model, replay=True, cutoff=0)
    for hour in (12, 25, 35, 60):
        known = write_raw(table[table["time"] <= at(hour)], tmp_path / f"{hour}.csv")
        then = schedule_tasks(known, model, at=at(hour), cutoff=0)
        assert len(then) == 6
        pd.testing.assert_frame_equal(
            replay[replay["hour"] == at(hour)].reset_index(drop=True), then
        )


def test_a_time_before_all_data_gives_an_empty_table(model, racing):
    tasks = schedule_tasks(racing, model, at="2000-01-01")
    assert tasks.empty
    assert "message" in tasks


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--at", "3/4/2150"], "Cannot read the time"),
        (["--model", "nowhere"], "nowhere: not a saved model"),
        (["--cutoff", "50"], "between 0 and 1"),
        (["--out", "events.csv"], "would overwrite"),
    ],
)
def test_bad_arguments_get_one_message(model, racing, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(racing.parent)
    assert main(["schedule", str(racing), "--model", str(model), *arguments]) == 1
    assert message in capsys.readouterr().err
    assert [path.name for path in racing.parent.iterdir()] == ["events.csv"]


def test_training_without_alarms_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"events\.csv: too few alarms"):
        train(events([(hour, 80) for hour in range(30)], [(0, 120)]), tmp_path)


def test_a_limit_at_the_end_of_the_range_is_never_crossed(tmp_path):
    capped = replace(EXPERIMENT, vitals={"hr": replace(HR, range=(0, 120))})
    model = train(wandering_stays(), tmp_path, capped)
    raw = write_raw(events([(hour, 120) for hour in range(14)], [(0, 120)]), tmp_path / "raw.csv")
    assert schedule_tasks(raw, model, cutoff=0)["probability"].tolist() == [0]


def test_features_of_a_hand_worked_window():
    hours = prepared(events([(0, 100), (1, 104), (1.5, 112)], [(0, 110)]))["hours"]
    found = features(Windows(hours, np.array([1]), 12), "high", Scale(step=4, resolution=1))
    step = (8 + 3 * 4) / (1 + 3)  # the medians are 100 and 108
    older = 0.5 ** (1 / 1.5)
    margins = np.array([(-10 * older - 2) / (older + 1), 2, 2, 2, -6, -10])
    assert found[0] == pytest.approx([*np.arcsinh((margins - 0.5) / step), 1 / (1 + 0.5**0.5), 1])


def test_the_cutoff_has_the_best_expected_score():
    chances = np.random.default_rng(0).beta(0.4, 1.5, 200)

    def expected(cutoff):
        said = chances >= cutoff
        return Confusion(
            chances[said].sum(), (1 - chances[said]).sum(), chances[~said].sum(), 0
        ).forecast_score

    assert best_cutoff(chances) == max(chances, key=expected)
