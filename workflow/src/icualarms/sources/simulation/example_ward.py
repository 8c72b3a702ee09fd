"""Simulates the exports of a hospital with two units, one of which changes its alarm settings."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.sources.logs.texts import parse_text
from icualarms.sources.simulation.alarm_log import alarms_of_stay

FIRST_DAY, CHANGE = pd.Timestamp("2026-01-04"), pd.Timestamp("2026-03-01")
_UNITS, _BEDS, _DAYS, _DAY = ("CCU", "MICU"), 6, 112, 86400
_ZONE = "+01:00"
_SWITCHED_OFF, _SPO2_LIMIT = ("PAIR PVCs", "IRREGULAR HR"), 88
_POLICIES = f"""\
# Made up, and no clinical advice. The CCU took up the first of these on {CHANGE.date()}.
fewer_yellow:
  - {{alarm: {_SWITCHED_OFF[0]}, unit: CCU, switch_off: true}}
  - {{alarm: {_SWITCHED_OFF[1]}, unit: CCU, switch_off: true}}
  - {{alarm: SpO2 low, unit: CCU, limit: {_SPO2_LIMIT}}}
wait_and_hold:
  - {{alarm: SpO2 low, delay_seconds: 15}}
  - {{vital: hr, hold_off_minutes: 10}}
"""


def write_example(folder: Path) -> None:
    """Write stays.csv, policy.yaml, and log.csv with each alarm's start, silence and end."""
    rng = np.random.default_rng(0)
    stays, rows, patients = [], [], count(1)
    for unit in _UNITS:
        for bed in (f"Bed {number + 1}" for number in range(_BEDS)):
            for start, end in _stays_of_bed(rng):
                stays.append((bed, unit, f"P{next(patients):04d}", start, end))
                rows += [(bed, unit, *row) for row in _rows_of_stay(rng, unit, start, end)]
    tables = {
        "log.csv": pd.DataFrame(rows, columns=["stay_id", "care_unit", "time", "text", "event"]),
        "stays.csv": pd.DataFrame(
            stays, columns=["stay_id", "care_unit", "patient_id", "start", "end"]
        ),
    }
    for name, table in tables.items():
        times = table.columns.intersection(["time", "start", "end"])
        for column in times:
            table[column] = FIRST_DAY.tz_localize(_ZONE) + pd.to_timedelta(
                table[column].round(), unit="s"
            )
        table.sort_values(times[0], kind="stable").to_csv(folder / name, index=False)
    (folder / "policy.yaml").write_text(_POLICIES, encoding="utf-8")


def _stays_of_bed(rng: np.random.Generator) -> Iterator[tuple[float, float]]:
    """Yield the start and end of each stay, in seconds. Between two, the bed is empty a while."""
    start = rng.uniform(0, 0.3)
    while start < _DAYS - 1:
        end = min(start + rng.uniform(1, 5), _DAYS - 0.001)
        yield start * _DAY, end * _DAY
        start = end + rng.uniform(0.1, 0.7)


def _rows_of_stay(
    rng: np.random.Generator, unit: str, start: float, end: float
) -> Iterator[tuple[float, str, str]]:
    """Yield the time, text and event of each row. An alarm sounds only once its last has ended."""
    busy_until: dict[str, float] = {}
    change = (CHANGE - FIRST_DAY).total_seconds()
    for time, seconds, text, _ in sorted(alarms_of_stay(rng, start, (end - start) / _DAY)):
        alarm, ends = parse_text(text), time + seconds + 1
        if unit == "CCU" and time >= change:
            is_within_limit = alarm.vital == "spo2" and alarm.value >= _SPO2_LIMIT
            if alarm.alarm in _SWITCHED_OFF or is_within_limit:
                continue
            text = text.replace("< 90", f"< {_SPO2_LIMIT}") if alarm.vital == "spo2" else text
        if time < busy_until.get(alarm.alarm, 0) or ends > end:
            continue
        busy_until[alarm.alarm] = ends + 1
        # Staff are quicker for a red alarm, and slower by night.
        usual = (12 if text.startswith("***") else 35) * (1.5 if time % _DAY < _DAY / 4 else 1)
        silenced = time + 1 + usual * rng.lognormal(0, 0.7)
        yield time, text, "Generated"
        if silenced < ends:
            yield silenced, text, "Silenced"
        yield ends, text, "Ended"
