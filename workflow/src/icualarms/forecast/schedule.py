"""Scheduled tasks: the alarms that a saved model expects in the coming hours."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.errors import RESEARCH_ONLY, InputError
from icualarms.forecast.direct import model as direct
from icualarms.forecast.onset import model as onset
from icualarms.forecast.onset.inference import onset_forecasts
from icualarms.forecast.onset.messages import account, messages
from icualarms.forecast.onset.paths import SHIPPED
from icualarms.forecast.onset.timeline import HORIZONS, HOUR
from icualarms.forecast.preparation.in_memory import Tables, bedside_tables
from icualarms.forecast.vitals import DIRECTIONS, as_vital_names, as_vitals
from icualarms.forecast.windows import Windows
from icualarms.sources.vitals.discovery import named
from icualarms.sources.vitals.frames import source_name
from icualarms.sources.vitals.options import Options
from icualarms.storage.stored_model import StoredModel, load_model

_MOST_PLOTS = 100
_COLUMNS = ["stay_id", "vital", "direction", "hour", "threshold", "probability", "already_sounding"]


def schedule_tasks(
    chartevents: Path | str | pd.DataFrame,
    model: Path | str | None = None,
    *,
    at: datetime | str | float | None = None,
    replay: bool = False,
    cutoff: float | None = None,
    min_hours: int | None = None,
    date_order: str | None = None,
    horizon: int = 1,
    options: Options | None = None,
    stays: Sequence[object] | None = None,
    plots: Path | str | None = None,
) -> pd.DataFrame:
    """One row per expected alarm. For research only: this is not a medical device.

    `chartevents` is any source of vital signs, and `options` are those of an entry of `vital_sets`.
    Without a `model`, the package's own `onset` is used. It forecasts `horizon` hours: by default
    those after each stay's last measurement; with `at`, from the first full hour at or after that
    time; with `replay`, after every measured hour. Each forecast uses only what was charted by
    then. A vital needs `min_hours` measured hours: by default one for `onset`, and for `direct` its
    lags, unbroken. `stays` keeps only those ids, and `plots` is a folder to draw them in.
    `attrs["counts"]` and `attrs["notes"]` of the result tell what was left out, and why.
    """
    if at is not None and replay:
        raise InputError("Choose either a time or a replay.")
    if cutoff is not None and not 0 <= cutoff <= 1:
        raise InputError(f"The cut-off must lie between 0 and 1, not at {cutoff}.")
    if plots is not None and Path(plots).is_file():
        raise InputError(f"{plots}: this is a file. The plots need a folder.")
    until = None if at is None else _as_time(at)
    stored = _load(Path(model or SHIPPED))
    forecast, own_cutoff = _forecaster(stored, horizon, min_hours)
    cutoff = own_cutoff if cutoff is None else cutoff
    tables = bedside_tables(
        chartevents,
        as_vitals(stored.settings["vitals"]),
        stored.settings["gap_minutes"],
        inputs=stored.kind == onset.KIND,
        options=(options or {}) | ({"date_order": date_order} if date_order else {}),
        until=until,
    )
    facts, vital_names = tables.metadata, as_vital_names(stored.settings["vitals"])
    if stays is not None:
        tables = _only(stays, tables, chartevents)

    forecasts = forecast(tables, _moments(tables.hours, tables.until, replay))
    tasks = forecasts[forecasts["probability"] >= cutoff]
    tasks = tasks.sort_values(["stay_id", "hour"], kind="stable", ignore_index=True)
    tasks = tasks[_COLUMNS].assign(
        hour=facts.shown_hours(tasks["hour"]),
        message=messages(tasks, vital_names, facts, horizon),
        trained_on=stored.training_data["data"],
        horizon=horizon,
        limits=tasks["assumed"].map({True: "assumed", False: "charted"}).astype("str"),
        **facts.zone_columns(tasks["hour"]),
    )
    counts, notes = account(forecasts, tables, needs_last_hour=stored.kind == direct.KIND)

    if plots is not None:
        # Imported here, as Matplotlib takes a second to load.
        from icualarms.forecast.onset.plotting import StayPlotter

        riskiest = forecasts.groupby("stay_id")["probability"].max().dropna()
        order = [*riskiest.sort_values(ascending=False, kind="stable").index]
        everyone = list(dict.fromkeys([*order, *tables.hours["stay_id"].unique()]))
        drawn = everyone if stays else everyone[:_MOST_PLOTS]
        if len(drawn) < len(everyone):
            notes.append(f"Drew the {len(drawn)} stays at the highest risk. --stay names others.")
        tables = _only(drawn, tables, chartevents)
        risks = forecast(tables, _moments(tables.hours, None, replay=True))
        plotter = StayPlotter(vital_names, facts, horizon, cutoff)
        plotter.draw_all(drawn, Path(plots), tables.hours, tables.alarms, risks)
    tasks.attrs = {"counts": counts, "notes": notes, "notice": RESEARCH_ONLY}
    return tasks


def _as_time(at: datetime | str | float) -> pd.Timestamp | float:
    """A clock time, or a number of hours."""
    if isinstance(at, str):
        with suppress(ValueError):
            at = datetime.fromisoformat(at.strip())
    if isinstance(at, datetime):
        return pd.Timestamp(at)
    with suppress(ValueError):
        if abs(hours := float(at)) < 1e6:
            return hours
    raise InputError(
        f"Cannot read the time '{at}'. Write it as 2150-03-14 14:00, or as a number of hours."
    )


def _load(folder: Path) -> StoredModel:
    kind = onset.KIND
    with suppress(OSError, ValueError, KeyError, TypeError):  # `load_model` explains these
        if json.loads((folder / "model.json").read_bytes())["kind"] == direct.KIND:
            kind = direct.KIND
    return load_model(folder, kind)


def _forecaster(
    stored: StoredModel, horizon: int, min_hours: int | None
) -> tuple[Callable[[Tables, pd.DataFrame], pd.DataFrame], float]:
    """What forecasts at given moments, and the model's cut-off."""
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
    if horizon not in HORIZONS:
        choices = ", ".join(map(str, HORIZONS))
        raise InputError(f"The horizon must be one of {choices} hours, not {horizon}.")
    model = onset.Onset.of(stored)
    return partial(onset_forecasts, model, horizon=horizon, min_hours=min_hours or 1), model.cutoff


def _only(stays: Sequence[object], tables: Tables, source: Path | str | pd.DataFrame) -> Tables:
    wanted = {str(stay) for stay in stays}
    ids = [stay for stay in tables.hours["stay_id"].unique() if str(stay) in wanted]
    if unknown := wanted - {str(stay) for stay in ids}:
        raise InputError(f"{source_name(source)}: no vital signs of stay {named(sorted(unknown))}.")
    hours, inputs = (of[of["stay_id"].isin(ids)] for of in (tables.hours, tables.inputs))
    return replace(tables, hours=hours.reset_index(drop=True), inputs=inputs)


def _moments(hours: pd.DataFrame, until: pd.Timestamp | None, replay: bool) -> pd.DataFrame:
    """Each stay's hours after which to forecast."""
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
