"""The files of an audit. The Snakefile imports this."""

TABLES = (
    "summary",
    "load",
    "groups",
    "policies",
    "technical",
    "responses",
    "pauses",
    "repeats",
    "hours",
    "excess",
    "durations",
    "verdicts",
    "triage",
    "gaps",
    "reading",
    "stays",
    "unwarned",
)
FILES = {
    "page": "index.html",
    "workbook": "audit.xlsx",
    "alarms": "alarms.parquet",
    "events": "events.parquet",
    **{table: f"{table}.csv" for table in TABLES},
}
FIGURES = "figures"
# The settings on which a replay depends, beside its policy.
REPLAY_SETTINGS = ("first_day", "last_day", "unit", "steps")
