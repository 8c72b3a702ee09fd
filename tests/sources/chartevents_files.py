"""A few chart events, and ways to save and read them."""

import csv
import io
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from icualarms.errors import InputError
from icualarms.runtime.database import connect
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.reader import read_events

ITEMS = [220045, 220046]
CHANNELS = [Channel("hr", "measurement", (ITEMS[0],)), Channel("hr", "high", (ITEMS[1],))]
NEEDED = ["subject_id", "icustay_id", "itemid", "charttime", "valuenum"]
NOT_DROPS = ("rows read", "stays without subject_id, each taken as its own patient")
# Times pass midnight, and a day above the 12th, in summer.
EVENTS = [
    (36 + n % 2, 200001 + n % 2, ITEMS[n % 3 == 0], time, round(80 + 1.3 * n, 1))
    for n in range(24)
    for time in [datetime(2130, 7, 12, 9) + timedelta(minutes=90 * n)]
]


def clean_rows(events=EVENTS):
    rows = [
        {
            **{"row_id": n, "subject_id": patient, "icustay_id": stay, "itemid": item},
            **{"charttime": time, "value": value, "valuenum": value, "valueuom": "bpm"},
            **{"error": 0, "resultstatus": "", "stopped": ""},
        }
        for n, (patient, stay, item, time, value) in enumerate(events)
    ]
    return [*rows, rows[0] | {"itemid": 223761, "value": "Warm", "valuenum": "", "valueuom": "°F"}]


def as_text(rows=None, **dialect):
    rows = rows or clean_rows()
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), **{"lineterminator": "\n"} | dialect)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def respelt(rows=None, **spellings):
    return [
        row | {name: spell(row[name]) for name, spell in spellings.items() if row[name] != ""}
        for row in rows or clean_rows()
    ]


def with_columns(names, rename=str):
    return [{rename(name): row.get(name, "x") for name in names} for row in clean_rows()]


def dated(spelling, events=EVENTS):
    return as_text(respelt(clean_rows(events), charttime=lambda time: time.strftime(spelling)))


def with_cell(name, cell, rows=None, **dialect):
    rows = rows or clean_rows()
    return as_text([*rows[:5], rows[5] | {name: cell}, *rows[6:]], **dialect)


def with_line(line, at=6):
    lines = as_text().splitlines(keepends=True)
    return "".join([*lines[:at], line, *lines[at:]])


def comma(number):
    return str(number).replace(".", ",")


def saved(folder, content, name="events.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def as_parquet(**columns):
    table = dict(zip(NEEDED, zip(*EVENTS, strict=True), strict=True))
    table |= {name: change(table.get(name)) for name, change in columns.items()}
    stream = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(table), stream, row_group_size=10)
    return stream.getvalue()


def typed(kind, convert=lambda cell: cell):
    return lambda cells: pa.array([convert(cell) for cell in cells]).cast(kind)


def zoned(zone):
    return lambda times: pa.array(pd.Series(times).dt.tz_localize(ZoneInfo(zone)))


def read(path, threads=1, date_order=None):
    with connect(threads) as connection:
        counts = read_events(connection, path, CHANNELS, {"date_order": date_order}).rows
        item = f"if(series = 'high', {ITEMS[1]}, {ITEMS[0]})"
        query = f"SELECT patient_id, stay_id, {item}, time, value FROM events"
        events = connection.sql(query).fetchall()
    assert counts["rows read"] == sum(n for name, n in counts.items() if name not in NOT_DROPS)
    return sorted(events), counts


def assert_refused(path, cause, threads=1):
    with pytest.raises(InputError, match=cause) as error:
        read(path, threads)
    assert str(error.value).startswith(str(path))
    assert "\n" not in str(error.value)


HEADER, BODY = as_text().split("\n", 1)
