"""Each way of saving the same chart events gives the same table."""

import csv
import gzip
import random
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet
import pytest

from icualarms.runtime.database import connect, open_parquet
from icualarms.sources.tables import files, scan
from icualarms.sources.tables.files import File
from icualarms.sources.vitals.layouts import VitalRecogniser
from icualarms.sources.vitals.selection import select
from sources.chartevents_files import (
    BODY,
    CHANNELS,
    EVENTS,
    HEADER,
    NEEDED,
    NOT_DROPS,
    as_parquet,
    as_text,
    clean_rows,
    comma,
    dated,
    read,
    respelt,
    saved,
    typed,
    with_cell,
    with_columns,
    with_line,
    zoned,
)

COLUMNS = list(clean_rows()[0])
GERMAN = respelt(
    valuenum=comma, icustay_id="{},0".format, charttime=lambda time: f"{time:%d.%m.%Y %H:%M}"
)
FORMS = {
    "clean": as_text(),
    "gzip": gzip.compress(as_text().encode()),
    "gzip in members": gzip.compress(as_text()[:99].encode())
    + gzip.compress(as_text()[99:].encode()),
    "upper case": as_text(with_columns(COLUMNS, str.upper)),
    "upper case, quoted": as_text(with_columns(COLUMNS, str.upper), quoting=csv.QUOTE_ALL),
    "MIMIC-IV": as_text(with_columns(NEEDED, lambda name: name.removeprefix("icu"))),
    "reordered": as_text(with_columns(COLUMNS[::-1])),
    "extra columns": as_text(with_columns(["", "note, long; free", *COLUMNS, "ward"])),
    "needed columns": as_text(with_columns(NEEDED)),
    "float ids": as_text(respelt(subject_id=float, icustay_id=float, itemid=float, error=float)),
    "grouped ids": as_text(respelt(icustay_id="{:,}".format, itemid="{:,}".format)),
    "scientific ids": as_text(respelt(icustay_id="{:E}".format, itemid="{:e}".format)),
    "BOM": as_text(with_columns(NEEDED), quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    **{name: as_text().encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "CRLF": as_text(lineterminator="\r\n"),
    "CR": as_text(lineterminator="\r"),
    "CR CR LF": as_text(lineterminator="\r\r\n"),
    "no last line end": as_text().rstrip("\n"),
    "semicolons, decimal commas": as_text(respelt(valuenum=comma), delimiter=";"),
    "quoted decimal commas": as_text(respelt(valuenum=comma)),
    "tabs": as_text(delimiter="\t"),
    "spaces after commas": with_cell("value", "a;b").replace(",", ", ").replace("a;b", '"a,b"'),
    "empty rows": with_line("\n,,,,,,,,,,\n,,\n \t\n") + "\n\n\x1a",
    "title": 'Export of "ICU 3", by itemid\n\nsep=,\n' + as_text(),
    "remarks": with_line("# second shift, Zoë\n") + "(25 rows)\n",
    "empty cells left off": as_text().replace(",,\n", "\n"),
    "delimiter after each row": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "unsorted": as_text(random.Random(0).sample(clean_rows(), len(clean_rows()))),
    "repeated rows": as_text(clean_rows() * 2),
    "joined files": as_text().encode("utf-8-sig") * 2,
    "error as a word": as_text(respelt(error=bool)),
    "inch mark": as_text().replace("Warm", '5" wide'),
    "Excel, German": ("Export;;\r\n;;\r\n" + as_text(GERMAN, delimiter=";")).encode("cp1252"),
    "Excel, Unicode text, packed": gzip.compress(
        with_cell("value", 'a\r\n"b"', GERMAN, delimiter="\t", lineterminator="\r\n").encode(
            "utf-16"
        )
    ),
    "Windows-1252, short rows": as_text().replace(",,\n", "\r\n").encode("cp1252"),
    **{
        spelling: dated(spelling)
        for spelling in (
            *("%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M", "%Y/%m/%d %H:%M:%S.%f", "%Y%m%dT%H%M%S"),
            *("%Y-%m-%dT%H:%M:%S.000Z", "%Y-%m-%d %H:%M:%S-05:00", "%Y-%m-%d %H:%M:%S UTC"),
            *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H.%M", "%Y%m%d%H%M%S"),
            *("%d-%b-%Y %H:%M", "%A, %B %d, %Y %I:%M%p", "%d%b%Y:%H:%M:%S"),
        )
    },
    "midnight as a date": as_text().replace(" 00:00:00", ""),
    "Parquet": as_parquet(),
    "Parquet, text": as_parquet(**dict.fromkeys(NEEDED, typed(pa.large_string(), str))),
    "Parquet, bytes": as_parquet(**dict.fromkeys(NEEDED, typed(pa.binary(), str))),
    "Parquet, categories": as_parquet(
        **dict.fromkeys(NEEDED, lambda cells: pa.array(map(str, cells)).dictionary_encode())
    ),
    "Parquet, float ids": as_parquet(icustay_id=typed(pa.float64()), itemid=typed(pa.float32())),
    "Parquet, float32": as_parquet(valuenum=typed(pa.float32())),
    "Parquet, decimals": as_parquet(valuenum=typed(pa.decimal128(9, 3), lambda v: Decimal(str(v)))),
    "Parquet, nanoseconds": as_parquet(charttime=typed(pa.timestamp("ns"))),
    "Parquet, UTC": as_parquet(charttime=zoned("UTC")),
    "Parquet, New York": as_parquet(charttime=zoned("America/New_York")),
    "Parquet, empty error column": as_parquet(error=lambda _: pa.nulls(len(EVENTS))),
    "Parquet, boolean error": as_parquet(error=lambda _: [False] * len(EVENTS)),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_events(form, tmp_path):
    assert read(saved(tmp_path, FORMS[form]))[0] == sorted(EVENTS)


def test_every_row_that_is_left_out_is_counted(tmp_path):
    first = clean_rows()[0]
    faults = [
        *[{"icustay_id": ""}, {"icustay_id": "NULL"}, {"charttime": ""}, {"itemid": ""}, {}],
        *[{"valuenum": cell} for cell in ("", "NaN", "inf")],
        *[{"valuenum": 1, "error": cell} for cell in ("1", "1.0", "True", "yes")],
    ]
    text = as_text(clean_rows() + [first | fault for fault in faults]) + "\n"
    events, counts = read(saved(tmp_path, text))
    assert events == sorted(EVENTS)
    assert {reason: count for reason, count in counts.items() if count} == {
        "rows read": 38,
        "no item id (such as an empty row)": 2,
        "other item": 1,
        "no stay": 2,
        "no valuenum": 3,
        "marked as an error": 4,
        "no charttime": 1,
        "repeated row": 1,
        "rows kept": 24,
    }


def test_without_subject_id_each_stay_is_a_patient(tmp_path):
    events, counts = read(saved(tmp_path, as_text(with_columns(NEEDED[1:]))))
    assert events == sorted((-event[1], *event[1:]) for event in EVENTS)
    assert counts[NOT_DROPS[1]] == 2


@pytest.mark.parametrize(
    ("others", "cell", "value"),
    [
        (str, "1,234", 1234),
        (str, "1.234", 1.234),
        (comma, "1,234", 1.234),
        (comma, "1.234", 1234),
        (comma, "1 234,5", 1234.5),
        (int, "1.234", 1.234),
        (lambda value: comma(f"{value:.3f}"), "1,234", 1.234),
    ],
)
def test_the_other_numbers_settle_the_decimal_mark(others, cell, value, tmp_path):
    events, _ = read(saved(tmp_path, with_cell("valuenum", cell, respelt(valuenum=others))))
    assert (*EVENTS[5][:4], value) in events


@pytest.mark.parametrize(("order", "spelling"), [("day_first", "%d/%m"), ("month_first", "%m/%d")])
def test_date_order_settles_ambiguous_dates(order, spelling, tmp_path):
    path = saved(tmp_path, dated(f"{spelling}/%Y %H:%M", EVENTS[:9]))
    assert read(path, date_order=order)[0] == sorted(EVENTS[:9])


def test_first_quotes_after_two_million_rows(tmp_path):
    filler = gzip.compress(b"1,36,200001,211,2130-07-12 09:00:00,,,,0,,\n" * 100_000, 1)
    late = as_text(respelt(value=lambda _: 'a, "b"\nc')).split("\n", 1)[1]
    packed = gzip.compress(f"{HEADER}\n".encode()) + filler * 20 + gzip.compress(late.encode())
    events, counts = read(saved(tmp_path, packed))
    assert events == sorted(EVENTS)
    assert counts["other item"] == 2_000_001


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("column", ["value", "stopped"])
def test_cuts_between_pieces_may_fall_anywhere(column, encoding, line_end, tmp_path, monkeypatch):
    # The quoted text looks like a wanted row to a reader that starts inside it.
    decoy = f'é, ""{line_end}9,36,200001,220045,2130-07-20 10:00:00,9,9,bpm,0,,{line_end}"'
    rows = [row | {column: decoy} if row["row_id"] % 3 else row for row in clean_rows()[-9:]]
    path = saved(tmp_path, as_text(rows, lineterminator=line_end).encode(encoding))
    for size in range(201, 330, 4):
        monkeypatch.setattr(files, "BLOCK_BYTES", size)
        parts = list(scan.Scan([File(path)], VitalRecogniser(CHANNELS), select, threads=2))
        found = [float(cell) for part in parts for cell in part.rows["value"].to_pylist()]
        assert found == [event[-1] for event in EVENTS[-8:]]
        assert sum(part.counts["rows read"] for part in parts) == len(rows)


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("CHARTEVENTS.csv", "clean"),
        ("icu/chartevents.csv.gz", "gzip"),
        ("mimiciv/2.2/icu/chartevents.parquet", "Parquet"),
    ],
)
def test_a_database_folder_with_an_odd_name(name, form, tmp_path):
    folder = tmp_path / 'Bob\'s "new" data [1]*? {a}; 50%'
    saved(folder, FORMS[form], name)
    saved(folder, "other", "CALLOUT.csv")
    assert read(folder)[0] == sorted(EVENTS)


@pytest.mark.parametrize("folder", ["a[1]", "a*", "a?", 'it\'s "a"', "itemid=5"])
def test_parquet_paths_are_literal(folder, tmp_path):
    saved(tmp_path / "a1", as_parquet(itemid=typed(pa.int64(), lambda _: 0)), "e.parquet")
    with connect() as connection:
        open_parquet(connection, saved(tmp_path / folder, as_parquet(), "e.parquet"), "shown")
        assert connection.sql("FROM shown").fetchall() == EVENTS
