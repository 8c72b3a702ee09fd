"""Patients in two sets are found by their data, and not by their ids."""

import numpy as np
import pandas as pd
import pytest

from icualarms.pipeline.shared_patients import compare_tables, compare_waveforms
from icualarms.sources.waveforms.store import write_strips
from icualarms.sources.waveforms.strip import Strip
from icualarms.storage.tables import read_csv

COUNTS = ["patients", "shared", "equal_ids_only"]


def hospital(seed, patients=200, hours=48):
    """Ids count from 1 and clocks from one hour. Every tenth heart is paced, and so all alike."""
    ids = np.repeat(np.arange(1, patients + 1), hours)
    rates = np.random.default_rng(seed).normal(80, 8, len(ids)).round()
    time = np.tile(pd.date_range("2000-01-01", periods=hours, freq="h"), patients)
    rates[(ids % 10 == 0) & (np.arange(len(ids)) % hours > 5)] = 70
    return pd.DataFrame({"patient": ids, "time": time, "hr": rates})


def compare(folder, training, tested):
    for name, table in {"full": training, "demo": tested}.items():
        table.to_parquet(folder / name)
    files, columns = [folder / "full", folder / "demo"], ("patient", ["patient"], "time", ["hr"])
    compare_tables(files, ["full", "demo"], ["full"], *columns, folder / "shared.csv")
    (row,) = pd.read_csv(folder / "shared.csv", keep_default_na=False).to_dict("records")
    return [row[name] for name in COUNTS], row["warning"]


@pytest.mark.parametrize("hours", [2, 6, 48])
def test_two_hospitals_that_both_count_from_1_share_nobody(tmp_path, hours):
    found = compare(tmp_path, hospital(0, hours=hours), hospital(1, hours=hours))
    assert found == ([200, 0, 200], "")


@pytest.mark.parametrize("hours", [6, 48])
def test_a_demo_of_the_training_set_is_found_in_any_order(tmp_path, hours):
    full = hospital(0, hours=hours)
    demo = full[full["patient"] <= 30].sample(frac=1, random_state=0)
    demo = pd.concat([demo, hospital(1, hours=hours).query("patient > 195")])
    counts, warning = compare(tmp_path, full, demo)
    assert counts == [35, 30, 5]
    assert warning.startswith("30 of the 35 patients of 'demo' are also in the training set 'full'")


def test_new_ids_a_shifted_clock_and_a_shorter_stay_hide_nobody(tmp_path):
    full = hospital(0)
    part = full.query("patient < 10 and time >= '2000-01-01 08:00'")
    moved = part.assign(patient=part["patient"].map("bed {}".format))
    moved["time"] += pd.Timedelta(days=400, hours=5)
    assert compare(tmp_path, full, moved)[0] == [9, 9, 0]


def test_an_empty_set_shares_nobody(tmp_path):
    assert compare(tmp_path, hospital(0), hospital(0)[:0]) == ([0, 0, 0], "")


def test_waveforms_match_by_a_channel_but_not_by_a_flat_line(tmp_path):
    waves, flat = np.random.default_rng(0).normal(size=(4, 2000)), np.zeros(2000)
    sets = {
        "a": {"1": [waves[0], flat], "2": [waves[1], waves[2]]},
        "b": {"1": [waves[3], flat], "renamed": [flat, waves[1]]},
    }
    for name, patients in sets.items():
        alarms = pd.DataFrame({"alarm_id": [0, 1], "patient": list(patients)})
        alarms.to_parquet(tmp_path / f"{name}.parquet")
        strips = (Strip(("II", "V"), np.array(rows), 125, 1500) for rows in patients.values())
        write_strips(tmp_path / f"{name}.npz", strips)
    files = ([tmp_path / f"{name}.{kind}" for name in sets] for kind in ("parquet", "npz"))
    compare_waveforms(*files, list(sets), ["a"], tmp_path / "shared.csv")
    assert read_csv(tmp_path / "shared.csv")[COUNTS].to_numpy().tolist() == [[2, 1, 1]]
