"""Applies the alarm time and type that a user gives, in place of what the files say."""

import math
from dataclasses import dataclass, replace

from icualarms.errors import InputError, suggest
from icualarms.sources.alarm_names import parse_alarm_type
from icualarms.sources.waveforms.alarms import Alarm, ReadLog
from icualarms.sources.waveforms.strip import ALARM_TYPES


@dataclass(frozen=True)
class Overrides:
    """The values of --alarm-time and --alarm-type. None and "" mean not given."""

    time: float | None = None
    alarm_type: str = ""

    @classmethod
    def parse(cls, time: float | None, alarm_type: str | None) -> "Overrides":
        """Return the overrides for a time and any wording of a type, or raise an InputError."""
        code = parse_alarm_type(alarm_type) if alarm_type else ""
        if code is None:
            hint = suggest(str(alarm_type), ALARM_TYPES)
            raise InputError(f"'{alarm_type}' is no alarm type. {hint}")
        if time is not None and not math.isfinite(time):
            raise InputError(f"'{time}' is no alarm time. Give seconds from the record's start.")
        return cls(time, code)

    @property
    def cells(self) -> dict[str, str]:
        """The given values, as cells of a labels.csv."""
        cells = {"time": "" if self.time is None else str(self.time), "alarm_type": self.alarm_type}
        return {column: cell for column, cell in cells.items() if cell}

    def apply(self, alarms: list[Alarm], source: str, read_log: ReadLog) -> list[Alarm]:
        """Return one record's alarms from `source`, with the given time and type.

        A given time keeps only the alarm nearest to it.
        """
        time = self.time
        if alarms and time is not None:
            nearest = min(abs(alarm.time - time) for alarm in alarms)
            for alarm in alarms:
                if alarm.time != time and not alarm.time_assumed:
                    read_log.warn(
                        f"records whose time from {source} is ignored for the given one",
                        alarm.record,
                    )
            alarms = [
                _with_time(alarm, time, source)
                for alarm in alarms
                if abs(alarm.time - time) == nearest
            ]
        return [self._with_type(_with_note(alarm, read_log), source, read_log) for alarm in alarms]

    def _with_type(self, alarm: Alarm, source: str, read_log: ReadLog) -> Alarm:
        if self.alarm_type in ("", alarm.alarm_type):
            return alarm
        read_log.warn(
            f"records whose type from {source} is ignored for the given one", alarm.record
        )
        note = f"the given type replaces {alarm.alarm_type} from {source}"
        return replace(alarm, alarm_type=self.alarm_type, notes=(*alarm.notes, note))


def _with_time(alarm: Alarm, time: float, source: str) -> Alarm:
    if alarm.time_assumed or alarm.time == time:
        return replace(alarm, time=time, time_assumed=False)
    note = f"the given time replaces {alarm.time:.10g} s from {source}"
    return replace(alarm, time=time, notes=(*alarm.notes, note))


def _with_note(alarm: Alarm, read_log: ReadLog) -> Alarm:
    """Warn if the alarm's time is only assumed, and say so in its notes."""
    if not alarm.time_assumed:
        return alarm
    read_log.warn(f"records without an alarm time, assumed to be {alarm.time:g} s", alarm.record)
    note = f"no alarm time was given, so {alarm.time:g} s is assumed"
    return replace(alarm, notes=(*alarm.notes, note))
