"""Joins triage's verdicts to a log's red alarms. They never enter its column `true`."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.audit.tally import Tally
from icualarms.audit.timeline import MINUTE, AlarmTimeline
from icualarms.errors import InputError, named
from icualarms.sources.alarm_names import parse_alarm_type
from icualarms.sources.logs.log import MIMIC, AlarmLog
from icualarms.sources.logs.options import Options, Roles
from icualarms.sources.logs.ordering import microseconds
from icualarms.sources.logs.texts import RED
from icualarms.sources.logs.times import times_on
from icualarms.sources.tables.discovery import read_header
from icualarms.sources.tables.files import File
from icualarms.sources.tables.headers import column_name
from icualarms.sources.tables.mapping import Mapping, Recogniser
from icualarms.sources.tables.table import read_small_table, read_table

ANSWERS = ("suppress", "lower", "sound", "unmatched")
_ROLES: Roles = {
    "advice": ("advice", "verdict"),
    "type": ("alarm_type",),
    "unit": ("care_unit", "unit"),
    "stay": ("stay_id", "stay"),
    "bed": ("bed", "bed_label", "bed_id"),
    "patient": ("patient_id", "patient"),
    "record": ("record",),
}
# The roles that may say where an alarm sounded, each with its column in the log's stays.
_KEYS = (
    *(("stay", "stay_id"), ("stay", "bed"), ("bed", "bed")),
    *(("patient", "patient_id"), ("record", "stay_id")),
)
_USUAL_TIMES = ("alarm_time", "timestamp", "datetime", "date_time", "log_time", "start", "time")
_CLOCK = re.compile(r"\d:\d\d|^[12]\d{9,13}(?:\.\d+)?$")  # or Unix time


def read_advice(file: Path, log: AlarmLog, options: Options) -> pd.DataFrame:
    """Return each verdict's answer, unit, type, places, and time by the ward's clock."""
    roles = dict(_ROLES)
    for role in {"stay", "unit", "patient"} & (options.get("columns") or {}).keys():
        roles[role] += (str(options["columns"][role]),)  # as the log calls it
    clock = _clock_columns(file, options)
    # MIMIC-II's stays are the records themselves, so triage's seconds into the record will do.
    in_record = not clock and log.layout == MIMIC
    if not (clock or in_record):
        raise InputError(f"{file}: it needs a column alarm_time, with each alarm's date and time.")
    roles |= clock or {"time": ("time",)}
    mapping = Mapping("triage's verdicts", roles, required=("advice", "time"))
    table = read_table([File(file)], Recogniser([mapping]), file)
    given = table.binding.places.keys() - {"time", "date"}
    rows = pd.DataFrame({role: table.ids(role) for role in given}).astype(object)
    rows = rows.reindex(columns=list(roles)).replace({"advice": {"keep": "sound"}})
    for row in rows.index[~rows["advice"].isin(ANSWERS[:-1])]:
        raise InputError(f"{table.place(row)}: '{rows['advice'][row]}' is no answer of triage.")
    if "record" in given:
        rows["record"] = rows["record"].str.rpartition("/")[2]
    has_place = given & {"stay", "bed", "patient"}
    if not (has_place or rows["record"].isin(log.stays["stay_id"]).any()):
        raise InputError(f"{file}: it needs a column stay_id or bed, as in the log.")
    if in_record:
        seconds = pd.to_numeric(pd.Series(table.labels("time"), dtype=object), errors="coerce")
        starts = log.stays.set_index("stay_id")["start"].reindex(rows["record"]).to_numpy()
        times = starts + pd.to_timedelta(seconds, unit="s")
    else:
        times = log.clock.wall(pd.Series(times_on(log.clock, table, "time", options)))
    return rows.assign(time=microseconds(times))


def _clock_columns(file: Path, options: Options) -> Roles:
    """Find the alarm's time by its cells, since a user's labels.csv may call it anything."""
    header = read_header(File(file), Recogniser([Mapping("", _ROLES, required=["advice"])]))
    taken = {"", "reason", *(name for names in _ROLES.values() for name in names)}
    names = [name for name in map(column_name, header) if name not in taken]
    cells = read_small_table(file, ["advice or verdict"], names).filter(names)
    clocks = [
        name
        for name, column in cells.items()
        if column[column != ""].str.contains(_CLOCK).mean() > 0.5
    ]
    usual = (*_USUAL_TIMES, column_name(str((options.get("columns") or {}).get("time"))))
    clocks = [name for name in usual if name in clocks][:1] or clocks
    if len(clocks) > 1:
        raise InputError(f"{file}: {named(clocks)} all hold times. Name the alarm's alarm_time.")
    if not clocks:
        return {}
    days = tuple(name for name in ("alarm_date", "date", "day") if name not in clocks)
    return {"time": (clocks[0],), "date": days}


def advice_table(
    timeline: AlarmTimeline, tally: Tally, verdicts: pd.DataFrame | None
) -> pd.DataFrame:
    """Count the red alarms under each of the `ANSWERS`, and the verdicts that fit no alarm."""
    if verdicts is None:
        return pd.DataFrame(columns=["advice", "alarms", "per_bed_day"])
    red = timeline.rows[RED]
    answer = np.full(len(red), ANSWERS.index("unmatched"))
    taken = set()
    for alarm, verdict, advice in _candidates(timeline, red, verdicts).to_numpy():
        if ANSWERS[answer[alarm]] == "unmatched" and verdict not in taken:
            answer[alarm] = ANSWERS.index(advice)
            taken.add(verdict)
    counts = tally.cross(timeline.stay[red], answer, len(ANSWERS))
    is_true = timeline.alarms["true"].to_numpy(bool, na_value=False)[red]
    table = pd.DataFrame({"advice": ANSWERS, "alarms": counts.sum(0)})
    table = table.join(tally.rates("per_bed_day", counts))
    return table.assign(
        confirmed_true=np.bincount(answer[is_true], minlength=len(ANSWERS)),
        verdicts=[*table["alarms"][:-1], len(verdicts) - len(taken)],
    )


def _candidates(timeline: AlarmTimeline, red: np.ndarray, verdicts: pd.DataFrame) -> pd.DataFrame:
    """Return the pairs of one place within a minute: those of one type first, then the nearest."""
    log, logged = timeline.log, timeline.alarms[["time", "alarm"]].take(red)
    alarms = log.stays.take(timeline.stay[red]).assign(
        alarm=np.arange(len(red)),
        logged_time=microseconds(log.clock.wall(logged["time"])),
        logged_type=logged["alarm"].map(parse_alarm_type).to_numpy(object),
    )
    # A hospital's own stay ids need not be the log's, so the pair of columns that fits best counts.
    role, key = max(
        _KEYS, key=lambda pair: _folded(verdicts[pair[0]]).isin(_folded(alarms[pair[1]])).sum()
    )
    alarms = alarms.assign(place=_folded(alarms[key]), minute=alarms["logged_time"] // MINUTE)
    verdicts = verdicts.assign(place=_folded(verdicts[role])).reset_index(names="verdict")
    nearby = pd.concat(verdicts.assign(minute=verdicts["time"] // MINUTE + n) for n in (-1, 0, 1))
    pairs = alarms.merge(nearby, on=["place", "minute"])
    pairs["apart"] = (pairs["time"] - pairs["logged_time"]).abs()
    pairs["differs"] = pairs["type"] != pairs["logged_type"]
    given, logged_unit = _folded(pairs["unit"]), _folded(pairs["care_unit"])
    fits = (given == "") | (logged_unit == "") | (given == logged_unit)
    pairs = pairs[fits & (pairs["apart"] <= MINUTE)].sort_values(["differs", "apart"])
    return pairs[["alarm", "verdict", "advice"]]


def _folded(names: pd.Series) -> pd.Series:
    return names.astype("string").fillna("").str.casefold()
