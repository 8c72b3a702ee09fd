"""Patients' attributes, from each preset and a user's table, and what a model gets of them."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from forecasting import hourly, own, predicted
from icualarms import prepare_tables
from icualarms.errors import InputError
from icualarms.forecast.leakage_guard import past_only_calls, training_copy
from icualarms.forecast.preparation import patients
from icualarms.forecast.preparation.flow import save_preparation
from icualarms.forecast.preparation.recipe import recipe_for
from icualarms.forecast.preparation.slicing import save_events
from icualarms.forecast.windows import complete_windows, scored_windows
from icualarms.planning.settings import load_settings

RECIPE = recipe_for(load_settings())
PLAIN = "stay_id,patient_id,time,hr\n" + "".join(
    f"{stay},{patient},2024-03-01 10:00,80\n" for stay, patient in [(1, 7), (2, 7), (3, 8)]
)


def chart(stay_column):
    rows = "".join(f"{n},{n}0,220045,2150-06-15 10:00:00,80\n" for n in (1, 2, 3))
    return f"subject_id,{stay_column},itemid,charttime,valuenum\n{rows}"


@pytest.fixture
def read(tmp_path):
    def attributes(files, raw=".", named=None, zipped=False):
        data = tmp_path / "data"
        for name, text in files.items():
            (data / name).parent.mkdir(parents=True, exist_ok=True)
            (data / name).write_text(text)
        source = data / raw
        if zipped:
            source = tmp_path / "data.zip"
            with zipfile.ZipFile(source, "w") as archive:
                for name in files:
                    archive.write(data / name, f"db/{name}")
        sliced = {name: tmp_path / name for name in ("events", "counts", "stays", "reading")}
        save_events(source, RECIPE.channels, {}, 1, **sliced)
        prepare_tables(source).hours.to_parquet(tmp_path / "hours")
        given = [data / named] if named else []
        out = [tmp_path / name for name in ("stays", "hours", "patients")]
        patients.save_patients(source, RECIPE.channels, {}, given, *out)
        table = pd.read_parquet(out[-1]).sort_values("stay_id")
        shown = table.drop(columns=patients.IDS).astype(object)
        return table.attrs["database"], shown.where(shown.notna(), None).to_dict("list")

    return attributes


def test_mimic_iii_has_ages_at_admission_and_no_outcome(read):
    files = {
        "CHARTEVENTS.csv": chart("icustay_id"),
        "PATIENTS.csv": "ROW_ID,SUBJECT_ID,GENDER,DOB,DOD,EXPIRE_FLAG\n"
        "1,1,F,2100-06-14 00:00:00,,0\n2,2,M,2100-06-15 00:00:00,,0\n"
        "3,3,F,1850-06-14 00:00:00,2150-07-01 00:00:00,1\n",
        "ICUSTAYS.csv": "SUBJECT_ID,ICUSTAY_ID,FIRST_CAREUNIT,LAST_CAREUNIT,INTIME,LOS\n"
        + "".join(f"{n},{n}0,MICU,CCU,2150-06-14 23:00:00,3.5\n" for n in (1, 2, 3)),
    }
    expected = {"age": [50, 49, 90], "sex": ["female", "male", "female"], "unit": ["MICU"] * 3}
    assert read(files, "CHARTEVENTS.csv") == ("MIMIC-III", expected)


@pytest.mark.parametrize("how", [{"zipped": True}, {"raw": "icu/chartevents.csv"}])
def test_mimic_iv_counts_on_from_the_anchor_year(read, how):
    files = {
        "icu/chartevents.csv": chart("stay_id"),
        "hosp/patients.csv": "subject_id,gender,anchor_age,anchor_year,dod\n"
        "1,F,40,2147,\n2,M,91,2150,2151-01-01\n",
        "icu/icustays.csv": "stay_id,first_careunit,intime,los\n"
        "10,CCU,2150-06-14 23:00:00,1\n20,SICU,2150-06-14 23:00:00,2\n",
    }
    expected = {"age": [43, 90, None], "sex": ["female", "male", None]}
    assert read(files, **how) == ("MIMIC-IV", expected | {"unit": ["CCU", "SICU", None]})


@pytest.mark.parametrize("named", [None, "patient.csv"])
def test_eicu_gives_nothing_that_is_known_only_at_discharge(read, named):
    files = {
        "vitalPeriodic.csv": "patientunitstayid,observationoffset,heartrate\n1,5,80\n2,5,80\n",
        "patient.csv": "patientunitstayid,gender,age,hospitalid,unittype,unitdischargeoffset,"
        "unitdischargestatus,uniquepid\n1,Female,> 89,59,CSICU,344,Expired,a\n"
        "2,Unknown,,60,MICU,12,Alive,b\n",
    }
    expected = {"age": [90, None], "sex": ["female", None], "unit": ["CSICU", "MICU"]}
    assert read(files, named=named) == ("eICU", expected | {"hospital": ["59", "60"]})


def test_challenge_2019_gives_neither_the_label_nor_the_hours(read):
    header = "HR|Age|Gender|Unit1|Unit2|ICULOS|SepsisLabel\n"
    rows = {
        "p1": "80|65.5|1|0|1|{}|1\n",
        "p2": "80|100|0|NaN|NaN|{}|0\n",
        "p3": "80|20|0|1|0|{}|0\n",
    }
    files = {f"{name}.psv": header + row.format(1) + row.format(2) for name, row in rows.items()}
    expected = {"age": [65.5, 90, 20], "sex": ["male", "female", "female"]}
    assert read(files) == ("Challenge 2019", expected | {"unit": ["SICU", None, "MICU"]})


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("patient_id;Age;ward\n7;61,5;2\n8;>89;3\n", {"age": [61.5, 61.5, 90], "ward": [*"223"]}),
        ("stay_id,patient_id,id\n1.0,7,a\n3,8,4\n3,8,4\n", {"id": ["a", None, "4"]}),
    ],
)
def test_a_users_table_goes_by_stay_or_by_patient(read, table, expected):
    assert read({"v.csv": PLAIN, "mine.csv": table}, "v.csv", "mine.csv")[1] == expected


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("bed,age\n1,50\n", "stay_id or "),
        ("stay_id,patient_id\n1,7\n", "no column of attributes"),
        ("stay_id,age\n9,50\n", r"no stay_id of it \(9\) is a stay of the vital signs \(1, 2, 3\)"),
        ("patient_id,age\n7,50\n7,51\n", "the patient_id 7 has more than one age"),
        ("stay_id,age\n1,old\n", "an age is no number"),
    ],
)
def test_a_bad_table_is_named_with_its_fault(read, table, message):
    with pytest.raises(InputError, match=f"mine.csv: .*{message}"):
        read({"v.csv": PLAIN, "mine.csv": table}, "v.csv", "mine.csv")


def test_a_table_that_is_not_named_is_read_only_if_it_is_a_presets(read):
    assert read({"v.csv": PLAIN, "patients.csv": "stay_id,age\n1,50\n"}, "v.csv")[1] == {}


def test_a_damaged_table_stops_the_run_only_if_it_was_named(read, caplog):
    table = "subject_id,gender,dob\n1,F,14/06/00\n2,M,14/06/00\n"
    files = {"CHARTEVENTS.csv": chart("icustay_id"), "PATIENTS.csv": table}
    assert read(files) == ("MIMIC-III", {})
    assert "attributes are left out" in caplog.text
    with pytest.raises(InputError, match=r"PATIENTS\.csv: a dob is no date"):
        read(files, named="PATIENTS.csv")


@pytest.fixture
def widened(tmp_path):
    """Each value names its patient and hour. The rate lacks the first hour, and is a tenth."""
    hours = hourly({n: 100 * n + np.arange(6) for n in (1, 2, 3, 4)}, low=0.0)
    resp = hours[hours["hours_so_far"] > 1].assign(vital="resp", median=hours["median"] / 10)
    stays = pd.DataFrame({"stay_id": [4, 3, 2, 1], "patient_id": [4, 3, 2, 1]})
    stays = stays.assign(age=[4, 3, 2, 1], sex=["m", None, "f", "f"], los=9, icu_mortality=1)
    files = [tmp_path / name for name in ("hours", "inputs", "patients", "widened")]
    for table, file in zip((hours, resp[::-1], stays), files, strict=False):
        table.to_parquet(file)
    patients.save_model_hours(files[0], files[:2], files[2], ["hr", "resp", "temp"], files[3])
    return pd.read_parquet(files[3])


def test_other_vitals_and_attributes_belong_to_the_windows_own_stay_and_hours(widened):
    seen = np.zeros(0)
    for _, past in past_only_calls(scored_windows(widened, 3), np.random.default_rng(0)):
        hr = past.values("median")
        np.testing.assert_equal(past.other("hr"), hr)
        np.testing.assert_equal(past.other("resp"), np.where(hr % 100 == 0, np.nan, hr / 10))
        assert np.isnan(past.other("temp")).all()
        assert past.attribute("age").tolist() == (hr[:, 0] // 100).tolist()
        assert sorted(past.attribute("sex")) == ["", "f", "f", "m"]
        assert past.attributes == ["age", "sex"]
        seen = np.append(seen, past.hours["other_resp"])
        assert not np.isin((hr[:, -1] + 1) / 10, seen).any()
    windows = complete_windows(widened, 3)
    copy = training_copy(windows.select(windows.last("patient_id") != 2))
    assert set(copy.hours["attribute_age"]) == {1, 3, 4}
    assert not copy.hours["other_resp"].between(20, 21).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda w: w.values("resp"), r"no column 'resp', only: .*median.*other\(\) has: hr, resp"),
        (lambda w: w.other("rr"), "no vital 'rr', only: hr, resp, temp"),
        (lambda w: w.attribute("los"), "no attribute 'los', only: age, sex"),
    ],
)
def test_a_wrong_name_gets_the_right_ones(widened, call, message):
    with pytest.raises(InputError, match=message):
        call(scored_windows(widened, 3))


def test_a_wrong_name_in_fit_is_one_line_that_names_the_model(widened, tmp_path):
    source = """
        class Mine:
            def fit(self, windows): windows.other("resp"), windows.values("resp")
            def predict(self, windows): ...
    """
    with pytest.raises(InputError, match=r"^model Mine: windows have no column 'resp'[^\n]*$"):
        predicted(widened, own(tmp_path, source, lags=3))


def test_the_counts_end_at_those_who_are_scored(tmp_path):
    hours = hourly({1: [80] * 9, 2: [80] * 4, 3: [80] * 3, 4: [80] * 9, 5: [80] * 9, 6: [80] * 9})
    hours.loc[hours["stay_id"] == 4, "next_limit_high"] = np.nan
    hours["patient_id"] = hours["stay_id"].replace(2, 1)
    files = [tmp_path / name for name in ("counts", "hours", "sampled", "steps")]
    files[0].write_text("step,reason,vital,count,data\nstays,stays used,,6,ward\n")
    hours.to_parquet(files[1])
    hours[hours["stay_id"] != 6].to_parquet(files[2])
    save_preparation(*files[:3], ["hr"], [3, 8], files[3])
    assert pd.read_csv(files[3])["count"].tolist() == [6, 2, 1, 1, 2, 2, 1, 1, 1, 3, 2]
