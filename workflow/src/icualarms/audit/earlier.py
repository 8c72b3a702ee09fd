"""Recognises the files of an audit whose release listed none of them in a manifest."""

from pathlib import Path

import pyarrow
import pyarrow.parquet

_BEGINNINGS = {
    "durations.csv": "priority,duration,alarms,share,share_low,",
    "excess.csv": "vital,direction,alarms,lower_quartile,median,",
    "hours.csv": "hour,alarms,red,yellow,technical,bed_hours,",
    "load.csv": "alarm,priority,alarms,share,per_bed_day,per_bed_day_low,",
    "policies.csv": "policy,priority,kind,amount,alarms,sounded,",
    "reading.csv": "what,count\n",
    "repeats.csv": "priority,since_the_same_alarm,alarms,",
    "stays.csv": "stay_id,start,end,bed_days,alarms,red,yellow,technical,floods,per_bed_day\n",
    "summary.csv": "measure,count,estimate,estimate_low,",
    "verdicts.csv": "alarm,priority,alarms,false,share_false,",
}
_ALARM_COLUMNS = "stay_id time end alarm priority vital direction value limit true text"


def is_earlier_audit_file(file: Path) -> bool:
    if file.name == "alarms.parquet":
        try:
            return pyarrow.parquet.read_schema(file).names == _ALARM_COLUMNS.split()
        except pyarrow.ArrowInvalid:
            return False
    with file.open(encoding="utf-8", errors="replace") as stream:
        beginning = stream.read(300)
    if file.name == "index.html":
        return "<title>Alarm audit" in beginning
    return file.name in _BEGINNINGS and beginning.startswith(_BEGINNINGS[file.name])
