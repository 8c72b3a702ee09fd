"""The part of a log that an audit covers."""

from datetime import date
from typing import Any

from icualarms.errors import InputError
from icualarms.sources.logs.log import AlarmLog


def audited_part(log: AlarmLog, settings: dict[str, Any]) -> AlarmLog:
    """Return the log's days and unit that the settings name, which must hold an alarm."""
    if log.alarms.empty:
        raise InputError("The log holds no alarm.")
    first, last = _day(settings, "first_day", "--from"), _day(settings, "last_day", "--to")
    if first and last and first > last:
        raise InputError(f"The first day, {first}, lies after the last, {last}.")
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


def _day(settings: dict[str, Any], key: str, flag: str) -> date | None:
    if settings[key] is None:
        return None
    text = str(settings[key]).removesuffix(" 00:00:00").removesuffix("T00:00:00")
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} ({key}): '{text}' is no day. Write it as 2026-03-31.") from None
