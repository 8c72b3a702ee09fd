"""Made-up chart events in the form of MIMIC-III's CHARTEVENTS.csv, with its faults."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from icualarms.sources.simulation.chartevents_series import (
    charting_minutes,
    course,
    measure,
    profile_of,
    set_limits,
)

_FIRST_DAY = np.datetime64("2130-01-01T00:00", "m")
_MINUTES_PER_DAY = 24 * 60
_RESPIRATORY_RATE = 220210
_NOTES = {
    220048: ["SR (Sinus Rhythm)", "ST (Sinus Tachycardia)", "AF (Atrial Fibrillation)"],
    223901: ["Obeys Commands", "Awakens to voice, eye contact", 'Says "yes", then sleeps'],
}


class ChartedItem(NamedTuple):
    """The rows of one item in one stay. Minutes count from admission."""

    item: int
    unit: str
    minutes: np.ndarray
    values: np.ndarray


class Stay(NamedTuple):
    patient: int
    number: int
    admitted: np.datetime64
    series: list[ChartedItem]


def write_chartevents(
    file: Path, seed: int, patients: int, vitals: dict[str, dict[str, Any] | None]
) -> None:
    """Write a simulated CHARTEVENTS.csv, with each of the config's `vitals` under its first id."""
    rng = np.random.default_rng(seed)
    given = {name: vital for name, vital in sorted(vitals.items()) if vital}
    table = as_table(rng, list(simulate_stays(rng, patients, given)))
    with file.open("wb") as stream:
        pyarrow.csv.write_csv(table, stream)


def write_patients(file: Path, seed: int, patients: int) -> None:
    """Write a table of the simulated patients' attributes, which have no effect on the vitals."""
    rng = np.random.default_rng(seed)
    columns = {
        "patient_id": 1 + np.arange(patients),
        "age": rng.integers(25, 90, patients),
        "sex": rng.choice(["female", "male"], patients),
    }
    pyarrow.csv.write_csv(pa.table(columns), file)


def simulate_stays(
    rng: np.random.Generator, patients: int, vitals: dict[str, dict[str, Any]]
) -> Iterator[Stay]:
    number = 0
    for patient in range(patients):
        admitted = _FIRST_DAY + 60 * rng.integers(50 * 365 * 24)
        readmissions = sum(patient % every == 1 for every in (4, 20))
        for _ in range(1 + readmissions):
            hours = 12 + int(rng.gamma(2.5, 30))
            minutes = charting_minutes(rng, hours)
            series = [
                one
                for name, vital in vitals.items()
                for one in _chart_vital(rng, name, vital, hours, minutes)
            ]
            yield Stay(patient, number, admitted, series + _other_items(rng, minutes, series))
            number += 1
            admitted += 60 * hours + _MINUTES_PER_DAY * rng.integers(3, 400)


def as_table(rng: np.random.Generator, stays: list[Stay]) -> pa.Table:
    """Return rows in MIMIC-III's columns. Some lack a stay or value, or are marked as errors."""
    series = [one for stay in stays for one in stay.series]
    row_series = np.repeat(np.arange(len(series)), [len(one.minutes) for one in series])
    row_stays = np.repeat(np.arange(len(stays)), [len(stay.series) for stay in stays])[row_series]
    rows = len(row_series)
    numbers = np.array([stay.number for stay in stays])[row_stays]
    items = np.array([one.item for one in series])[row_series]
    times = np.array([stay.admitted for stay in stays])[row_stays]
    times += np.concatenate([one.minutes for one in series])
    values = np.concatenate([one.values for one in series])
    units = pa.array([one.unit or None for one in series], pa.string()).take(row_series)
    is_note = np.isin(row_series, [at for at, one in enumerate(series) if one.unit == "note"])
    no_stay, no_value, erroneous = rng.random((3, rows)) < 0.002
    valuenum = pa.array(values, mask=is_note | no_value)
    text = valuenum.cast(pa.string()).to_numpy(zero_copy_only=False)
    for item, notes in _NOTES.items():
        chosen = is_note & (items == item)
        text[chosen] = rng.choice(notes, np.count_nonzero(chosen))
    table = pa.table(
        {
            "SUBJECT_ID": 1 + np.array([stay.patient for stay in stays])[row_stays],
            "HADM_ID": 100_001 + numbers,
            "ICUSTAY_ID": pa.array(200_001 + numbers, mask=no_stay),
            "ITEMID": items,
            "CHARTTIME": times.astype("datetime64[s]"),
            "STORETIME": (times + rng.integers(1, 90, rows)).astype("datetime64[s]"),
            "CGID": 14_000 + times.astype(np.int64) // (12 * 60) * 37 % 7000,
            "VALUE": pa.array(text, pa.string()),
            "VALUENUM": valuenum,
            "VALUEUOM": pa.array(np.where(is_note, None, units), pa.string()),
            "WARNING": np.zeros(rows, np.int8),
            "ERROR": erroneous.astype(np.int8),
            "RESULTSTATUS": pa.nulls(rows, pa.string()),
            "STOPPED": pa.nulls(rows, pa.string()),
        }
    ).take(np.lexsort((times, row_stays)))
    return table.add_column(0, "ROW_ID", pa.array(np.arange(1, rows + 1)))


def _chart_vital(
    rng: np.random.Generator, name: str, vital: dict[str, Any], hours: int, minutes: np.ndarray
) -> list[ChartedItem]:
    lowest, highest = vital["range"]
    profile = profile_of(name, (lowest, highest))
    truth = course(rng, profile, hours)
    minutes = minutes[rng.random(len(minutes)) > 0.005]
    values = measure(rng, profile, truth, minutes)
    shifts, low, high = set_limits(rng, profile, truth)
    fault = rng.random(len(shifts))
    swapped, overlapping = fault < 0.015, fault > 0.985
    low, high = np.where(swapped, high, low), np.where(swapped, low, high)
    low[overlapping] = np.minimum(high[overlapping] + profile.notch, highest)
    for charted, share in ((values, 0.002), (low, 0.005), (high, 0.005)):
        # As when two numbers are typed into one field.
        absurd = rng.random(len(charted)) < share
        charted[absurd] = (highest + 100 * np.abs(charted[absurd])).round() + 1
    series = {"item": (minutes, values), "high_item": (shifts, high), "low_item": (shifts, low)}
    return [
        ChartedItem(int(np.ravel(vital[key])[0]), profile.unit, *points)
        for key, points in series.items()
        if vital.get(key)
    ]


def _other_items(
    rng: np.random.Generator, minutes: np.ndarray, ours: list[ChartedItem]
) -> list[ChartedItem]:
    others = [
        ChartedItem(_RESPIRATORY_RATE, "insp/min", minutes, rng.poisson(19, len(minutes)) * 1.0),
        *(ChartedItem(item, "note", minutes[::4], np.zeros(len(minutes[::4]))) for item in _NOTES),
    ]
    return [other for other in others if all(other.item != one.item for one in ours)]
