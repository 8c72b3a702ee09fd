# Any alarm log to its tables of alarms and stays, the replay of each policy, and the audit's page.

from dataclasses import asdict

from icualarms.audit.plan import FIGURES as AUDIT_FIGURES, FILES as AUDIT_FILES, REPLAY_SETTINGS
from icualarms.audit.policies import planned_policies

AUDIT = SETTINGS["audit"]
POLICIES = planned_policies(AUDIT)
AUDIT_PAGES = {name: f"{RESULTS}/audit/{name}/index.html" for name in ALARM_LOGS}
REPLAY = f"{RESULTS}/alarm_logs/{{dataset}}/replays/{{policy}}.parquet"


use rule job as read_alarm_log with:
    """Read an alarm log into its tables of alarms and stays."""
    input:
        lambda w: alarm_log(w).inputs,
    output:
        **log_files("{dataset}"),
    log:
        f"{LOGS}/alarm_logs/{{dataset}}.log",
    params:
        task=task(
            "sources.logs.reader:prepare_log",
            raw=alarm_log,
            options=lambda w: alarm_log(w).options | {"show_ids": AUDIT["show_ids"]},
        ),


use rule job as replay_policy with:
    """Mark the alarms of a log that would still have sounded under one policy."""
    input:
        **log_files("{dataset}"),
    output:
        flags=REPLAY,
    log:
        f"{LOGS}/audit/{{dataset}}/{{policy}}.log",
    params:
        task=task(
            "audit.replay:save_replay",
            policy=lambda w: asdict(POLICIES[w.policy]),
            settings={key: AUDIT[key] for key in REPLAY_SETTINGS},
        ),


use rule job as audit_page with:
    """One log's page and tables."""
    input:
        log=log_files("{dataset}")["alarms"],
        others=list(log_files("{dataset}").values())[1:],
        replays=expand(REPLAY, policy=list(POLICIES), allow_missing=True),
    output:
        **{name: f"{RESULTS}/audit/{{dataset}}/{file}" for name, file in AUDIT_FILES.items()},
        figures=directory(f"{RESULTS}/audit/{{dataset}}/{AUDIT_FIGURES}"),
    log:
        f"{LOGS}/audit/{{dataset}}/page.log",
    params:
        task=task(
            "audit.writing:save_audit",
            replayed=[asdict(policy) for policy in POLICIES.values()],
            settings=AUDIT | {"policy": None},
            seed=SEED,
            title=lambda w: "simulated data" if SIMULATED else w.dataset,
        ),


rule audit:
    """The audit of each alarm log."""
    input:
        list(AUDIT_PAGES.values()),
        lambda w: [] if ALARM_LOGS else stop("this target needs data: set alarm_logs."),
    localrule: True
