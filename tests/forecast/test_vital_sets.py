"""Assumed limits, several item ids, and the account of stays."""

import numpy as np
import pandas as pd
import pytest

from icualarms.errors import InputError
from icualarms.forecast.preparation import resampling
from icualarms.forecast.preparation.cleaning import save_tables
from icualarms.forecast.preparation.in_memory import bedside_tables, prepare_tables
from icualarms.forecast.preparation.metadata import SourceMetadata, metadata_of
from icualarms.forecast.preparation.recipe import recipe_for
from icualarms.forecast.preparation.slicing import save_events
from icualarms.forecast.vitals import as_vitals
from icualarms.planning.settings import default_settings

VITALS = as_vitals(default_settings()["forecast"]["vitals"])
WARD = """stay_id,time,hr,sbp,o2sat,temp
007,1,121,89,100,98.6
007,2,120,161,89,37
007,3,49,90,90,
=1+1,1,,,,36
far,1,999,,,
"""
IN_HOURS = {"time_unit": "hours"}


def write(folder, text):
    path = folder / "table.csv"
    path.write_text(text)
    return path


def chart(folder, *rows):
    lines = [
        f"{stay},{stay},{item},{pd.Timestamp(time)},{value}" for stay, item, time, value in rows
    ]
    return write(folder, "\n".join(["subject_id,stay_id,itemid,charttime,valuenum", *lines]))


def alarms(tables):
    columns = ["vital", "direction", "threshold", "assumed"]
    return sorted(tables.alarms[columns].itertuples(index=False, name=None))


def test_the_jobs_assume_limits_say_so_and_account_for_every_stay(tmp_path, capsys):
    recipe = recipe_for(default_settings(), IN_HOURS)
    sliced = {name: tmp_path / name for name in ("events", "stays", "reading")}
    names = ("alarms", "hours", "inputs", "settings", "distributions", "steps", "left_out")
    out = {name: tmp_path / name for name in names}
    raw = write(tmp_path, WARD)
    save_events(raw, recipe.channels, recipe.options, 1, counts=tmp_path / "counts", **sliced)
    save_tables(*sliced.values(), recipe, "w", 1, **out)

    found = pd.read_parquet(out["alarms"])
    assert found[["stay_id", "vital", "value", "threshold"]].to_numpy().tolist() == [
        ["007", "hr", 121, 120],
        ["007", "hr", 49, 50],
        ["007", "nbps", 161, 160],
        ["007", "nbps", 89, 90],
        ["007", "spo2", 89, 90],
    ]
    assert found["assumed"].all()
    facts, hours = metadata_of(out["hours"]), pd.read_parquet(out["hours"])
    assert facts == SourceMetadata(assumed=True, offsets=True, one_value_an_hour=True)
    assert facts.shown_hours(hours["hour"]).tolist() == [1, 2, 3] * 3
    assert hours.query("vital == 'spo2'")["next_limit_high"].isna().all()
    assert pd.read_parquet(out["inputs"])["median"].tolist() == [37, 37, 36]
    steps = pd.read_csv(out["steps"]).set_index("reason")
    assert set(steps["data"]) == {"w (assumed limits)"}
    assert steps.loc[["stays in the source", "stays used"], "count"].tolist() == [3, 1]
    assert pd.read_csv(out["left_out"]).to_numpy()[:, :2].tolist() == [
        ["'=1+1", "no usable value of a studied vital"],
        ["far", "every value out of range"],
    ]
    assert "assumed: hr low 50" in capsys.readouterr().err


def test_a_sets_own_limits_beat_those_for_all(tmp_path):
    for_all = {"forecast": {"assumed_limits": {"hr": {"high": 110, "low": 60}, "nbps": None}}}
    own = {"assumed_limits": {"hr": {"low": None}, "spo2": {"high": 99}}}
    assert alarms(prepare_tables(write(tmp_path, WARD), for_all, IN_HOURS | own)) == [
        *[("hr", "high", 110, True)] * 2,
        ("spo2", "high", 99, True),
        ("spo2", "low", 90, True),
    ]


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"hr": {"low": 130}}, "below its high"),
        ({"pulse": {"low": 1}}, "unknown vital"),
        ({"hr": [50, 120]}, "write hr's as"),
        ({"hr": {"low": "slow"}}, "no number"),
    ],
)
def test_wrong_limits_are_refused(limits, cause):
    with pytest.raises(InputError, match=cause):
        recipe_for(default_settings(), {"assumed_limits": limits})


def test_only_limits_without_a_column_are_assumed(tmp_path):
    path = write(tmp_path, "stay_id,time,hr,hr_high\n1,1,130,\n1,2,101,100\n1,3,45,\n")
    assert alarms(prepare_tables(path, options=IN_HOURS)) == [
        ("hr", "high", 100, False),
        ("hr", "low", 50, True),
    ]


def test_no_limit_is_assumed_in_a_set_that_charts_them(tmp_path):
    path = chart(
        tmp_path,
        *[(1, 220045, "2150-01-01 01:00", 125), (1, 220047, "2150-01-01 02:00", 122)],
        (1, 220045, "2150-01-01 03:00", 125),
    )
    assert alarms(bedside_tables(path, VITALS)) == []


def test_carevue_and_further_item_ids_add_stays(tmp_path):
    rows = [
        (stay, item, "2150-01-01 01:00", value)
        for stay, items in {1: (220045, 220046), 2: (211, 8549), 3: (7, 220046)}.items()
        for item, value in zip(items, (101, 100), strict=True)
    ]
    path = chart(tmp_path, *rows)
    paper = prepare_tables(path)
    assert paper.alarms["stay_id"].tolist() == [1]
    assert "forecast.carevue" in paper.left_out.set_index("stay_id")["reason"]["2"]
    assert bedside_tables(path, VITALS).alarms["stay_id"].tolist() == [1, 2]
    config = {"forecast": {"carevue": True, "vitals": {"hr": {"item": [220045, 7]}}}}
    assert prepare_tables(path, config).alarms["stay_id"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("stray", ["2151-01-01 05:00", "2149-01-01 05:00"])
def test_a_stray_date_is_named(stray, tmp_path):
    times = [*(f"2150-01-01 0{hour}:00" for hour in range(5)), stray]
    tables = bedside_tables(chart(tmp_path, *[(1, 220045, time, 80) for time in times]), VITALS)
    assert f"stay 1 at {stray}" in tables.notes[-1]


def test_a_wrong_unit_is_warned_of(tmp_path):
    path = write(tmp_path, "stay_id,time,spo2\n" + "".join(f"1,{n},0.97\n" for n in range(20)))
    assert "values of spo2" in bedside_tables(path, VITALS, options=IN_HOURS).notes[-1]


def random_ward(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"stay_id": rng.choice(["a", "b", "c"], 300)})
    table["time"] = 15 * rng.integers(-20, 160, 300)
    for name, usual, share in [("hr", 100, 0.9), ("hr_high", 110, 0.1), ("hr_low", 90, 0.1)]:
        table[name] = np.where(rng.random(300) < share, rng.normal(usual, 15, 300).round(), np.nan)
    return table


def test_hours_are_those_of_pandas_wherever_the_batches_end(tmp_path, monkeypatch):
    def in_sevens(batches):
        table = batches.read_all()
        return whole_series(type(batches).from_batches(table.schema, table.to_batches(7)))

    ward = random_ward(0)
    path, options = write(tmp_path, ward.to_csv(index=False)), {"time_unit": "minutes"}
    at_once, whole_series = bedside_tables(path, VITALS, options=options), resampling._whole_series
    monkeypatch.setattr(resampling, "_whole_series", in_sevens)
    hours = bedside_tables(path, VITALS, options=options).hours
    pd.testing.assert_frame_equal(hours, at_once.hours)
    values = ward[["stay_id", "time", "hr"]].dropna().drop_duplicates().sort_values(["time", "hr"])
    columns = ["median", "min", "max", "last"]
    expected = values.groupby(["stay_id", values["time"] // 60])["hr"].agg(columns)
    assert hours[columns].to_numpy().tolist() == expected.to_numpy().tolist()


@pytest.mark.parametrize("hour", [-6, 3, 21])
def test_later_rows_change_no_earlier_hour(hour, tmp_path):
    def before(table, **more):
        path = write(tmp_path, table.to_csv(index=False))
        options = {"time_unit": "minutes"}
        hours = bedside_tables(path, VITALS, options=options, **more).hours
        earlier = metadata_of(hours).shown_hours(hours["hour"]) < hour if len(hours) else []
        return hours.loc[earlier].drop(columns="chunk").to_csv(index=False)

    ward = random_ward(hour + 6)
    assert before(ward) == before(ward, until=hour)
    if hour > 0:
        assert before(ward) == before(ward[ward["time"] <= 60 * hour])


def test_mimic_iv_gives_the_same_tables_as_chart_events_and_as_meds(shared_data):
    chart_events, meds = (prepare_tables(shared_data / "mimic4-demo" / n) for n in ("icu", "meds"))
    assert len(meds.alarms) > 800
    pd.testing.assert_frame_equal(meds.alarms, chart_events.alarms)
    pd.testing.assert_frame_equal(meds.hours, chart_events.hours)


def test_clif_gives_the_alarms_that_pandas_finds(shared_data):
    folder = shared_data / "mimic4-demo" / "clif"
    rows = pd.read_parquet(folder / "clif_vitals.parquet").query("vital_category == 'heart_rate'")
    values = rows.drop_duplicates(["hospitalization_id", "recorded_dttm", "vital_value"])
    beyond = values.query("0 <= vital_value < 50 or 120 < vital_value <= 350")
    tables = prepare_tables(folder)
    assert sorted(tables.alarms.query("vital == 'hr'")["value"]) == sorted(beyond["vital_value"])
    assert tables.hours["patient_id"].nunique() == 50
