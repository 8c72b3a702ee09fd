"""The simulated file, judged through pandas and not through the package's reader."""

import pandas as pd
import pytest

from icualarms.runtime.database import connect
from icualarms.sources.simulation.chartevents import write_chartevents
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.reader import read_events

VITALS = {
    "hr": {"item": 220045, "high_item": 220046, "low_item": 220047, "range": [0, 350]},
    "nbps": {"item": 220179, "high_item": 223751, "low_item": 223752, "range": [0, 375]},
    "spo2": {"item": 220277, "high_item": 223769, "low_item": 223770, "range": [0, 100]},
    "resp": {"item": 220210, "high_item": 224161, "low_item": 224162, "range": [0, 70]},
    "ph": {"item": 1, "high_item": 2, "low_item": 3, "range": [6.8, 7.8]},
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("simulated") / "CHARTEVENTS.csv"
    write_chartevents(path, 0, 40, VITALS | {"removed": None})
    return path


@pytest.fixture(scope="module")
def rows(file):
    return pd.read_csv(file, parse_dates=["CHARTTIME"])


def series(rows, item):
    chosen = rows[rows["ITEMID"] == item].dropna(subset=["ICUSTAY_ID", "VALUENUM"])
    return chosen.set_index(["ICUSTAY_ID", "CHARTTIME"])["VALUENUM"]


def test_the_file_looks_like_mimic_iii(file, rows):
    assert file.read_text().startswith('"ROW_ID","SUBJECT_ID","HADM_ID","ICUSTAY_ID","ITEMID"')
    assert rows["VALUE"].str.contains('", ').any()
    assert rows["SUBJECT_ID"].nunique() == 40 < rows["ICUSTAY_ID"].nunique()
    assert rows["ICUSTAY_ID"].isna().any()
    assert rows["ERROR"].any()
    assert rows.loc[rows["ITEMID"] == 220045, "VALUENUM"].isna().any()


@pytest.mark.parametrize("name", VITALS)
def test_each_vital_has_dynamics_alarms_and_faults(name, rows):
    vital = VITALS[name]
    values, high, low = (series(rows, vital[key]) for key in ("item", "high_item", "low_item"))
    valid = values[values.between(*vital["range"])]
    assert values.index.is_unique
    assert 0.99 < len(valid) / len(values) < 1
    assert 0.6 < valid.autocorr() < 0.97
    steps = valid.reset_index().groupby("ICUSTAY_ID")["CHARTTIME"].diff().dt.total_seconds() / 60
    assert steps.median() == 60
    assert (steps < 30).any()
    assert (steps > 65).any()
    limits = pd.DataFrame({"high": high, "low": low})
    before = limits.groupby("ICUSTAY_ID").shift()
    swapped = (limits["high"] == before["low"]) & (limits["low"] == before["high"])
    assert swapped.any()
    assert (limits["low"] >= limits["high"])[~swapped].any()
    sound = limits[limits["low"] < limits["high"]]
    both = sound.join(valid, how="outer").sort_index().groupby("ICUSTAY_ID").ffill()
    assert 0.005 < (both["VALUENUM"] > both["high"]).mean() < 0.15
    assert 0.005 < (both["VALUENUM"] < both["low"]).mean() < 0.15


def test_the_seed_alone_decides(tmp_path):
    def written(seed, vitals):
        write_chartevents(tmp_path / "events.csv", seed, 2, vitals)
        return (tmp_path / "events.csv").read_bytes()

    assert written(1, VITALS) == written(1, dict(reversed(VITALS.items()))) != written(2, VITALS)


def test_the_reader_keeps_what_pandas_keeps(file, rows):
    usable = rows[(rows["ITEMID"] == 220045) & (rows["ERROR"] == 0)]
    expected = series(usable, 220045).reset_index().itertuples(index=False, name=None)
    with connect() as connection:
        read_events(connection, file, [Channel("hr", "measurement", (220045,))])
        found = connection.sql("SELECT stay_id, time, value FROM events").fetchall()
    assert sorted(found) == sorted(expected)
