"""What hospitals' exports hold is read rightly, or counted and named."""

import io
import re
import uuid
from dataclasses import replace
from datetime import datetime

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import yaml

from icualarms.errors import InputError
from icualarms.forecast.preparation.cleaning import save_tables
from icualarms.forecast.preparation.in_memory import prepare_tables
from icualarms.forecast.preparation.recipe import recipe_for
from icualarms.forecast.preparation.slicing import save_events
from icualarms.planning.settings import default_settings
from icualarms.runtime.database import connect
from icualarms.schedule.plotting import file_names
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.reader import read_events

CHANNELS = [
    Channel("hr", "measurement", (220045, 211)),
    Channel("hr", "high", (220046, 8549)),
    Channel("nbps", "measurement", (220179, 455)),
    *(Channel(vital, "measurement") for vital in ("spo2", "dbp", "temp")),
]
TIMES = pd.date_range("2024-03-01 10:00", periods=4, freq="h")
LONG = {"stay": "case", "time": "at", "code": "item", "value": "result"}
MEDS = ("subject_id", "time", "code", "numeric_value", "visit_id")
OMOP = ("person_id", "measurement_datetime", "measurement_concept_id", "value_as_number")
OMOP += ("visit_occurrence_id",)


def read(source, fields="stay_id, vital, value", **options):
    with connect() as connection:
        reading = read_events(connection, source, CHANNELS, options)
        return connection.sql(f"SELECT {fields} FROM events ORDER BY ALL").fetchall(), reading


def wide(**columns):
    return pd.DataFrame({"stay_id": 1, "time": TIMES, **columns})


def long(names, *rows):
    return pd.DataFrame([(stay, TIMES[0], *rest) for stay, *rest in rows], columns=list(names))


def saved(folder, text):
    (folder / "ward.csv").write_text(text)
    return folder / "ward.csv"


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (LONG.values(), {"columns": LONG, "codes": {"hr": 707}}),
        (LONG.values(), {"columns": LONG, "codes": {"hr": 220179}}),
        (LONG.values(), {"columns": LONG, "codes": {"hr": 220045}}),
        (("stay_id", "charttime", "itemid", "valuenum"), {"codes": {"hr": 707}}),
        (("subject_id", "time", "code", "numeric_value"), {"codes": {"hr": 220179}}),
    ],
)
def test_a_users_codes_replace_mimics(names, options):
    table = long(names, (1, options["codes"]["hr"], 135), (1, 211, 7.4), (2, 220046, 3))
    events, reading = read(table, **options)
    assert events == [(1, "hr", 135)]
    assert "211, 220046 was not read" in reading.notes[-1]


@pytest.mark.parametrize(
    ("names", "heart", "line"),
    [
        (("stay_id", "charttime", "itemid", "valuenum"), 211, 220050),
        (("stay_id", "charttime", "itemid", "valuenum"), 211, 51),
        (("subject_id", "time", "code", "numeric_value"), "LAB//220045//bpm", "LAB//220050//mmHg"),
        (tuple(LONG.values()), 220045, 220050),
    ],
)
def test_further_ids_of_mimics_are_added_to_its_own(names, heart, line):
    table, columns = long(names, (1, heart, 80), (1, line, 110)), LONG if "case" in names else None
    events, _ = read(table, columns=columns, codes={"nbps": line})
    assert events == [(1, "hr", 80), (1, "nbps", 110)]


def test_mimics_ids_mean_nothing_beside_named_vitals():
    table = long(
        LONG.values(), (1, "8867-4", 135), (1, "211", 7.4), (2, "8549", 3), (2, "220046", 3)
    )
    events, reading = read(table, columns=LONG)
    assert (events, reading.rows["other item"]) == ([(1, "hr", 135)], 3)
    assert "211, 8549 were read as MIMIC's" in read(table[1:], columns=LONG)[1].notes[-1]


def test_one_charted_limit_leaves_the_others_assumed():
    table = long(LONG.values(), (1, "hr", 135), (2, "spo2_low", 88))
    assert prepare_tables(table, options={"columns": LONG}).alarms["threshold"].tolist() == [120]


@pytest.mark.parametrize(
    ("names", "code", "visits", "stays"),
    [
        (MEDS, "LOINC/8867-4", [7, 8, 9], [7, 8, 9]),
        (MEDS, "LOINC/8867-4", [2, 8, None], ["2", "8", "patient 2"]),
        (OMOP, 3027018, [7, 8, None], [2, 7, 8]),
    ],
)
def test_each_visit_is_a_stay(names, code, visits, stays):
    rows = [(person, code, 80, visit) for person, visit in zip((1, 1, 2), visits, strict=True)]
    assert read(long(names, *rows))[0] == [(stay, "hr", 80) for stay in stays]


def test_under_a_mapping_of_ones_own_a_row_needs_its_stay():
    table = pd.DataFrame({"visit_id": [7, None], "mrn": 7, "at": TIMES[0], "hr": 80})
    columns = {"stay": "visit_id", "patient": "mrn", "time": "at", "hr": "hr"}
    events, reading = read(table, columns=columns)
    assert (events, reading.rows["no stay"]) == ([(7, "hr", 80)], 1)


def test_omop_takes_the_time_of_day_from_whichever_column_has_it():
    table = pd.DataFrame(
        {
            "measurement_datetime": [None, "2024-03-01 00:00:00", "01MAR2024:12:00:00", None],
            "measurement_time": ["10:00", "11:00", None, "13:00"],
        }
    ).assign(person_id=5, measurement_date=20240301)
    events, _ = read(table.assign(measurement_concept_id=3004249, value_as_number=88), "time")
    assert [time for (time,) in events] == list(TIMES)


def test_a_studys_tables_keep_each_stay_on_the_clock_of_its_first_row(tmp_path):
    times = [
        *((1, "2024-01-10 10:00+01:00"), (2, "2024-07-10 10:00+02:00")),
        *((3, "2024-10-27 02:30+02:00"), (3, "2024-10-27 02:30+01:00")),
        (4, "2024-01-10 10:00+05:30"),
    ]
    table = pd.DataFrame(times, columns=["stay_id", "time"]).assign(hr=130, hr_high=120)
    tables = prepare_tables(table)
    shown = ["10:00 UTC+01:00", "10:00 UTC+02:00", "02:30 UTC+02:00", "03:30 UTC+02:00"]
    for rows in (tables.alarms, tables.limits):
        stated = rows["time"].dt.strftime("%H:%M ") + rows["time_zone"]
        assert stated.tolist() == [*shown, "10:00 UTC+05:30"]
    assert tables.hours["hour"].dt.strftime("%H%M").tolist() == [
        "1000",
        "1000",
        "0200",
        "0300",
        "0930",
    ]

    recipe = recipe_for(default_settings(), None)
    files = {name: tmp_path / name for name in ("events", "stays", "reading")}
    save_events(table, recipe.channels, {}, 1, counts=tmp_path / "counts", **files)
    names = ("alarms", "hours", "inputs", "settings", "distributions", "steps", "left_out")
    stored = {name: tmp_path / name for name in names}
    save_tables(*files.values(), replace(recipe, limits={}), "ward", 1, **stored)
    for name, rows in {
        "hours": tables.hours,
        "alarms": tables.alarms,
        "settings": tables.limits,
    }.items():
        columns = rows.filter(["hour", "time", "time_zone"])
        assert pd.read_parquet(stored[name])[list(columns)].equals(columns)


def test_eicu_as_meds_has_a_stay_for_each_subject():
    table = long(
        ("subject_id", "time", "code", "numeric_value", "icustay_id"),
        (3, "ICU_ADMISSION//Floor//admit", None, 11),
        (3, "VITALS//PERIODIC//HEARTRATE", 130, None),
        (3, "VITALS//PERIODIC//BP//SYSTEMIC_SYSTOLIC", 95, None),
    )
    assert read(table)[0] == [(3, "hr", 130), (3, "nbps", 95)]


def test_zeros_are_kept_with_a_warning_or_dropped_by_a_setting():
    table = wide(hr=[80, 0, 0, 82], hr_low=[0, None, None, None])
    kept, dropped = (prepare_tables(table, options={"drop_zeros": drop}) for drop in (None, True))
    assert kept.hours["min"].tolist() == [80, 0, 0, 82]
    assert kept.rows["zeros among the rows kept"] == 2
    assert "(2 of hr)" in kept.notes[-1]
    assert dropped.hours["min"].tolist() == [80, 82]
    assert dropped.rows["zero, taken as no reading"] == 2
    assert dropped.limits["low"].tolist() == [0]


def test_values_out_of_range_are_not_counted_as_kept():
    tables = prepare_tables(wide(hr=[80, 10**7, -5, 102102]))
    assert (tables.rows["rows kept"], tables.rows["out of range"]) == (1, 3)
    assert "3 of hr" in tables.notes[-1]


def test_a_stay_in_another_unit_is_named():
    stays = [
        wide(spo2=97, sbp=[120, 25, 110, 115]),
        wide(spo2=[97, 0.96, 95, 97], sbp=120).assign(stay_id=2),
        wide(spo2=97, sbp=16).assign(stay_id=3),
    ]
    notes = prepare_tables(pd.concat(stays)).notes
    assert re.search(r"spo2 look like fractions.*Stays: 2\.$", notes[-2])
    assert re.search(r"nbps look like kPa.*Stays: 3\.$", notes[-1])


def test_text_that_has_one_meaning_is_read():
    cells = {"hr": ["<30", "≥ 250", "80 bpm", 81], "BP": ["120/80", "90 / 50 (63) mmHg", 110, ""]}
    table = wide(**cells, spo2=["97%", None, None, None], temp=["37.5 °C", None, None, None])
    columns = {"stay": "stay_id", "time": "time", "nbps": "BP", "dbp": "BP"}
    events, _ = read(table, columns=columns | {name: name for name in ("hr", "spo2", "temp")})
    assert [value for *_, value in events] == pytest.approx(
        [50, 80, 30, 80, 81, 250, 90, 110, 120, 97, 37.5]
    )


def test_a_value_below_a_limits_own_number_is_an_alarm():
    assert len(prepare_tables(wide(spo2=["<90", "<=90", "90", ">90"])).alarms) == 1


@pytest.mark.parametrize("remark", ["ok", '"two\nlines"'])
def test_other_text_is_left_out_and_counted_with_its_line(remark, tmp_path):
    unreadable = ["refused", "---", "?", "120/80", "80 mmHg", "70-80", "8O"]
    cells = [80, 81, *unreadable, 82, 83, 84]
    rows = [f"1,{TIMES[0]},{hr},{remark}" for hr in cells]
    path = saved(tmp_path, "\n".join(["Ward 3", "stay_id,time,hr,remark", *rows]))
    events, reading = read(path)
    assert (len(events), reading.rows["unreadable value"]) == (5, len(unreadable))
    assert f"'refused' ({path}, line {5 if remark == 'ok' else 7})" in reading.notes[-1]


def test_a_column_of_words_is_refused_but_not_one_of_dashes():
    with pytest.raises(InputError, match=r"row 2: cannot read the temp 'oral'.*3 of 4"):
        read(wide(hr=80, temp=[37, "oral", "oral", "ear"]))
    assert len(read(wide(hr=80, temp=[37, "---", "---", "---"]))[0]) == 5


def test_parquets_uuids_and_intervals_are_read(tmp_path):
    stay, path = uuid.UUID(int=2**100 + 7), tmp_path / "ward.parquet"
    query = f"SELECT '{stay}'::UUID stay_id, INTERVAL '{{}}' AS time, 80 hr"
    duckdb.sql(query.format("1 day 90 minutes")).write_parquet(str(path))
    assert read(path, "stay_id, time")[0] == [(str(stay), datetime(1970, 1, 2, 1, 30))]
    duckdb.sql(query.format("1 month")).write_parquet(str(path))
    with pytest.raises(InputError, match="in months"):
        read(path)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_placeholder_date_is_left_out_and_named(zone, tmp_path):
    ticks = [1_709_287_200 * 10**6, 253_402_300_799 * 10**6, 2**63 - 1]  # 2024, 9999 and infinity
    table = {"stay_id": [1] * 3, "time": pa.array(ticks, pa.timestamp("us", zone)), "hr": [9, 8, 7]}
    pyarrow.parquet.write_table(pa.table(table), tmp_path / "ward.parquet")
    events, reading = read(tmp_path / "ward.parquet")
    assert (events, reading.rows["placeholder date"]) == ([(1, "hr", 9)], 2)
    assert "9999-12-31" in reading.notes[1]


def test_a_time_of_day_without_a_colon_needs_its_date():
    table = pd.DataFrame({"bed": 1, "Date": "2024-03-01", "Time (24h)": [30, 800, 2400], "HR": 80})
    columns = {"stay": "bed", "time": "Time (24h)", "hr": "HR"}
    times = [time for (time,) in read(table, "time", columns=columns | {"date": "Date"})[0]]
    assert times == [datetime(2024, 3, 1, 0, 30), datetime(2024, 3, 1, 8), datetime(2024, 3, 2)]
    with pytest.raises(InputError, match="map the column of days as date"):
        read(table, columns=columns)


@pytest.mark.parametrize(
    ("header", "guess"),
    [
        ("DATE,PATIENT,ENCOUNTER,CODE,DESCRIPTION,VALUE,UNITS,TYPE", "ENCOUNTER DATE CODE VALUE"),
        (
            "entertime,datetime,patientid,status,stringvalue,type,value,variableid",
            "patientid datetime variableid value",
        ),
        (
            "admissionid,item,itemid,value,unitid,updatedat,measuredat,registeredat",
            "admissionid measuredat itemid value",
        ),
        (
            "ENTRY_TIME,RECORDED_TIME,PAT_ENC_CSN_ID,PAT_ID,FLO_MEAS_ID,MEAS_VALUE,a,b",
            "PAT_ENC_CSN_ID RECORDED_TIME COLUMN MEAS_VALUE",
        ),
        ("bed,time_a,time_b,Heart rate max,Heart rate,a,b,c", "bed COLUMN Heart rate"),
        ("MRN,Arrival Time,Obs Date,Obs Time,Pulse,BP,a,b", "MRN Obs Date Obs Time Pulse BP"),
        ("PERSON_ID,ENCNTR_ID,Surgery time,Zeitpunkt,HR,a,b,c", "ENCNTR_ID COLUMN HR"),
    ],
)
def test_a_guessed_mapping_is_right_or_says_nothing(header, guess, tmp_path):
    row = "2024-03-01T10:00:00Z,p-1,e-1,8867-4,Heart rate,130.0,per min,numeric"
    with pytest.raises(InputError) as error:
        read(saved(tmp_path, f"{header}\n{row}\n{row}\n"))
    mapping = yaml.safe_load(re.search("--columns '(.*?)'", str(error.value))[1])
    assert " ".join(mapping.values()) == guess


def test_plots_have_distinct_names_that_can_be_read():
    assert file_names(["病床一", "病床二", "बेड", "a/b", "A_b", "a_b", "../x", 7]) == {
        **{"病床一": "stay_病床一.png", "病床二": "stay_病床二.png", "बेड": "stay_बेड.png"},
        **{"A_b": "stay_A_b.png", "a_b": "stay_a_b.2.png", "a/b": "stay_a_b.3.png"},
        **{"../x": "stay____x.png", 7: "stay_7.png"},
    }
    assert len(file_names(["床" * 200])["床" * 200].encode()) < 200


def test_a_dataframe_gives_the_tables_of_its_file(tmp_path):
    table = wide(hr=np.float32([80.1, 130, 45, 90]), sbp=[120, "85/50", None, pd.NA])
    table = table.assign(stay_id=pd.Categorical(["007"] * 4), notes=[[1], {}, io.StringIO(), None])
    from_file = prepare_tables(saved(tmp_path, table.to_csv(index=False)))
    from_frame = prepare_tables(table.set_index(["stay_id", "time"]))
    assert len(from_frame.alarms) == 3
    pd.testing.assert_frame_equal(from_frame.hours, from_file.hours, check_exact=True)
    with pytest.raises(InputError, match="the DataFrame: no ready-made mapping"):
        prepare_tables(table[["hr"]])
