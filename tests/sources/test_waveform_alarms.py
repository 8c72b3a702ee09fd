import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import wfdb

from icualarms.errors import InputError
from icualarms.sources.alarm_names import parse_alarm_type
from icualarms.sources.simulation.waveforms import write_challenge, write_mimic2
from icualarms.sources.waveforms.alarms import ReadingSettings
from icualarms.sources.waveforms.prepare import WaveformSet, prepare_alarms
from icualarms.sources.waveforms.reading import find_alarms
from icualarms.sources.waveforms.store import load_strips

OUTPUTS = ("alarms.parquet", "strips.npz", "quality.csv", "skipped.csv")


@pytest.fixture
def prepare(tmp_path_factory):
    def run(raw, **settings):
        out = tmp_path_factory.mktemp("out")
        files = [out / name for name in OUTPUTS]
        prepare_alarms(raw, WaveformSet("set", "simulated", ReadingSettings(**settings)), *files)
        return out

    return run


@pytest.fixture
def training(tmp_path):
    write_challenge(tmp_path / "parent" / "training", {"ASY": (1, 0), "VTA": (0, 1)})
    assert (tmp_path / "parent" / "training" / "RECORDS").read_text() == "a100s\nv101l\n"
    return tmp_path / "parent" / "training"


def counts(out):
    return pd.read_csv(out / "quality.csv").set_index("reason")["count"]


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


def zipped(training):
    return training.parents[1] / shutil.make_archive(
        training.parents[1] / "zip" / "training", "zip", training.parent
    )


def test_the_table_and_strips_are_what_wfdb_reads(training, prepare):
    out = prepare(training)
    table = pd.read_parquet(out / "alarms.parquet")
    assert table[["record", "patient", "time", "alarm_type", "true"]].values.tolist() == [
        ["a100s", "a100s", 300, "ASY", True],
        ["v101l", "v101l", 300, "VTA", False],
    ]
    short, long = load_strips(out / "strips.npz", table["alarm_id"])
    whole = wfdb.rdrecord(str(training / "v101l")).p_signal.T.astype(np.float32)
    np.testing.assert_array_equal(long.samples, whole[:, 210 * 250 :])
    assert np.isnan(short.samples[:, short.alarm_index :]).all()


def test_folder_parent_zip_and_bare_records_give_the_same_bytes(training, prepare):
    def result(raw):
        out = prepare(raw)
        return [(out / name).read_bytes() for name in OUTPUTS]

    expected, archive = result(training), zipped(training)
    assert result(training.parent) == result(archive) == result(archive.parent) == expected
    edit(training / "a100s.hea", "#Asystole\n#True alarm\n", "")
    assert result(training) == expected
    write_challenge(training, {"ASY": (1, 0), "VTA": (0, 1)})
    (training / "RECORDS").unlink()
    (training / "ALARMS").unlink()
    assert result(training) == expected


@pytest.mark.parametrize(
    ("file", "old", "new", "encoding"),
    [
        ("a100s.hea", "\n", "\r\n\r\n", "utf-8-sig"),
        ("a100s.hea", "#True alarm", "# TRUE ALARM \n#Station Süd", "cp1252"),
        ("ALARMS", ",", '";"', "utf-8-sig"),
        ("ALARMS", ",", "\t", "utf-16"),
        ("RECORDS", "\n", "\r\n", "utf-16"),
    ],
)
def test_text_files_as_editors_save_them(training, prepare, file, old, new, encoding):
    clean = prepare(training)
    (training / file).write_bytes((training / file).read_text().replace(old, new).encode(encoding))
    saved = prepare(training)
    assert all((saved / name).read_bytes() == (clean / name).read_bytes() for name in OUTPUTS)


DAMAGE = {
    "signal file a100s.mat is missing": lambda stem: stem.with_suffix(".mat").unlink(),
    "a100s.hea is missing": lambda stem: stem.with_suffix(".hea").unlink(),
    "too short: it holds 122 ": lambda stem: stem.with_suffix(".mat").write_bytes(bytes(1000)),
    "header a100s.hea cannot be read": lambda stem: stem.with_suffix(".hea").write_bytes(b"\xff?"),
    "no WFDB header": lambda stem: stem.with_suffix(".hea").write_bytes(b""),
    "UTF-16 or no text": ("#Asystole", "#\0"),
    "first line is not": (" 250 ", " 62,5 "),
    "decimal comma": ("2000/mV", "2000,5/mV"),
    "claims 9,000,000,000,000": (" 75000", " 9000000000000"),
    "claims 4000000000 signals": ("a100s 4", "a100s 4000000000"),
    "no waveform's rate": (" 250 ", " 250000000000 "),
    "samples per frame": ("16+24", "16x999999999+24"),
    "skew": ("16+24", "16:99999999999+24"),
    "unknown signal format 17": ("16+24", "17+24"),
    "outside the record, which lasts 200 s": (" 75000", " 50000"),
    "both true and false": ("#True", "#False"),
    "several alarm types": ("#Asystole", "#Bradycardia"),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_an_unreadable_record_stops_the_run_or_is_listed(training, prepare, cause):
    if callable(DAMAGE[cause]):
        DAMAGE[cause](training / "a100s")
    else:
        edit(training / "a100s.hea", *DAMAGE[cause])
    with pytest.raises(InputError, match=f"record a100s: .*{cause}.*skip_unreadable"):
        prepare(training)
    out = prepare(training, skip_unreadable=True)
    (skipped,) = pd.read_csv(out / "skipped.csv").itertuples()
    assert skipped.record == "a100s" and cause in skipped.cause
    assert counts(out)["unreadable records, skipped wholly or in part"] == 1
    table = pd.read_parquet(out / "alarms.parquet")
    assert table[["alarm_id", "record"]].values.tolist() == [[0, "v101l"]]


def test_bad_zips_and_empty_folders_are_named(training, prepare, tmp_path):
    archive = zipped(training)
    content = archive.read_bytes()
    archive.write_bytes(content[:-100])
    with pytest.raises(InputError, match=r"training\.zip: the zip archive is cut off"):
        prepare(archive)
    archive.write_bytes(content[:50_000] + bytes(100) + content[50_100:])
    with pytest.raises(InputError, match=r"training\.zip: record \w+: .* cannot be unpacked"):
        prepare(archive)
    with zipfile.ZipFile(archive, "w") as escaping:
        escaping.writestr("../outside.hea", "")
    with pytest.raises(InputError, match="leaves the folder"):
        prepare(archive)
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="empty: no records found"):
        prepare(tmp_path / "empty")


def test_defects_are_counted(training, prepare):
    samples = np.random.default_rng(0).integers(-99, 99, (75_000, 4), dtype="<i2")
    samples[-5:, 0], samples[:, 1], samples[:, 2] = -32768, 7, -32768
    (training / "a100s.mat").write_bytes(bytes(24) + samples.tobytes())
    for file in training.glob("v101l.*"):
        file.unlink()
    out = prepare(training)
    assert counts(out)[lambda count: count > 0].to_dict() == {
        "alarms read": 1,
        "records that RECORDS or ALARMS lists, but whose files are absent": 1,
        "alarms with a channel that holds no sample": 1,
        "alarms with missing samples in a channel": 1,
        "alarms with a flat channel": 1,
        "alarms without ABP": 1,
    }
    assert list(pd.read_parquet(out / "alarms.parquet")["channels"][0]) == ["II", "V", "PLETH"]


@pytest.mark.parametrize("name", ["a100s", "a100s.hea", "a100s.mat"])
def test_unlabelled_records_need_no_verdict(training, name):
    def found(**options):
        with find_alarms([training / name], labelled=False, **options) as alarms:
            return [(alarm.record, alarm.time, alarm.alarm_type, alarm.true) for alarm in alarms]

    edit(training / "a100s.hea", "#True alarm", "")
    assert found() == [("a100s", 300, "ASY", None)]
    edit(training / "a100s.hea", "#Asystole", "")
    assert found(alarm_time=280, alarm_type="v-tach") == [("a100s", 280, "VTA", None)]
    with pytest.raises(InputError, match="names no alarm type"):
        found()
    with pytest.raises(InputError, match="Did you mean 'VTA'"):
        found(alarm_type="VTB")


@pytest.mark.parametrize(
    ("code", "texts"),
    [
        ("ASY", ["***ASYSTOLE", "*** ASYSTOLE\0", "asy"]),
        ("VTA", ["***VENT TACHY", "*** V-TACH", "Ventricular_Tachycardia", "VT"]),
        ("VFB", ["***VENT FIB/TACH", "*** V-FIB/TACH", "Ventricular_Flutter_Fib", "VF"]),
        ("EBR", ["***BRADY 32 < 40", "Extreme bradycardia"]),
        ("ETC", ["***TACHY 160 > 140", "Tachycardia"]),
        ("VTA", ["Tachycardia, ventricular", "ALARM: ***VENT TACHY", "ICU-4 *** VTach"]),
        ("VTA", ["Ventrikuläre Tachykardie", "VentricularTachycardia", "V-Tach in bay 2"]),
        ("VFB", ["Fibrillation, ventricular", "VFIB/VTAC", "VT/VF", "Kammerflimmern"]),
        ("ETC", ["***xTachy 170>140", "Alarm: tachycardia (extreme)"]),
        (None, ["Tachypnea", "Bradypnea", "Tachycardia, atrial", "Tachycardia (wide complex)"]),
        (None, ["SVT", "Non-sustained VT", "VT low", "V BRADY", "Brady/Tachy", "EtCO2"]),
        (None, ["*** APNEA", "True alarm", "atrial fibrillation", "supraventricular tachy", ""]),
    ],
)
def test_alarm_types(code, texts):
    assert {parse_alarm_type(text) for text in texts} == {code}


@pytest.fixture
def annotated(tmp_path):
    write_mimic2(tmp_path, {"VTA": (1, 1)}, records=2)
    (tmp_path / "a40002" / "a40002.alM").unlink()
    texts = ["***ASYSTOLE", "*** V-TACH", "***BRADY 30 < 40", "*** APNEA", "***TACHY 150 > 140"]
    for extension, chan in (("alM", [1, 3, 2, 1]), ("alarms", [0] * 5)):
        wfdb.wrann(
            "a40001",
            extension,
            125 * np.arange(10, 10 + len(chan)),
            symbol=['"'] * len(chan),
            chan=np.array(chan),
            aux_note=texts[: len(chan)],
            write_dir=str(tmp_path / "a40001"),
        )
    return tmp_path


def test_annotations_give_verdicts_and_the_rest_is_counted(annotated, prepare):
    def verdicts(out):
        table = pd.read_parquet(out / "alarms.parquet")
        return table[["record", "time", "alarm_type", "true"]].values.tolist()

    out = prepare(annotated)
    assert verdicts(out) == [["a40001", 10, "ASY", True], ["a40001", 11, "VTA", False]]
    for reason in (
        "annotations with the unknown verdict code 2, left out",
        "annotations of other alarm types, left out",
        "alarms without a verdict, left out",
        "records without alarm annotations, left out",
    ):
        assert counts(out)[reason] == 1
    recoded = prepare(annotated, true_codes=(2,), false_codes=(1,))
    assert verdicts(recoded) == [["a40001", 10, "ASY", False], ["a40001", 12, "EBR", True]]
    with find_alarms([annotated / "a40001" / "a40001"], labelled=False) as alarms:
        assert [alarm.alarm_type for alarm in alarms] == ["ASY", "VTA", "EBR", "ETC"]
    with pytest.raises(InputError, match=r"no readable alarm.*unknown verdict code 1"):
        prepare(annotated, true_codes=(7,), false_codes=(8,))


def test_a_cut_off_annotation_file_is_named(annotated, prepare):
    file = annotated / "a40001" / "a40001.alM"
    file.write_bytes(file.read_bytes()[:-7])
    with pytest.raises(InputError, match=r"a40001\.alM is cut off"):
        prepare(annotated)


def test_real_challenge_records_agree_with_their_list(shared_data):
    archive = shared_data / "challenge2015" / "training.zip"
    with find_alarms([archive], labelled=True) as alarms:
        tally = pd.Series([(alarm.alarm_type, alarm.true) for alarm in alarms]).value_counts()
    with zipfile.ZipFile(archive) as files:
        listed = pd.read_csv(files.open("training/ALARMS"), names=["record", "type", "true"])
    codes = {"a": "ASY", "b": "EBR", "t": "ETC", "v": "VTA", "f": "VFB"}
    expected = listed.groupby([listed["record"].str[0].map(codes), listed["true"] == 1]).size()
    assert tally.to_dict() == expected.to_dict()
