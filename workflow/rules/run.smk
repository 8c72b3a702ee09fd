# What happens around each run, and what is recorded or checked for all studies.

from icualarms.pipeline.engine.compatibility import check_snakemake

with plain_errors():
    check_snakemake(workflow)

from icualarms.pipeline.engine.hooks import SHARED_PATIENTS, Hooks
from icualarms.runtime.fingerprint import package_digest

ALL_SETS = [*VITAL_SETS.values(), *ALARM_SETS.values(), *ALARM_LOGS.values()]
PROVENANCE = f"{RESULTS}/provenance/report.json"
# Snakemake finds the workflow unaided only in its own folder. Anywhere else our command does.
PROGRAM = "icualarms run" if {"--snakefile", "-s"} & set(sys.argv) else "snakemake"

with plain_errors():
    # Inside a rule, a set without readable files would end in a traceback.
    for data in ALL_SETS:
        data.inputs
    Hooks(workflow, SETTINGS, dict(config), STUDIES, ESTIMATES).attach()


use rule local_job as provenance with:
    input:
        [[*data.inputs, *map(str, data.patient_tables)] for data in ALL_SETS],
    output:
        provenance=PROVENANCE,
    log:
        f"{LOGS}/provenance.log",
    params:
        task=task(
            "pipeline.provenance:save_provenance",
            watch=lambda w: [package_digest(), ALL_SETS, without_paths(SETTINGS)],
        ),
        unwatched=lambda w: {"settings": SETTINGS, "overrides": dict(config), "program": PROGRAM},


use rule job as shared_vital_patients with:
    """Find patients whose hourly values are in two sets."""
    input:
        tables=[prepared(data.folder)["hours"] for data in VITAL_SETS.values()],
    output:
        shared=f"{RESULTS}/{SHARED_PATIENTS}/vital_sets.csv",
    log:
        f"{LOGS}/{SHARED_PATIENTS}/vital_sets.log",
    params:
        task=task(
            "pipeline.shared_patients:compare_tables",
            names=list(VITAL_SETS),
            training=list(VITAL_SETS.training),
            patient="patient_id",
            series=["stay_id", "vital"],
            time="hour",
            values=["vital", "median"],
        ),


use rule job as shared_waveform_patients with:
    """Find patients whose signals are in two sets."""
    input:
        alarms=[waveform_files(name)["alarms"] for name in ALARM_SETS],
        strips=[waveform_files(name)["strips"] for name in ALARM_SETS],
    output:
        shared=f"{RESULTS}/{SHARED_PATIENTS}/alarm_sets.csv",
    log:
        f"{LOGS}/{SHARED_PATIENTS}/alarm_sets.log",
    params:
        task=task(
            "pipeline.shared_patients:compare_waveforms",
            names=list(ALARM_SETS),
            training=list(ALARM_SETS.training),
        ),


use rule shared_vital_patients as shared_log_patients with:
    """Find stays whose alarms are in two logs."""
    input:
        tables=[log_files(name)["alarms"] for name in ALARM_LOGS],
    output:
        shared=f"{RESULTS}/{SHARED_PATIENTS}/alarm_logs.csv",
    log:
        f"{LOGS}/{SHARED_PATIENTS}/alarm_logs.log",
    params:
        task=task(
            "pipeline.shared_patients:compare_tables",
            names=list(ALARM_LOGS),
            training=list(ALARM_LOGS.training),
            patient="stay_id",
            series=["stay_id"],
            time="time",
            values=["alarm"],
        ),
