"""What a monitor's alarm text says: its name, its colour, and the limit that was crossed."""

import math
import re
import unicodedata
from typing import NamedTuple

from icualarms.sources.alarm_names import parse_alarm_type

PRIORITIES = RED, YELLOW, TECHNICAL = "red", "yellow", "technical"
_NUMBER = r"-?\d+(?:[.,]\d+)?"
_UNIT = r"(?: ?(?:%|/min|bpm|mmHg|°?[CF]|s|sec))?"
# A label and then any of a direction, a value and a limit, as in "HR too high (130 > 120)".
_PARTS = re.compile(
    r"(?P<label>.{1,40}?)(?:[ _](?:too |zu )?(?P<word>high|hi|hoch|low|lo|tief|niedrig))?"
    rf"(?:[ :=(]+(?P<value>{_NUMBER}){_UNIT})?"
    rf"(?:[ :(]*(?P<side>[<>])=? ?(?P<limit>{_NUMBER}){_UNIT})?\)?\.?",
    re.IGNORECASE,
)
_DIRECTION_FIRST = re.compile(r"^(high|low) (heart rate|\w+)", re.IGNORECASE)
# These names give the direction themselves.
_EXTREMES = {
    r"(X|EXTREME? )?TACHY(CARDIA|KARDIE)?": ("hr", "high"),
    r"(X|EXTREME? )?BRADY(CARDIA|KARDIE)?": ("hr", "low"),
    r"(SPO2 )?DESAT": ("spo2", "low"),
}
_WHICH_PRESSURE = r"( ?(S|M|D|SYS|MEAN|DIA))?"
_VITALS = {
    "HR|HF|HEART RATE": "hr",
    f"(ABP|ART|AO){_WHICH_PRESSURE}": "abp",
    f"NI?BP{_WHICH_PRESSURE}": "nbp",
    "SPO2": "spo2",
    "RESP|RR|AF": "resp",
}
# A number of its own, unlike those of SpO2, 12-lead and 2nd.
_LONE_NUMBER = re.compile(rf"(?:(?<![^\s<>])|(?<= \()){_NUMBER}(?={_UNIT}\)?(?![^\s<>/]))")
# The red alarms' texts of MIMIC-II, with two stars. In its records these are always reminders.
# The spelling is exact, since other monitors have a yellow "** Tachy".
REMINDER_TEXT = re.compile(
    r"\*\* ?(ASYSTOLE|V-TACH|V-FIB/TACH|VENT FIB|APNEA|\w+ DISCONNECT)"
    r"|\*\*(TACHY|BRADY) \d+ [<>] ?\d+"
)


class AlarmText(NamedTuple):
    """`alarm` is the text without stars and numbers. `stars` is the colour that the stars give."""

    alarm: str
    stars: str | None
    vital: str | None = None
    direction: str | None = None
    value: float = math.nan
    limit: float = math.nan


def parse_text(text: str) -> AlarmText:
    """Take an alarm's text apart. One that is not understood keeps its own words as its name."""
    plain = " ".join(unicodedata.normalize("NFKC", text).split())
    stars = RED if "***" in plain else YELLOW if plain.startswith("*") else None
    words = plain.lstrip("* ") or plain
    found = _PARTS.fullmatch(_DIRECTION_FIRST.sub(r"\2 \1", words))
    parts = found.groupdict() if found else {}
    label, side = parts.get("label", words), parts.get("side") or parts.get("word")
    value, limit = (float((parts.get(n) or "nan").replace(",", ".")) for n in ("value", "limit"))
    for form, meaning in _EXTREMES.items():
        if re.fullmatch(form, label.upper()):
            return AlarmText(label, stars, *meaning, value, limit)
    known = [vital for form, vital in _VITALS.items() if re.fullmatch(form, label.upper())]
    if side and (known or math.isfinite(value + limit)):
        direction = "high" if side[0] in ">hH" else "low"
        vital = known[0] if known else label.lower()
        return AlarmText(f"{label} {direction}", stars, vital, direction, value, limit)
    is_code = not any(map(str.isalpha, words))
    return AlarmText(words if is_code else _LONE_NUMBER.sub("#", words), stars)


def guess_priority(text: AlarmText) -> str:
    """The usual colour of an alarm whose log gives none. No policy touches a technical one."""
    if parse_alarm_type(text.alarm) or re.search(r"\b(DESAT|APN(EA|OE))", text.alarm.upper()):
        return RED
    return YELLOW if text.vital else TECHNICAL
