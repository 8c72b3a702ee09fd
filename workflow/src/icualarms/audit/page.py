"""Renders an audit's tables as one HTML page, which needs no other file and runs no script."""

from typing import Any

import numpy as np
import pandas as pd

from icualarms.audit.measures import REPEAT_MINUTES
from icualarms.audit.rendering import render
from icualarms.audit.replay import WARNING_MINUTES
from icualarms.audit.sequences import FLOOD_ALARMS, FLOOD_MINUTES
from icualarms.evaluation.intervals import MIN_PATIENTS
from icualarms.sources.logs.log import AlarmLog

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
    return render(
        "page.html.jinja",
        **rows | {"summary": {row["measure"]: row for row in rows["summary"]}},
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
    )
