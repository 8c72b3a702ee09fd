"""Rates by unit, shift and week, and staff's responses, against naive loops and statsmodels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.survfunc import SurvfuncRight

from icualarms.audit.api import audit_log
from icualarms.audit.policies import Policy, Rule
from icualarms.audit.results import audit_tables, gather
from icualarms.errors import InputError
from icualarms.planning.settings import load_settings
from icualarms.sources.logs.log import EVENT, TIME
from icualarms.sources.logs.reader import read_log

START = pd.Timestamp("2024-03-20")
SETTINGS = load_settings()["audit"]


def after(**amounts):
    ((unit, amount),) = amounts.items()
    return START + pd.to_timedelta(amount, unit=unit)


def ward(seed, zone=None):
    """Six stays in two units over 16 days, in which the clocks change. One unit has a gap."""
    rng = np.random.default_rng(seed)
    times = after(m=10 * rng.integers(16 * 144, size=900))
    times = times.tz_localize("UTC").tz_convert(zone) if zone else times
    texts = rng.choice(["** PAUSE", "*** APNEA", "ECG Leads Off"], len(times))
    log = read_log(
        pd.DataFrame({"stay_id": rng.choice([*"ABCDEF"], 900), "time": times, "text": texts})
    )
    stays = log.stays.assign(care_unit=["CCU", "MICU"] * 3)
    gaps = pd.DataFrame({"care_unit": ["CCU"], "start": after(h=101), "end": after(h=150)})
    in_gap = log.alarms["time"].between(*gaps.loc[0, ["start", "end"]])
    alarms = log.alarms[~(in_gap & log.alarms["stay_id"].isin([*"ACE"]))]
    return replace(log, alarms=alarms, gaps=gaps.astype({"start": TIME, "end": TIME})).of_stays(
        stays
    )


def groups_of(log, table):
    wall = log.clock.wall(table["time"])
    hours = wall.dt.hour + wall.dt.minute / 60
    units = log.stays.set_index("stay_id")["care_unit"]
    return {
        "care_unit": units[table["stay_id"]].to_numpy(),
        "shift": np.where(hours.between(7.5, 19, "left"), "07:30-19:00", "19:00-07:30"),
        "week": wall.dt.to_period("W").dt.start_time.astype(str).to_numpy(),
    }


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "Asia/Kolkata"])
def test_groups_equal_a_count_of_every_observed_ten_minutes(zone):
    log = ward(0, zone)
    tables, _ = audit_tables(log, {}, SETTINGS | {"shift_hours": [19, 7.5]}, 0)
    ticks = pd.concat(
        pd.DataFrame({"stay_id": stay, "time": pd.date_range(start, end, freq="10min")[:-1]})
        for stay, start, end in log.observed.to_numpy()
    ).astype({"time": TIME})
    for by, group in groups_of(log, log.alarms).items():
        found = tables["groups"][tables["groups"]["by"] == by].set_index(["group", "priority"])
        counts = log.alarms.groupby([group, "priority"], observed=False).size()
        assert found["alarms"].to_dict() == counts.to_dict()
        days = pd.Series(groups_of(log, ticks)[by]).value_counts() / 144
        assert found["bed_days"].xs("red", level=1).to_dict() == pytest.approx(days.to_dict())
    assert tables["hours"]["bed_hours"].sum() == pytest.approx(len(ticks) / 6)
    assert "1 gap in the log" in gather(log, tables, [], SETTINGS, "").html


def test_a_rule_for_one_unit_leaves_the_other_alone():
    policy = Policy("quiet", "own", None, (Rule(unit="ccu", switch_off=True),))
    tables, _ = audit_tables(ward(1), {policy: None}, SETTINGS, 0)
    left = tables["policies"].query("policy == 'quiet' and priority == 'yellow'")["sounded"]
    assert left.item() == tables["groups"].query("group == 'MICU'").iloc[1]["alarms"]
    assert set(tables["unwarned"]["care_unit"]) == {"CCU"}


def test_responses_equal_statsmodels_with_unanswered_alarms_censored():
    log, rng = ward(2), np.random.default_rng(2)
    silenced, ended = (
        np.where(rng.random(len(log.alarms)) < 0.55, rng.integers(1, 400, len(log.alarms)), np.nan)
        for _ in range(2)
    )
    alarms = log.alarms.assign(
        silenced=log.alarms["time"] + pd.to_timedelta(silenced, "s"),
        end=log.alarms["time"] + pd.to_timedelta(ended, "s"),
    )
    spans = log.observed
    watched = [
        (
            spans["end"][(spans["stay_id"] == stay) & (spans["end"] >= time)].min() - time
        ).total_seconds()
        for stay, time in alarms[["stay_id", "time"]].to_numpy()
    ]
    first = np.fmin(silenced, ended)
    answers = {"silenced or ended": ~np.isnan(first), "silenced": silenced == first}
    seconds = np.where(np.isnan(first), watched, first)
    settings = SETTINGS | {"shift_hours": [7.5, 19]}
    table = audit_tables(replace(log, alarms=alarms), {}, settings, 0)[0]["responses"]
    groups = groups_of(log, alarms) | {"all": "all"}
    assert len(table) == 2 * 5 * 3
    for row in table.itertuples():
        chosen = ((alarms["priority"] == row.priority) & (groups[row.by] == row.group)).to_numpy()
        answered = answers[row.until][chosen]
        curve = SurvfuncRight(seconds[chosen], answered)
        assert (row.alarms, row.censored) == (chosen.sum(), (~answered).sum())
        # statsmodels takes the next time where the curve meets a level exactly.
        expected = [curve.quantile(level - 1e-9) for level in (0.5, 0.9)]
        assert [row.median_seconds, row.ninth_decile_seconds] == pytest.approx(
            expected, nan_ok=True
        )
        assert row.within_5_min == pytest.approx(1 - curve.surv_prob[curve.surv_times <= 300][-1])


def test_a_colour_that_nobody_answered_is_censored_and_not_dropped():
    texts = ["** PAUSE", "*** APNEA", "*** APNEA"]
    table = pd.DataFrame({"stay_id": "A", "time": after(m=[0, 5, 60]), "text": texts})
    responses = audit_log(table.assign(duration=[20, None, None])).responses.query("by == 'all'")
    assert responses[["priority", "censored"]].to_numpy().tolist() == [["red", 2], ["yellow", 0]]
    assert responses["median_seconds"].tolist() == pytest.approx([np.nan, 20], nan_ok=True)


def test_pauses_and_time_with_leads_off_worked_by_hand():
    texts = ["ECG Leads Off", "RA Lead Off", "SpO2 Sensor Off", "ECG Leads Off", "ECG Leads Off"]
    table = pd.DataFrame({"stay_id": "A", "time": after(m=[0, 5, 20, 60, 720]), "text": texts})
    log = read_log(table.assign(duration=[600, 600, 60, None, None]))
    events = pd.DataFrame(
        {"time": after(m=[30, 40, 450, 500]), "end": after(m=[33, None, 451, None])}
    )
    events["event"] = pd.Categorical(["paused", "paused", "paused", "silenced"], dtype=EVENT)
    log = replace(log, events=events.assign(stay_id=pd.Categorical(["A"] * 4)))
    tables, _ = audit_tables(log, {}, SETTINGS, 0)
    off = tables["summary"].set_index("measure").loc["leads_off_minutes_per_bed_day"]
    assert off[["count", "estimate"]].tolist() == [15, 30]  # the two overlap by five minutes
    assert tables["technical"].iloc[0].tolist() == ["ECG Leads Off", 3, 6, 1, 20, True]
    pauses = tables["pauses"].set_index("group")
    assert pauses.loc["all"].tolist() == ["all", 3, 6, 2, 120, 8]
    assert pauses["pauses"][-3:].tolist() == [1, 0, 2]
    assert "Leads were off for 30 minutes" in gather(log, tables, [], SETTINGS, "").html


def test_the_first_and_the_last_day_are_included():
    table = pd.DataFrame({"stay_id": "A", "time": after(h=np.arange(120)), "text": "** PAUSE"})
    audit = audit_log(table, first_day="2024-03-21", last_day=START.date().replace(day=22))
    assert audit.load.loc[0, ["alarms", "per_bed_day"]].tolist() == [48, 24]
    assert "2024-03-21 to 2024-03-22" in audit.html
    for days, cause in [
        ({"first_day": "2025-01-01"}, "runs from 2024-03-20 to 2024-03-24"),
        ({"first_day": "2024-03-22", "last_day": "2024-03-21"}, "lies after"),
        ({"last_day": "03/04/2024"}, "is no date"),
    ]:
        with pytest.raises(InputError, match=cause):
            audit_log(table, **days)


def test_a_stay_of_centuries_needs_no_row_for_each_hour():
    log = ward(3)
    log = log.of_stays(log.stays.assign(start=pd.Timestamp("1726-01-01").as_unit("us")))
    tables, _ = audit_tables(log, {}, SETTINGS, 0)
    assert tables["hours"]["bed_hours"].sum() == pytest.approx(24 * log.stays["days"].sum())
    assert set(tables["groups"]["by"]) == {"care_unit", "shift"}
