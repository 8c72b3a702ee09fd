"""The reader of alarm logs, on logs that are written here and on MIMIC-II's."""

import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import wfdb

from icualarms.errors import InputError
from icualarms.planning.datasets import data_sets
from icualarms.planning.settings import load_settings
from icualarms.sources.logs.discovery import is_alarm_log, log_files
from icualarms.sources.logs.log import REMINDERS, load_log, save_log
from icualarms.sources.logs.reader import read_log
from icualarms.sources.logs.texts import parse_text
from icualarms.sources.simulation.alarm_log import simulate_log

NAN = pytest.approx(np.nan, nan_ok=True)
PLAIN = "stay_id,time,text\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", **options):
        (tmp_path / "log.csv").write_text(text, encoding=encoding)
        return read_log(tmp_path / "log.csv", options)

    return read_text


def clock(times):
    return [None if pd.isna(time) else f"{time:%d %H:%M:%S}" for time in times]


def minutes_apart(log):
    return (log.alarms["time"].diff().dropna().dt.total_seconds() / 60).tolist()


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("** HR 122 > 120", ("HR high", "yellow", "hr", "high", 122, 120)),
        ("***BRADY 39 <40", ("BRADY", "red", "hr", "low", 39, 40)),
        ("** Ao   -6 < 110 ", ("Ao low", "yellow", "abp", "low", -6, 110)),
        ("**ABPs 85<90", ("ABPs low", "yellow", "abp", "low", 85, 90)),
        ("**SpO₂ 89% < 92%", ("SpO2 low", "yellow", "spo2", "low", 89, 92)),
        ("** SpO2 < 90", ("SpO2 low", "yellow", "spo2", "low", NAN, 90)),
        ("* Temp 39,1 >39,0", ("Temp high", "yellow", "temp", "high", 39.1, 39)),
        ("HR HI 130", ("HR high", None, "hr", "high", 130, NAN)),
        ("** PVCs > 10/min", ("PVCs > #/min", "yellow", None, None, NAN, NAN)),
        ("** Heart Rate High 130 > 120.", ("Heart Rate high", "yellow", "hr", "high", 130, 120)),
        ("HR too high (130)", ("HR high", None, "hr", "high", 130, NAN)),
        ("HR: 130 (>120)", ("HR high", None, "hr", "high", 130, 120)),
        ("Low SpO2 85%", ("SpO2 low", None, "spo2", "low", 85, NAN)),
        ("*** TACHY 150", ("TACHY", "red", "hr", "high", 150, NAN)),
        ("Apnea (20s)", ("Apnea (#s)", None, None, None, NAN, NAN)),
        ("2nd 12-lead", ("2nd 12-lead", None, None, None, NAN, NAN)),
        ("Low battery", ("Low battery", None, None, None, NAN, NAN)),
        ("Battery low", ("Battery low", None, None, None, NAN, NAN)),
        ("4711", ("4711", None, None, None, NAN, NAN)),
        ("V1 lead off", ("V1 lead off", None, None, None, NAN, NAN)),
    ],
)
def test_a_text_is_taken_apart(text, meaning):
    assert tuple(parse_text(text)) == meaning


def write_record(folder, name, length, alarms, verdicts=()):
    """`alarms` are (second, subtype, text), and `verdicts` (second, chan, text)."""
    folder.mkdir(exist_ok=True)
    (folder / f"{name}.hea").write_text(f"{name} 0 125 {125 * length} 23:59:00 31/12/2014\n")
    for suffix, field, rows in (("alarms", "subtype", alarms), ("alM", "chan", verdicts)):
        if rows:
            seconds, codes, texts = map(list, zip(*rows, strict=True))
            fields = {"symbol": ['"'] * len(rows), "aux_note": texts, field: np.array(codes)}
            wfdb.wrann(name, suffix, 125 * np.array(seconds), write_dir=str(folder), **fields)


def test_records_are_read_alike_from_a_folder_and_a_zip(tmp_path):
    folder, asystole = tmp_path / "records", "*** ASYSTOLE"
    alarms = [(30, 2, "** HR 59 < 60"), (90, 3, asystole), (150, 1, "** ASYSTOLE")]
    alarms += [(200, 3, "*** V-TACH"), (300, 3, asystole)]
    verdicts = [(90, 3, asystole), (92, 3, asystole), (203, 1, "*** V-TACH"), (999, 1, asystole)]
    write_record(folder, "a1", 0, alarms, verdicts)
    write_record(folder, "a2", 3600, alarms[:1])
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in folder.iterdir():
            archive.write(file, f"db\\{file.name}")
    log = read_log(folder)
    assert clock(log.alarms["time"][:2]) == ["31 23:59:30", "01 00:00:30"]
    assert log.alarms["priority"].tolist() == ["yellow", "red", "red", "red", "yellow"]
    assert log.alarms["true"].tolist() == [pd.NA, False, True, pd.NA, pd.NA]
    assert clock(log.stays["end"]) == ["01 00:04:00", "01 00:59:00"]
    assert log.counts[REMINDERS] == log.counts["verdicts on no logged alarm"] == 1
    pd.testing.assert_frame_equal(read_log(tmp_path / "all.zip").alarms, log.alarms)
    assert len(read_log(folder / "a2.alarms").alarms) == 1
    assert len(log_files(folder, {})) == 5

    (folder / "a2.alarms").write_bytes((folder / "a2.alarms").read_bytes()[:-5])
    with pytest.raises(InputError, match=r"a2\.alarms is cut off"):
        read_log(folder)
    (folder / "a1.hea").unlink()
    with pytest.raises(InputError, match=r"a1\.hea is missing"):
        read_log(folder)
    for file in folder.glob("*.al*"):
        file.unlink()
    with pytest.raises(InputError, match=r"no alarm annotations.*\.alarms"):
        read_log(folder)


def test_the_form_of_a_table_changes_nothing(tmp_path, read):
    rows = simulate_log(3)
    log = read_log(rows)
    assert len(log.alarms) == len(rows) > 100
    mixed = pd.concat([rows, rows[:9]]).sample(frac=1, random_state=0)
    saved = "Alarms of ward 7\n\n" + mixed.to_csv(sep=";", index=False, date_format="%d.%m.%Y %X")
    mixed.to_parquet(tmp_path / "log.parquet")
    rows[:50].to_csv(tmp_path / "1.csv.gz"), rows[40:].to_csv(tmp_path / "2.csv")
    for other in (
        read(saved + ";;;;\n", "utf-16", date_order="day_first"),
        read_log(tmp_path / "log.parquet"),
        read_log([tmp_path / "1.csv.gz", tmp_path / "2.csv"]),
    ):
        pd.testing.assert_frame_equal(other.alarms, log.alarms)
        pd.testing.assert_frame_equal(other.stays, log.stays)
        assert other.counts["repeated row"] in (9, 10)
    save_log(log, *(tmp_path / f for f in ("alarms.parquet", "stays.parquet", "reading.json")))
    pd.testing.assert_frame_equal(load_log(tmp_path / "alarms.parquet").alarms, log.alarms)


def test_what_spreadsheets_and_fixed_widths_add_is_dropped(read):
    log = read(
        "stay_id,time,text,priority\n"
        "12,2024-03-01 08:00,HR 122 > 120\0,Yellow.\n"
        "12.0,2024-03-01 08:01,HR\xa0122\xa0>\xa0120,YELLOW ALARM\n"
    )
    rows = log.alarms[["stay_id", "text", "priority"]].drop_duplicates().to_numpy()
    assert rows.tolist() == [["12", "HR 122 > 120", "yellow"]]
    german = read("Zeit;Bettname;Aktion\n01.06.2024 08:00:01;B;** PAUSE generiert um 08:00:00.")
    assert german.alarms["time"][0] == pd.Timestamp("2024-06-01 08:00")


def test_every_row_is_kept_or_counted_and_ids_stay_text(read):
    log = read(
        "stay_id,time,text,priority\n"
        "007,2024-03-01 08:00:00,,\n"
        "007,2024-03-01 09:00:00,Frobnicator jammed,\n"
        "7,2024-03-01 09:00:00,*** APNEA,yellow\n"
        "7,2024-03-01 09:01:00,** APNEA,reminder\n"
        "7,2024-03-01 09:00:30,Asystole,\n"
        "7,,** PAUSE,\n"
        ",total,6,\n"
    )
    assert log.alarms[["stay_id", "alarm", "priority"]].to_numpy().tolist() == [
        ["007", "Frobnicator jammed", "technical"],
        ["7", "APNEA", "red"],
        ["7", "Asystole", "red"],
    ]
    assert list(log.counts.values()) == [7, 1, 1, 1, 1, 3]
    assert clock(log.stays["start"]) == ["01 08:00:00", "01 09:00:00"]
    assert "neither stars nor a priority" in log.notes[-1]


@pytest.mark.parametrize(
    ("header", "began", "ended"),
    [
        ("Zeit;Bettname;Aktion", "generiert um 23:59:58", "beendet"),
        ("Date;Bed Label;Action", "Generated at 11:59:58 PM", "Ended"),
    ],
)
def test_a_philips_trail_gives_starts_before_midnight_and_their_ends(read, header, began, ended):
    rows = [
        f"00:30:00;B1;Pause: Alle Alarme {ended}.",
        "00:20:00;B1;Alarm verworfen: **HF 130 >120 generiert um 00:19:00.",
        "00:10:00;B1;EKG Elektrode ab generiert um 00:10:00.",
        f"00:10:00;B1;EKG Elektrode ab {ended}.",
        f"00:01:00;B1;**HF 125 >120 {ended}.",
        "00:00:40;B1;**HF 125 >120 generiert um 00:00:38.",
        f"00:00:40;B1;**HF 139 >120 {ended}.",
        f"00:00:20;B2;***Asystolie {ended}.",
        f"00:00:03;B1;**HF 130 >120 {began}.",
        f"00:00:01;B1;**HF 130 >120 {began}.",
    ]
    log = read("\n".join([header, *(f"14.05.2024 {row}" for row in rows)]))
    assert clock(log.alarms["time"]) == ["13 23:59:58", "14 00:00:38", "14 00:10:00"]
    assert clock(log.alarms["end"]) == ["14 00:00:40", "14 00:01:00", "14 00:10:00"]
    assert log.alarms["priority"].tolist() == ["yellow", "yellow", "technical"]
    assert log.counts == {
        "rows read": 10,
        "events, such as silences and pauses": 2,
        "repeated row": 1,
        "ends, joined to their starts": 3,
        "ends without a start": 1,
        "alarms kept": 3,
    }
    assert clock(log.stays.loc[0, ["start", "end"]]) == ["13 23:59:58", "14 00:30:00"]


def test_a_trail_of_brief_and_adjoining_alarms_gives_each_its_own_end(read):
    rng, alarms, rows = np.random.default_rng(0), [], []
    for bed in "ABCDEF":
        end, length = pd.Timestamp("2024-05-14 23:58"), 0
        for _ in range(30):
            pause, last, length = (
                int(rng.choice([0, 1, 30])),
                length,
                int(rng.choice([0, 0, 1, 20])),
            )
            # Only two alarms that last can touch, or a row would repeat.
            start = end + pd.Timedelta(seconds=pause or int(not (last and length)))
            end = start + pd.Timedelta(seconds=length)
            alarms.append([bed, start, end])
            rows.append(f"{start:%d.%m.%Y %T};{bed};**HF 130 >120 generiert um {start:%T}.")
            rows.append(f"{end:%d.%m.%Y %T};{bed};**HF 130 >120 beendet.")
    log = read("\n".join(["Zeit;Bettname;Aktion", *rng.permutation(rows + rows[::7])]))
    assert log.alarms[["stay_id", "time", "end"]].to_numpy().tolist() == alarms


def test_a_trail_warns_of_lost_seconds_and_of_starred_rows_in_other_words(read):
    log = read(
        "Zeit;Bettname;Aktion\n"
        "14.05.2024 10:01;B;**HF 130 >120 beendet.\n"
        "14.05.2024 10:00;B;**HF 130 >120 generiert um 10:00:55.\n"
        "14.05.2024 10:00;B;***Asystolie seit 10:00:01.\n"
    )
    assert "1 rows begin with an alarm's stars" in log.notes[1]
    assert "lack seconds" in log.notes[2]


def test_two_stars_before_a_red_text_are_a_reminder_unless_a_priority_says_otherwise(read):
    texts = ["*** V-TACH,", "** V-TACH,", "**TACHY 150 >140,", "**APNEA,yellow", "** Tachy,"]
    rows = [f"A,2024-06-01 08:00:0{n},{text}" for n, text in enumerate(texts)]
    log = read("\n".join(["stay_id,time,text,priority", *rows]))
    assert log.alarms["alarm"].tolist() == ["V-TACH", "APNEA", "Tachy"]
    assert log.counts[REMINDERS] == 2
    assert "2 rows have two stars" in log.notes[-1]


def test_the_manuals_mapping_reads_data_warehouse_connect(read):
    roles = {"stay": "MappingId", "time": "AnnounceTime", "end": "EndTime", "text": "Label"}
    never, day = "0001-01-01 00:00:00.000 +00:00", "2024-03-01 08:00"
    log = read(
        "AlertId,Label,Severity,AnnounceTime,EndTime,MappingId\n"
        f"x,HR 125 > 120,1,{day}:00.000 -05:00,{never},m\n"
        f"x,HR 131 > 120,1,{day}:00.000 -05:00,{never},m\n"
        f"x,HR 131 > 120,1,{never},{day}:30.000 -05:00,m\n"
        f"y,Apnea,0,{day}:10.000 -05:00,{never},m\n"
        f"z,Leads Off,5,{day}:20.000 -05:00,{never},m\n"
        f"lost,Apnea,0,{never},{never},m\n",
        columns=roles | {"priority": "Severity", "id": "AlertId"},
        priorities={"red": [0], "yellow": [1, 2]},
    )
    assert log.alarms["priority"].tolist() == ["yellow", "red", "technical"]
    assert clock(log.alarms["end"]) == ["01 08:00:30", None, None]
    assert log.clock.shown(log.alarms["time"])[0] == pd.Timestamp("2024-03-01 13:00Z")
    assert log.counts["repeated row"] == 2


def test_the_manuals_mapping_reads_bedmaster(read):
    text = (
        "UnitBedUID,AlarmStartTime,AlarmLevel,AlarmMessage,AlarmDuration\n"
        "4,1709298000,7,ASYSTOLE,12\n4,1709298060,6,SPO2 LO 85,\n"
    )
    roles = {"stay": "UnitBedUID", "time": "AlarmStartTime", "text": "AlarmMessage"}
    roles |= {"priority": "AlarmLevel", "duration": "AlarmDuration"}
    with pytest.raises(InputError, match="priority 6, 7 is not known"):
        read(text, columns=roles)
    levels = {"red": 7, "yellow": [5, 6]}
    for unit in (None, "seconds"):
        log = read(text, columns=roles, priorities=levels, time_zone="EST5EDT", time_unit=unit)
        assert clock(log.alarms["end"]) == ["01 08:00:12", None]
        assert log.alarms["priority"].tolist() == ["red", "yellow"]


@pytest.mark.parametrize("night", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_change_of_clocks_keeps_the_gaps_or_is_named(read, night, order):
    times = pd.date_range(f"{night} 00:10", periods=9, freq="25min", tz="Europe/Berlin")[::order]
    zoned, bare = ([f"A,{time:%F %T{zone}},** PAUSE\n" for time in times] for zone in ("%z", ""))
    for log in (
        read("".join([PLAIN, *zoned])),
        read("".join([PLAIN, *bare]), time_zone="Europe/Berlin"),
    ):
        assert minutes_apart(log) == [25] * 8
        assert clock(log.clock.wall(log.alarms["time"])) == clock(times[::order])
        assert not [note for note in log.notes if "Warning" in note]
    assert "change of clocks in Europe" in read("".join([PLAIN, *bare])).notes[-1]


@pytest.mark.parametrize(
    "rows",
    [
        ["31.03.2024 03:00:02;01:59:58", "31.03.2024 01:50:00;01:49:58"],
        ["27.10.2024 02:00:02;02:59:58", "27.10.2024 02:50:00;02:49:58", "27.10.2024 01:00:00"],
    ],
)
def test_a_start_logged_just_after_a_change_of_clocks_lies_before_it(read, rows):
    rows = [
        row.replace(";", ";B;** PAUSE generiert um ") if ";" in row else f"{row};B;x"
        for row in rows
    ]
    rows.insert(0, f"{rows[0][:10]} 04:00:00;B;x")
    log = read("\n".join(["Zeit;Bettname;Aktion", *rows]), time_zone="Europe/Berlin")
    assert minutes_apart(log) == [10]


def test_a_long_column_of_times_is_settled_as_a_whole(read, monkeypatch):
    monkeypatch.setattr("icualarms.sources.tables.table._PART", 250)
    times = pd.date_range(
        "2024-05-01", periods=600, freq="h"
    )  # the first part leaves the order open
    rows = [PLAIN, *(f"A,{time:%m/%d/%Y %H:%M},** PAUSE\n" for time in times)]
    assert read("".join(rows)).alarms["time"].tolist() == times.tolist()
    with pytest.raises(InputError, match="holds both"):
        read("".join([*rows[:2], "A,13/05/2024 00:30,x\n", *rows[2:]]))


def test_offsets_have_no_time_of_day(read):
    log = read(f"date,{PLAIN}2024-03-01,A,0,** PAUSE\n,A,90,** PAUSE\n", time_unit="minutes")
    assert minutes_apart(log) == [90]
    assert not log.clock.has_time_of_day


def test_repeated_rows_are_named_and_can_be_kept(read):
    twice = PLAIN + "A,2024-06-01 08:00:01,** PAUSE\n" * 2
    log = read(twice)
    assert len(log.alarms) == 1 and "--keep-repeated-rows" in log.notes[-1]
    assert len(read(twice, keep_repeated_rows=True).alarms) == 2
    assert "lack seconds" in read(PLAIN + "A,2024-06-01 08:00,** PAUSE\n" * 2).notes[-1]


def test_a_bed_that_is_long_silent_is_named(read):
    log = read(PLAIN + "A,2024-06-01 08:00,** PAUSE\nA,2042-06-01 08:00,** PAUSE\n")
    assert "6,574 bed-days lie in silences" in log.notes[-1]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {}, "the file is empty"),
        (PLAIN, {}, "a header, but no rows"),
        (PLAIN + "A,2024-03-01 08:00,\n", {}, r"holds no alarm \(rows read: 1; no text: 1\)"),
        (PLAIN + "A,soon,** PAUSE\n", {}, "'soon'"),
        (PLAIN + "A,01/02/2024 08:00,** PAUSE\n", {}, "day and month are ambiguous"),
        (PLAIN + "1.23457E+11,2024-03-01 08:00,** PAUSE\n", {}, "rounded this id"),
        (
            "a,b,c,d\nA,2024-03-01 08:00,x,1.23457E+17\n",
            {"columns": {"stay": "a", "time": "b", "text": "c", "id": "d"}},
            "the d .* rounded this id",
        ),
        ("Bed,Start,Message\n1,2024-03-01 08:00,x\n", {}, "--columns"),
        (PLAIN, {"columns": {"stay": "Bed", "time": "time", "text": "text"}}, "bed is missing"),
        (PLAIN, {"columns": {"stay": "a", "time": "b"}}, "lacks 'text'"),
        (PLAIN, {"timezone": "UTC"}, "Did you mean 'time_zone'"),
    ],
)
def test_a_refusal_names_its_cause(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)


def test_a_log_is_told_from_vitals(tmp_path):
    (tmp_path / "log.csv").write_text(PLAIN)
    (tmp_path / "vitals.csv").write_text("stay_id,time,hr\n1,2024-03-01 08:00,80\n")
    assert is_alarm_log(tmp_path / "log.csv") and is_alarm_log(simulate_log(1))
    assert is_alarm_log(tmp_path / "vitals.csv", {"columns": {"text": "hr"}})
    assert not is_alarm_log(tmp_path / "vitals.csv")
    assert not is_alarm_log(tmp_path / "absent.csv")


def test_a_log_may_share_its_name_with_a_waveform_set(tmp_path):
    entry = {"path": tmp_path, "role": "test", "priorities": {"red": ["007"]}}
    settings = load_settings({"mimic2": tmp_path, "alarm_logs": {"mimic2": entry}})
    (log,) = data_sets(settings, "alarm_logs").values()
    assert (log.role, log.options) == ("test", {"priorities": {"red": ["007"]}})


def test_the_original_records_agree_with_wfdb(shared_data, tmp_path):
    names = ("a40001", "a40075", "a40076", "a40086", "a40109")
    with zipfile.ZipFile(shared_data / "mimic2" / "mimic2db.zip") as archive:
        archive.extractall(tmp_path, [n for n in archive.namelist() if any(r in n for r in names)])
    log, verdicts = read_log(tmp_path), {}
    assert log.stays["stay_id"].tolist() == list(names)
    assert log.stays["start"][0] == datetime(2014, 7, 19, 20, 59, 38, 720000)
    for file in tmp_path.rglob("*.alM"):
        found = wfdb.rdann(str(file.with_suffix("")), "alM")
        rows = zip(found.sample, found.chan, strict=True)
        verdicts |= {(file.stem, sample): chan == 1 for sample, chan in rows if chan in (1, 3)}
    ours = log.alarms.dropna(subset="true").merge(log.stays[["stay_id", "start"]])
    samples = ((ours["time"] - ours["start"]).dt.total_seconds() * 125).round()
    assert (
        dict(zip(zip(ours["stay_id"], samples, strict=True), ours["true"], strict=True)) == verdicts
    )
    assert set(verdicts.values()) == {True, False}
