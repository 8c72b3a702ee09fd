"""Small chart-event data for the forecasting tests."""

import numpy as np
import pandas as pd

from icualarms.forecast.preparation.recipe import Recipe
from icualarms.forecast.preparation.steps import count_steps, prepare
from icualarms.forecast.vitals import Vital
from icualarms.runtime.database import connect

HR = Vital(item=220045, high_item=220046, low_item=220047, range=(0, 350))
START = pd.Timestamp("2150-01-01")


def at(hours):
    return START + pd.Timedelta(minutes=round(60 * hours))


def events(measured=(), high=(), low=(), stay=1):
    """Each argument lists (hours after START, value)."""
    series = {HR.item: measured, HR.high_item: high, HR.low_item: low}
    rows = [
        (stay, stay, item, at(hours), float(value))
        for item, pairs in series.items()
        for hours, value in pairs
    ]
    return pd.DataFrame(rows, columns=["patient_id", "stay_id", "item", "time", "value"])


def wandering_stays(stays=12, hours=70, seed=0):
    """Hourly heart rates that cross their limits now and then, with some denser hours."""
    rng, parts = np.random.default_rng(seed), []
    for stay in range(1, stays + 1):
        level, values = rng.normal(90, 8), [0.0]
        times = sorted([*range(hours), *(rng.choice(hours, 5, replace=False) + 0.5)])
        for _ in times[1:]:
            values.append(0.9 * values[-1] + rng.normal(0, 5))
        measured = zip(times, np.round(level + np.array(values)), strict=True)
        parts.append(events(measured, [(0, 100), (35, 105)], [(0, 75)], stay))
    return pd.concat(parts, ignore_index=True)


def prepared(table, **options):
    with connect() as connection:
        series = table["item"].map({item: name for name, item in HR.items.items()})
        connection.from_df(table.assign(vital="hr", series=series)).create("events")
        prepare(connection, Recipe([], {}, {"hr": HR}, {}, {}, 65), **options)
        tables = {name: connection.table(name).df() for name in ("alarms", "hours", "settings")}
        counts = count_steps(connection, {"hr": HR}).set_index("reason")["count"]
    return tables | {"counts": counts}


def write_raw(table, path):
    names = {"patient_id": "SUBJECT_ID", "stay_id": "ICUSTAY_ID", "item": "ITEMID"}
    table.rename(columns=names | {"time": "CHARTTIME", "value": "VALUENUM"}).to_csv(
        path, index=False
    )
    return path
