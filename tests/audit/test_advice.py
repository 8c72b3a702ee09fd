"""The join of triage's verdicts to a log, on cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
import wfdb

from icualarms.audit.api import audit_log
from icualarms.errors import InputError
from icualarms.triage.apply import triage_records

LOG = pd.DataFrame(
    [
        ("CCU", "007", "2026-02-02 08:00:00", "*** ASYSTOLE", None),
        ("CCU", "007", "2026-02-02 08:00:20", "*** V-TACH", True),
        ("CCU", "007", "2026-02-02 09:00:00", "** HR 130 > 120", None),
        ("CCU", "007", "2026-02-03 08:00:00", "*** APNEA", None),
        ("MICU", "007", "2026-02-02 08:00:00", "*** ASYSTOLE", None),
        ("MICU", "007", "2026-02-03 08:00:00", "*** ASYSTOLE", None),
    ],
    columns=["care_unit", "stay_id", "time", "text", "true"],
)
VERDICTS = """alarm_type,verdict,time,advice,bed,care_unit,alarm_time
VTA,keep,300,lower,007,CCU,2026-02-02 08:00:01
ASY,suppress,300,suppress,007,CCU,2026-02-02 08:00:19
ASY,suppress,300,suppress,007,CCU,2026-02-02 09:00:00
ASY,keep,300,sound,007,MICU,2026-02-03 07:59:10
ASY,suppress,300,suppress,007,MICU,2026-02-02 08:01:01
ASY,suppress,300,suppress,007,MICU,
"""


def test_each_verdict_joins_one_red_alarm_and_is_no_experts(tmp_path):
    (file := tmp_path / "verdicts.csv").write_text(VERDICTS)
    audit = audit_log(LOG, triage=file)
    columns = ["advice", "alarms", "per_bed_day", "confirmed_true", "verdicts"]
    assert audit.triage[columns].to_numpy().tolist() == [
        ["suppress", 1, 0.5, 0, 1],
        ["lower", 1, 0.5, 1, 1],
        ["sound", 1, 0.5, 0, 1],
        ["unmatched", 2, 1, 0, 3],
    ]
    assert audit.alarms["true"].count() == audit.verdicts["alarms"].sum() == 1
    assert "3 verdicts matched no red alarm" in audit.html
    with pytest.raises(InputError, match="would overwrite this input"):
        audit_log(LOG, tmp_path, triage=file)


def test_verdicts_without_advice_and_in_another_zone(tmp_path):
    file = tmp_path / "verdicts.csv"
    file.write_text("verdict,stay_id,time\nkeep,007,2026-02-03T07:00:00Z\n")
    audit = audit_log(LOG[:4], triage=file, time_zone="Europe/Berlin")
    assert audit.triage["alarms"].tolist() == [0, 0, 1, 2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("verdict,stay_id,time\nkeep,007,300\n", "needs a column alarm_time"),
        ("verdict,record,alarm_time\nkeep,a103l,2026-02-02 08:00\n", "stay_id"),
        ("verdict,bed,a,b\nkeep,007,2026-02-01 08:00,2026-02-02 08:00\n", "a, b all hold"),
        ("verdict,bed,alarm_time\nfalse,007,2026-02-02 08:00\n", "line 2: 'false' is no answer"),
    ],
)
def test_a_file_that_cannot_be_joined_is_refused(tmp_path, content, cause):
    (file := tmp_path / "verdicts.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        audit_log(LOG, triage=file)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("bed,Unit,When", "007,ccu,2026-02-03 08:00:00"),
        ("stay_id,Bed,admitted,Timestamp", "4711,007,2026-02-01 10:00,2026-02-02 08:00:20"),
        ("stay_id,date,clock", "007,2026-02-02,08:00:20"),
    ],
)
def test_what_triage_writes_is_joined_under_the_users_names(tmp_path, header, cells):
    line = np.random.default_rng(0).normal(0, 0.01, (60 * 125, 1))
    wfdb.wrsamp("r1", 125, ["mV"], ["II"], line, fmt=["16"], write_dir=str(tmp_path))
    (tmp_path / "labels.csv").write_text(f"record,time,alarm_type,{header}\nr1,60,ASY,{cells}\n")
    triage_records(tmp_path).to_csv(tmp_path / "verdicts.csv", index=False)
    assert audit_log(LOG, triage=tmp_path / "verdicts.csv").triage["alarms"].tolist() == [
        0,
        0,
        1,
        4,
    ]


def test_records_are_joined_by_the_seconds_since_their_start(tmp_path):
    (tmp_path / "a1.hea").write_text("a1 0 125 450000 23:59:00 31/12/2014\n")
    fields = {"symbol": ['"'] * 2, "aux_note": ["*** ASYSTOLE"] * 2, "subtype": np.array([3, 3])}
    wfdb.wrann("a1", "alarms", 125 * np.array([90, 900]), write_dir=str(tmp_path), **fields)
    (file := tmp_path / "verdicts.csv").write_text("record,verdict,time\ndb/a1,suppress,900\n")
    audit = audit_log(tmp_path, triage=file, first_day="2015-01-01")
    assert audit.triage["alarms"].tolist() == [1, 0, 0, 1]
