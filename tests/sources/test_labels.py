import gzip
import shutil

import pytest

from icualarms.errors import InputError
from icualarms.sources.waveforms.alarms import ReadingSettings, ReadLog
from icualarms.sources.waveforms.reading import find_alarms
from sources.wfdb_files import write_record

HEADER = "record,time,alarm_type,true\n"
CLEAN = f"{HEADER}100,20,ASY,1\n100,300.5,VTA,0\nb7,31,VFB,1\n"
EXPECTED = [("100", 20, "ASY", True), ("100", 300.5, "VTA", False), ("b7", 31, "VFB", True)]


@pytest.fixture
def folder(tmp_path):
    write_record(tmp_path / "data" / "100")
    write_record(tmp_path / "data" / "ward" / "b7")
    return tmp_path / "data"


def read(folder, content, fields=("record", "time", "alarm_type", "true"), path=None, **options):
    (folder / "labels.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    with find_alarms([path or folder], **{"labelled": True, **options}) as alarms:
        return [tuple(getattr(alarm, field) for field in fields) for alarm in alarms]


FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows-1252 title": f"Alarme März\n\n{CLEAN}".encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "semicolons": CLEAN.replace(",", ";").replace(".5", ",500"),
    "quoted decimal comma": CLEAN.replace("300.5", '"300,5"'),
    "tabs": CLEAN.replace(",", "\t"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "upper case": CLEAN.upper(),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "unsorted and repeated": f"{HEADER}b7,31,VFB,1\n100,300.50,VT,no\n{CLEAN[len(HEADER) :]}",
    "reordered and extra columns": '"true","note","alarm_type","time","record"\n'
    '1,"a, ""b""",ASY,20,100\n0,,VTA,300.5,100\n1,,VFB,31,b7\n',
    "floats": f"{HEADER}100.0,20.0,ASY,1.0\n100.0,300.5,VTA,0.0\nb7,31.0,VFB,1.0\n",
    "words": f"{HEADER}100,20,Asystole,Yes\n100,300.5,v-tach,FALSE\nb7,31,V-Fib/Tach,true\n",
    "extensions": CLEAN.replace("100,20", "100.dat,20").replace("b7", "b7.hea"),
    "subfolder": CLEAN.replace("b7", "./ward/b7"),
    "windows subfolder": CLEAN.replace("b7", "data\\ward\\b7.hea"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_same_alarms(folder, form):
    assert read(folder, FORMS[form]) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "100,20.0,ASY,0\n", r"line 5: .* both true and false .*line 2"),
        (CLEAN + "100,soon,ASY,0\n", "line 5: the time 'soon'"),
        (CLEAN + '100,"1,234",ASY,0\n', "line 5: the time '1,234' is ambiguous"),
        (FORMS["semicolons"] + "100;1.234;ASY;0\n", r"line 5: the time '1\.234' is ambiguous"),
        (CLEAN + "100,5,VTB,0\n", "line 5: 'VTB' is no alarm type. Did you mean"),
        (CLEAN + "100,5,VTA,\n", "line 5: '' in the column true"),
        (CLEAN + ",5,VTA,1\n", "line 5: the record is empty"),
        (CLEAN + "c9,5,VTA,1\n", r"record c9: .*c9\.hea is missing"),
        (CLEAN.replace("true", "verdict"), "column true is missing"),
        (FORMS["gzip"][:-12], "gzip file is cut off"),
        (HEADER, "no rows"),
    ],
)
def test_faults_name_the_file_and_the_cause(folder, content, message):
    with pytest.raises(InputError, match=message) as error:
        read(folder, content)
    assert "labels.csv" in str(error.value)


def test_time_errors_are_optional_and_the_larger_of_two_holds(folder):
    rows = ["100;1;VT;1;2,5", "100;2;VT;1;", "100;3;VT;1;0", "b7;4;VT;1;5", "b7;4;VT;1;3"]
    content = "\n".join(["record;time;alarm_type;true;Time_Error", *rows, "b7;4;VT;1;"])
    assert read(folder, content, ["time_error"]) == [(2.5,), (None,), (0,), (5,)]
    assert read(folder, CLEAN, ["time_error"]) == [(None,)] * 3


@pytest.mark.parametrize("cell", ["-1", "±5", "5 s", "nan", "inf", '"1,500"'])
def test_a_bad_time_error_is_named(folder, cell):
    with pytest.raises(InputError, match=r"labels\.csv, line 2: the time.*(0 or more|ambiguous)"):
        read(folder, f"{HEADER.strip()},time_error\n100,1,VT,1,{cell}\n")


def test_what_is_left_out_is_counted(folder):
    read_log = ReadLog(ReadingSettings(skip_unreadable=True))
    assert len(read(folder, f"{HEADER}b7,1,VT,1\nb7,1,VT,1\nc9,1,VT,1\n", read_log=read_log)) == 1
    assert [record for record, _ in read_log.skipped] == ["c9"]
    assert read_log.counts == {
        "repeated rows of labels.csv, used once": 1,
        "records without a row in labels.csv, left out": 1,
    }


def test_a_record_has_one_patient(folder):
    write_record(folder / "p000123-2101-01-01-00-00")
    rows = "100,1,VT,1,\n100,2,VT,1,7.0\nb7,1,VT,1,\np000123-2101-01-01-00-00,1,VT,1,\n"
    content = f"{HEADER.strip()},patient\n{rows}"
    assert read(folder, content, ["patient"]) == [("7",), ("7",), ("b7",), ("p000123",)]
    with pytest.raises(InputError, match="line 6: record 100 is given a second patient"):
        read(folder, f"{content}100,3,VT,1,8\n")


def test_records_of_one_name_need_their_subfolder(folder):
    write_record(folder / "annex" / "b7")
    with pytest.raises(InputError, match="Say which: annex/b7, ward/b7"):
        read(folder, CLEAN)
    assert read(folder, f"{HEADER}ward/b7,1,VT,1\n", ["record"]) == [("ward/b7",)]


def test_unlabelled_alarms_of_one_record(folder):
    content = "record,time,alarm_type\n100,20,ASY\nb7,31,VFB\nabsent,1,VT\n"
    assert read(folder, content, path=folder / "100", labelled=False) == [("100", 20, "ASY", None)]


def test_a_fault_in_a_zip_names_the_zip(folder):
    (folder / "labels.csv").write_text("record,time\n100,20\n")
    archive = shutil.make_archive(folder, "zip", folder)
    with pytest.raises(InputError, match=r"data\.zip/labels\.csv: the column alarm_type"):
        read(folder, CLEAN, path=archive)
