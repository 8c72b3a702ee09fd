"""VTaC, rhythm annotations, patients, the order of options and files, and what planning lists."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from icualarms.errors import InputError
from icualarms.sources.simulation.waveforms import write_mimic2
from icualarms.sources.waveforms.alarms import ReadingSettings
from icualarms.sources.waveforms.discovery import waveform_files
from icualarms.sources.waveforms.noise import read_noise
from icualarms.sources.waveforms.prepare import WaveformSet, prepare_alarms
from icualarms.sources.waveforms.store import load_alarms, load_strips
from icualarms.sources.wfdb.patients import patients_of
from icualarms.sources.wfdb.records import Record
from sources.wfdb_files import annotate, found, write_record

OUTPUTS = ("alarms", "strips", "quality", "skipped", "stretches", "stretch_strips")
DECISIONS = "record,event,decision\n012e45,012e45_0001,True\n012e45,012e45_0002,False\n"
SPLITS = "split,record,event\ntest,012e45,012e45_0001\ntest,012e45,012e45_0002\n"


@pytest.fixture
def prepare(tmp_path_factory):
    def run(raw, **settings):
        out = tmp_path_factory.mktemp("out")
        files = {name: out / name for name in OUTPUTS}
        prepare_alarms(raw, WaveformSet("set", "made up", ReadingSettings(**settings)), **files)
        return out

    return run


@pytest.fixture
def vtac(tmp_path):
    for event in ("012e45_0001", "012e45_0002", "abcdef_0007"):
        write_record(tmp_path / "vtac" / "waveforms" / event[:6] / event, seconds=360)
    (tmp_path / "vtac" / "event_labels.csv").write_text(f"{DECISIONS}abcdef,abcdef_0007,True\n")
    (tmp_path / "vtac" / "benchmark_data_split.csv").write_text(f"{SPLITS}val,abcdef,abcdef_0007\n")
    return tmp_path / "vtac"


def test_vtac_as_folder_zip_subfolder_and_event(vtac, caplog):
    fields = ("record", "patient", "time", "alarm_type", "true", "split", "notes")
    expected = [
        ("012e45_0001", "012e45", 300, "VTA", True, "test", ()),
        ("012e45_0002", "012e45", 300, "VTA", False, "test", ()),
        ("abcdef_0007", "abcdef", 300, "VTA", True, "val", ()),
    ]
    for path in (vtac, shutil.make_archive(vtac, "zip", vtac.parent, "vtac"), vtac / "waveforms"):
        assert found(path, fields, labelled=True) == expected
    assert found(vtac / "waveforms/abcdef/abcdef_0007", fields, labelled=True) == expected[2:]
    assert not caplog.text

    (vtac / "waveforms").rename(vtac.parent / "other disk")
    (vtac / "annotated_waveforms").symlink_to(vtac.parent / "other disk")
    table = vtac / "event_labels.csv"
    table.write_text(table.read_text().replace("012e45,", "1.20E+46,").replace(",", ";"))
    assert found(vtac, fields, labelled=True) == expected


def test_vtac_without_its_tables_can_be_judged_but_not_trained_on(vtac):
    (vtac / "event_labels.csv").unlink()
    assert found(vtac, ["time", "alarm_type", "time_assumed"]) == [(300, "VTA", False)] * 3
    with pytest.raises(InputError, match=r"event_labels\.csv\) are missing"):
        found(vtac, labelled=True)


def test_vtac_events_without_files_or_decisions_are_named(vtac, caplog):
    (vtac / "event_labels.csv").write_text(f"{DECISIONS}111111,111111_0001,True\n")
    assert len(found(vtac, labelled=True)) == 2
    assert "files are absent: 1 (111111_0001)" in caplog.text
    assert "left out: 1 (abcdef_0007)" in caplog.text
    assert len(found(vtac)) == 3


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("event_labels.csv", f"{DECISIONS}a,a_1,maybe\n", "line 4: 'maybe' is no decision"),
        ("event_labels.csv", f"{DECISIONS}a,012e45_0001,0\n", "line 4: .* a second decision"),
        ("benchmark_data_split.csv", f"{SPLITS}tset,a,a_1\n", "line 4: .* Did you mean 'test'"),
        ("benchmark_data_split.csv", f"{SPLITS}train,a,012e45_0001\n", "line 4: .* second split"),
    ],
)
def test_faults_in_vtacs_tables(vtac, file, content, message):
    (vtac / file).write_text(content)
    with pytest.raises(InputError, match=f"{file}, {message}"):
        found(vtac, labelled=True)


def test_vtacs_real_headers_give_what_wfdb_reads(shared_data, tmp_path, prepare):
    rows = ["record,event,decision"]
    for header in sorted((shared_data / "vtac-layout").rglob("*.hea")):
        copy = tmp_path / header.relative_to(shared_data / "vtac-layout")
        copy.parent.mkdir(parents=True)
        copy.write_bytes(header.read_bytes())
        shape = (90_000, int(header.read_text().split()[1]))
        np.random.default_rng(0).integers(-32768, 32767, shape, "<i2").tofile(
            f"{copy}"[:-3] + "dat"
        )
        rows.append(f"{header.parent.name},{header.stem},True")
    (tmp_path / "event_labels.csv").write_text("\n".join(rows))
    out = prepare(tmp_path)
    table = load_alarms(out / "alarms")
    assert len(table) == 13
    for row, strip in zip(table.itertuples(), load_strips(out / "strips", range(13)), strict=True):
        whole = wfdb.rdrecord(str(tmp_path / "waveforms" / row.patient / row.record))
        expected = whole.p_signal[210 * 250 : 330 * 250].T.astype(np.float32)
        np.testing.assert_array_equal(strip.samples, expected)
        assert not strip.ignored


def test_lethal_episodes_give_the_stated_alarms(tmp_path, prepare):
    stem = write_record(tmp_path / "db" / "7", 700, comments=["Short runs end in asystole."])
    rhythms = {10: "VT", 25: "N", 40: "VT", 45.9: "N", 50: "VFL", 56: "NOISE", 100: "ASYS"}
    annotate(stem, rhythms | {174.9: "SVTA", 200: "VT", 275: "VFIB", 410: "N", 690: "VF"})
    expected = [(56, "VFB"), (108, "ASY"), (208, "VTA"), (270, "VTA")]
    expected += [(283, "VFB"), (345, "VFB"), (405, "VFB"), (698, "VFB")]
    for path in (stem, stem.parent, shutil.make_archive(stem.parent, "zip", stem.parent)):
        assert found(path, ["time", "alarm_type"]) == expected
    table = load_alarms(prepare(stem.parent) / "alarms")
    assert len(table) == 8 and table["true"].all() and table["derived"].all()
    assert found(stem, alarm_time=110) == [("7", 110, "ASY")]


def test_ordinary_stretches_come_near_no_alarm(tmp_path, prepare):
    beats = dict.fromkeys(range(1, 390), "N")
    beats |= dict.fromkeys((100, 101, 102), "V")  # a run
    del beats[130], beats[131]  # a pause
    beats |= dict.fromkeys(np.arange(160.5, 170), "N")  # 120 a minute is ordinary
    beats |= dict.fromkeys(np.arange(190, 195, 0.2), "N")  # 300 is not
    beats |= {215.5: "[", 220.5: "]"} | dict.fromkeys(range(300, 330), "/")
    stem = write_record(tmp_path / "r", 390)
    annotate(stem, {0: "N", 250: "NOISE", 260: "N", 300: "P", 330: "AFIB"}, beats.items())
    out = prepare(tmp_path)
    table = pd.read_parquet(out / "stretches")
    assert table[["time", "rhythm", "paced"]].values.tolist() == [
        [90, "N", False],
        [180, "N", False],
        [300, "N", False],
        [330, "P", True],
        [360, "AFIB", False],
        [390, "AFIB", False],
    ]
    assert list(table["beat_times"][0][:2]) == [-89, -88]
    (strip,) = load_strips(out / "stretch_strips", [1])
    assert strip.samples[0, strip.alarm_index] == 18
    alarms = load_alarms(out / "alarms")
    assert alarms.empty and alarms["true"].dtype == bool
    fewer = pd.read_parquet(prepare(tmp_path, stretches_per_record=2) / "stretches")
    assert list(fewer["time"]) == [180, 360]


def test_real_annotated_sets_and_noise(shared_data):
    assert found(shared_data / "ecg" / "vfdb.zip", ["true"], labelled=True) == [(True,)] * 57
    noise = read_noise(shared_data / "ecg" / "nstdb.zip")
    assert {name: strip.samples.shape for name, strip in noise.items()} == dict.fromkeys(
        ("bw", "em", "ma"), (2, 650_000)
    )


def test_noisy_ecgs_beside_the_noise_are_no_noise(tmp_path):
    write_record(tmp_path / "em", 2, names=("noise1", "noise2"))
    write_record(tmp_path / "118e06", 2)
    ((name, strip),) = read_noise(tmp_path).items()
    assert name == "em"
    np.testing.assert_allclose(strip.samples[1], np.arange(20) / 100)


def patients(names, folder=Path("absent")):
    return list(patients_of([Record(folder / f"{n}.hea", n, folder) for n in names]).values())


def test_records_of_one_person_share_a_patient(tmp_path):
    names = ["201", "202", "203", "x_108", "118e_6", "s25047-2704-05-04-10-44"]
    assert patients(names) == ["201", "201", "203", "108", "118", "s25047"]
    write_record(tmp_path / "I02", 1, comments=["patient 1"])
    write_record(tmp_path / "I03", 1, comments=["patient stable"])
    assert patients(["I02", "I03"], tmp_path) == ["1", "I03"]


@given(st.integers(1, 750), st.integers(0, 9))
def test_blocks_fill_ten_folds_and_rarely_part_near_records(count, seed):
    numbers = np.sort(np.random.default_rng(seed).choice(np.arange(100, 850), count, False))
    blocks = np.array(patients([f"{'av'[number % 2]}{number}s" for number in numbers]))
    assert len(set(blocks)) >= min(count, 12)
    assert len(set(blocks)) == 1 + (blocks[1:] != blocks[:-1]).sum()
    near = np.triu(abs(numbers[:, None] - numbers) <= 5, 1)
    if count >= 150:
        assert (near & (blocks[:, None] != blocks)).sum() <= 0.08 * near.sum()


@pytest.fixture
def ward(tmp_path):
    write_record(tmp_path / "r", comments=["V-Tach"])
    write_record(tmp_path / "unlisted", comments=["Bradycardia"])
    (tmp_path / "labels.csv").write_text("record,time,alarm_type\nr,70,Asystole\nr,200,VF\n")
    return tmp_path


@pytest.mark.parametrize(
    ("options", "alarms", "words"),
    [
        (
            {},
            [("r", 70, "ASY"), ("r", 200, "VFB")],
            ["header's type is ignored for labels.csv: 1 (r)", "left out: 1 (unlisted)"],
        ),
        (
            {"alarm_time": 60},
            [("r", 60, "ASY"), ("unlisted", 60, "EBR")],
            ["time from labels.csv is ignored", "read by themselves: 1 (unlisted)"],
        ),
        (
            {"alarm_type": "VFB"},
            [("r", 70, "VFB"), ("r", 200, "VFB")],
            ["type from labels.csv is ignored for the given one: 1 (r)"],
        ),
        (
            {"alarm_time": 190, "alarm_type": "ETC"},
            [("r", 190, "ETC"), ("unlisted", 190, "ETC")],
            ["time from labels.csv", "type from labels.csv", "type from the header"],
        ),
    ],
)
def test_options_come_first_and_what_they_replace_is_named(ward, caplog, options, alarms, words):
    assert found(ward, **options) == alarms
    assert [phrase for phrase in words if phrase not in caplog.text] == []
    assert found(ward / "r", **options) == [alarm for alarm in alarms if alarm[0] == "r"]


def test_options_stand_in_for_columns_and_are_noted(ward):
    assert found(ward / "r", ["notes"], alarm_time=60, alarm_type="VT") == [
        (
            (
                "the given time replaces 70 s from labels.csv",
                "the given type replaces ASY from labels.csv",
            ),
        )
    ]
    (ward / "labels.csv").write_text("record,time\nr,70\n")
    assert found(ward, alarm_type="VT") == [("r", 70, "VTA")]
    (ward / "labels.csv").write_text("something else")
    assert len(found(ward, alarm_time=1, alarm_type="VT")) == 2


@pytest.mark.parametrize(
    ("name", "seconds", "assumed"),
    [("r", 420, True), ("r", 330, True), ("a100l", 420, True), ("a100l", 330, False)],
)
def test_a_time_that_no_layout_fixes_is_called_assumed(tmp_path, caplog, name, seconds, assumed):
    stem = write_record(tmp_path / name, seconds, comments=["Asystole"])
    assert found(stem, ["time", "notes"], alarm_time=300) == [(300, ())]
    assert not caplog.text
    notes = ("no alarm time was given, so 300 s is assumed",) * assumed
    assert found(stem, ["time", "notes"]) == [(300, notes)]
    assert ("assumed to be 300 s" in caplog.text) == assumed


def test_a_record_that_ends_before_the_assumed_time_asks_for_one(tmp_path, prepare):
    write_record(tmp_path / "r", 70, comments=["Asystole", "True alarm"])
    with pytest.raises(InputError, match=r"assumed time of 300 s .* Give the alarm's time"):
        prepare(tmp_path)


def test_the_table_holds_the_larger_of_a_labels_time_error_and_the_setting(tmp_path, prepare):
    write_record(tmp_path / "r")
    rows = "record,time,alarm_type,true,time_error\nr,70,ASY,0,\nr,80,ASY,0,0\nr,90,ASY,0,7.5\n"
    (tmp_path / "labels.csv").write_text(rows)
    assert list(load_alarms(prepare(tmp_path) / "alarms")["time_error"]) == [0, 0, 7.5]
    table = load_alarms(prepare(tmp_path, time_error=5) / "alarms")
    assert list(table["time_error"]) == [5, 5, 7.5]


def test_layouts_may_share_a_folder(vtac):
    write_record(vtac.parent / "own" / "r")
    (vtac.parent / "own" / "labels.csv").write_text("record,time,alarm_type,true\nr,70,ASY,0\n")
    annotate(write_record(vtac.parent / "db" / "7"), {40: "VT", 60: "N"})
    write_record(vtac.parent / "b100s", 300, comments=["Bradycardia", "True alarm"])
    assert found(vtac.parent, labelled=True)[2:] == [
        ("7", 48, "VTA"),
        ("abcdef_0007", 300, "VTA"),
        ("b100s", 300, "EBR"),
        ("r", 70, "ASY"),
    ]


def test_a_zip_of_absurd_size_is_refused_before_it_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
        archive.writestr("r.dat", b"0")
        archive.getinfo("r.dat").file_size = 900_000_000
    with pytest.raises(InputError, match=r"set\.zip: it would unpack to 900 MB"):
        found(tmp_path / "set.zip")


def test_a_zip_with_backslashes(vtac, tmp_path):
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
        for file in vtac.rglob("*.*"):
            archive.writestr(str(file.relative_to(vtac)).replace("/", "\\"), file.read_bytes())
    assert found(tmp_path / "set.zip", labelled=True) == found(vtac, labelled=True)
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
        archive.writestr("..\\r.hea", "")
    with pytest.raises(InputError, match="leaves the folder"):
        found(tmp_path / "set.zip")


def test_planning_lists_the_sets_files_and_no_others(vtac, tmp_path):
    write_mimic2(tmp_path / "mimic", {"VTA": (1, 0)})
    annotate(write_record(tmp_path / "db" / "7"), {0: "N"})
    (tmp_path / "db" / "labels.csv").write_text("record,time,alarm_type\n7,70,ASY\n")
    own = sorted(file for file in tmp_path.rglob("*") if file.is_file())
    for stray in ("notes.txt", "vtac/verdicts.csv", "db/other.dat", "db/7.png", "db/backup.zip"):
        (tmp_path / stray).write_text("unrelated")
    assert waveform_files(tmp_path) == own
    assert [file.name for file in waveform_files(vtac / "waveforms/abcdef/abcdef_0007.hea")] == [
        "benchmark_data_split.csv",
        "event_labels.csv",
        "abcdef_0007.dat",
        "abcdef_0007.hea",
    ]
    assert waveform_files(tmp_path / "db" / "backup.zip") == [tmp_path / "db" / "backup.zip"]


def test_planning_imports_nothing_heavy():
    code = "import sys, icualarms.sources.waveforms.discovery; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_table_without_the_later_columns_opens(tmp_path):
    pd.DataFrame({"alarm_id": [0], "true": [True]}).to_parquet(tmp_path / "alarms.parquet")
    assert load_alarms(tmp_path / "alarms.parquet").values.tolist() == [[0, True, False, "", 0]]
