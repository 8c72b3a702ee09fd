"""Wards' exports as they come: units, stays, gaps, events, vendors' words, names and HL7."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import exports
from icualarms import audit_log
from icualarms.errors import InputError
from icualarms.sources.logs.discovery import is_alarm_log, log_files
from icualarms.sources.logs.log import load_log, save_log
from icualarms.sources.logs.names import POOLED, without_names
from icualarms.sources.logs.ordering import latest, sort_order
from icualarms.sources.logs.reader import read_log
from icualarms.sources.logs.texts import parse_text
from icualarms.sources.logs.vocabulary import usual_vocabulary
from icualarms.sources.tables.times import parse_iso_times, parse_times

START, HR = pd.Timestamp("2026-02-02"), "** HR 125 > 120"


def at(hours):
    return START + pd.Timedelta(seconds=round(3600 * hours))


def table(rows, columns="stay_id time text"):
    """Times are given as hours."""
    frame = pd.DataFrame(rows, columns=columns.split())
    for name in {"time", "start", "end"} & set(frame):
        frame[name] = pd.to_datetime(frame[name].map(at, na_action="ignore"))
    return frame


def hours(times):
    return [None if pd.isna(time) else (time - START) / pd.Timedelta("1h") for time in times]


def spans(rows):
    return list(zip(rows["stay_id"], hours(rows["start"]), hours(rows["end"]), strict=True))


def seconds(log, column):
    return (log.alarms[column] - log.alarms["time"]).dt.total_seconds().fillna(-1).tolist()


def warned(log, words):
    return any(note.startswith("Warning") and words in note for note in log.notes)


def test_one_ward_gives_one_load_in_every_form(tmp_path):
    ward, audits = exports.made_up_ward(300), {}
    for name, write in exports.WRITERS.items():
        write(ward, tmp_path / name)
        audits[name] = audit_log(tmp_path / name, hold_off_minutes=[], unless_worse_minutes=[])
    expected = ward.sort_values(["care_unit", "stay_id", "time"])
    beds = ward.groupby(["care_unit", "stay_id"])["time"]
    days = (beds.max() - beds.min()).sum() / pd.Timedelta("1D")
    assert audits["log.csv"].load["per_bed_day"].sum() == pytest.approx(300 / days)
    for name, audit in audits.items():
        pd.testing.assert_frame_equal(audit.load, audits["log.csv"].load, obj=name)
        assert {audit.alarms[column].dt.unit for column in ("time", "end", "silenced")} == {"us"}
        for column in ("end",) if name.startswith("log") else ("end", "silenced"):
            np.testing.assert_array_equal(
                (audit.alarms[column] - audit.alarms["time"]).dt.total_seconds(),
                (expected[column] - expected["time"]).dt.total_seconds(),
            )
        assert not [note for note in audit.notes if note.startswith("Warning")]


def test_sorting_and_searching_agree_with_plain_loops():
    rng = np.random.default_rng(0)
    group, time, tie, mark_group, mark_time = rng.integers(-5, 5, (5, 200))
    assert sort_order(group + 5, time, tie).tolist() == np.lexsort((tie, time, group)).tolist()
    mark_group, mark_time = mark_group[:20], mark_time[:20]
    for own, when, found in zip(
        group, time, latest(group, time, mark_group, mark_time), strict=True
    ):
        earlier = [(t, n) for n, t in enumerate(mark_time) if mark_group[n] == own and t <= when]
        assert found == max(earlier, default=(0, -1))[1]


def test_a_bed_is_known_by_its_unit_and_a_new_patient_starts_a_stay():
    rows = [("CCU", "1", 0, "a"), ("CCU", "1", 1, None), ("CCU", "1", 5, "b"), ("CCU", "1", 8, "b")]
    rows += [("MICU", "1", 0, "c"), ("MICU", "2", 3, "c"), (None, "2", 4, "c")]
    log = read_log(table(rows, "care_unit stay_id time patient_id").assign(text=HR))
    assert spans(log.stays) == [
        ("2", 3, 4),
        ("CCU 1 #1", 0, 1),
        ("CCU 1 #2", 5, 8),
        ("MICU 1", 0, 0),
    ]
    assert log.stays["patient_id"].tolist() == ["c", "a", "b", "c"]
    assert (log.independent, log.occupancy_known) == ("patient", False)
    assert "too high" in log.stay_rule
    assert len(log.of_unit("MICU").alarms) == 3
    with pytest.raises(InputError, match="Did you mean 'MICU'"):
        log.of_unit("MIC")


def test_admissions_and_discharges_bound_stays_and_an_empty_bed_does_not_count():
    rows = [(0, None, "Admitted"), (2, HR, None), (10, HR, None), (10, None, "Discharged")]
    rows += [(11, "Leads off", None), (50, "Patient admitted", None), (50, HR, None)]
    rows += [(60, None, "Discharged"), (60, None, "Admitted"), (61, HR, None)]
    rows += [(74, None, "Discharged")]
    for order in (1, -1):
        log = read_log(table(rows[::order], "time text event").assign(stay_id="B"))
        assert spans(log.observed) == [("B #1", 0, 10), ("B #2", 50, 60), ("B #3", 60, 74)]
        assert log.alarms["stay_id"].tolist() == ["B #1", "B #1", "B #2", "B #3"]
        assert log.occupancy_known and warned(log, "1 alarms in a bed that was known to be empty")


def test_a_table_of_stays_gives_the_occupied_time(tmp_path):
    log = table([("1", 1), ("1", 30), ("1", 100), ("2", 5), ("2", 7)], "stay_id time")
    rows = [("CCU", "1", 0, 24), ("CCU", "1", 96, None), ("CCU", "3", 0, 12), ("MICU", "9", 0, 9)]
    stays = table([*rows, rows[0], ("CCU", "1", 900, 950)], "care_unit bed start end")
    stays.to_csv(tmp_path / "stays.csv", index=False)
    log.assign(text=HR).to_csv(tmp_path / "log.csv", index=False)
    read = read_log(tmp_path, {"stays": tmp_path / "stays.csv"})
    assert spans(read.stays) == [("1 #1", 0, 24), ("1 #2", 96, 100), ("2", 5, 7), ("3", 0, 12)]
    assert len(read.alarms) == 4 and not warned(read, "not read")
    assert warned(read, "not in the table of stays") and warned(read, "no row in the log")
    assert log_files(tmp_path / "log.csv", {"stays": tmp_path / "stays.csv"})[-1].stem == "stays"
    for faulty, cause in (
        ([("CCU", "1", 5, 4)], "ends before its start"),
        ([("CCU", "1", 900, 904)], "lies in the log's period"),
        ([("CCU", "7", 0, 4)], "none of the log's beds"),
        ([("CCU", "1", 0, 4), ("MICU", "1", 0, 4)], "several units have a bed 1"),
    ):
        with pytest.raises(InputError, match=cause):
            read_log(tmp_path / "log.csv", {"stays": table(faulty, "care_unit bed start end")})


def hourly(unit, beds, times):
    rows = [(unit, f"{unit}{bed}", time) for bed in range(beds) for time in times]
    return table(rows, "care_unit stay_id time").assign(text=HR)


def test_stays_count_only_while_the_log_runs_and_on_its_clock():
    rows = hourly("CCU", 6, range(49))
    stays = table([(f"CCU{bed}", -2, 500) for bed in range(6)], "stay_id start end")
    for zone in (None, "Asia/Tokyo"):
        log = read_log(rows.assign(time=rows["time"].dt.tz_localize(zone)), {"stays": stays})
        assert log.stays["days"].tolist() == pytest.approx([50 / 24] * 6)


def test_a_gap_is_a_silence_of_a_whole_unit(tmp_path):
    broken = [*range(25), *range(72, 97)]
    units = [
        hourly("CCU", 6, broken),
        hourly("MICU", 6, range(97)),
        hourly("One", 1, np.r_[0:24:0.1, 72]),
    ]
    log = read_log(pd.concat([*units, hourly("Quiet", 3, [0, 1, 2, 20, 21])]))
    assert log.gaps.to_numpy().tolist() == [["CCU", at(24), at(72)]]
    assert spans(log.observed)[:2] == [("CCU0", 0, 24), ("CCU0", 72, 96)]
    assert log.stays.groupby("care_unit")["days"].sum()[:3].tolist() == [12, 24, 3]
    part = log.between("2026-02-02", "2026-02-03").of_unit("CCU")
    assert (len(part.alarms), part.stays["days"].sum()) == (6 * 25, 6)
    save_log(
        log, *(tmp_path / name for name in ("alarms.parquet", "stays.parquet", "reading.json"))
    )
    pd.testing.assert_frame_equal(load_log(tmp_path / "alarms.parquet").observed, log.observed)


def test_rows_that_are_batched_twice_a_day_leave_no_gaps():
    assert read_log(hourly("CCU", 6, range(0, 240, 12))).gaps.empty


def test_a_wrong_year_and_a_clock_of_twelve_hours_are_named():
    rows = hourly("CCU", 6, np.arange(0, 72, 0.5)).sort_values("time", ignore_index=True)
    log = read_log(rows.assign(time=rows["time"].mask(rows.index == 99, "1926-02-02 08:00")))
    assert log.stays["days"].sum() == pytest.approx(6 * 71.5 / 24) and warned(log, "row 100")
    log = read_log(rows.assign(time=rows["time"].dt.strftime("%F %I:%M:%S")))
    assert log.gaps.empty and warned(log, "AM and PM")
    rows["text"] = np.resize([HR, "** PAUSE", "*** APNEA", "** SVT", "** PVC"], len(rows))
    assert not warned(read_log(rows.sort_values(["text", "time"])), "backwards")


def test_iso_times_are_read_as_by_the_general_parser():
    rng = np.random.default_rng(0)
    forms = ["2026-02-02 08:00", "2026-02-02T08:00:01", " 2026-02-03 23:59:59.25", "", "NA"]
    odd = [
        "2026-02-02",
        "2026-02-02 08:00Z",
        "1900-01-01 00:00",
        "2069-12-31 00:00",
        "2026-02-02 24:00",
    ]
    for last in (forms[0], *odd):
        column = pa.chunked_array([rng.choice(forms, 20).tolist(), [last]], pa.string())
        if fast := parse_iso_times(column):
            np.testing.assert_array_equal(fast.local, parse_times(column, "", "time").local)
        assert (fast is None) == (last in odd)


def test_silences_pauses_and_changes_of_limits_are_kept(tmp_path):
    rows = [
        "08:00:01;**HF 130 >120 generiert um 08:00:00.",
        "08:00:06;***Apnoe 0:20 generiert um 08:00:05.",
        "08:00:10;Alarm- oder Störungston wurde beendet.",
        "08:00:30;**HF 130 >120 beendet.",
        "08:00:40;***Apnoe 0:55 beendet.",
        "08:10:00;!!!Akku leer generiert um 08:10:00.",
        "08:10:20;!!!Akku leer beendet.",
        "08:10:30;Alarm- oder Störungston wurde beendet.",
        "08:20:00;Pause: Alle Alarme",
        "08:23:00;Pause: Alle Alarme beendet.",
        "08:30:00;HF obere Alarmgrenze geändert: 130",
        "08:40:00;Patient entlassen",
    ]
    lines = [f"02.02.2026;B;{row}" for row in rows]
    (tmp_path / "log.csv").write_text("\n".join(["Datum;Bettname;Zeit;Aktion", *lines]), "utf-8")
    log = read_log(tmp_path / "log.csv")
    assert log.alarms["alarm"].tolist() == ["HF high", "Apnoe", "Akku leer"]
    assert log.alarms["priority"].tolist() == ["yellow", "red", "technical"]
    assert (seconds(log, "silenced"), seconds(log, "end")) == ([10, 5, -1], [30, 35, 20])
    kinds = ["silenced", "silenced", "paused", "resumed", "limit_changed", "discharged"]
    assert log.events["event"].tolist() == kinds
    assert (log.events["end"] - log.events["time"]).dropna().tolist() == [pd.Timedelta("3min")]
    save_log(
        log, *(tmp_path / name for name in ("alarms.parquet", "stays.parquet", "reading.json"))
    )
    pd.testing.assert_frame_equal(load_log(tmp_path / "alarms.parquet").events, log.events)


def test_several_rows_for_one_alarm_never_count_without_a_warning():
    rows = exports.event_rows(exports.made_up_ward(40))[
        ["care_unit", "stay_id", "time", "text", "event"]
    ]
    unmapped = rows.rename(columns={"event": "Foo", "care_unit": "Ward"})
    assert warned(read_log(unmapped), "map that column as event")
    assert warned(read_log(unmapped), "unless you map it as unit")
    roles = {"stay": "stay_id", "time": "time", "text": "text", "event": "Foo", "unit": "Ward"}
    assert len(read_log(unmapped, {"columns": roles}).alarms) == 40
    in_texts = rows.assign(text=rows["text"] + " " + rows["event"]).drop(columns="event")
    assert warned(read_log(in_texts), "map it as event")
    assert warned(read_log(rows.assign(event=rows["event"].str[::-1])), "count as alarms")
    log = read_log(rows.replace("Silenced", "Printed"))
    assert len(log.alarms) == 40 and warned(log, "(Printed), and count as no alarms")


def test_an_alarm_has_its_first_text_and_its_highest_colour():
    rows = [(0, "SpO2 89 < 90", "medium", "start"), (0.1, "SpO2 70 < 90", "high", "escalate")]
    rows += [(0.2, None, None, "end"), (1, "SpO2 88 < 90", "medium", "start")]
    rows = table(rows, "time text priority event").assign(stay_id="B", key="used again")
    roles = {"stay": "stay_id", "time": "time", "text": "text", "priority": "priority"}
    for columns in (roles, roles | {"id": "key"}):
        alarms = read_log(rows[::-1], {"columns": columns}).alarms
        assert alarms[["value", "priority"]].to_numpy().tolist() == [[89, "red"], [88, "yellow"]]
    assert hours(alarms["end"]) == [0.2, None]


def test_rows_that_differ_in_number_or_duration_are_no_repeats():
    rows = [(1, 5), (2, 5), (2, 6), (2, 6), (2, None)]
    rows = pd.DataFrame(rows, columns=["No.", "duration"]).assign(stay_id="B", time=START, text=HR)
    assert seconds(read_log(rows), "end") == [5, 5, 6]


@pytest.mark.parametrize(
    ("text", "alarm", "vital"),
    [
        ("**SpO2l 88 <90", "SpO2l low", "spo2"),
        ("**%SpO2T 88 <90", "%SpO2T low", "spo2"),
        ("**PAPs 45 >35", "PAPs high", "pap"),
        ("**ZVDm 18 >15", "ZVDm high", "cvp"),
        ("**CVPm 18 >15", "CVPm high", "cvp"),
        ("**Puls 130 >120", "Puls high", "hr"),
        ("**Pulse 130 >120", "Pulse high", "hr"),
        ("ＳｐＯ2下限", "SpO2 low", "spo2"),  # noqa: RUF001
    ],
)
def test_a_vendors_label_names_its_vital(text, alarm, vital):
    assert (parse_text(text).alarm, parse_text(text).vital) == (alarm, vital)


def test_levels_need_no_flags_and_equipment_is_technical():
    rows = [
        ("VF", "Life-Threatening", "red"),
        ("HR > 120", "Serious", "yellow"),
        ("PVC/min > 10", "Advisory", "yellow"),
        ("ARRHY SUSPEND", "System Warning", "technical"),
        ("ECG Leads Off", "Low", "technical"),
        ("Lead II Off", "Low", "technical"),
        ("NBP Measurement Failed", "Low", "technical"),
        ("** SpO2 Sensor Off", "High", "technical"),
        ("!!!Tele Akku", "High", "technical"),
        ("*** ECG Leads Off", "Low", "red"),
        ("Asystole, check leads", "High", "red"),
        ("ABP Disconnect", "Crisis", "red"),
        ("Pause: 3 s", "Warning", "yellow"),
    ]
    log = read_log(
        table([("B", n, *row[:2]) for n, row in enumerate(rows)], "stay_id time text priority")
    )
    assert log.alarms["priority"].tolist() == [row[2] for row in rows]
    assert "ECG Leads Off" in log.leads_off and "SpO2 Sensor Off" not in log.leads_off


def test_a_users_vocabulary_adds_words(tmp_path):
    file = tmp_path / "words.yaml"
    file.write_text(
        "vitals: {hr: Polso}\nlevels: {yellow: ['B(2)']}\nequipment: [staccat.]\nevents: {end: no}"
    )
    rows = [(0, "Polso 130 > 120", None), (0.1, "Polso", None), (1, "Cavo staccato", None)]
    rows = table([*rows, (1.5, "Cavo staccato", "no")], "time text event")
    log = read_log(rows.assign(stay_id="B", priority="B(2)"), {"vocabulary": file})
    assert log.alarms["priority"].tolist() == ["yellow", "yellow", "technical"]
    assert log.alarms["vital"][0] == "hr" and hours(log.alarms["end"])[-1] == 1.5
    for text, cause in (
        ("vital: {}", "'vitals'"),
        ("levels: {pink: x}", "pink"),
        ("[", "no vocab"),
    ):
        file.write_text(text)
        with pytest.raises(InputError, match=cause):
            read_log(rows, {"vocabulary": file})


def test_values_and_limits_may_have_columns_of_their_own():
    rows = [("HR", 130, 120), ("SpO2 low", 85, None), ("HR < 50", 44, None), ("Leads off", 0, 50)]
    rows = pd.DataFrame(rows, columns=["text", "value", "limit"])
    alarms = read_log(rows.assign(stay_id="B", time=list(map(at, range(4))), priority="low")).alarms
    assert alarms["alarm"].tolist() == ["HR high", "SpO2 low", "HR low", "Leads off"]
    assert alarms[["value", "limit"]].fillna(-1).to_numpy().tolist() == [
        [130, 120],
        [85, -1],
        [44, 50],
        [-1, -1],
    ]


def test_fukudas_export_needs_no_flag(tmp_path):
    rows = [
        ",No.,時刻,床番号,コード,発生要因,値,継続時間,レベル",
        "9,1,2026/2/2 7:01,CH1,0x1,心拍数上限,(計測値)133 > (上限閾値)125,9,H(MEAS_)",
        "8,2,2026/2/2 7:01,CH1,0x1,心拍数上限,(計測値)133 > (上限閾値)125,9,H(MEAS_)",
        "7,3,2026/2/2 7:02,CH1,0x2,無呼吸上限,(計測値)33 > (上限閾値)15,40,H(MEAS_)",
        "6,4,2026/2/2 7:03,CH1,0x3,VT,---,5,H(ARRHY)",
        "5,5,2026/2/2 7:04,CH1,0x4,電極確認,---,60,M(TECH_)",
    ]
    (tmp_path / "log.csv").write_text("\n".join(rows), "cp932")
    log = read_log(tmp_path / "log.csv")
    assert log.alarms["priority"].tolist() == ["yellow", "yellow", "red", "red", "technical"]
    assert log.alarms.loc[0, ["vital", "value", "limit"]].tolist() == ["hr", 133, 125]
    assert seconds(log, "end") == [9, 9, 40, 5, 60]
    log = read_log(tmp_path / "log.csv", {"priorities": {"red": "H(MEAS_)"}})
    assert "yellow" not in log.alarms["priority"].tolist()


def test_fukudas_real_export(shared_data):
    audit = audit_log(shared_data / "fukuda" / "alarms.csv")
    rows = pd.read_csv(shared_data / "fukuda" / "alarms.csv", encoding="cp932")
    assert len(audit.alarms) == len(rows) == 3689
    assert (audit.alarms["priority"] == "technical").sum() == 2014
    limits = rows[rows["発生要因"].str.contains("心拍数|下限")]
    policies = audit.policies.set_index(["policy", "priority"])
    assert policies.loc[("delay_15", "yellow"), "sounded"] == (limits["継続時間"] >= 15).sum()


def test_durations_name_their_ambiguity_and_their_faulty_lines(tmp_path):
    rows = table([("B", n, HR) for n in range(4)]).assign(
        duration=["00:12", "#DIV/0!", "1:00:05", ""]
    )
    rows.to_csv(tmp_path / "log.csv", index=False)
    log = read_log(tmp_path / "log.csv")
    assert seconds(log, "end") == [12, -1, 3605, -1]
    assert warned(log, "00:12 is ambiguous") and warned(log, "line 3")
    log = read_log(tmp_path / "log.csv", {"duration_format": "hh:mm"})
    assert seconds(log, "end")[0] == 720 and not warned(log, "ambiguous")


@pytest.mark.parametrize(
    ("text", "left"),
    [
        (f"{HR} DOE, JANE (MRN 00123451)", HR),
        (f"{HR} doe", HR),
        (f"{HR} #4711Doe", HR),
        (f"{HR} 山田太郎", HR),
        ("*** ASYSTOLE Jane Doe", "*** ASYSTOLE"),
        ("Иванов Иван: Asystole", "Asystole"),
        ("Doe, Jane - HR 125 > 120", "HR 125 > 120"),
        ("Kammerflimmern Müller, Hans", "Kammerflimmern"),
        ("Leads off (Doe)", "Leads off"),
        ("Apnea Mr. Doe", "Apnea"),
        ("V-TACH 03.04.1951", "V-TACH"),
        ("V-TACH DOE^JANE", "V-TACH"),
        ("SpO2 low patient Doe", "SpO2 low"),
        ("** Call Doe, Jane", f"** {POOLED}"),
        ("Frobnicate 1951-04-03", POOLED),
        *(
            (text, text)
            for text in ("** MISSED BEAT", "Vent Bigeminy", "Frobnicator Jammed", "196916")
        ),
        *((text, text) for text in ("**ST-II -0.3 < -0.2", "** PVCs > 10/min", "EKG Elektrdn ab")),
    ],
)
def test_what_looks_like_a_name_is_cut(text, left):
    assert without_names(text, usual_vocabulary()) == left


def test_no_name_reaches_the_audit_unless_ids_are_shown():
    rows = table([(bed, n, f"{HR} {bed}SON, JANE") for bed in ("JACK", "JOHN") for n in range(3)])
    audit = audit_log(rows)
    assert audit.load["alarm"].tolist() == ["HR high"]
    assert "JANE" not in audit.html + audit.alarms.to_csv() and "no guarantee" in audit.html
    shown = audit_log(rows, show_ids=True)
    assert "JANE" in shown.html and (shown.alarms["vital"] == "hr").all()


def test_unknown_words_of_one_stay_alone_are_pooled():
    rows = [(bed, 0, "Frobnicator Jammed") for bed in "ABC"] + [("A", 1, "Call Jane Doe")]
    assert set(read_log(table(rows)).alarms["alarm"]) == {"Frobnicator Jammed", POOLED}


def test_a_unit_or_bed_is_one_in_any_spelling():
    rows = table([("CCU", "B1", 1), ("CCU", "B1", 2), ("ccu.", "b1", 3)], "care_unit stay_id time")
    stays = table([("Ccu", "b1", 0, 24)], "care_unit bed start end")
    log = read_log(rows.assign(text=HR), {"stays": stays})
    assert log.stays[["care_unit", "bed", "days"]].to_numpy().tolist() == [["CCU", "B1", 1]]


def feed():
    def spo2(time, number, phase, **facets):
        source = ("150456", 88, "90-100")
        return exports.message(
            "CCU^4^A", f"20260202{time}", number, phase, "196674", source, **facets
        )

    # The event in OBX-3 with a sender's text, and the priority and kind in OBX-8.
    other_form = spo2("1000", 3, "tpoint").replace("68484", "1").replace("68485", "2")
    other_form = other_form.replace(
        "196616^MDC_EVT_ALARM^MDC|1.1.1.1.1|196674^^MDC|||",
        "199684^^MDC|1.1.1.1.1|Herzstillstand|||L~PH~SP",
    )
    return [
        spo2("080000", 1, "start"),
        spo2("080010", 1, "continue"),
        spo2("080020", 1, "inactivate", muting="audio-paused"),
        spo2("080040", 1, "end", muting="audio-paused"),
        spo2("090000", 2, "start"),
        spo2("090030", 2, "escalate", level="PH"),
        spo2("090040", 2, "deescalate").translate(str.maketrans("|^", "#$")),
        spo2("090130", 2, "end"),
        other_form,
        spo2("110000", 4, "start", kind="SA"),
        spo2("110000", 5, "start", level="PN"),
        spo2("110000", 6, "end"),
        "MSH|^~\\&|||||20260202110000||ACK^R40|1|P|2.6\rMSA|AA|1\r",
    ]


def test_hl7_messages_are_read_by_their_codes_in_any_framing(tmp_path, monkeypatch):
    monkeypatch.setattr("icualarms.sources.tables.files.BLOCK_BYTES", 1000)
    bare = "".join(feed())
    forms = {
        "framed.hl7": "".join(f"\x0b{message}\x1c\r" for message in feed()).encode(),
        "bare.txt": bare.replace("\r", "\r\n").encode("utf-8-sig"),
        "twice.hl7.gz": gzip.compress(f"FHS|^~\\&\r{bare}\r{bare}".replace("\r", "\n").encode()),
    }
    for name, content in forms.items():
        (tmp_path / name).write_bytes(content)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("day/1.hl7", bare)
    for path in [*tmp_path.iterdir(), tmp_path]:
        log = read_log(path)
        assert log.alarms[["text", "priority"]].to_numpy().tolist() == [
            ["SpO2 88 < 90", "yellow"],
            ["SpO2 88 < 90", "red"],
            ["ASYSTOLE", "red"],
        ]
        assert (seconds(log, "silenced"), seconds(log, "end")) == ([20, -1, -1], [40, 90, -1])
        assert log.stays[["care_unit", "bed"]].to_numpy().tolist() == [["CCU", "4-A"]]
        assert len(log.events) == 1 and is_alarm_log(path)
    counts = read_log(tmp_path / "framed.hl7").counts
    assert counts.pop("rows read") == sum(counts.values()) == 13
    own_words = bare.replace("199684", "1").replace("Herzstillstand", "心停止")
    (tmp_path / "jp.hl7").write_bytes(own_words.encode("cp932"))
    assert "心停止" in read_log(tmp_path / "jp.hl7", {"encoding": "cp932"}).alarms["alarm"].tolist()
    (tmp_path / "acks.hl7").write_text(feed()[-1])
    with pytest.raises(InputError, match="messages that are no alarms: 1"):
        read_log(tmp_path / "acks.hl7")


def test_labels_that_look_like_numbers_stay_as_they_are_spelt():
    labels = ["1.101", "1101", "1,101", "1.000", "007", "12.0", "12", "a", "A", "A"]
    log = read_log(table([(label, n, HR) for n, label in enumerate(labels)]))
    assert log.stays["stay_id"].tolist() == ["007", "1,101", "1.000", "1.101", "1101", "12", "A"]
    assert warned(log, "letter case")


def test_a_table_with_numbered_stays_and_beds_is_keyed_as_the_log_is():
    rows = [(1, 2, 0, 10), (2, 1, 0, 10), (3, 1, 10, 20)]
    options = {"stays": table(rows, "stay_id bed start end")}
    by_bed = read_log(table([(1, 1, HR), (2, 2, HR), (1, 19, HR)]), options)
    assert spans(by_bed.stays) == [("1 #1", 0, 10), ("1 #2", 10, 20), ("2", 0, 10)]
    by_stay = read_log(table([(2, 1, HR), (1, 2, HR), (3, 19, HR)]), options)
    assert spans(by_stay.stays) == [("1", 0, 10), ("2", 0, 10), ("3", 10, 20)]


def one_alarm(events, hours=(0, 0.01, 0.02)):
    return table(list(zip(hours, events, strict=True)), "time event").assign(stay_id="B", text=HR)


@pytest.mark.parametrize(
    "events",
    [
        ("Alert Started", "Alert Silenced", "Alert Ended"),
        ("ALARM_ONSET", "ALARM_ACK", "ALARM_CLEAR"),
        ("Created", "Audio Pause", "Closed"),
        ("Alarm", "Dismissed", "Finished"),
    ],
)
def test_the_usual_words_for_events_are_known(events):
    log = read_log(one_alarm(events))
    assert (seconds(log, "silenced"), seconds(log, "end")) == ([36], [72])


def test_a_duration_that_each_row_repeats_counts_from_the_start():
    events, roles = (
        ("start", "silenced", "end"),
        {"stay": "stay_id", "time": "time", "text": "text"},
    )
    rows = one_alarm(events).assign(duration=72, alarm_id="x")
    columns = roles | {"id": "alarm_id", "duration": "duration"}
    for part in (rows, rows[:2]):
        assert seconds(read_log(part, {"columns": columns}), "end") == [72]
    assert seconds(read_log(rows.assign(time=START)), "end") == [72]
    assert warned(read_log(rows.drop(columns="event")), "map that column as id")


def test_only_an_end_without_a_day_may_lie_on_the_next():
    rows = pd.DataFrame({"stay_id": ["B"], "date": "2026-02-02", "time": "23:59:50", "text": HR})
    assert seconds(read_log(rows.assign(end="00:00:10")), "end") == [20]
    assert seconds(read_log(rows.assign(end="2026-02-02 23:59:48")), "end") == [-1]


def test_a_warning_quotes_no_name():
    log = read_log(one_alarm(["start", "Note on Doe, Jane", "end"]))
    assert warned(log, "not known") and not warned(log, "Doe")


@pytest.mark.parametrize(
    ("form", "alarm"),
    [
        ("*** ASYSTOLE {}", "ASYSTOLE"),
        ("{}: HR 130 > 120", "HR high"),
        ("SpO2 {} 85 < 90", "SpO2 low"),
        ("Leads Off / {}_jr", "Leads Off"),
        ("J. {} Apnea", "Apnea"),
        ("Apnea {} J.", "Apnea"),
    ],
)
def test_a_surname_alone_is_cut_where_each_stay_has_its_own(form, alarm):
    names = ["Doe", "Müller", "O'Brien"]
    log = read_log(table([(bed, 0, form.format(name)) for bed, name in enumerate(names)]))
    assert set(log.alarms["alarm"]) == {alarm}


def test_unknown_words_of_an_alarm_are_kept():
    shared = ["Ventilator Circuit Leak", "High Peak Inspiratory Pressure", "HR high Jane Doe"]
    own = ["Tblood high", "Tskin high", "Trect high", "Fetal HR high"]
    rows = [(bed, n, text) for bed in range(3) for n, text in enumerate(shared)]
    log = read_log(table(rows + [(bed, 9, text) for bed, text in enumerate(own)]))
    assert set(log.alarms["alarm"]) == {*shared[:2], "HR high", *own}
