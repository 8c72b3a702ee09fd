"""Times that can be read but not trusted, and the orderly tables that must raise no doubt."""

import numpy as np
import pandas as pd
import pytest

from icualarms.sources.tables.files import File
from icualarms.sources.tables.mapping import Mapping, Recogniser
from icualarms.sources.tables.table import read_table
from sources.test_vital_tables import read


def ward(seed=0, rows=400):
    rng = np.random.default_rng(seed)
    seconds = np.sort(rng.integers(0, 3 * 86400, rows))
    times = pd.Timestamp("2026-05-04") + pd.to_timedelta(seconds, "s")
    texts = rng.choice(["HR high", "SpO2 low", "Apnea"], rows)
    return pd.DataFrame({"stay": rng.integers(0, 6, rows), "time": times, "text": texts})


def checked(table, folder, **options):
    table.to_csv(folder / "log.csv", index=False, **options)
    known = Recogniser([Mapping("log", {name: (name,) for name in table}, strict=True)])
    times = read_table([File(folder / "log.csv")], known, "log").times("time", {})
    return np.flatnonzero(np.isnat(times.instants)).tolist(), " ".join(times.notes)


ORDERLY = {
    "by time": lambda table: table,
    "newest first": lambda table: table[::-1],
    "by bed": lambda table: table.sort_values(["stay", "time"]),
    "by bed and text": lambda table: table.sort_values(["stay", "text", "time"]),
    "shuffled": lambda table: table.sample(frac=1, random_state=0),
    "parts in another order": lambda table: pd.concat([table[:99], table[300:], table[99:300]]),
    "a late entry": lambda table: pd.concat([table[:50], table[51:99], table[50:51], table[99:]]),
    "each stay shifted": lambda table: table.assign(
        time=table["time"] + pd.to_timedelta(4000 * table["stay"], "D")
    ),
    "two years": lambda table: pd.concat(
        [table, table[:20].assign(time=table["time"] + pd.Timedelta(days=365))]
    ),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("order", ORDERLY)
def test_sound_times_raise_no_doubt(order, seed, tmp_path):
    assert checked(ORDERLY[order](ward(seed)), tmp_path) == ([], "")


@pytest.mark.parametrize("stay", [1, 99])
@pytest.mark.parametrize("year", [1926, 2062])
def test_a_wrong_year_is_left_out_and_its_line_named(year, stay, tmp_path):
    table = ward()
    table.loc[17, ["stay", "time"]] = stay, table["time"][17].replace(year=year)
    rows, notes = checked(table, tmp_path)
    assert rows == [17]
    assert "the time in line 19 was left out" in notes and str(year) in notes


def test_last_year_is_a_wrong_year_too(tmp_path):
    table = ward()
    table.loc[[5, 6], "time"] -= pd.Timedelta(days=365)
    assert checked(table, tmp_path)[0] == [5, 6]


def test_a_clock_without_am_and_pm(tmp_path):
    notes = checked(ward(), tmp_path, date_format="%Y-%m-%d %I:%M:%S")[1]
    assert "no time has an hour over 12" in notes and "backwards" not in notes
    assert checked(ward(), tmp_path, date_format="%Y-%m-%d %I:%M:%S %p")[1] == ""
    vitals = ward().rename(columns={"stay": "stay_id"}).assign(hr=80)
    vitals["time"] = vitals["time"].dt.strftime("%Y-%m-%d %I:%M")
    assert "no time has an hour over 12" in " ".join(read(vitals)[1].notes)


@pytest.mark.parametrize("step", [1, -1])
def test_a_clock_that_is_put_back(step, tmp_path):
    table = ward()
    table.loc[200:, "time"] -= pd.Timedelta(hours=5)
    assert "runs backwards, first in line 202" in checked(table[::step], tmp_path)[1]


def test_a_monitor_whose_clock_restarts():
    times = pd.Timestamp("2026-05-20 08:00") + pd.to_timedelta(np.arange(180) % 36 * 2, "min")
    notes = read(pd.DataFrame({"stay_id": "A", "time": times, "hr": 80}))[1].notes
    assert "runs backwards, first to 2026-05-20 08:00:00" in " ".join(notes)
