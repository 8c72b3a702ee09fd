"""From the demo's simulated data to a verdict, a task list and an audit, with the shipped models.

    icualarms run prepare --cores 2    # or make demo; either writes results/simulated/
    python tour.py

The data is made up, so the numbers mean nothing. Put your own files in its place.
"""

import sys
from pathlib import Path

import pandas as pd

import icualarms


def judge_arrhythmia_alarms(records: Path) -> None:
    verdicts = icualarms.triage_records(records)
    suppressed = verdicts[verdicts["verdict"] == "suppress"]
    print(f"{len(suppressed)} of {len(verdicts)} arrhythmia alarms would be suppressed.")
    for alarm in suppressed.head(2).itertuples():
        print(f"  {alarm.record}, {alarm.alarm_type}: {alarm.reason}")


def list_tasks(vital_signs: Path) -> None:
    # A cut-off of 0 lists every forecast. Without it, only those likely enough for a task.
    forecasts = icualarms.schedule_tasks(vital_signs, horizon=4, cutoff=0)
    new = forecasts[~forecasts["already_sounding"]]
    print("The likeliest new limit alarms in the next 4 hours:")
    for task in new.nlargest(3, "probability").itertuples():
        print(f"  {task.probability:.0%}  {task.message}")


def audit_alarms(log: Path, out: Path) -> None:
    # A path would do too. A DataFrame lets you filter or rename first.
    audit = icualarms.audit_log(pd.read_csv(log), out)
    yellow = audit.policies[audit.policies["priority"] == "yellow"].set_index("policy")
    print(f"The log has {len(audit.alarms)} alarms. The whole audit is {out / 'index.html'}.")
    print(
        f"  A 10-minute hold-off saves {yellow.loc['hold_off_10', 'saved']:.0%} of the yellow ones."
    )


if __name__ == "__main__":
    data = Path(sys.argv[1] if len(sys.argv) > 1 else "results/simulated")
    judge_arrhythmia_alarms(data / "challenge2015")
    list_tasks(data / "CHARTEVENTS.csv")
    audit_alarms(data / "alarm_log.csv", data.parent / "tour")
