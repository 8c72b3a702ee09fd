# Any alarm log to its tables of alarms and stays, the replay of each policy, and the audit's page.


use rule job as read_alarm_log with:
    """Read an alarm log into its tables of alarms and stays."""
    input:
        lambda w: alarm_log(w).inputs,
    output:
        **log_files("{dataset}"),
    log:
        f"{LOGS}/alarm_logs/{{dataset}}.log",
    resources:
        mem_mb=scaled(600, 30, of=alarm_log),
        runtime=scaled(5, 0.02, of=alarm_log),
    params:
        task=task(
            "sources.alarm_logs.reader:prepare_log",
            raw=alarm_log,
            options=lambda w: alarm_log(w).options,
        ),
