# Downloads and simulated data.


if SIMULATED:

    use rule local_job as simulate_chartevents with:
        output:
            file=VITAL_SETS["chartevents"].path,
        log:
            f"{LOGS}/simulate/chartevents.log",
        params:
            task=simulate("chartevents", "chartevents:write_chartevents", vitals=VITALS),

    use rule local_job as simulate_challenge2015 with:
        output:
            folder=directory(ALARM_SETS["challenge2015"].path),
        log:
            f"{LOGS}/simulate/challenge2015.log",
        params:
            task=simulate("challenge2015", "waveforms:write_challenge"),

    use rule local_job as simulate_mimic2 with:
        output:
            folder=directory(ALARM_SETS["mimic2"].path),
        log:
            f"{LOGS}/simulate/mimic2.log",
        params:
            task=simulate("mimic2", "waveforms:write_mimic2"),

    use rule local_job as simulate_alarm_log with:
        output:
            file=ALARM_LOGS[SIMULATED_LOG].path,
        log:
            f"{LOGS}/simulate/alarm_log.log",
        params:
            task=simulate("alarm_log", "alarm_log:write_alarm_log"),


if "chartevents" in SETTINGS["download"]["sets"] and VITAL_SETS["chartevents"].origin != "given":

    use rule local_job as download_chartevents with:
        output:
            target=VITAL_SETS["chartevents"].path,
        log:
            f"{LOGS}/download/chartevents.log",
        params:
            task=download("chartevents"),


if (
    "challenge2015" in SETTINGS["download"]["sets"]
    and ALARM_SETS["challenge2015"].origin != "given"
):

    use rule local_job as download_challenge2015 with:
        output:
            target=directory(ALARM_SETS["challenge2015"].path),
        log:
            f"{LOGS}/download/challenge2015.log",
        params:
            task=download("challenge2015"),


rule prepare:
    """The cleaned tables and alarm labels of all data that is set."""
    input:
        [list(prepared(data.folder).values()) for data in VITAL_SETS.values()],
        [list(waveform_files(name).values()) for name in ALARM_SETS],
        [list(log_files(name).values()) for name in ALARM_LOGS],
    localrule: True
