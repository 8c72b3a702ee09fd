"""A comparison in plain sentences, and as one HTML page."""

import math
from typing import Any

import pandas as pd

from icualarms.audit.comparison.periods import ALL
from icualarms.audit.comparison.planning import MOST_WEEKS
from icualarms.audit.rendering import number, percent, render, several
from icualarms.evaluation.intervals import MIN_PATIENTS
from icualarms.sources.logs.texts import RED

# Naming the file here makes an edit of it rebuild the page.
_PAGE = "page.html.jinja"


def findings(effects: pd.DataFrame, periods: pd.DataFrame, weeks_needed: float) -> list[str]:
    """Return what became of all alarms and of the red ones, and what the log could have shown."""
    by_colour = effects[effects["alarm"] == ALL].set_index("priority")
    total, control = by_colour.loc[ALL], periods["care_unit"].get(2)
    sentences = [
        _effect("Alarms", total, control),
        _effect("Red alarms", by_colour.loc[RED], control),
    ]
    if periods["resampled"].min() < MIN_PATIENTS:
        fewest = several(int(periods["resampled"].min()), periods["independent"][0])
        sentences.append(f"A period has only {fewest}, and an interval needs {MIN_PATIENTS}.")
    elif total["verdict"] == "unclear" and pd.notna(total["detectable"]):
        sentences.append(
            f"This log could detect a fall of {percent(total['detectable'])} or more, so a "
            f"smaller one may have been missed. {_plan(weeks_needed)}".strip()
        )
    return sentences


def render_page(
    effects: pd.DataFrame,
    periods: pd.DataFrame,
    weeks: pd.DataFrame,
    weeks_needed: float,
    notes: list[str],
    title: str,
) -> str:
    """Return the page, which names no patient, stay or bed."""
    units = [weeks[weeks["care_unit"] == name] for name in periods["care_unit"].unique()]
    return render(
        f"comparison/{_PAGE}",
        title=title,
        warnings=[note for note in notes if note.startswith("Warning")],
        stay_rule=notes[-1],
        findings=findings(effects, periods, weeks_needed),
        effects=effects.to_dict("records"),
        periods=periods.to_dict("records"),
        units=[_points(unit) for unit in units],
        medians=units[0][units[0]["week"] < 0].median(numeric_only=True),
        change=_change,
        position=_position,
    )


def _effect(subject: str, row: pd.Series, control: str | None) -> str:
    rates = f"from {number(row['before'])} to {number(row['after'])} per bed-day"
    if control is not None:
        rates += (
            f", and in {control} from {number(row['control_before'])} to "
            f"{number(row['control_after'])}"
        )
    beyond = "" if control is None else f" beyond the change in {control}"
    size = ""
    if math.isfinite(row["ratio"]):
        size = f": {_change(row['ratio'])}"
    if math.isfinite(row["ratio"]) and pd.notna(row["ratio_low"]):
        size += f" (95% interval: {_change(row['ratio_low'])} to {_change(row['ratio_high'])})"
    if not row["alarms_before"] and not row["alarms_after"]:
        return f"{subject} did not occur in either period."
    if row["verdict"] == "unclear":
        return f"It is unclear whether {subject.lower()} changed{beyond}{size}. They went {rates}."
    return f"{subject} {row['verdict']}{beyond}{size}. They went {rates}."


def _plan(weeks: float) -> str:
    if math.isnan(weeks):
        return ""
    length = (
        f"over {MOST_WEEKS} weeks"
        if math.isinf(weeks)
        else f"at least {several(int(weeks), 'week')}"
    )
    return f"To detect a quarter fewer alarms takes {length} before a change, and as many after it."


def _change(ratio: float) -> str:
    """Give a ratio as a signed percentage, or a large one as a factor."""
    if not math.isfinite(ratio):
        return "no limit"
    if ratio >= 10:
        return f"{ratio:,.0f} times" if ratio < 1000 else "over 1,000 times"
    return f"{ratio - 1:+.0%}".replace("-", "\N{MINUS SIGN}") if ratio != 1 else "0%"


def _position(ratio: float) -> str:
    """Return a ratio's place on a logarithmic axis from a quarter to four times."""
    return f"{50 + 25 * math.log2(min(max(ratio, 0.25), 4)):.1f}%"


def _points(weeks: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a unit's weeks. One with under half the usual bed-days is marked as `short`."""
    return weeks.assign(short=weeks["bed_days"] < weeks["bed_days"].median() / 2).to_dict("records")
