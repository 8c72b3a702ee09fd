"""Scheduled tasks from vital signs: the charted values that a model expects beyond a limit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.forecast.direct import model as direct
from icualarms.forecast.preparation.in_memory import Tables, bedside_tables
from icualarms.forecast.vitals import DIRECTIONS, as_vital_names, as_vitals
from icualarms.forecast.windows import Windows
from icualarms.onset import model as onset
from icualarms.onset.inference import onset_forecasts
from icualarms.onset.timeline import HOUR
from icualarms.schedule.messages import account
from icualarms.schedule.request import ScheduleRequest
from icualarms.storage.stored_model import StoredModel


def vital_tasks(request: ScheduleRequest) -> pd.DataFrame:
    """Return the tasks of an `onset` or a `direct` model, and draw any plots."""
    stored = request.model
    forecast, cutoff = _forecaster(stored, request.horizon, request.min_hours)
    cutoff = cutoff if request.cutoff is None else request.cutoff
    tables = bedside_tables(
        request.source,
        as_vitals(stored.settings["vitals"]),
        stored.settings["gap_minutes"],
        inputs=stored.kind == onset.KIND,
        options=request.options,
        until=request.at,
    )
    facts, vital_names = tables.metadata, as_vital_names(stored.settings["vitals"])
    stays = request.chosen(tables.hours["stay_id"].unique(), "vital signs")
    tables = tables if request.stays is None else _only(stays, tables)

    forecasts = forecast(tables, _moments(tables.hours, tables.until, request.replay))
    counts, notes = account(forecasts, tables, needs_last_hour=stored.kind == direct.KIND)
    if request.plots is not None:
        # Imported here, as Matplotlib takes a second to load.
        from icualarms.schedule.plotting import StayPlotter

        drawn = request.to_draw(forecasts, stays, notes)
        tables = _only(drawn, tables)
        risks = forecast(tables, _moments(tables.hours, None, replay=True))
        plotter = StayPlotter(vital_names, facts, request.horizon, cutoff)
        plotter.draw_all(drawn, request.plots, tables.hours, tables.alarms, risks)
    tasks = forecasts[forecasts["probability"] >= cutoff]
    tasks = tasks.assign(limits=tasks["assumed"].map({True: "assumed", False: "charted"}))
    return request.task_table(tasks, vital_names, facts, counts, notes)


def _forecaster(
    stored: StoredModel, horizon: int, min_hours: int | None
) -> tuple[Callable[[Tables, pd.DataFrame], pd.DataFrame], float]:
    """Return the function that forecasts at given moments, and the model's cut-off."""
    if stored.kind == direct.KIND:
        if horizon != 1:
            raise InputError(
                "A `direct` model forecasts one hour. For other horizons leave out --model, "
                "or name an `onset` model."
            )
        older = direct.Direct.from_arrays(stored.arrays, as_vitals(stored.settings["vitals"]))
        lags = stored.settings["lags"]
        needed = lags if min_hours is None else min_hours
        return partial(_direct_forecasts, older, lags=lags, min_hours=needed), older.cutoff
    model = onset.Onset.of(stored)
    return partial(onset_forecasts, model, horizon=horizon, min_hours=min_hours or 1), model.cutoff


def _only(ids: list, tables: Tables) -> Tables:
    hours, inputs = (table[table["stay_id"].isin(ids)] for table in (tables.hours, tables.inputs))
    return replace(tables, hours=hours.reset_index(drop=True), inputs=inputs)


def _moments(hours: pd.DataFrame, until: pd.Timestamp | None, replay: bool) -> pd.DataFrame:
    """Return each stay's hours after which to forecast."""
    if replay:
        return hours[["stay_id", "hour"]].drop_duplicates()
    last = hours.groupby("stay_id", as_index=False)["hour"].max()
    if until is None:
        return last
    return last.assign(hour=until.ceil("h") - HOUR).astype(last.dtypes)


def _direct_forecasts(
    model: direct.Direct, tables: Tables, moments: pd.DataFrame, lags: int, min_hours: int
) -> pd.DataFrame:
    hours, keys = tables.hours, ["stay_id", "hour"]
    current = pd.MultiIndex.from_frame(hours[keys]).isin(pd.MultiIndex.from_frame(moments[keys]))
    parts = []
    for vital in model.vitals:
        windows = Windows(hours, np.flatnonzero(current & (hours["vital"] == vital)), lags)
        rows = hours.iloc[windows.ends]
        for direction in DIRECTIONS:
            short, limit = rows["hours_so_far"] < min_hours, windows.limit(direction)
            reasons = [f"under {min_hours} unbroken hours", "no limit set"]
            first = np.select([short, np.isnan(limit)], [0, 1], -1)
            part = rows[keys].assign(
                vital=vital,
                direction=direction,
                hour=rows["hour"] + HOUR,
                threshold=limit,
                probability=np.where(short, np.nan, model.probability(windows, vital, direction)),
                already_sounding=rows[f"alarm_{direction}"],
                assumed=rows[f"assumed_{direction}"],
                why_not=pd.Categorical.from_codes(first, pd.Index(reasons), ordered=True),
            )
            parts.append(part)
    return pd.concat(parts, ignore_index=True)
