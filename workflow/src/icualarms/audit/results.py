"""An audit's tables and page, gathered from a log and its replays."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from icualarms.audit.advice import advice_table
from icualarms.audit.charts import Tables, audit_charts, figure
from icualarms.audit.comparison.planning import weeks_needed
from icualarms.audit.costs import Costs
from icualarms.audit.findings import findings
from icualarms.audit.groups import Groupings, group_table, hour_table
from icualarms.audit.measures import Measures
from icualarms.audit.page import render_page
from icualarms.audit.policies import NO_POLICY, Policy
from icualarms.audit.replay import Steps, replay, rule_warnings
from icualarms.audit.responses import pause_table, response_table
from icualarms.audit.tally import Tally
from icualarms.audit.timeline import AlarmTimeline
from icualarms.sources.logs.log import AlarmLog


@dataclass(frozen=True, repr=False)
class Audit:
    """What `audit_log` found. Each table equals the audit's file of that name.

    Attributes
    ----------
    alarms : pandas.DataFrame
        Every alarm, with the columns of `AlarmLog.alarms`.
    summary, load, stays : pandas.DataFrame
        The headline figures; the number and rate of each alarm; and those of each stay.
    policies : pandas.DataFrame
        For each policy and colour, the `alarms` that were logged and those that still `sounded`.
    unwarned : pandas.DataFrame
        For each policy, the red alarms that would lose their warning.
    groups, responses, pauses : pandas.DataFrame
        The rates, the times until an answer, and the pauses, by care unit and shift. The rates are
        also by week.
    technical, repeats, hours, excess, durations, verdicts : pandas.DataFrame
        The page's other tables. One for which the log holds nothing is empty.
    triage : pandas.DataFrame
        The red alarms under each of triage's answers, if its verdicts were given.
    gaps, events : pandas.DataFrame
        As in `AlarmLog`.
    reading : pandas.DataFrame
        The rows read, and those left out by reason.
    notes : list of str
        What the reader assumed, and its warnings.
    findings : list of str
        The three sentences with which the page begins.
    html : str
        The page.
    figures : dict
        Each chart as SVG, by name.

    Examples
    --------
    >>> import icualarms, pandas as pd
    >>> rows = {"stay_id": ["A", "B"], "time": "2024-03-01 08:00", "text": "*** APNEA"}
    >>> icualarms.audit_log(pd.DataFrame(rows))
    <Audit of 2 alarms in 2 stays>
    """

    alarms: pd.DataFrame
    summary: pd.DataFrame
    load: pd.DataFrame
    policies: pd.DataFrame
    stays: pd.DataFrame
    repeats: pd.DataFrame
    hours: pd.DataFrame
    excess: pd.DataFrame
    durations: pd.DataFrame
    verdicts: pd.DataFrame
    reading: pd.DataFrame
    groups: pd.DataFrame
    technical: pd.DataFrame
    responses: pd.DataFrame
    pauses: pd.DataFrame
    unwarned: pd.DataFrame
    triage: pd.DataFrame
    gaps: pd.DataFrame
    events: pd.DataFrame
    html: str
    findings: list[str]
    figures: dict[str, str]
    notes: list[str]

    def __repr__(self) -> str:
        return f"<Audit of {len(self.alarms):,} alarms in {len(self.stays):,} stays>"


def audit_tables(
    log: AlarmLog,
    policies: dict[Policy, Path | None],
    settings: dict[str, Any],
    seed: int,
    verdicts: pd.DataFrame | None = None,
) -> tuple[Tables, list[str]]:
    """Return the tables of `log`, and warnings about the ward's policies.

    Each policy has the file of its replay, or None to be replayed here. `settings` are the config's
    section `audit`, and `verdicts` are triage's, from `read_advice`.
    """
    timeline, steps = AlarmTimeline(log), settings["steps"]
    tally = Tally(timeline, seed)
    # One at a time, since each is as long as the log.
    replays = (
        (policy, pd.read_parquet(file) if file else replay(timeline, policy, steps))
        for policy, file in {NO_POLICY: None, **policies}.items()
    )
    tables = Costs(timeline, tally).tables(replays)
    tables |= _load_tables(Measures(timeline, tally), steps)
    weeks = weeks_needed(log)
    if not math.isnan(weeks):
        row = {"measure": "weeks_to_detect_a_quarter_fewer", "count": len(log.alarms)}
        tables["summary"].loc[len(tables["summary"])] = row | {"estimate": weeks}
    tables |= _group_tables(timeline, tally, settings["shift_hours"])
    tables["triage"] = advice_table(timeline, tally, verdicts)
    tables["gaps"] = _with_ward_times(log, log.gaps)
    tables["reading"] = pd.DataFrame(log.counts.items(), columns=["what", "count"])
    return tables, [text for policy in policies for text in rule_warnings(timeline, policy, steps)]


def gather(
    log: AlarmLog, tables: Tables, warnings: list[str], settings: dict[str, Any], title: str
) -> Audit:
    """Return the audit of `log`, given what `audit_tables` found."""
    notes = [*log.notes, *warnings, log.stay_rule]
    charts = audit_charts(tables, settings["show_ids"])
    warnings = [note for note in notes if note.startswith("Warning")]
    sentences = findings(tables)
    contents = {"title": title, "findings": sentences, "warnings": warnings, "charts": charts}
    return Audit(
        alarms=_with_ward_times(log, log.alarms),
        events=_with_ward_times(log, log.events),
        html=render_page(log, tables, settings, **contents),
        findings=sentences,
        figures={name: figure(chart, title) for name, chart in charts.items()},
        notes=notes,
        **tables,
    )


def _load_tables(measures: Measures, steps: Steps) -> Tables:
    return {
        "summary": measures.summary(),
        "load": measures.load(),
        "technical": measures.technical(),
        "stays": measures.stays(),
        "repeats": measures.repeats(),
        "durations": measures.durations(),
        "excess": measures.excess(steps),
        "verdicts": measures.verdicts(),
    }


def _group_tables(timeline: AlarmTimeline, tally: Tally, shift_hours: list[float]) -> Tables:
    split = Groupings(timeline, tally)
    places = list(filter(None, [split.units(), split.shifts(shift_hours)]))
    return {
        "groups": group_table(timeline, tally, list(filter(None, [*places, split.weeks()]))),
        "hours": hour_table(timeline, tally, split.shifts(list(range(24)))),
        "responses": response_table(timeline, [split.whole(), *places]),
        "pauses": pause_table(timeline, [split.whole(), *places]),
    }


def _with_ward_times(log: AlarmLog, table: pd.DataFrame) -> pd.DataFrame:
    names = [name for name in ("time", "start", "end", "silenced") if name in table]
    return table.assign(**{name: log.clock.shown(table[name]) for name in names})
