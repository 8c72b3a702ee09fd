"""Annotation files: the decoder, rhythm marks, reminders, and damaged or huge files."""

import zipfile
from collections import Counter

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from icualarms.errors import InputError
from icualarms.sources.waveforms.alarms import ReadLog
from icualarms.sources.waveforms.layouts.overrides import Overrides
from icualarms.sources.waveforms.layouts.search import AlarmFinder
from icualarms.sources.waveforms.reading import find_alarms, find_alarms_and_stretches
from icualarms.sources.wfdb.annotation_format import AnnotationError, parse_annotations
from icualarms.sources.wfdb.headers import parse_header
from sources.fuzz_waveforms import encoded, fuzz_case, read_all
from sources.wfdb_files import annotate, found, write_record

BEAT, NOISE, ST_CHANGE, COMMENT, RHYTHM, END = 1, 14, 18, 22, 28, bytes(2)
EPISODE = encoded(RHYTHM, 400, "(VT") + encoded(RHYTHM, 200, "(N")  # 40 to 60 s at 10 Hz


def assert_equal_to_wfdb(file, fs):
    ours = parse_annotations(file.read_bytes(), fs)
    theirs = wfdb.rdann(str(file.with_suffix("")), file.suffix[1:])
    assert list(ours.time) == list(theirs.sample / (theirs.fs or fs))
    assert list(ours.symbol) == theirs.symbol
    assert list(ours.text) == [text.strip("\0 ") for text in theirs.aux_note]
    assert (list(ours.chan), list(ours.subtype)) == (list(theirs.chan), list(theirs.subtype))


@given(
    st.lists(
        st.tuples(
            st.integers(1, 3) | st.integers(1020, 1030) | st.integers(1, 2**27),
            st.sampled_from('NLRaVFJASEj/Q~|sT*D"=pB^t+u?![]en@xf()r'),
            st.text("(VT *1", max_size=9),
            st.integers(0, 255),
            st.integers(-128, 127),
        ),
        min_size=1,
        max_size=12,
    ),
    st.sampled_from([None, 62.5, 1000]),
)
def test_files_that_wfdb_writes_are_decoded_as_wfdb_does(tmp_path_factory, rows, fs):
    gaps, symbols, texts, chans, subtypes = map(list, zip(*rows, strict=True))
    folder = tmp_path_factory.mktemp("ann")
    fields = {"chan": np.array(chans), "subtype": np.array(subtypes), "num": np.array(chans) // 2}
    wfdb.wrann(
        "r", "atr", np.cumsum(gaps), symbols, aux_note=texts, fs=fs, write_dir=folder, **fields
    )
    assert_equal_to_wfdb(folder / "r.atr", 125)


@pytest.mark.parametrize(
    ("archive", "files"),
    [("ecg/mitdb", 3), ("ecg/svdb", 3), ("ecg/vfdb", 11), ("mimic2/mimic2db", 30)],
)
def test_real_files_are_decoded_as_wfdb_does(shared_data, tmp_path, archive, files):
    with zipfile.ZipFile(shared_data / f"{archive}.zip") as members:
        names = [name for name in members.namelist() if name.endswith((".atr", ".alM", ".alarms"))]
        assert len(names) >= files
        for name in sorted(names)[:files]:
            header = parse_header(members.read(f"{name.rpartition('.')[0]}.hea"))
            assert_equal_to_wfdb(tmp_path / members.extract(name, tmp_path), header.fs)


def test_symbols_that_the_file_defines(tmp_path):
    labels = [(42, "z", "a beat of our own")]
    wfdb.wrann("r", "atr", np.array([5, 9]), ["z", "N"], custom_labels=labels, write_dir=tmp_path)
    assert list(parse_annotations((tmp_path / "r.atr").read_bytes(), 1).symbol) == ["z", "N"]


@pytest.mark.parametrize(
    "comments",
    [
        ["## reviewed"],
        ["## time resolution: 10", "## time resolution: 10"],
        ["## annotation type definitions", "nonsense"],
        ["plain", "## end of definitions"],
    ],
)
def test_comments_at_the_start_change_nothing(tmp_path, comments):
    write_record(tmp_path / "r", 100)
    start = b"".join(encoded(COMMENT, 0, text) for text in comments)
    (tmp_path / "r.atr").write_bytes(start + EPISODE + END)
    assert found(tmp_path) == [("r", 48, "VTA")]


@pytest.mark.parametrize("rate", ["1e1", "0.01E3", "+10", "100e-1/1000(5)", ".1e+2"])
def test_any_spelling_of_a_rate_gives_the_same_times(tmp_path, rate):
    header = write_record(tmp_path / "r", 100).with_suffix(".hea")
    header.write_text(header.read_text().replace("r 1 10 ", f"r 1 {rate} "))
    (tmp_path / "r.atr").write_bytes(EPISODE + END)
    assert found(tmp_path) == [("r", 48, "VTA")]
    own_clock = encoded(COMMENT, 0, "## time resolution: 1e+03")
    (tmp_path / "r.alarms").write_bytes(own_clock + encoded(COMMENT, 70_500, "***ASYSTOLE") + END)
    assert found(tmp_path) == [("r", 70.5, "ASY")]


@pytest.mark.parametrize("code", [COMMENT, BEAT, NOISE, ST_CHANGE])
@pytest.mark.parametrize("text", ["(nurse called)", "(N", "(VF"])
def test_only_a_plus_marks_a_rhythm(tmp_path, code, text):
    write_record(tmp_path / "r", 100)
    marks = [encoded(RHYTHM, 400, "(VT"), encoded(code, 20, text), encoded(RHYTHM, 180, "(N")]
    (tmp_path / "r.atr").write_bytes(b"".join(marks) + END)
    assert found(tmp_path) == [("r", 48, "VTA")]


def test_records_that_yield_no_alarm_are_named(tmp_path, caplog):
    for name in ("calm", "yellow", "lethal"):
        write_record(tmp_path / name, 100)
    annotate(tmp_path / "calm", {0: "N"})
    (tmp_path / "yellow.alarms").write_bytes(encoded(COMMENT, 9, "** HR 130 > 120", 2) + END)
    (tmp_path / "lethal.atr").write_bytes(EPISODE + END)
    assert found(tmp_path) == [("lethal", 48, "VTA")]
    assert "without a lethal episode: 1 (calm)" in caplog.text
    assert "without an arrhythmia alarm: 1 (yellow)" in caplog.text


def test_a_reminder_is_no_new_alarm(tmp_path):
    write_record(tmp_path / "r", 400)
    alarm = encoded(COMMENT, 1000, "*** V-TACH", subtype=3, chan=1)
    (tmp_path / "r.alarms").write_bytes(alarm + encoded(COMMENT, 1800, "** V-TACH", 1) + END)
    (tmp_path / "r.alM").write_bytes(alarm + END)
    unlabelled, labelled = ReadLog(), ReadLog()
    assert found(tmp_path, read_log=unlabelled) == [("r", 100, "VTA")]
    assert +unlabelled.counts == {"reminders of an earlier alarm, left out": 1}
    assert found(tmp_path, labelled=True, read_log=labelled) == [("r", 100, "VTA")]
    assert labelled.counts["alarms without a verdict, left out"] == 0


def test_real_logs_give_their_red_arrhythmia_alarms_and_verdicts(shared_data, tmp_path):
    """These are PhysioNet's own files. wfdb and the monitor's stars give the expected alarms."""
    with zipfile.ZipFile(shared_data / "mimic2" / "mimic2db.zip") as members:
        own = ("a40075", "a40076", "a40086", "a40109")
        members.extractall(tmp_path, [n for n in members.namelist() if any(o in n for o in own)])
    codes = {"ASYS": "ASY", "BRAD": "EBR", "TACH": "ETC", "V-TA": "VTA", "V-FI": "VFB"}
    for labelled, suffix in ((False, "alarms"), (True, "alM")):
        expected = set()
        for file in tmp_path.rglob(f"*.{suffix}"):
            log = wfdb.rdann(str(file.with_suffix("")), suffix)
            for sample, text, chan in zip(log.sample, log.aux_note, log.chan, strict=True):
                if text.startswith("***") and (code := codes.get(text.strip("* ")[:4])):
                    expected.add((file.stem, sample / 125, code, chan == 1 if labelled else None))
        assert len(expected) > 20
        assert set(found(tmp_path, ("record", "time", "alarm_type", "true"), labelled)) == expected


@pytest.mark.parametrize("first_line", ["r 0 10", "r 0 10 0 10:00:00 01/02/2003", "r 0 10 1000"])
def test_a_header_without_signals_gives_alarms_without_channels(tmp_path, caplog, first_line):
    (tmp_path / "r.hea").write_text(first_line)
    (tmp_path / "r.atr").write_bytes(EPISODE + END)
    (tmp_path / "rn.hea").write_text("rn 1 0.0166 0\nrn.dat 16 10 16 0 0 0 0 HR")
    with find_alarms([tmp_path], labelled=False) as (alarm,):
        assert (alarm.time, alarm.read(5).samples.shape) == (48, (0, 50))
    assert not caplog.text
    (tmp_path / "r.atr").unlink()
    write_record(tmp_path / "a100s", 300, comments=["Asystole"])
    assert found(tmp_path) == [("a100s", 300, "ASY")]
    assert "left out: 1 (r)" in caplog.text


def test_beats_alone_give_ordinary_stretches(tmp_path):
    beats = dict.fromkeys(range(1, 210), "N") | dict.fromkeys((100, 101, 102), "V")
    annotate(write_record(tmp_path / "r", 400), {}, beats.items())
    with find_alarms_and_stretches([tmp_path], AlarmFinder(True, Overrides(), ReadLog())) as read:
        assert [stretch.time for stretch in read.stretches] == [90, 150, 180, 210]
        assert {stretch.rhythm for stretch in read.stretches} == {"unmarked"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is cut off"),
        (EPISODE, "is cut off"),
        (EPISODE[:11] + END, "is cut off"),
        (b"\x03\xf4" + END, "no annotation file"),
        (EPISODE + bytes(8) + EPISODE + END, "goes on after its end mark"),
        (encoded(COMMENT, 0, "## time resolution: 0") + END, "resolution '0', which is no rate"),
    ],
)
def test_damage_is_named(content, cause):
    with pytest.raises(AnnotationError, match=cause):
        parse_annotations(content, 125)


@pytest.mark.parametrize(
    ("header", "outcome"),
    [
        ("r 1 10 1000\n~ 0\n# " + "*" * 10**5 + "\n# patient " + "1" * 10**5 + "!", "read"),
        ("r/2 1 10\ns 1000\n~ 30000000000", "read"),  # 95 years of ordinary rhythm
        ("r/2 1 10\ns 1000\n~ 999999999999999", "refused"),
        ("r 1 1e-300 1000\n~ 0", "refused"),
        ("r 1 10 1000\ns.dat 16 " + "1" * 10**5 + "x", "refused"),
        ("r 2 1e-5 1000\ns.dat 16\n~ 0x2000000000 200 16 0 0 0 0 II", "refused"),
        ("r 2000 20000 99999999\n" + "~ 0\n" * 2000, "refused"),
        ("r/1 1 10\nr 1000", "refused"),
        ("r/1 1 10\n" + "s" * 300 + " 1000", "refused"),
    ],
    ids=lambda value: value[:24],
)
def test_absurd_headers_stay_within_the_caps(tmp_path, header, outcome):
    write_record(tmp_path / "s", 100)
    (tmp_path / "r.hea").write_text(header)
    own_clock = encoded(COMMENT, 0, "## time resolution: 10")
    (tmp_path / "r.atr").write_bytes(own_clock + EPISODE + END)
    assert read_all(tmp_path) == outcome


def test_damaged_files_are_read_or_refused_within_the_caps(tmp_path):
    outcomes = Counter(fuzz_case(tmp_path, seed) for seed in range(300))
    assert min(outcomes["read"], outcomes["refused"]) > 50


def test_a_huge_annotation_file_is_refused_unread(tmp_path):
    write_record(tmp_path / "r", 100)
    with (tmp_path / "r.atr").open("wb") as file:
        file.truncate(10**8)
    with pytest.raises(InputError, match=r"r\.atr has over 32 MB"):
        found(tmp_path)
