"""The part of a log that an audit covers."""

from datetime import date, datetime
from typing import Any

from icualarms.errors import InputError
from icualarms.sources.logs.log import AlarmLog


def audited_part(log: AlarmLog, settings: dict[str, Any]) -> AlarmLog:
    """Return the log's days and unit that the settings name, which must hold an alarm."""
    if log.alarms.empty:
        raise InputError("The log holds no alarm.")
    first, last = chosen_days(settings["first_day"], settings["last_day"])
    part = log if settings["unit"] is None else log.of_unit(str(settings["unit"]))
    if first or last:
        if not log.clock.has_time_of_day:
            raise InputError("The log's times have no dates, so --from and --to cannot cut it.")
        part = part.between(first, last)
    if part.alarms.empty:
        begins, ends = days_covered(log)
        raise InputError(f"The chosen part holds no alarm. The log runs from {begins} to {ends}.")
    return part


def days_covered(log: AlarmLog) -> tuple[date, date]:
    """Return the log's first and last day. A stay that ends at midnight has none of the next."""
    starts = log.clock.wall(log.stays["start"])
    last_days = log.clock.wall(log.stays["end"]).max().ceil("D").toordinal() - 1
    last_alarm = log.clock.wall(log.alarms["time"].agg(["max"])).max().toordinal()
    return starts.min().date(), date.fromordinal(max(last_days, last_alarm))


def chosen_days(first_day: object, last_day: object) -> tuple[date | None, date | None]:
    """Read the days that --from and --to name, if any."""
    first = None if first_day is None else read_date(first_day, "--from (first_day)").date()
    last = None if last_day is None else read_date(last_day, "--to (last_day)").date()
    if first and last and first > last:
        raise InputError(f"The first day, {first}, lies after the last, {last}.")
    return first, last


def read_date(given: object, name: str) -> datetime:
    """Read a date, with or without a time. Only one order is taken, since 03/01 could be two."""
    try:
        return datetime.fromisoformat(str(given))
    except ValueError:
        raise InputError(f"{name}: '{given}' is no date. Write it as 2026-03-01.") from None
