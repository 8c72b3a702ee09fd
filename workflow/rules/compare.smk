# The comparison of the periods before and after a change, and the check of its method.

from icualarms.audit.comparison import FILES as COMPARISON_FILES

COMPARE = SETTINGS["compare"]
COMPARED_LOGS = COMPARE["logs"] or list(ALARM_LOGS)
COMPARISONS = [
    f"{RESULTS}/compare/{name}/index.html" for name in COMPARED_LOGS if COMPARE["change"]
]


use rule job as comparison_page with:
    """One log's alarms before and after the change: the page and its tables."""
    input:
        log=log_files("{dataset}")["alarms"],
        others=list(log_files("{dataset}").values())[1:],
    output:
        **{key: f"{RESULTS}/compare/{{dataset}}/{file}" for key, file in COMPARISON_FILES.items()},
    log:
        f"{LOGS}/compare/{{dataset}}/page.log",
    params:
        task=task(
            "audit.comparison.results:save_comparison",
            design={key: value for key, value in COMPARE.items() if key not in ("logs", "check")},
            title=lambda w: "simulated data" if SIMULATED else w.dataset,
        ),


use rule job as comparison_check with:
    """Split one log's stays at random, and count how often the comparison errs."""
    input:
        log=log_files("{dataset}")["alarms"],
        others=list(log_files("{dataset}").values())[1:],
    output:
        table=f"{RESULTS}/compare/{{dataset}}/check.csv",
    log:
        f"{LOGS}/compare/{{dataset}}/check.log",
    params:
        task=task("audit.comparison.check:save_check", seed=SEED, **COMPARE["check"]),


rule compare:
    """Each alarm log's alarms before and after compare.change."""
    input:
        COMPARISONS,
        lambda w: [] if COMPARISONS else stop("this target needs alarm_logs and compare.change."),
    localrule: True


rule compare_check:
    """The comparison's false claims, coverage and power on each alarm log."""
    input:
        [f"{RESULTS}/compare/{name}/check.csv" for name in COMPARED_LOGS],
        lambda w: [] if COMPARED_LOGS else stop("this target needs data: set alarm_logs."),
    localrule: True
