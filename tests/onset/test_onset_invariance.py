"""The order of rows, the time zone and rows of unrelated codes never change a forecast."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from icualarms.schedule.api import schedule_tasks

COLUMNS = {"stay": "case", "time": "at", "code": "item", "value": "result"}
CODES = {"hr": 707, "nbps": [708, 709], "spo2": 710, "hr_high": 711}
USUAL = {707: 110, 708: 100, 709: 100, 710: 92, 711: 125}
# Six hours before New York puts its clocks back, and before Berlin puts them forward.
STARTS = ("2024-11-03 00:00Z", "2024-03-30 19:00Z")


def chart(seed):
    """Three stays on a grid of 20 minutes, so that many values share a time."""
    rng = np.random.default_rng(seed)
    items = rng.choice(list(USUAL), 300)
    return pd.DataFrame(
        {
            "case": rng.integers(1, 4, 300),
            "at": pd.Timestamp(STARTS[seed])
            + pd.to_timedelta(20 * rng.integers(0, 40, 300), "min"),
            "item": items,
            "result": rng.normal([USUAL[item] for item in items], 9).round(),
        }
    )


def replay(table, **options):
    options |= {"columns": COLUMNS, "codes": CODES}
    tasks = schedule_tasks(table, options=options, replay=True, cutoff=0)
    instants = pd.to_datetime(
        tasks["hour"].astype(str) + " " + tasks["time_zone"].str[3:].replace("", "+00:00"), utc=True
    )
    return tasks.drop(columns=["message", "time_zone"]).assign(hour=instants)


@cache
def reference(seed):
    tasks = replay(chart(seed))
    assert tasks["probability"].nunique() > 100
    return tasks


@pytest.mark.parametrize(
    ("seed", "zones", "as_text"),
    [
        (0, ["America/New_York"], True),
        (0, ["Asia/Tokyo"], True),
        (1, ["Europe/Berlin"], False),
        (1, ["Asia/Kathmandu"], False),
        (1, ["UTC", "Asia/Kolkata", "Europe/Berlin"], True),
    ],
)
def test_the_time_zone_changes_nothing(seed, zones, as_text):
    table = chart(seed)
    times = [time.tz_convert(zones[row % len(zones)]) for row, time in enumerate(table["at"])]
    table["at"] = [time.isoformat() for time in times] if as_text else times
    pd.testing.assert_frame_equal(replay(table), reference(seed), check_exact=True)


def test_times_without_a_zone_are_placed_by_the_wards():
    table = chart(1)
    table["at"] = table["at"].dt.tz_convert("Europe/Berlin").dt.tz_localize(None)
    pd.testing.assert_frame_equal(replay(table, time_zone="Europe/Berlin"), reference(1))


@pytest.mark.parametrize("seed", range(2))
def test_the_order_of_rows_and_rows_of_unrelated_codes_change_nothing(seed):
    rng = np.random.default_rng(seed)
    cells = {
        "case": [1, 2, 9, "other", None],
        "at": ["2024-11-03 04:00+03:00", "1/2/2024", "never", None],
        "item": [211, 455, 8549, 220045, 220046, 223770, "sodium", None],
        "result": [3, 0, "1,234", "positive", None],
    }
    others = pd.DataFrame({n: rng.choice(np.array(of, object), 200) for n, of in cells.items()})
    table = pd.concat([others, chart(seed).astype(object)]).sample(frac=1, random_state=seed)
    pd.testing.assert_frame_equal(replay(table), reference(seed), check_exact=True)


@pytest.mark.parametrize("model", [None, Path(__file__).parents[1] / "forecast/stored_v1"])
def test_of_two_values_at_one_time_each_direction_takes_its_extreme(model):
    # Stay 1 has both at 15:00. In stay 2 the low one comes a second later, in stay 3 the high one.
    rows = [
        (stay, pd.Timestamp("2024-03-01") + pd.Timedelta(seconds=second), value)
        for stay, (low, high) in {1: (0, 0), 2: (1, 0), 3: (0, 1)}.items()
        for second, value in [
            *((3600 * n, 100) for n in range(15)),
            (54000 + low, 55),
            (54000 + high, 115),
        ]
    ]
    tasks = schedule_tasks(pd.DataFrame(rows, columns=["stay_id", "time", "hr"]), model, cutoff=0)
    risk = tasks.set_index(["direction", "stay_id"])["probability"]
    assert risk["low", 1] == risk["low", 2] != risk["low", 3]
    assert risk["high", 1] == risk["high", 3] != risk["high", 2]


def test_tasks_are_on_the_wards_clock_and_name_its_zone():
    times = ["00:30-04:00", "01:45-04:00", "01:10-05:00", "02:10-05:00"]
    table = pd.DataFrame({"stay_id": 1, "time": [f"2024-11-03T{at}" for at in times], "hr": 140})
    for at in ("2024-11-03 02:00", "2024-11-03 07:00Z"):
        tasks = schedule_tasks(table, at=at)
        assert tasks["hour"].tolist() == [pd.Timestamp("2024-11-03 02:00")]
        assert tasks["message"][0].endswith("between 02:00 and 03:00 UTC-05:00")
    in_berlin = schedule_tasks(table, options={"time_zone": "Europe/Berlin"})
    assert in_berlin["message"][0].endswith("between 09:00 and 10:00 UTC+01:00")


def test_a_stay_is_named_if_it_lacks_a_limit_that_others_have():
    table = pd.DataFrame({"stay_id": [1, 2], "time": STARTS[0], "hr": 135, "hr_high": [150, None]})
    assert schedule_tasks(table).attrs["notes"][-1] == (
        "Stays with no high limit of hr, and so no forecast of that alarm (1): 2."
    )
