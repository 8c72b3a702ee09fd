"""Renders an audit's tables as one HTML page."""

from typing import Any

from icualarms.audit.charts import VITALS, Tables, tenths
from icualarms.audit.groups import UNNAMED_UNIT
from icualarms.audit.measures import REPEAT_MINUTES
from icualarms.audit.period import days_covered
from icualarms.audit.rendering import number, render, several
from icualarms.audit.replay import WARNING_MINUTES
from icualarms.audit.timeline import FLOOD_ALARMS, FLOOD_MINUTES
from icualarms.evaluation.intervals import MIN_PATIENTS
from icualarms.sources.logs.log import AlarmLog

# These tables hold ids, so the page is given no row of them.
TABLES_WITH_IDS = ("stays", "unwarned")
# The cost on the true red alarms alone is shown only if there are as many.
_ENOUGH_TRUE = 30
_MOST_ROWS, _MOST_UNITS = 200, 6


def render_page(log: AlarmLog, tables: Tables, settings: dict[str, Any], **contents: Any) -> str:
    """Return the page. `contents` are its title, findings, warnings and charts."""
    rows = {
        name: table.head(_MOST_ROWS).to_dict("records")
        for name, table in tables.items()
        if name not in TABLES_WITH_IDS
    }
    stays, responses, load = tables["stays"], tables["responses"], tables["load"]
    shown = {
        "summary": {row["measure"]: row for row in rows["summary"]},
        "responses": responses[responses["by"] == "all"].to_dict("records"),
        "scope": _scope(log),
        "total": {
            "alarms": len(log.alarms),
            "stays": len(stays),
            "names": len(load),
            "gaps": len(log.gaps),
            "reviewed": int(tables["verdicts"]["alarms"].sum()),
        },
        "busiest": tenths(stays["alarms"].to_numpy())[0],
        "log": {name: getattr(log, name) for name in ("stay_rule", "layout", "independent")},
        "steps": {vital: step for vital, step in settings["steps"].items() if step},
        "show_ids": settings["show_ids"],
        "vitals": VITALS,
        "rules": {
            "repeat": REPEAT_MINUTES,
            "warning": WARNING_MINUTES,
            "flood": (FLOOD_ALARMS, FLOOD_MINUTES),
            "patients": MIN_PATIENTS,
            "true": _ENOUGH_TRUE,
        },
    }
    return render("page.html.jinja", **(rows | shown | contents))


def _scope(log: AlarmLog) -> list[str]:
    """Return the period, units, beds and bed-days, with which the page begins."""
    stays, parts = log.stays, ["no common calendar"]
    if log.has_calendar:
        parts = [" to ".join(dict.fromkeys(map(str, days_covered(log))))]
    units = sorted(stays["care_unit"].replace("", UNNAMED_UNIT).unique())
    if units == [UNNAMED_UNIT]:
        parts.append("no units named")
    else:
        names = f" ({', '.join(units)})" if len(units) <= _MOST_UNITS else ""
        parts.append(several(len(units), "unit") + names)
    beds = len(stays.drop_duplicates(["care_unit", "bed"]))
    if beds < len(stays):
        parts += [several(beds, "bed"), several(len(stays), "stay")]
    elif log.independent == "bed":
        parts.append(several(beds, "bed"))
    else:
        parts.append(f"{several(beds, 'bed')} or {'stay' if beds == 1 else 'stays'}")
    days = f"{number(stays['days'].sum())} bed-days"
    return [*parts, days, several(len(log.alarms), "alarm")]
