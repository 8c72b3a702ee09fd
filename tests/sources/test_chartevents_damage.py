"""What is damaged or ambiguous gives one message with the file and the cause."""

import csv
import gzip

import pyarrow as pa
import pyarrow.parquet
import pytest

from icualarms.sources.tables import files
from sources.chartevents_files import (
    BODY,
    EVENTS,
    HEADER,
    NEEDED,
    as_parquet,
    as_text,
    assert_refused,
    clean_rows,
    dated,
    respelt,
    saved,
    typed,
    with_cell,
    with_line,
)

PACKED = gzip.compress(as_text(clean_rows() * 200).encode(), compresslevel=0)
WHOLE = respelt(valuenum=int)
DAMAGE = {
    "cut-off gzip": (PACKED[:-5000], "gzip file is cut off"),
    "gzip without its checksum": (PACKED[:-4], "gzip file is cut off"),
    "garbled gzip": (PACKED[:999] + b"," * 50 + PACKED[1049:], "gzip file is damaged"),
    "cut-off row": (as_text()[:-20], r"line 26: \d cells, but the header has 11.*cut off"),
    "cut-off last cells": (as_text()[:-2], "line 26: 10 cells.*cut off"),
    "cut-off quote": (as_text(quoting=csv.QUOTE_ALL)[:-2], "line 26: a quote is never closed"),
    "cut-off UTF-16": (as_text().encode("utf-16")[:-1], "text is damaged or cut off"),
    "cut-off Parquet": (as_parquet()[:-30], "Parquet file is damaged or cut off"),
    "zeros for the rest": (as_text() + "\0" * 500, "line 27: 1 cells"),
    "empty": ("\n", "file is empty"),
    "no header": (BODY, "found no CSV header"),
    "zip": (b"PK\x03\x04" + bytes(range(256)), "zip archive"),
    **{
        f"no {name}": (as_text().replace(name, "other"), f"column {name}.* is missing")
        for name in NEEDED[1:]
    },
    "Parquet without a column": (as_parquet().replace(b"itemid", b"itemno"), "itemid is missing"),
    "column twice": (as_text().replace("stopped", "VALUENUM"), "valuenum occurs twice"),
    "header alone": (HEADER, "a header, but no rows"),
    "other items": (as_text(respelt(itemid=lambda _: 211)), r"25 rows .* \(220045, 220046\)"),
    "no usable row": (as_text(respelt(error=lambda _: 1)), "marked as an error: 24"),
    "day or month": (dated("%d/%m/%Y %H:%M", EVENTS[:9]), "ambiguous in the date '12/07/2130"),
    "day and month": (
        dated("%d/%m/%Y %H:%M").replace("13/07", "07/13", 1),
        "ambiguous, since the file holds both",
    ),
    "short year": (dated("%d/%m/%y %H:%M"), "cannot read the charttime '12/07/30"),
    "no such day": (with_cell("charttime", "2130-02-30 10:00:00"), "charttime '2130-02-30"),
    "dates alone": (dated("%Y-%m-%d"), "without a time of day"),
    "Parquet, dates alone": (as_parquet(charttime=typed(pa.date32())), "without a time of day"),
    "Parquet, rounded ids": (
        as_parquet(icustay_id=typed(pa.float32(), lambda stay: stay + 3e7)),
        "stay_id is float32",
    ),
    "Parquet, lists": (as_parquet(valuenum=lambda cells: [[1]] * len(cells)), "not single values"),
    "words for values": (
        as_text(respelt(valuenum=lambda value: "high" if value > 85 else value)),
        "line 6: cannot read the valuenum of 220045 'high': expected a number",
    ),
    "word for an item": (with_cell("itemid", "22OO45"), "itemid '22OO45'"),
    "fraction of a stay": (with_cell("icustay_id", "200001.5"), "stay_id '200001.5'"),
    **{
        f"rounded {name} {cell}": (with_cell(name, cell), f"{name} .*has rounded this id")
        for name in ("icustay_id", "subject_id", "itemid")
        for cell in ("3.12E+07", "3,12E+07", "2E+05", "1.23457e+11")
    },
    "rounded and written out": (
        as_text(respelt(icustay_id=lambda _: 31200000)),
        r"31200000 belongs to two patients \(36, 37\)",
    ),
    "Parquet, ids past 2^53": (
        as_parquet(icustay_id=typed(pa.float64(), lambda stay: stay * 1e12)),
        "has rounded this id",
    ),
    "thousands or decimals": (with_cell("valuenum", "1,234", WHOLE), "'1,234' is ambiguous"),
    "joined in another order": (
        as_text() + as_text().replace("subject_id,icustay_id", "icustay_id,subject_id"),
        "cannot read the itemid 'itemid'",
    ),
    "lost cell": (with_line("9,36,200001,220045,2130-07-20 10:00:00,9,bpm,0,,\n"), "line 7: 10"),
    "another delimiter": (with_line("ICU;200001;220045;2130-07-20 10:00:00;9\n"), "7: 1 cells"),
    "unquoted decimal comma": (
        with_line("9,36,200001,220045,2130-07-20 10:00:00,9,9,5,bpm,0,,\n"),
        "line 7: 12 cells, but the header has 11",
    ),
    "quote that swallows a row": (
        with_line(
            '8,36,200001,223761,2130-07-20 10:00:00,"Warm,,,0,,\n'
            '9,36,200001,220045,2130-07-20 10:00:00,"90",90,bpm,0,,\n'
        ),
        "line 7: a quote is never closed",
    ),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_gives_one_message_with_file_and_cause(damage, tmp_path):
    content, cause = DAMAGE[damage]
    assert_refused(saved(tmp_path, content), cause)


def test_line_numbers_count_titles_and_quoted_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "BLOCK_BYTES", 256)
    text = "Title\n" + with_cell("value", "a\n" * 300) + "1,2,3\n"
    assert_refused(saved(tmp_path, text), f"line {len(text.splitlines())}: 3 cells", threads=2)


def test_a_file_without_line_ends_is_not_held_in_memory(tmp_path):
    assert_refused(saved(tmp_path, f"{HEADER}\n" + "1," * 9_000_000), "a line runs on")


def test_a_folder_must_hold_one_database(tmp_path):
    assert_refused(tmp_path / "absent", "no such file")
    assert_refused(tmp_path, "holds no CHARTEVENTS")
    for name in ("iii/CHARTEVENTS.csv", "iv/chartevents.csv"):
        saved(tmp_path, as_text(), name)
    assert_refused(tmp_path, "several databases")
