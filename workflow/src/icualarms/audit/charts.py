"""The audit's charts. Each is declared once, and drawn on the page and as a file of its own."""

import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from icualarms.audit.policies import OWN
from icualarms.audit.rendering import render, several
from icualarms.audit.responses import EITHER
from icualarms.sources.logs.texts import PRIORITIES, RED, TECHNICAL, YELLOW
from icualarms.sources.tables.table import plain_text

Row = dict[str, Any]
Tables = dict[str, pd.DataFrame]
VITALS = {
    "hr": ("heart rate", "bpm"),
    "abp": ("arterial pressure", "mmHg"),
    "nbp": ("cuff pressure", "mmHg"),
    "pap": ("pulmonary pressure", "mmHg"),
    "cvp": ("venous pressure", "mmHg"),
    "spo2": ("SpO2", "points"),
    "resp": ("breathing rate", "/min"),
}
# For each kind of policy: its heading, and the unit of its amount.
_POLICIES = {
    "none": ("", ""),
    OWN: ("The ward's own", ""),
    "hold_off": ("Hold-off: an alarm that has sounded stays quiet for", "min"),
    "unless_worse": ("Hold-off, unless the value is a step worse", "min"),
    "wider_limits": ("Wider limits: the saving is an upper bound", "step"),
    "delay": ("Delay: an alarm sounds only once it has lasted", "s"),
}
_RATE = "Alarms per bed and day"
_MOST_GROUPS, _MOST_WEEKS, _LONGEST_LABEL = 30, 106, 60


@dataclass(frozen=True)
class BarSeries:
    """One figure of each row. It is a bar of this `colour`, of the row's own, or only written."""

    key: str
    head: str
    colour: str | None = "priority"
    is_share: bool = False


@dataclass(frozen=True)
class BarChart:
    """Rows with a `label`, and perhaps a `heading` above them. `KEY_mark` is a value to compare."""

    title: str
    rows: list[Row]
    series: list[BarSeries]

    def most(self, series: BarSeries) -> float:
        """Return the value of a bar of full length."""
        # Series that are named after colours hold one measure, and so share their scale.
        keys = PRIORITIES if series.key in PRIORITIES else [series.key]
        values = [row.get(key + end) for row in self.rows for key in keys for end in ("", "_high")]
        return 1 if series.is_share else max(filter(pd.notna, values), default=0)

    @property
    def label_width(self) -> int:
        """The longest label's width in Latin letters, of which a Japanese sign takes two."""
        widths = ([unicodedata.east_asian_width(c) for c in row["label"]] for row in self.rows)
        return max(len(signs) + signs.count("W") + signs.count("F") for signs in widths)


@dataclass(frozen=True)
class ColumnChart:
    """Upright bars, each a list of (colour, value) from the bottom up, over evenly spread ticks."""

    title: str
    stacks: list[list[tuple[str, float]]]
    ticks: list[str]
    is_share: bool = False

    @property
    def most(self) -> float:
        return max(np.nansum([value for _, value in stack]) for stack in self.stacks)


Chart = BarChart | ColumnChart


def audit_charts(tables: Tables, show_ids: bool) -> dict[str, Chart]:
    """Return by name each chart for which the tables hold something."""
    groups, stays, technical = tables["groups"], tables["stays"], tables["technical"]
    technical_series = [BarSeries("per_bed_day", _RATE, TECHNICAL)]
    if technical["with_end"].any():
        technical_series.append(
            BarSeries("minutes_per_bed_day", "Minutes per bed and day", TECHNICAL)
        )
    verdicts = tables["verdicts"].head(7)
    reviewed = [f"{_short(name)} ({n:,})" for name, n in verdicts[["alarm", "alarms"]].to_numpy()]
    charts = {
        "load": _load(tables["load"]),
        "policies": _policies(tables["policies"]),
        "units": _groups("Alarms by care unit", groups[groups["by"] == "care_unit"]),
        "shifts": _groups("Alarms by shift", groups[groups["by"] == "shift"]),
        "weeks": _weeks(groups[groups["by"] == "week"]),
        "technical": _bars("Technical alarms", technical.head(7), "alarm", *technical_series),
        "responses": _responses(tables["responses"]),
        "pauses": _bars(
            "Pauses of a bed's alarms",
            _compared_groups(tables["pauses"]),
            "group",
            BarSeries("per_bed_day", "Pauses per bed and day", "dark"),
            BarSeries("median_seconds", "Median length, in seconds", "plain"),
        ),
        "triage": _bars(
            "What triage would do with the red alarms",
            tables["triage"],
            "advice",
            BarSeries("per_bed_day", "Red alarms per bed and day", RED),
            BarSeries("alarms", "Alarms", None),
        ),
        "stays": _stays(stays["alarms"].to_numpy()),
        "repeats": _by_colour(
            "Time since the same alarm", tables["repeats"], "since_the_same_alarm"
        ),
        "hours": _hours(tables["hours"]),
        "excess": _excess(tables["excess"].head(7)),
        "verdicts": _bars(
            "False alarms among the reviewed ones, whose number is in brackets",
            verdicts.assign(label=reviewed),
            "label",
            BarSeries("share_false", "Share false", is_share=True),
        ),
        "durations": _by_colour("How long alarms lasted", tables["durations"], "duration"),
    }
    if show_ids:
        alarms = BarSeries("alarms", "Alarms", "dark")
        charts["busiest"] = _bars("The busiest stays", stays.head(5), "stay_id", alarms)
    return {name: chart for name, chart in charts.items() if chart}


def figure(chart: Chart, title: str) -> str:
    """Return the chart as SVG. Its words stay text, so the viewer's fonts show any script."""
    return render("figure.svg.jinja", chart=chart, title=plain_text(title) or "")


def tenths(alarms: np.ndarray) -> np.ndarray:
    """Return the share of alarms in each tenth of the stays, or in each of at most ten stays.

    A stay on the border of two tenths counts for both, in proportion.
    """
    borders = np.linspace(0, len(alarms), min(len(alarms), 10) + 1)
    reached = np.interp(borders, np.arange(len(alarms) + 1), np.append(0, alarms.cumsum()))
    return np.diff(reached) / alarms.sum()


def _short(name: object) -> str:
    return str(name) if len(str(name)) <= _LONGEST_LABEL else f"{str(name)[:_LONGEST_LABEL]}..."


def _bars(title: str, table: pd.DataFrame, label: str, *series: BarSeries) -> BarChart | None:
    rows = [row | {"label": _short(row[label])} for row in table.to_dict("records")]
    return BarChart(title, rows, list(series)) if rows else None


def _load(load: pd.DataFrame) -> BarChart | None:
    frequent, rarer = load[:10], load[10:]
    red = rarer[rarer["priority"] == RED].head(3)
    which = "Further" if (frequent["priority"] == RED).any() else "The most frequent"
    rows = pd.concat([frequent.assign(heading=""), red.assign(heading=f"{which} red alarms")])
    has_rate = load["per_bed_day"].notna().any()
    series = BarSeries("per_bed_day", _RATE) if has_rate else BarSeries("alarms", "Alarms")
    return _bars("Which alarms sound most", rows, "alarm", series)


def _policies(policies: pd.DataFrame) -> BarChart | None:
    yellow = policies[(policies["priority"] == YELLOW) & (policies["alarms"] > 0)]
    rows = yellow.to_dict("records")
    for row in rows:
        heading, unit = _POLICIES[row["kind"]]
        label = several(row["amount"], unit) if unit == "step" else f"{row['amount']:g} {unit}"
        label = {"none": "As logged", OWN: row["policy"]}.get(row["kind"], label)
        row.update(heading=heading, label=label, red_warned_mark=rows[0]["red_warned"])
    rows.sort(key=lambda row: list(_POLICIES).index(row["kind"]))
    return _bars(
        "What fewer yellow alarms would save, and cost",
        pd.DataFrame(rows),
        "label",
        BarSeries("saved", "Saving: yellow alarms kept quiet", YELLOW, is_share=True),
        BarSeries(
            "red_warned", "Red alarms that keep a warning (more is better)", RED, is_share=True
        ),
        BarSeries("red_warned_at_random", "At random", None, is_share=True),
        BarSeries("time_warned", "All moments", None, is_share=True),
    )


def _groups(title: str, groups: pd.DataFrame) -> BarChart | None:
    if groups["group"].nunique() < 2 or groups["per_bed_day"].isna().all():
        return None
    rates = groups.pivot(index="group", columns="priority", values="per_bed_day")
    rows = groups.drop_duplicates("group").join(rates, on="group")
    rows = rows.nlargest(_MOST_GROUPS, "alarms").sort_index()
    colours = [BarSeries(colour, colour, None) for colour in PRIORITIES if colour in rates]
    return _bars(title, rows, "group", BarSeries("total_per_bed_day", _RATE, "dark"), *colours)


def _weeks(groups: pd.DataFrame) -> ColumnChart | None:
    groups = groups[groups["bed_days"] > 0]
    if groups["group"].nunique() < 2:
        return None
    rates = groups.pivot(index="group", columns="priority", values="per_bed_day")
    mondays = pd.date_range(rates.index[0], rates.index[-1], freq="7D", unit="s")[-_MOST_WEEKS:]
    rates = rates.reindex(mondays.strftime("%Y-%m-%d"))
    ticks = [f"week of {rates.index[0]}", f"week of {rates.index[-1]}"]
    return ColumnChart(f"{_RATE}, by week", _stacks(rates), ticks)


def _hours(hours: pd.DataFrame) -> ColumnChart | None:
    if hours["per_bed_hour"].isna().all():
        return None
    rates = hours[list(PRIORITIES)].div(hours["bed_hours"].replace(0, np.nan), axis=0)
    ticks = [f"{hour:02d}:00" for hour in range(0, 25, 6)]
    return ColumnChart("Alarms per bed and hour, by time of day", _stacks(rates), ticks)


def _stacks(rates: pd.DataFrame) -> list[list[tuple[str, float]]]:
    colours = [colour for colour in PRIORITIES if colour in rates and rates[colour].any()]
    return [[(colour, row[colour]) for colour in colours] for row in rates.to_dict("records")]


def _stays(alarms: np.ndarray) -> ColumnChart | None:
    busiest, *others = tenths(alarms)
    stacks = [[("dark", busiest)], *([("plain", share)] for share in others)]
    title = f"Share of all alarms in each {'tenth of the stays' if len(alarms) > 10 else 'stay'}"
    return ColumnChart(title, stacks, ["busiest", "quietest"], is_share=True) if others else None


def _compared_groups(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows without those of a way of grouping that gives one group, as "all" does."""
    several_groups = table.groupby("by")["group"].transform("nunique") > 1
    return table[several_groups | (table["by"] == "all")]


def _responses(responses: pd.DataFrame) -> BarChart | None:
    rows = _compared_groups(responses[responses["until"] == EITHER])
    title = "Median seconds until an alarm was silenced or ended"
    return _by_colour(title, rows, "group", "median_seconds")


def _by_colour(title: str, table: pd.DataFrame, label: str, key: str = "share") -> BarChart | None:
    """Show a table that has a row for each colour and label, with one colour to a column."""
    rows: dict[str, Row] = {}
    for row in table.to_dict("records"):
        cells = {row["priority"] + end: row.get(key + end) for end in ("", "_low", "_high")}
        rows.setdefault(row[label], {"label": row[label]}).update(cells)
    series = [
        BarSeries(colour, colour, colour, key == "share") for colour in table["priority"].unique()
    ]
    return _bars(title, pd.DataFrame(rows.values()), "label", *series)


def _excess(excess: pd.DataFrame) -> BarChart | None:
    labels, medians = [], []
    for vital, direction, median in excess[["vital", "direction", "median"]].to_numpy():
        name, unit = VITALS.get(vital, (vital.upper(), ""))
        labels.append(f"{name} {direction}")
        medians.append(f"{median:g}\N{NO-BREAK SPACE}{unit}")
    return _bars(
        "How far values lay beyond their limits",
        excess.assign(label=labels, median=medians),
        "label",
        BarSeries("median", "Median", None),
        BarSeries("within_step", "Yellow alarms within one step", YELLOW, is_share=True),
    )
