"""Scheduled tasks from an alarm log: the alarms that the monitor is expected to raise."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from icualarms.errors import named
from icualarms.evaluation.horizons import HORIZONS
from icualarms.forecast.preparation.metadata import SourceMetadata
from icualarms.forecast.vitals import DIRECTIONS, VitalNames
from icualarms.history.cases import NEW_AFTER_MINUTES, TYPE, cases_at, stay_hours
from icualarms.history.model import HistoryModel
from icualarms.onset.timeline import HOUR
from icualarms.schedule.request import ScheduleRequest
from icualarms.sources.logs.log import AlarmLog
from icualarms.sources.logs.reader import read_log
from icualarms.sources.tables.files import source_name

_VITAL_NAMES = {
    "hr": VitalNames("HR", "heart rate", "bpm"),
    "abp": VitalNames("ABP", "arterial pressure", "mmHg"),
    "spo2": VitalNames("SpO2", "oxygen saturation", "%"),
}
# A log does not say that a patient has left. At a given time, a bed this quiet counts as empty.
_QUIET_HOURS = 24


def log_tasks(request: ScheduleRequest) -> pd.DataFrame:
    """Return the tasks of a `history` model, and draw any plots."""
    log, model = read_log(request.source, request.options), HistoryModel(**request.model.arrays)
    facts = SourceMetadata(offsets=not log.clock.has_time_of_day, clock=log.clock.ward)
    column, counts, notes = HORIZONS.index(request.horizon), Counter(log.counts), [*log.notes]
    cutoff = model.cutoffs[column] if request.cutoff is None else request.cutoff
    ids, needed = log.stays["stay_id"], max(request.min_hours or 1, 1)
    asked = ids.isin(request.chosen(ids, "alarms"))
    first = log.stays["start"].dt.ceil("h") + needed * HOUR
    last = log.stays["end"].dt.floor("h") + HOUR

    obstacles = {}
    if request.at is not None:
        at = facts.table_time(request.at, source_name(request.source))
        known = log.alarms[log.alarms["time"] <= at]
        counts["alarms after the given time"] = len(log.alarms) - len(known)
        log, last = replace(log, alarms=known), pd.Series(at.ceil("h"), ids.index, last.dtype)
        lately = known.loc[known["time"] > at - _QUIET_HOURS * HOUR, "stay_id"].unique()
        obstacles[f"no alarm in the last {_QUIET_HOURS} hours"] = ~ids.isin(lately)
    obstacles[f"under {needed} whole hour{'s' * (needed > 1)} logged"] = last < first
    wanted = asked
    for reason, applies in obstacles.items():
        counts[f"stays with {reason}"] = len(left := ids[wanted & applies])
        if len(left):
            notes.append(f"Stays with no forecast ({len(left):,}, with {reason}): {named(left)}.")
        wanted = wanted & ~applies

    def forecast(since: pd.Series, stays: pd.Series) -> pd.DataFrame:
        return _forecasts(
            log, stay_hours(log, since.where(stays, last + HOUR), last), model, column
        )

    forecasts = forecast(first if request.replay else last, wanted)
    counts["forecasts made"] = len(forecasts)
    if not log.alarms["vital"].isin(_VITAL_NAMES).any():
        notes.append(
            "Warning: no text was understood as a limit alarm of heart rate, arterial pressure or "
            "SpO2, so the forecasts mean little. See docs/alarm-logs.md."
        )
    if request.plots is not None:
        # Imported here, as Matplotlib takes a second to load.
        from icualarms.schedule.plotting import StayPlotter

        drawn = request.to_draw(forecasts, [*ids[wanted]], notes)
        risks, alarms = forecast(first, ids.isin(drawn)), log.alarms.assign(hour=log.alarms["time"])
        plotter = StayPlotter(_VITAL_NAMES, facts, request.horizon, cutoff, limits="logged")
        plotter.draw_all(drawn, request.plots, _hourly_limits(risks), alarms, risks)
    tasks = forecasts[forecasts["probability"] >= cutoff]
    return request.task_table(tasks, _VITAL_NAMES, facts, dict(counts), notes)


def _forecasts(
    log: AlarmLog, hours: pd.DataFrame, model: HistoryModel, column: int
) -> pd.DataFrame:
    """Return a row for each of the `stay_hours` and each alarm type."""
    cases = cases_at(log, hours)
    limit = cases.limit()
    return (
        cases.table[["hour", *TYPE]]
        .astype(dict.fromkeys(TYPE, "str"))
        .assign(
            stay_id=log.stays["stay_id"].array.take(cases.table["stay"].to_numpy()),
            threshold=limit,
            probability=model.probabilities(cases)[:, column],
            already_sounding=cases.earlier().minutes_since() <= NEW_AFTER_MINUTES,
            assumed=False,
            limits=np.where(np.isnan(limit), "unknown", "logged"),
        )
    )


def _hourly_limits(risks: pd.DataFrame) -> pd.DataFrame:
    """Return the hourly table that the plots expect, with limits and no values."""
    limits = risks.pivot(
        index=["stay_id", "vital", "hour"], columns="direction", values="threshold"
    )
    hours = limits.reindex(columns=DIRECTIONS).add_prefix("next_limit_").reset_index()
    absent = dict.fromkeys(["median", "min", "max"], np.nan)
    return hours.assign(hour=hours["hour"] - HOUR, assumed_high=False, assumed_low=False, **absent)
