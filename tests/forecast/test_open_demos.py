"""The job functions on the open MIMIC demos. expected.csv comes from another implementation."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from forecasting import built_in
from icualarms.evaluation.metrics import Confusion
from icualarms.forecast.direct import jobs
from icualarms.forecast.direct.fitting import DirectSettings
from icualarms.forecast.job import save_predictions
from icualarms.forecast.preparation.in_memory import prepare_tables
from icualarms.forecast.scores import read_tallies, score_table
from icualarms.forecast.splits import save_folds
from icualarms.forecast.tallies import TallyJob, save_tallies
from icualarms.forecast.vitals import DIRECTIONS, as_vital_names, as_vitals
from icualarms.forecast.windows import scored_windows
from icualarms.planning.settings import load_settings
from icualarms.schedule.api import schedule_tasks

FORECAST = load_settings({"preset": "paper"})["forecast"]
VITALS = as_vitals(FORECAST["vitals"])
DIRECT = jobs.DirectTraining(VITALS, 12, [DirectSettings(**FORECAST["direct"])], 0, "demo")
tables_of = cache(prepare_tables)


def save_hours(demo, folder):
    tables_of(demo).hours.to_parquet(folder / "hours.parquet")
    return folder / "hours.parquet"


def persistence_score(demo):
    return Confusion(
        **pd.read_csv(demo / "expected.csv")[list(Confusion._fields)].sum()
    ).forecast_score


@pytest.mark.parametrize("name", ["mimic3-demo", "mimic4-demo"])
def test_counts_equal_the_expected_ones(shared_data, tmp_path, name):
    expected = pd.read_csv(shared_data / name / "expected.csv")
    tables, hours = tables_of(shared_data / name), save_hours(shared_data / name, tmp_path)
    predictions, tallies = tmp_path / "predictions", tmp_path / "tallies"
    save_predictions(hours, built_in("persistence", vitals=VITALS), predictions)
    origin = {"trained_on": name, "tested_on": name, "data": name}
    job = TallyJob("simple", 12, ["persistence"], origin, list(VITALS), 12)
    save_tallies(hours, [predictions], job, tallies, tmp_path / "fits")

    found = score_table(read_tallies([tallies]), ["vital", "direction"])
    found = found.join(
        tables.alarms.groupby(["vital", "direction"]).size().rename("alarms"),
        ["vital", "direction"],
    )
    found = found.join(
        tables.hours.groupby("vital")["chunk"].agg(chunks="nunique", hours="size"), "vital"
    )
    assert found[expected.columns].to_numpy().tolist() == expected.to_numpy().tolist()


def test_direct_beats_persistence_across_patients(shared_data, tmp_path):
    demo = shared_data / "mimic3-demo"
    hours, folds = save_hours(demo, tmp_path), tmp_path / "folds"
    save_folds(hours, 5, 0, "demo", folds)
    save_predictions(hours, built_in("direct", vitals=VITALS), tmp_path / "direct", (folds,))
    table = pd.read_parquet(tmp_path / "direct")
    scored = {side: table[table[f"limit_{side}"].notna()] for side in DIRECTIONS}
    counts = [
        Confusion.of(rows[f"alarm_{side}"], rows[f"predicted_{side}"])
        for side, rows in scored.items()
    ]
    assert Confusion(*np.sum(counts, axis=0)).forecast_score >= 1.6 * persistence_score(demo)


def test_direct_carries_over_to_the_other_database(shared_data, tmp_path):
    hours, other = save_hours(shared_data / "mimic3-demo", tmp_path), shared_data / "mimic4-demo"
    jobs.save_final_model(
        hours, DIRECT, as_vital_names(FORECAST["vitals"]), 65, "demo", tmp_path / "model"
    )
    tasks = schedule_tasks(other, tmp_path / "model", replay=True)
    scheduled = set(
        tasks[["vital", "direction", "stay_id", "hour"]].itertuples(index=False, name=None)
    )
    truth, said = [], []
    for vital, table in tables_of(other).hours.groupby("vital"):
        windows = scored_windows(table, 12)
        for side in DIRECTIONS:
            rows = table.iloc[windows.ends[np.isfinite(windows.limit(side))] + 1]
            truth += rows[f"alarm_{side}"].tolist()
            said += [(vital, side, row.stay_id, row.hour) in scheduled for row in rows.itertuples()]
    assert Confusion.of(truth, said).forecast_score >= 1.4 * persistence_score(other)
