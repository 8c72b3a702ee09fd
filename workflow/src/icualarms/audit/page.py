"""Renders an audit's tables as one HTML page, which needs no other file and runs no script."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from icualarms.audit.measures import REPEAT_MINUTES
from icualarms.audit.replay import WARNING_MINUTES
from icualarms.audit.sequences import FLOOD_ALARMS, FLOOD_MINUTES
from icualarms.errors import RESEARCH_ONLY
from icualarms.evaluation.intervals import MIN_PATIENTS
from icualarms.sources.alarm_logs.log import AlarmLog

# Naming a file here makes an edit of it rebuild the page.
_PAGE, *_PARTS = "page.html.jinja", "charts.html.jinja", "page.css"
_VITALS = {
    "hr": ("Heart rate", "bpm"),
    "abp": ("Arterial pressure", "mmHg"),
    "nbp": ("Cuff pressure", "mmHg"),
    "pap": ("Pulmonary pressure", "mmHg"),
    "cvp": ("Venous pressure", "mmHg"),
    "spo2": ("SpO2", "points"),
    "resp": ("Breathing rate", "a minute"),
}
_STAY_GROUPS = 10


def render_page(
    log: AlarmLog, tables: dict[str, pd.DataFrame], settings: dict[str, Any], title: str
) -> str:
    """Return the page. It is given the stays' ids only if `show_ids` is set."""
    stays = tables["stays"]
    groups = np.array_split(stays["alarms"].to_numpy(), min(_STAY_GROUPS, len(stays)))
    busiest = stays.head(len(groups[0]))
    rows = {name: table.head(200).to_dict("records") for name, table in tables.items()}
    if not settings["show_ids"]:
        rows["stays"] = [row | {"stay_id": None} for row in rows["stays"]]
    return _template().render(
        rows | {"summary": {row["measure"]: row for row in rows["summary"]}},
        title=title,
        total={"alarms": len(log.alarms), "stays": len(stays), "days": stays["bed_days"].sum()},
        names=len(tables["load"]),
        stay_groups=[group.sum() / len(log.alarms) for group in groups],
        busiest={"stays": len(busiest), "days": busiest["bed_days"].sum()},
        stay_rule=log.stay_rule,
        layout=log.layout,
        warnings=[note for note in log.notes if note.startswith("Warning")],
        steps={vital: step for vital, step in settings["steps"].items() if step},
        vitals=_VITALS,
        rules={
            "repeat": REPEAT_MINUTES,
            "warning": WARNING_MINUTES,
            "flood": (FLOOD_ALARMS, FLOOD_MINUTES),
            "stays": MIN_PATIENTS,
        },
        research_only=RESEARCH_ONLY,
    )


@cache
def _template() -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(number=_number, percent=_percent)
    templates.tests["known"] = pd.notna
    return templates.get_template(_PAGE)


def _number(value: float) -> str:
    """Round to a whole number from 10 up, and else to two digits."""
    if not math.isfinite(value):
        return "\N{EN DASH}"
    is_whole = isinstance(value, int) or value == 0 or value >= 9.95
    return f"{value:,.0f}" if is_whole else f"{value:#.2g}" if value >= 0.001 else "<0.001"


def _percent(share: float) -> str:
    """Give a whole percentage, which is 0 or 100 only if that is exact."""
    if not math.isfinite(share):
        return "\N{EN DASH}"
    return "<1%" if 0 < share <= 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"
