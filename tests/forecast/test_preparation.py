import math

import numpy as np
import pandas as pd
import pytest

from charts import HR, at, events, prepared
from icualarms.forecast.preparation.in_memory import prepare_tables
from icualarms.forecast.windows import scored_windows


def alarms_of(tables):
    return list(
        tables["alarms"][["direction", "time", "threshold"]].itertuples(index=False, name=None)
    )


def test_a_setting_holds_up_to_the_next_and_an_equal_value_is_no_alarm():
    tables = prepared(
        events([(0, 200), (1, 121), (2, 120), (3, 125), (4, 49)], [(1, 120), (3, 130)], [(1, 50)])
    )
    assert alarms_of(tables) == [("high", at(1), 120), ("low", at(4), 50)]


def test_ranges_are_inclusive():
    tables = prepared(events([(0, 0), (1, 350), (2, 350.5), (3, -1)], [(0, 351)], [(0, 0)]))
    assert tables["hours"]["median"].tolist() == [0, 350]
    assert tables["counts"]["measurements out of range"] == 2
    assert tables["counts"]["settings out of range"] == 1


@pytest.mark.parametrize("valid_at", [0, 4])
def test_an_exact_swap_is_reversed(valid_at):
    tables = prepared(events([(3, 130)], [(valid_at, 120), (2, 50)], [(valid_at, 50), (2, 120)]))
    assert alarms_of(tables) == [("high", at(3), 120)]
    assert tables["counts"]["exactly swapped pairs repaired"] == 1


def test_without_look_ahead_a_later_setting_repairs_nothing():
    tables = prepared(
        events([(3, 130)], [(2, 50), (4, 120)], [(2, 120), (4, 50)]), look_ahead=False
    )
    assert alarms_of(tables) == []


def test_an_overlap_with_a_carried_limit_leaves_the_earlier_limits_in_force():
    tables = prepared(events([(2, 80), (3, 125)], [(0, 120), (1, 50)], [(0, 50)]))
    assert alarms_of(tables) == [("high", at(3), 120)]
    assert tables["counts"]["overlapping settings removed"] == 1


def test_gaps_and_empty_hours_start_chunks():
    minutes = [0, 65, 131, 179, 241, 250, 299]  # 66 minutes, and then hour 3 is empty
    hours = prepared(events([(minute / 60, minute) for minute in minutes]))["hours"]
    assert hours["chunk"].tolist() == [1, 1, 2, 3]
    assert hours["hours_so_far"].tolist() == [1, 2, 1, 1]
    assert hours.iloc[-1][["min", "median", "max"]].tolist() == [241, 250, 299]


def test_a_window_takes_the_limit_at_the_start_of_the_next_hour():
    measured = [(0, 80), (1, 80), (2, 80), (3.5, 105)]
    hours = prepared(events([*measured, (2.6, 80)], [(3, 110), (3.2, 100)]))["hours"]
    windows = scored_windows(hours, 2)
    assert windows.following("hour").tolist() == [at(3)]
    assert windows.limit("high").tolist() == [110]
    assert windows.following("alarm_high").tolist() == [True]


def naive_alarms(measured, high, low):
    def valid(value):
        return value is not None and HR.range[0] <= value <= HR.range[1]

    pairs = {time: (low.get(time), high.get(time)) for time in sorted({*high, *low})}
    good = {
        time: pair for time, pair in pairs.items() if all(map(valid, pair)) and pair[0] < pair[1]
    }
    in_force, alarms = (-math.inf, math.inf), []
    for time in sorted({*pairs, *measured}):
        pair = pairs.get(time, (None, None))
        nearest = [good[t] for t in good if t < time][-1:] + [good[t] for t in good if t > time][:1]
        if pair[::-1] in nearest:
            pair = pair[::-1]
        proposed = [new if valid(new) else old for new, old in zip(pair, in_force, strict=True)]
        if proposed[0] < proposed[1]:
            in_force = proposed
        if valid(value := measured.get(time)):
            alarms += [("low", at(time), in_force[0])] * bool(value < in_force[0])
            alarms += [("high", at(time), in_force[1])] * bool(value > in_force[1])
    return alarms


def test_alarms_equal_those_of_a_naive_loop_on_messy_stays():
    rng = np.random.default_rng(1)

    def series(values, count):
        return {
            int(time): float(rng.choice(values)) for time in rng.choice(20, count, replace=False)
        }

    stays = [
        (
            series([40, 50, 80, 120, 125, 999], 15),
            series([50, 120, 120, 130, 400], 14),
            series([-5, 50, 50, 120], 14),
        )
        for _ in range(80)
    ]
    tables = prepared(
        pd.concat(events(*(one.items() for one in stay), stay=n) for n, stay in enumerate(stays))
    )
    assert (
        tables["counts"][["exactly swapped pairs repaired", "overlapping settings removed"]].min()
        > 10
    )
    for number, stay in enumerate(stays):
        own = tables["alarms"][tables["alarms"]["stay_id"] == number].sort_values("time")
        assert alarms_of({"alarms": own}) == naive_alarms(*stay)


def test_a_new_vital_needs_only_the_config(tmp_path):
    raw = tmp_path / "events.csv"
    rows = [
        "subject_id,stay_id,itemid,charttime,valuenum",
        "1,1,7,2150-01-01 01:00:00,31",
        "1,1,8,2150-01-01 00:00:00,30",
    ]
    raw.write_text("\n".join(rows))
    rate = {"item": 7, "high_item": 8, "low_item": 9, "range": [0, 80]}
    alarms = prepare_tables(raw, {"forecast": {"vitals": {"rr": rate}}}).alarms
    assert alarms[["vital", "direction", "value", "threshold"]].to_numpy().tolist() == [
        ["rr", "high", 31, 30]
    ]
