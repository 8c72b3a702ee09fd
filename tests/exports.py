"""Writes one made-up ward as each kind of export, for the tests and the audit's benchmark."""

import numpy as np
import pandas as pd
import xlsxwriter

# Each alarm's text, with the codes of its event and its source, its limits, priority and kind.
ALARMS = {
    "** HR {} > 120": ("196652", "147842", "50-120", "PM", "SP", 125),
    "** HR {} < 50": ("196674", "147842", "50-120", "PM", "SP", 40),
    "** SpO2 {} < 90": ("196674", "150456", "90-100", "PL", "SP", 80),
    "*** ASYSTOLE": ("199684", "147842", "", "PH", "SP", 0),
    "!! ECG LEADS OFF": ("196882", "147842", "", "PM", "ST", 0),
}


def made_up_ward(alarms, beds=4, seed=0):
    """Two units with the same labels. A bed's alarms do not overlap, and half are silenced."""
    rng, bed = np.random.default_rng(seed), np.arange(alarms) % (2 * beds)
    forms = rng.choice(list(ALARMS), alarms, p=[0.3, 0.2, 0.3, 0.1, 0.1])
    values = [ALARMS[form][-1] for form in forms] + rng.integers(0, 9, alarms)
    seconds = pd.Series(rng.integers(100, 3000, alarms)).groupby(bed).cumsum()
    time = pd.Timestamp("2026-01-13") + pd.to_timedelta(seconds, unit="s")
    ward = pd.DataFrame({"care_unit": np.where(bed < beds, "CCU", "MICU"), "time": time})
    ward = ward.assign(
        stay_id=[f"B{number}" for number in bed % beds],
        text=[form.format(value) for form, value in zip(forms, values, strict=True)],
        end=time + pd.to_timedelta(rng.integers(20, 90, alarms), unit="s"),
        silenced=(time + pd.Timedelta(seconds=10)).where(rng.random(alarms) < 0.5),
        form=forms,
        value=values,
    )
    return ward.sort_values("time", ignore_index=True)


def plain(ward):
    return ward[["care_unit", "stay_id", "time", "text", "end"]]


def event_rows(ward):
    phases = {"Generated": "time", "Silenced": "silenced", "Ended": "end"}
    parts = [ward.assign(time=ward[column], event=word) for word, column in phases.items()]
    return pd.concat(parts).dropna(subset="time").sort_values("time").reset_index(names="alarm")


def write_plain(ward, file):
    plain(ward).to_csv(file, index=False)


def write_events(ward, file):
    event_rows(ward)[["care_unit", "stay_id", "time", "text", "event"]].to_csv(file, index=False)


def write_trail(ward, file):
    rows = event_rows(ward)[::-1]
    began = rows["text"] + rows["time"].dt.strftime(" generiert um %H:%M:%S.")
    is_start = rows["event"] == "Generated"
    actions = began.where(is_start, rows["text"] + " beendet.")
    trail = {
        "Datum": rows["time"] + pd.to_timedelta(is_start.astype(int), unit="s"),
        "Klinische Einheit": rows["care_unit"],
        "Bettname": rows["stay_id"],
        "Aktion": actions.mask(
            rows["event"] == "Silenced", "Alarm- oder Störungston wurde beendet."
        ),
    }
    pd.DataFrame(trail).to_csv(file, sep=";", index=False, date_format="%d.%m.%Y %H:%M:%S")


def write_workbook(ward, file):
    options = {"constant_memory": True, "default_date_format": "dd/mm/yyyy hh:mm:ss"}
    with xlsxwriter.Workbook(file, options) as book:
        book.add_worksheet("Cover").write(0, 0, "Alarms")
        for unit, rows in plain(ward).groupby("care_unit"):
            sheet = book.add_worksheet(unit)
            sheet.write(0, 0, f"Alarms of the {unit}")
            sheet.write_row(2, 0, rows.columns)
            for number, row in enumerate(rows.itertuples(index=False), 3):
                sheet.write_row(number, 0, row)


def message(bed, time, number, phase, event, source, *, muting="enabled", level="PM", kind="SP"):
    """One ORU^R40 message. `source` is the fields 3 to 7 of the second OBX, but for its sub-id."""
    ids = (f"A{number}", "") if phase == "start" else (f"A{number}-{phase}", f"^A{number}&MON")
    facets = {68481: phase, 68482: "active", 68483: muting, 68484: level, 68485: kind}
    segments = [
        f"MSH|^~\\&|MON|WARD|||{time}||ORU^R40^ORU_R40|{ids[0]}|P|2.6",
        f"PID|||P-{bed.replace('^', '')}^^^WARD^PI",
        f"PV1||I|{bed}",
        f"OBR|1||{ids[0]}^MON|196616^MDC_EVT_ALARM^MDC|||{time}{'|' * 22}{ids[1]}",
        f"OBX|1|CWE|196616^MDC_EVT_ALARM^MDC|1.1.1.1.1|{event}^^MDC||||||R|||{time}",
        "OBX|2|NM|{}^^MDC|1.1.1.1.2|{}||{}||||R|||{}".format(*source, time),
        *(
            f"OBX|{n}|ST|{code}^^MDC|1.1.1.1.{n}|{value}||||||R"
            for n, (code, value) in enumerate(facets.items(), 3)
        ),
    ]
    return "\r".join(segments) + "\r"


def write_hl7(ward, file):
    rows = event_rows(ward)
    rows["stamp"] = rows["time"].dt.strftime("%Y%m%d%H%M%S+0100")
    phases = {"Generated": "start", "Silenced": "inactivate", "Ended": "end"}
    with file.open("w", newline="") as stream:
        for row in rows.itertuples():
            event, vital, limits, level, kind, _ = ALARMS[row.form]
            is_muted = row.event != "Generated" and row.silenced is not pd.NaT
            text = message(
                f"{row.care_unit}^^{row.stay_id}",
                row.stamp,
                row.alarm,
                phases[row.event],
                event,
                (vital, row.value, limits),
                muting="audio-paused" if is_muted else "enabled",
                level=level,
                kind=kind,
            )
            stream.write(f"\x0b{text}\x1c\r")


WRITERS = {
    "log.csv": write_plain,
    "events.csv": write_events,
    "trail.csv": write_trail,
    "log.xlsx": write_workbook,
    "feed.hl7": write_hl7,
}
