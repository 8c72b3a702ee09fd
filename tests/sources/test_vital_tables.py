"""A table of any layout, in any packing, gives the same events or a message with the cause."""

import argparse
import csv
import gzip
import io
import re
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta

import pandas as pd
import pytest
import yaml

from icualarms.errors import InputError
from icualarms.forecast.preparation.recipe import recipe_for
from icualarms.planning.settings import default_settings
from icualarms.runtime.database import connect
from icualarms.sources.tables import files as packing
from icualarms.sources.vitals.discovery import vital_files
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.options import add_arguments, options_from
from icualarms.sources.vitals.reader import read_events
from sources.chartevents_files import saved

CHANNELS = recipe_for(default_settings()).channels
START, ORIGIN = datetime(2130, 7, 12, 15), datetime(1970, 1, 1)
BASE = pd.DataFrame(
    [
        (stay, hour, 80.5 + hour + stay, 120.0 - hour)
        for stay in (1, 2)
        for hour in range(-1, 26, 2)
    ],
    columns=["bed", "t", "pulse", "sys"],
)
WIDE = {"columns": {"stay": "bed", "time": "t", "hr": "pulse", "nbps": "sys"}}
HOURS = WIDE | {"time_unit": "hours"}
DURATIONS = pd.to_timedelta(BASE["t"], unit="h")
CLOCKED = BASE.assign(t=START + DURATIONS)


def expected(start, name=int):
    return {
        (name(row.bed), vital, start + timedelta(hours=row.t), value)
        for row in BASE.itertuples()
        for vital, value in (("hr", row.pulse), ("nbps", row.sys))
    }


def read(path, options=None, query="SELECT stay_id, vital, time, value FROM events"):
    with connect() as connection:
        reading = read_events(connection, path, CHANNELS, options)
        return set(connection.sql(query).fetchall()), reading


def text(table, **options):
    return table.to_csv(index=False, **options)


def named(table, *names):
    return table.set_axis(names, axis=1)


def long(*names, hr, nbps):
    table = CLOCKED.rename(columns={"pulse": hr, "sys": nbps}).melt(["bed", "t"])
    return named(table, *names)


def zipped(members, **options):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", **{"compression": zipfile.ZIP_DEFLATED} | options) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def challenge_files():
    return {
        f"training/p00000{stay}.psv": text(named(rows.iloc[:, 1:], "ICULOS", "HR", "SBP"), sep="|")
        for stay, rows in BASE.groupby("bed")
    }


CLOCK_FORMS = {
    "wide": (text(CLOCKED), WIDE),
    "wide Parquet": (CLOCKED.to_parquet(), WIDE),
    "German, with a title": (
        "Station 3;;\n\n" + text(CLOCKED, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
        WIDE,
    ),
    "a row of units": (text(CLOCKED).replace("sys\n", "sys\n,UTC,bpm,mmHg\n"), WIDE),
    "joined files": (text(CLOCKED[:9]) + text(CLOCKED[9:]), WIDE),
    "date and time apart": (
        text(CLOCKED.assign(day=CLOCKED["t"].dt.strftime("%d/%m/%Y"), t=CLOCKED["t"].dt.time)),
        {"columns": WIDE["columns"] | {"date": "day"}},
    ),
    "a vital in two columns": (
        text(CLOCKED.assign(sys=BASE["sys"][:9], line=BASE["sys"][7:])),
        {"columns": WIDE["columns"] | {"nbps": ["sys", "line"]}},
    ),
    "long": (
        text(long("bed", "t", "what", "x", hr="Puls (1/min)", nbps="007")),
        {
            "columns": {"stay": "bed", "time": "t", "code": "what", "value": "x"},
            "codes": {"hr": "puls (1/min)", "nbps": ["007"]},
        },
    ),
    "CLIF": (
        text(
            long(
                *("hospitalization_id", "recorded_dttm", "vital_category", "vital_value"),
                hr="heart_rate",
                nbps="sbp",
            )
        ),
        None,
    ),
    "MEDS": (
        long(
            *("subject_id", "time", "code", "numeric_value"),
            hr="LAB//220045//bpm",
            nbps="LOINC/8480-6",
        ).to_parquet(),
        None,
    ),
    "plain, in a zip": (
        zipped(
            {
                "a/v.parquet": named(CLOCKED, "stay_id", "time", "hr", "nbps").to_parquet(),
                "__MACOSX/a/._v.parquet": "x",
                "LICENSE.txt": "Free to use.",
            }
        ),
        None,
    ),
}
OFFSET_FORMS = {
    "hours": (text(BASE), HOURS),
    "minutes, grouped": (
        text(BASE.assign(t=(60 * BASE["t"]).map("{:,}".format))),
        WIDE | {"time_unit": "minutes"},
    ),
    "rounded days": (text(BASE.assign(t=(BASE["t"] / 24).round(7))), WIDE | {"time_unit": "days"}),
    "the unit in the name": (
        text(named(BASE, "bed", "Time (h)", "pulse", "sys")),
        {"columns": WIDE["columns"] | {"time": "Time (h)"}},
    ),
    "durations as pandas writes them": (text(BASE.assign(t=DURATIONS)), WIDE),
    "durations as Python writes them": (
        text(BASE.assign(t=[str(timedelta(hours=hours)) for hours in BASE["t"]])),
        WIDE,
    ),
    "durations as R writes them": (
        text(BASE.assign(t=(60 * BASE["t"]).map("{} mins".format))),
        WIDE,
    ),
    "durations as 25:00": (text(BASE.assign(t=BASE["t"].map("{}:00".format))), WIDE),
    "YAIB": (named(BASE.assign(t=DURATIONS), "stay_id", "time", "hr", "sbp").to_parquet(), None),
    "vitalPeriodic": (
        text(
            named(
                BASE.assign(t=60 * BASE["t"]),
                *("patientunitstayid", "observationoffset", "heartrate", "systemicsystolic"),
            )
        ),
        None,
    ),
    "Challenge 2019, joined": (text(named(BASE, "Patient_ID", "ICULOS", "HR", "SBP")), None),
}


@pytest.mark.parametrize("form", CLOCK_FORMS | OFFSET_FORMS)
def test_each_form_gives_the_same_events(form, tmp_path):
    content, options = (CLOCK_FORMS | OFFSET_FORMS)[form]
    events, reading = read(saved(tmp_path, content), options)
    assert events == expected(ORIGIN if form in OFFSET_FORMS else START)
    assert reading.is_offset == (form in OFFSET_FORMS)


@pytest.mark.parametrize("form", ["zip", "folder", "zip in a folder", "irregular"])
def test_a_file_for_each_stay(form, tmp_path):
    members = challenge_files()
    if form == "irregular":
        members = {name: content + "# end" for name, content in members.items()}
    if form == "folder":
        paths = [saved(tmp_path, content, name) for name, content in members.items()]
    else:
        paths = [saved(tmp_path, zipped(members), "training.zip")]
    path = tmp_path if "folder" in form else paths[0]
    assert read(path)[0] == expected(ORIGIN, "p00000{}".format)
    assert vital_files(path) == paths


def test_a_bad_cell_among_many_files_names_its_own(tmp_path):
    members = challenge_files()
    members["training/p000002.psv"] += "30|high|100\n"
    notes = read(saved(tmp_path, zipped(members), "training.zip"))[1].notes
    assert re.search(r"1 in the hr.*'high' \(.*p000002\.psv, line 16\)", notes[-1])


def test_shards_are_all_read_and_other_files_named(tmp_path):
    parts = [
        saved(tmp_path, gzip.compress(text(BASE[:9]).encode()), "part-0.csv.gz"),
        saved(tmp_path, text(BASE[9:20].iloc[:, ::-1], sep=";"), "part-1.csv"),
        saved(tmp_path, BASE[20:].to_parquet(), "part-3.parquet"),
    ]
    saved(tmp_path, "name,ward\nA,3\n", "staff.csv")
    events, reading = read(tmp_path, HOURS)
    assert events == expected(ORIGIN)
    assert vital_files(tmp_path, HOURS) == parts
    assert re.search(r"lack the number 2.*staff\.csv", " ".join(reading.notes))


@pytest.mark.parametrize(("rows", "chosen"), [(5, ".csv.gz"), (None, ".csv")])
def test_of_two_forms_a_partial_one_is_passed_over_and_both_are_named(rows, chosen, tmp_path):
    chart = long("icustay_id", "charttime", "itemid", "valuenum", hr=220045, nbps=220179)
    saved(tmp_path, text(chart[:rows]), "CHARTEVENTS.csv")
    saved(tmp_path, gzip.compress(text(chart).encode()), "CHARTEVENTS.csv.gz")
    events, reading = read(tmp_path)
    assert events == expected(START)
    assert vital_files(tmp_path) == [tmp_path / f"CHARTEVENTS{chosen}"]
    assert reading.notes[0].startswith(f"Read {tmp_path}/CHARTEVENTS{chosen} as")
    assert re.match(r"Warning: .*CHARTEVENTS\S* was not read", reading.notes[1])


def test_both_eicu_tables_are_read_together_with_their_patients(tmp_path):
    table = BASE.assign(t=60 * BASE["t"])
    keys = ("patientunitstayid", "observationoffset")
    paths = [
        saved(tmp_path, text(named(table[["bed", "t", source]], *keys, column)), f"{name}.csv")
        for name, source, column in [
            ("vitalAperiodic", "sys", "noninvasivesystolic"),
            ("vitalPeriodic", "pulse", "heartrate"),
        ]
    ]
    paths.append(saved(tmp_path, "patientunitstayid,uniquepid\n1,002-1\n2,002-1\n", "patient.csv"))
    assert read(tmp_path)[0] == expected(ORIGIN)
    assert read(tmp_path, query="SELECT patient_id FROM events")[0] == {("002-1",)}
    assert vital_files(tmp_path) == paths


@pytest.mark.parametrize(
    "ids",
    [
        ["007", "7"],
        ["=1+1", "@x"],
        ["'); DROP TABLE events; --", '"a, b"'],
        ["<b>$x$</b>", "O'"],
        ["1e5", "12E3"],
        ["1.10", "1.1"],
        ["123456789012345678901", "123456789012345678902"],
        [2**62 + 1, -(2**62) - 1],
    ],
)
@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_ids_and_column_names_stay_as_they_are(ids, form, tmp_path):
    names = ["be\"d'); --", "=t", "<i>pulse</i>, {x}", "Süs\n(mmHg)"]
    table = named(BASE.assign(bed=BASE["bed"].map(lambda stay: ids[stay - 1])), *names)
    content = table.to_parquet() if form == "parquet" else text(table).encode("cp1252")
    options = HOURS | {"columns": dict(zip(WIDE["columns"], names, strict=True))}
    assert read(saved(tmp_path, content), options)[0] == expected(ORIGIN, lambda n: ids[n - 1])


def test_an_unknown_table_is_told_a_mapping_that_works(tmp_path):
    names = ("Encounter No", "Recorded time", "Heart rate", "BP, systolic")
    path = saved(tmp_path, "Export, ward 3\n" + text(named(CLOCKED, *names), quoting=csv.QUOTE_ALL))
    with pytest.raises(InputError) as error:
        read(path)
    message = str(error.value)
    assert ", ".join(f'"{name}"' for name in names) in message
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    options = options_from(parser.parse_args(re.search("(--columns) '(.*)'", message).groups()))
    assert read(path, options)[0] == expected(START)
    config = yaml.safe_load(re.search("vital_sets: .*}}}", message)[0])
    assert config["vital_sets"]["mine"]["columns"] == options["columns"]


REFUSALS = {
    "no unit": (text(BASE), WIDE, "set time_unit"),
    "no date": (text(CLOCKED.assign(t=CLOCKED["t"].dt.time)), WIDE, "without a date"),
    "two kinds of time": (text(BASE) + "1,2130-07-12 15:00:00,80,100\n", HOURS, "both offsets"),
    "1,500 hours or 1.5": ('bed,t,pulse,sys\n1,"1,500",80,100\n', HOURS, "'1,500' is ambiguous"),
    "a wrong unit": (text(BASE.assign(t=1_700_000_000)), HOURS, "Check time_unit"),
    "a misspelt column": (text(BASE).replace("sys", "sis"), HOURS, "sys is missing.*pulse, sis"),
    "a misspelt vital": ("", {"columns": {"sbp": "sys"}}, "Did you mean 'nbps'"),
    "no time": ("", {"columns": {"stay": "bed", "hr": "pulse"}}, "lacks 'time'"),
    "no stay in any row": (text(BASE.assign(bed=None)), HOURS, "no stay: 56"),
    "unmapped codes": (
        CLOCK_FORMS["long"][0],
        {"columns": CLOCK_FORMS["long"][1]["columns"]},
        r"no code of a known vital.*007, Puls \(1/min\)",
    ),
    "stays in one file": (text(named(BASE, "who", "ICULOS", "HR", "X")), None, "times repeat"),
    "a workbook": (zipped({"[Content_Types].xml": ""}), None, "workbook is damaged"),
    "a cut-off zip": (zipped(challenge_files())[:-30], None, "cut off or damaged"),
    "a garbled zip": (
        zipped(challenge_files(), compression=zipfile.ZIP_STORED).replace(b"80.5", b"90.5"),
        None,
        r"p000001\.psv: the zip is damaged",
    ),
    "bzip2 in a zip": (zipped({"a.csv": "a"}, compression=zipfile.ZIP_BZIP2), None, "packing"),
}


@pytest.mark.parametrize("fault", REFUSALS)
def test_faults_name_their_cause(fault, tmp_path):
    content, options, cause = REFUSALS[fault]
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path, content), options)


@pytest.mark.parametrize("limit", ["MOST_UNPACKED_BYTES", "_ANY_RATIO_BYTES"])
def test_a_zip_past_the_limit_is_refused_unopened(limit, tmp_path, monkeypatch):
    path = saved(tmp_path, zipped({"p1.psv": "ICULOS|HR\n" + "1|80\n" * 200_000}), "big.zip")
    monkeypatch.setattr(packing, limit, 100_000)
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    with pytest.raises(InputError, match=r"big\.zip: it would unpack to .* past the limit"):
        read(path)


def test_planning_lists_the_shards_alone_and_imports_nothing_heavy(tmp_path):
    shard = saved(tmp_path, CLOCK_FORMS["MEDS"][0], "data/train/0.parquet")
    saved(tmp_path, BASE.to_parquet(), "metadata/codes.parquet")
    program = (
        "import sys, pathlib; from icualarms.sources.vitals.discovery import vital_files;"
        "print(*vital_files(pathlib.Path(sys.argv[1])), *{'numpy', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True) == (
        f"{shard}\n"
    )


def test_omop_reads_the_monitor_and_names_the_frequent_codes_that_it_leaves():
    codes = [21490872, 40762499, 21490586, 3025163, 111, 3016502, 3016502]
    table = pd.DataFrame(
        {
            "person_id": 1,
            "measurement_datetime": pd.date_range("2026-02-02", periods=7, freq="h"),
            "measurement_concept_id": codes,
            "value_as_number": [135, 97, 37, 38, 5, 70, 71],
        }
    )
    with connect() as connection:
        channels = [Channel(vital, "measurement") for vital in ("hr", "spo2", "temp")]
        notes = read_events(connection, table, channels).notes
        values = connection.sql("SELECT vital, value FROM events ORDER BY ALL").fetchall()
    assert values == [("hr", 135), ("spo2", 97), ("temp", 37), ("temp", 38)]
    assert "These codes are not mapped, and were passed over: 3016502, 111." in notes


def test_a_plain_table_takes_its_day_from_the_column_date():
    rows = {"stay_id": 1, "date": "2026-05-04", "hr": [80, 90]}
    whole = read(pd.DataFrame(rows | {"time": ["2026-05-04 00:06", "2026-05-04 13:00"]}))[0]
    assert read(pd.DataFrame(rows | {"time": ["12:06 AM", "1:00 PM"]}))[0] == whole
    assert read(pd.DataFrame(rows | {"time": [1, 2]}), {"time_unit": "hours"})[1].is_offset
    assert read(pd.DataFrame(rows | {"time": pd.to_timedelta([1, 30], "h")}))[1].is_offset
