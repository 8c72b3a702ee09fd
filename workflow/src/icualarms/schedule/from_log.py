"""Scheduled tasks from an alarm log: the alarms that the monitor is expected to raise."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from icualarms.errors import named
from icualarms.evaluation.horizons import HORIZONS
from icualarms.forecast.preparation.metadata import SourceMetadata
from icualarms.forecast.vitals import DIRECTIONS, VitalNames
from icualarms.history.cases import NEW_AFTER_MINUTES, TYPE, cases_at, numbered_spans, span_hours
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
# A log does not say that a patient has left. A bed this quiet counts as empty.
_QUIET_HOURS = 24
# So little unobserved time before a full hour hardly changes its forecast.
_NEGLIGIBLE = pd.Timedelta(minutes=5)
_SECOND = pd.Timedelta(seconds=1)


def log_tasks(request: ScheduleRequest) -> pd.DataFrame:
    """Return the tasks of a `history` model, and draw any plots."""
    log = read_log(request.source, request.options)
    model = HistoryModel(**request.model.arrays)
    facts = SourceMetadata(offsets=not log.clock.has_time_of_day, clock=log.clock.ward)
    counts, notes = Counter(log.counts), [*log.notes]
    column = HORIZONS.index(request.horizon)
    cutoff = model.cutoffs[column] if request.cutoff is None else request.cutoff
    needed = max(request.min_hours or 1, 1)
    spans = numbered_spans(log)
    spans = spans[spans["stay_id"].isin(request.chosen(log.stays["stay_id"], "alarms"))]

    if request.at is None:
        moments = _at_the_end(log, spans)
    else:
        at = facts.table_time(request.at, source_name(request.source))
        notes += _unobserved_notes(log, at)
        known = log.alarms[log.alarms["time"] <= at]
        counts["alarms after the given time"] = len(log.alarms) - len(known)
        log = replace(log, alarms=known)
        moments = _at_a_time(spans, at)
        lately = known.loc[known["time"] > at - _QUIET_HOURS * HOUR, "stay_id"]
        is_quiet = ~moments["stay_id"].isin(lately)
        reason = f"no alarm in the last {_QUIET_HOURS} hours"
        moments = _without(moments, is_quiet, reason, counts, notes)
    replayed = span_hours(spans, needed, (spans["end"] + _NEGLIGIBLE).dt.floor("h"))
    if request.replay:
        is_short = ~moments["stay"].isin(replayed["stay"])
    else:
        is_short = moments["hour"].dt.ceil("h") < moments["start"].dt.ceil("h") + needed * HOUR
    hours = "hour" if needed == 1 else "hours"
    moments = _without(moments, is_short, f"under {needed} whole {hours} logged", counts, notes)

    forecasts = _forecasts(log, replayed if request.replay else moments, model, column)
    counts["forecasts made"] = len(forecasts)
    if not log.alarms["vital"].isin(_VITAL_NAMES).any():
        notes.append(
            "Warning: no text was understood as a limit alarm of heart rate, arterial pressure or "
            "SpO2, so the forecasts mean little. See docs/alarm-logs.md."
        )
    if request.plots is not None:
        # Imported here, as Matplotlib takes a second to load.
        from icualarms.schedule.plotting import StayPlotter

        drawn = request.to_draw(forecasts, [*moments["stay_id"]], notes)
        shown = moments[moments["stay_id"].isin(drawn)]
        until = shown.set_index("stay")["hour"].reindex(replayed["stay"]).to_numpy()
        earlier = replayed[replayed["hour"] < until]
        risks = pd.concat([_forecasts(log, part, model, column) for part in (earlier, shown)])
        alarms = log.alarms.assign(hour=log.alarms["time"])
        plotter = StayPlotter(_VITAL_NAMES, facts, request.horizon, cutoff, limits="logged")
        plotter.draw_all(drawn, request.plots, _hourly_limits(risks), alarms, risks)
    tasks = forecasts[forecasts["probability"] >= cutoff]
    return request.task_table(tasks, _VITAL_NAMES, facts, dict(counts), notes)


def _at_the_end(log: AlarmLog, spans: pd.DataFrame) -> pd.DataFrame:
    """Return for each stay the moment up to which it was observed, as `hour`.

    A bed's last patient is observed for as long as its unit logs, unless known to have left.
    """
    stays, last = log.stays, spans.drop_duplicates("stay", keep="last")
    unit_end = stays.groupby("care_unit")["end"].transform("max")
    is_last_in_bed = stays["end"] == stays.groupby(["care_unit", "bed"])["end"].transform("max")
    may_be_there = is_last_in_bed & (unit_end - stays["end"] < _QUIET_HOURS * HOUR)
    ends = stays["end"] if log.occupancy_known else unit_end.where(may_be_there, stays["end"])
    hour = ends.to_numpy()[last["stay"]]
    # The last alarm lies at that very moment, and is known.
    return last.assign(hour=hour, known_until=hour + _SECOND)


def _at_a_time(spans: pd.DataFrame, at: pd.Timestamp) -> pd.DataFrame:
    """Return for each stay the first full hour from `at`, and the last observed moment before."""
    begun = spans[(spans["start"] <= at) | ~spans.duplicated("stay")]
    last = begun.drop_duplicates("stay", keep="last")
    is_in_gap = (last["end"] < at) & spans.duplicated("stay", keep="last")[last.index]
    moments = last.assign(hour=at.ceil("h"), known_until=last["end"].where(is_in_gap, at))
    return moments.astype({"hour": spans["end"].dtype})


def _unobserved_notes(log: AlarmLog, at: pd.Timestamp) -> list[str]:
    unlogged = at - log.stays["end"].max()
    if unlogged <= _NEGLIGIBLE:
        return []
    return [
        f"Warning: the log ends {unlogged / pd.Timedelta(minutes=1):,.0f} minutes before the given "
        "time, and those count as silent. If it was exported earlier, leave out --at."
    ]


def _without(
    moments: pd.DataFrame, is_left: pd.Series, reason: str, counts: Counter[str], notes: list[str]
) -> pd.DataFrame:
    """Return the other stays' moments, and count and name those left out."""
    left = moments.loc[is_left, "stay_id"]
    counts[f"stays with {reason}"] = len(left)
    if len(left):
        notes.append(f"Stays with no forecast ({len(left):,}, with {reason}): {named(left)}.")
    return moments[~is_left]


def _forecasts(
    log: AlarmLog, moments: pd.DataFrame, model: HistoryModel, column: int
) -> pd.DataFrame:
    """Return a row for each moment and alarm type. The model looks back from any `known_until`."""
    known_until = moments.get("known_until", moments["hour"])
    cases = cases_at(log, moments[["stay", "start"]].assign(hour=known_until, due=moments["hour"]))
    limit = cases.limit()
    table = cases.table[TYPE].astype("str")
    return table.assign(
        stay_id=log.stays["stay_id"].array.take(cases.table["stay"].to_numpy()),
        hour=cases.table["due"],
        threshold=limit,
        probability=model.probabilities(cases)[:, column],
        already_sounding=cases.earlier().minutes_since() <= NEW_AFTER_MINUTES,
        assumed=False,
        limits=np.where(np.isnan(limit), "unknown", "logged"),
    )


def _hourly_limits(risks: pd.DataFrame) -> pd.DataFrame:
    """Return the hourly table that the plots expect, with limits and no values."""
    limits = risks.pivot(
        index=["stay_id", "vital", "hour"], columns="direction", values="threshold"
    )
    hours = limits.reindex(columns=DIRECTIONS).add_prefix("next_limit_").reset_index()
    absent = dict.fromkeys(["median", "min", "max"], np.nan)
    return hours.assign(hour=hours["hour"] - HOUR, assumed_high=False, assumed_low=False, **absent)
