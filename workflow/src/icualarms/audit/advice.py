"""Joins triage's verdicts to a log's red alarms. They never enter its column `true`."""

from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.audit.tally import Tally
from icualarms.audit.timeline import MINUTE, Timeline, microseconds
from icualarms.errors import InputError
from icualarms.sources.alarm_names import parse_alarm_type
from icualarms.sources.logs.log import AlarmLog
from icualarms.sources.logs.options import Options
from icualarms.sources.logs.texts import RED
from icualarms.sources.tables.files import File
from icualarms.sources.tables.mapping import Mapping, Recogniser
from icualarms.sources.tables.table import read_table

ANSWERS = ("suppress", "lower", "sound", "unmatched")
_COLUMNS: dict[str, tuple[str, ...]] = {
    "advice": ("advice", "verdict"),
    "place": ("stay_id", "bed", "patient_id"),
    # Triage's own `time` counts seconds into the record.
    "time": ("alarm_time", "label_time", "time"),
    "unit": ("care_unit", "unit"),
    "type": ("alarm_type",),
}


def read_advice(file: Path, log: AlarmLog, options: Options) -> pd.DataFrame:
    """Return each verdict's answer, place, unit, type, and time by the ward's clock."""
    mapping = Mapping("triage's verdicts", _COLUMNS, required=("advice", "place", "time"))
    table = read_table([File(file)], Recogniser([mapping]), file)
    rows = pd.DataFrame({role: table.ids(role) for role in table.binding.places if role != "time"})
    rows = rows.astype(object).reindex(columns=[*_COLUMNS]).replace({"advice": {"keep": "sound"}})
    for row in rows.index[~rows["advice"].isin(ANSWERS[:-1])]:
        raise InputError(f"{table.place(row)}: '{rows['advice'][row]}' is no answer of triage.")
    seconds = pd.to_numeric(pd.Series(table.labels("time"), dtype=object), errors="coerce")
    if seconds.max() < 1e8:  # too small for Unix time
        raise InputError(f"{file}: it needs a column alarm_time, with each alarm's date and time.")
    found = table.times("time", options)
    times = pd.Series(found.local)
    if found.zone and log.clock.ward:
        times = log.clock.wall(
            pd.Series(found.instants) + pd.Timedelta(minutes=log.clock.ward.base)
        )
    return rows.assign(time=microseconds(times))


def advice_table(timeline: Timeline, tally: Tally, verdicts: pd.DataFrame | None) -> pd.DataFrame:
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


def _candidates(timeline: Timeline, red: np.ndarray, verdicts: pd.DataFrame) -> pd.DataFrame:
    """Return the pairs of one place within a minute: those of one type first, then the nearest."""
    log, logged = timeline.log, timeline.alarms[["time", "alarm"]].take(red)
    alarms = log.stays.take(timeline.stay[red]).assign(
        alarm=np.arange(len(red)),
        logged_time=microseconds(log.clock.wall(logged["time"])),
        logged_type=logged["alarm"].map(parse_alarm_type).to_numpy(object),
    )
    alarms = pd.concat(alarms.assign(place=alarms[name]) for name in _COLUMNS["place"])
    alarms = alarms.assign(minute=alarms["logged_time"] // MINUTE).astype({"place": object})
    verdicts = verdicts.reset_index(names="verdict").astype({"place": object})
    nearby = pd.concat(verdicts.assign(minute=verdicts["time"] // MINUTE + n) for n in (-1, 0, 1))
    pairs = alarms.merge(nearby, on=["place", "minute"])
    pairs["apart"] = (pairs["time"] - pairs["logged_time"]).abs()
    pairs["differs"] = pairs["type"] != pairs["logged_type"]
    fits = pairs["unit"].isna() | (pairs["care_unit"] == "") | (pairs["unit"] == pairs["care_unit"])
    pairs = pairs[fits & (pairs["apart"] <= MINUTE)].sort_values(["differs", "apart"])
    return pairs[["alarm", "verdict", "advice"]]
