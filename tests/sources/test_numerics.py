"""WFDB numerics as a set of vital signs."""

import shutil
from datetime import datetime, timedelta

import numpy as np
import pytest
import wfdb

from icualarms.errors import InputError
from icualarms.runtime.database import connect
from icualarms.sources.vitals.discovery import vital_files
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.reader import read_events

CHANNELS = [Channel(vital, "measurement") for vital in ("hr", "nbps", "spo2")]
START, INVALID = datetime(2014, 7, 1, 23, 58), -32768
SAMPLES = [[801, 1200], [0, 1190], [959, INVALID]]
VALUES = [("hr", 0, 80.1), ("hr", 2, 95.9), ("nbps", 0, 120), ("nbps", 1, 119)]


def write(folder, name="a1n", start="23:58:00 01/07/2014", rate="0.0166667", pressure="ABP Sys"):
    folder.mkdir(exist_ok=True)
    lines = [f"{name}.dat 16 10/x 16 0 0 0 0 {signal}" for signal in ("HR", pressure)]
    (folder / f"{name}.hea").write_text("\n".join([f"{name} 2 {rate} 3 {start}", *lines]))
    (folder / f"{name}.dat").write_bytes(np.array(SAMPLES, "<i2").tobytes())
    return folder


def read(path, **options):
    with connect() as connection:
        reading = read_events(connection, path, CHANNELS, options)
        query = "SELECT stay_id, vital, time, value FROM events ORDER BY ALL"
        return connection.sql(query).fetchall(), reading


def expected(start=START, first=0):
    return [("a1", vital, start + timedelta(minutes=first + at), x) for vital, at, x in VALUES]


@pytest.mark.parametrize("form", ["folder", "header", "record", "zip", "zip in a folder"])
def test_values_keep_their_clock_times_under_the_waveform_records_name(form, tmp_path):
    folder = write(write(tmp_path / "db"), "a1", rate="125")
    paths = {"folder": folder, "header": folder / "a1n.hea", "record": folder / "a1n"}
    files = [folder / "a1n.hea", folder / "a1n.dat"]
    if form not in paths:
        shutil.make_archive(tmp_path / "packed" / "db", "zip", tmp_path, "db")
        files = [tmp_path / "packed" / "db.zip"]
        paths[form] = files[0] if form == "zip" else files[0].parent
    events, reading = read(paths[form])
    assert events == expected()
    assert reading.rows["zero, taken as no reading"] == 1
    assert vital_files(paths[form]) == files


def test_segments_are_joined_and_a_record_without_a_date_has_offsets(tmp_path):
    write(tmp_path, "a1_1n")
    (tmp_path / "a1n.hea").write_text("a1n/2 2 0.0166667 30003 10:00:00\n~ 30000\na1_1n 3\n")
    events, reading = read(tmp_path)
    assert events == expected(datetime(1970, 1, 1), first=30000)
    assert reading.is_offset


def test_a_mapping_may_name_a_signal_that_some_records_lack(tmp_path):
    write(write(tmp_path), "a2n", pressure="NBPSys")
    events, _ = read(tmp_path, columns={"stay": "record", "time": "time", "nbps": "ABP Sys"})
    assert events == expected()[2:]
    assert len(read(tmp_path, drop_zeros=False)[0]) == 10


def test_faults_name_the_record(tmp_path):
    with pytest.raises(InputError, match=r"a1\.hea: this is no header of WFDB numerics"):
        read(write(tmp_path, "a1", rate="125") / "a1.hea")
    (write(tmp_path) / "a1n.dat").write_bytes(b"00")
    with pytest.raises(InputError, match=r"record a1n: the signal file a1n\.dat is too short"):
        read(tmp_path)


def test_real_numerics_are_those_that_wfdb_reads(shared_data):
    stem = shared_data / "mimic-waveforms" / "s25047" / "s25047-2704-05-04-10-44n"
    record = wfdb.rdrecord(str(stem), channel_names=["HR"])
    rates = [
        (record.base_datetime + timedelta(minutes=minute), rate)
        for minute, rate in enumerate(record.p_signal[:, 0].tolist())
        if rate > 0
    ]
    assert [event[2:] for event in read(stem.parent)[0] if event[1] == "hr"] == rates


@pytest.mark.parametrize("name", ["SpO2 L", "%SpO2 R", "SpO2l"])
def test_a_second_oximeter_is_read_as_the_first(name, tmp_path):
    events = read(write(tmp_path / "a", pressure=name))[0]
    assert events == read(write(tmp_path / "b", pressure="SpO2"))[0]
    assert "spo2" in {vital for _, vital, *_ in events}


@pytest.mark.parametrize(("name", "is_warned"), [("CVP", False), ("SpO2 ear", True)])
def test_signals_that_are_passed_over_are_named(name, is_warned, tmp_path):
    notes = read(write(tmp_path / "a", pressure=name))[1].notes
    assert f"These signals are not mapped, and were passed over: {name}." in notes
    assert any(note.startswith(f"Warning: the signal {name}") for note in notes) == is_warned
