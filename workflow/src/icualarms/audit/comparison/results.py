"""A comparison's tables and page: worked out from a log, and written to files."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.audit.comparison import TABLES
from icualarms.audit.comparison.estimator import ALPHA, detectable_fall, rate_ratios
from icualarms.audit.comparison.page import render_page
from icualarms.audit.comparison.periods import (
    ALL,
    DAY,
    Period,
    count,
    frequent_kinds,
    weekly,
    whole,
)
from icualarms.audit.comparison.planning import weeks_to_detect
from icualarms.audit.period import chosen_days, read_date
from icualarms.errors import InputError
from icualarms.sources.logs.log import AlarmLog, load_log
from icualarms.storage.tables import write_csv

FREQUENT_ALARMS = 10
_PERIODS = ("before", "after", "control_before", "control_after")


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare_periods` found. Each table equals the comparison's file of that name.

    Attributes
    ----------
    effects : pandas.DataFrame
        For all alarms, each colour and the frequent alarms: the rates per bed-day `before` and
        `after`, their `ratio` with its interval, the `verdict`, and the `detectable` fall.
    periods : pandas.DataFrame
        The days, bed-days and alarms of each period and unit.
    weeks : pandas.DataFrame
        The same for each week: the run chart's points.
    weeks_needed : float
        In each period, to detect a quarter fewer alarms. NaN if the log cannot say.
    notes : list of str
        What was assumed. Those that begin with "Warning" may change the results.
    title : str
        The ward's name.
    html : str
        The page, which is made when it is first asked for.

    Examples
    --------
    >>> import icualarms, pandas as pd
    >>> times = pd.date_range("2026-02-28", periods=48, freq="h")
    >>> log = pd.DataFrame({"stay_id": "A", "time": times, "text": "*** APNEA"})
    >>> icualarms.compare_periods(log, "2026-03-01")
    <Comparison: unclear, with a ratio of 1.04>
    """

    effects: pd.DataFrame
    periods: pd.DataFrame
    weeks: pd.DataFrame
    weeks_needed: float
    notes: list[str] = field(default_factory=list)
    title: str = ""

    @cached_property
    def html(self) -> str:
        return render_page(**vars(self))

    def __repr__(self) -> str:
        total = self.effects.iloc[0]
        return f"<Comparison: {total['verdict']}, with a ratio of {total['ratio']:.2f}>"


@dataclass(frozen=True)
class Design:
    """When the change came, in which unit, and which days count. See `compare_periods`."""

    change: str | date
    unit: str | int | None = None
    control: str | int | None = None
    first_day: str | date | None = None
    last_day: str | date | None = None


def compare(log: AlarmLog, design: Design, title: str = "") -> Comparison:
    """Return the comparison of the periods before and after the change."""
    units = _units(log, design)
    periods = [period for name in units for period in _split(units[name], design.change, name)]
    colours, frequent = frequent_kinds(periods[:2], FREQUENT_ALARMS)
    kinds = [(ALL, ALL), *colours, *frequent]
    # Bonferroni's correction, for the single alarms only: a rise in red must stay easy to see.
    alpha = np.array([ALPHA / len(frequent) if kind in frequent else ALPHA for kind in kinds])
    counts = count(periods, kinds)
    ratios, names = rate_ratios(counts, alpha), _PERIODS[: len(periods)]
    totals, weeks = counts.alarms.sum(0).astype(int), [period.weeks() for period in periods]
    effects = pd.DataFrame(kinds, columns=["alarm", "priority"]).assign(
        **dict(zip(names, counts.rates, strict=True)),
        ratio=ratios.ratio,
        ratio_low=ratios.low,
        ratio_high=ratios.high,
        verdict=ratios.verdict,
        detectable=detectable_fall(ratios.error, ratios.degrees_of_freedom, alpha),
        confidence=1 - alpha,
        alarms_before=totals[0],
        alarms_after=totals[1],
    )
    overview = pd.DataFrame(map(_days, periods), columns=["first_day", "last_day"]).assign(
        weeks=weeks, bed_days=counts.days.sum(0), alarms=totals[:, 0]
    )
    overview = overview.assign(independent=log.independent, resampled=counts.patients)
    overview.insert(0, "period", names)
    overview.insert(0, "care_unit", np.repeat(list(units), 2))
    by_week = {name: weekly(*periods[2 * at : 2 * at + 2]) for at, name in enumerate(units)}
    run_chart = pd.concat(by_week, names=["care_unit"]).reset_index(0).reset_index(drop=True)
    needed = weeks_to_detect(ratios, weeks[:2], log) if log.has_calendar else np.nan
    notes = [*_warnings(periods), *log.notes, log.stay_rule]
    return Comparison(effects, overview, run_chart, needed, notes, title)


def write_comparison(comparison: Comparison, files: dict[str, Path]) -> None:
    files["page"].write_text(comparison.html, encoding="utf-8", errors="replace")
    for name in TABLES:
        write_csv(getattr(comparison, name), files[name])


def save_comparison(log: Path, design: Design, title: str, **offered: Any) -> None:
    """The job that writes the comparison of a saved log. `offered` holds the paths of `FILES`."""
    write_comparison(compare(load_log(log), design, title), offered)


def _units(log: AlarmLog, design: Design) -> dict[str, AlarmLog]:
    """Return by name the part of the log that had the change, and then any control."""
    first, last = chosen_days(design.first_day, design.last_day)
    unit, control = (None if name is None else str(name) for name in (design.unit, design.control))
    if unit is not None and unit == control:
        raise InputError(f"'{unit}' cannot be its own control. Name a unit that had no change.")
    changed = {"": log} if unit is None else {unit: log.of_unit(unit)}
    controls = {} if control is None else {control: log.of_unit(control)}
    if controls and unit is None:
        others = log.stays[log.stays["care_unit"] != control]
        if others.empty:
            raise InputError(f"The log has no unit other than the control, '{control}'.")
        changed = {", ".join(sorted(set(others["care_unit"]))): log.of_stays(others)}
    units = changed | controls
    if first or last:
        units = {name: part.between(first, last) for name, part in units.items()}
    return units


def _split(log: AlarmLog, change: str | date, unit: str) -> list[Period]:
    """Return the periods before and after the change, or raise if one was not observed."""
    moment, ward = pd.Timestamp(read_date(change, "change")), log.clock.ward
    moment = (ward.in_tables(moment) if ward else moment.tz_localize(None)).as_unit("us")
    named, span = f"The log of {unit}" if unit else "The log", whole(log)
    if not log.stays["days"].sum():
        raise InputError(f"{named} has no observed time on the days that are compared.")
    periods = [Period(log, span.start, moment), Period(log, moment, span.end)]
    for name, period in zip(_PERIODS, periods, strict=False):
        if period.start >= period.end or period.spans.empty:
            first, last = _days(span)
            raise InputError(
                f"{named} has no time {name} the change ({change}): it spans {first} to {last}."
            )
    if span.alarms.empty:
        raise InputError(f"{named} holds no alarm on the days that are compared.")
    return periods


def _days(period: Period) -> list[date]:
    """Return the first and the last day on which any bed was observed."""
    spans = period.spans
    ends = pd.Series([spans["start"].min(), spans["end"].max() - pd.Timedelta(1, "us")])
    return list(period.log.clock.wall(ends).dt.date)


def _warnings(periods: list[Period]) -> list[str]:
    """Return the signs that something other than the change sets the periods apart."""
    log, warnings = periods[0].log, []
    if not log.has_calendar:
        warnings.append("the log's stays share no calendar, so no date parts before from after.")
    before, after = (
        set(log.stays["care_unit"].iloc[period.spans["stay_id"].cat.codes])
        for period in periods[:2]
    )
    if before != after:
        units = ", ".join(sorted(before ^ after))
        warnings.append(f"only one period has beds of {units}. Compare one unit at a time.")
    pairs = zip(periods[:2], periods[2:], strict=False)
    if any(abs(own.weeks() - control.weeks()) > 1 for own, control in pairs):
        warnings.append("the control's log covers other weeks. Set the first and the last day.")
    for period in periods[::2]:
        if len(gaps := period.log.gaps):
            days = (gaps["end"] - gaps["start"]).sum() / DAY
            units = ", ".join(gaps["care_unit"].unique()) or "the ward"
            warnings.append(f"{units} logged nothing for {days:.1f} days, which are left out.")
    # The first third against the last finds a steady drift more often than the halves do.
    thirds = count([p.part(*third) for p in periods[::2] for third in ((0, 1 / 3), (2 / 3, 1))])
    drift = rate_ratios(thirds)
    if drift.verdict[0] != "unclear":
        moving = "falling" if drift.verdict[0] == "fell" else "rising"
        beyond = " beyond the control unit's" if len(periods) > 2 else ""
        warnings.append(
            f"the rate was already {moving}{beyond} before the change: in the last third of that "
            f"period it was {drift.ratio[0]:.2f} times that of the first ({drift.low[0]:.2f} to "
            f"{drift.high[0]:.2f}). This earlier trend, and not the change, may explain the result."
        )
    return [f"Warning: {warning}" for warning in warnings]
