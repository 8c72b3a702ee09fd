"""What hospitals' exports hold is read rightly, or counted and named."""

import io
import re
import uuid
from datetime import datetime

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import yaml

from icualarms.errors import InputError
from icualarms.forecast.onset.plotting import file_names
from icualarms.forecast.preparation.in_memory import prepare_tables
from icualarms.runtime.database import connect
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
        (("stay_id", "charttime", "itemid", "valuenum"), {"codes": {"hr": 707}}),
        (("subject_id", "time", "code", "numeric_value"), {"codes": {"hr": 220179}}),
    ],
)
def test_a_users_codes_replace_mimics(names, options):
    table = long(names, (1, options["codes"]["hr"], 135), (1, 211, 7.4), (2, 220046, 3))
    events, reading = read(table, **options)
    assert events == [(1, "hr", 135)]
    assert "211, 220046 was not read" in reading.notes[-1]


def test_further_ids_of_mimics_are_added_to_its_own():
    table = long(("stay_id", "charttime", "itemid", "valuenum"), (1, 220045, 80), (1, 220050, 110))
    assert read(table, codes={"nbps": 220050})[0] == [(1, "hr", 80), (1, "nbps", 110)]


def test_carevues_short_ids_mean_nothing_beside_named_vitals():
    table = long(LONG.values(), (1, "8867-4", 135), (1, "211", 7.4), (2, "8549", 3))
    events, reading = read(table, columns=LONG)
    assert (events, reading.rows["other item"]) == ([(1, "hr", 135)], 2)
    assert "211, 8549 were read as MIMIC's" in read(table[1:], columns=LONG)[1].notes[-1]


def test_one_charted_limit_leaves_the_others_assumed():
    table = long(LONG.values(), (1, "hr", 135), (2, "spo2_low", 88))
    assert prepare_tables(table, options={"columns": LONG}).alarms["threshold"].tolist() == [120]


@pytest.mark.parametrize(
    ("visits", "stays"),
    [([7, 8, 9], [7, 8, 9]), ([7, 8, None], [2, 7, 8]), ([2, 8, None], ["2", "8", "patient 2"])],
)
@pytest.mark.parametrize(
    ("names", "code"),
    [
        (("subject_id", "time", "code", "numeric_value", "visit_id"), "LOINC/8867-4"),
        (
            (
                *("person_id", "measurement_datetime", "measurement_concept_id"),
                *("value_as_number", "visit_occurrence_id"),
            ),
            3027018,
        ),
    ],
)
def test_each_visit_is_a_stay(names, code, visits, stays):
    rows = [(person, code, 80, visit) for person, visit in zip((1, 1, 2), visits, strict=True)]
    assert read(long(names, *rows))[0] == [(stay, "hr", 80) for stay in stays]


def test_omop_without_datetimes_takes_the_date_and_the_time():
    table = pd.DataFrame(
        {"person_id": [5], "measurement_datetime": None, "measurement_date": "2024-03-01"}
    ).assign(measurement_time="10:30", measurement_concept_id=3004249, value_as_number=88)
    assert read(table, "stay_id, vital, time")[0] == [(5, "nbps", datetime(2024, 3, 1, 10, 30))]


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
    cells = {"hr": ["<30", "≥ 250", "80 bpm", 81], "BP": ["120/80", "90 / 50 (63) mmHg", None, ""]}
    table = wide(**cells, spo2=["97%", None, None, None], temp=["37.5 °C", None, None, None])
    columns = {"stay": "stay_id", "time": "time", "nbps": "BP", "dbp": "BP"}
    events, _ = read(table, columns=columns | {name: name for name in ("hr", "spo2", "temp")})
    assert [value for *_, value in events] == pytest.approx(
        [50, 80, 30, 80, 81, 250, 90, 120, 97, 37.5]
    )


def test_a_value_below_a_limits_own_number_is_an_alarm():
    assert len(prepare_tables(wide(spo2=["<90", "<=90", "90", ">90"])).alarms) == 1


@pytest.mark.parametrize("cell", ["refused", "---", "?", "120/80", "80 mmHg", "70-80", "8O"])
@pytest.mark.parametrize("remark", ["ok", '"two\nlines"'])
def test_other_text_is_left_out_and_counted_with_its_line(cell, remark, tmp_path):
    rows = [f"1,{time},{hr},{remark}" for time, hr in zip(TIMES, (80, 81, cell, "x"), strict=True)]
    path = saved(tmp_path, "\n".join(["Ward 3", "stay_id,time,hr,remark", *rows]))
    events, reading = read(path)
    assert (len(events), reading.rows["unreadable value"]) == (2, 2)
    assert f"{cell!r} ({path}, line {5 if remark == 'ok' else 7})" in reading.notes[-1]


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
