"""What a monitor's alarm text says: its name, its colour, and the limit that was crossed."""

import math
import re
import unicodedata
from typing import NamedTuple

from icualarms.sources.waveforms.alarm_names import parse_alarm_type

PRIORITIES = RED, YELLOW, TECHNICAL = "red", "yellow", "technical"
_NUMBER = r"-?\d+(?:[.,]\d+)?"
_UNIT = r"(?: ?(?:%|/min|bpm|mmHg|°?[CF]))?"
_LIMIT_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<label>.{{1,40}}?):?(?: (?P<value>{_NUMBER}){_UNIT})? ?(?P<side>[<>])=? ?"
        rf"(?P<limit>{_NUMBER}){_UNIT}",
        rf"(?P<label>.{{1,40}}?) (?P<side>high|hi|hoch|low|lo|tief|niedrig)"
        rf"(?: (?P<value>{_NUMBER}){_UNIT})?",
    )
]
# These names give the direction themselves.
_EXTREMES = {
    r"(X|EXTREME? )?TACHY": ("hr", "high"),
    r"(X|EXTREME? )?BRADY": ("hr", "low"),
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
# A number of its own, unlike the 2 of SpO2.
_LONE_NUMBER = re.compile(rf"(?<![^\s<>]){_NUMBER}(?![^\s<>/%])")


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
    found = next(filter(None, (form.fullmatch(words) for form in _LIMIT_FORMS)), None)
    label = found["label"] if found else words
    parts = found.groupdict() if found else {}
    value, limit = (float((parts.get(n) or "nan").replace(",", ".")) for n in ("value", "limit"))
    for form, meaning in _EXTREMES.items():
        if re.fullmatch(form, label.upper()):
            return AlarmText(label, stars, *meaning, value, limit)
    known = [vital for form, vital in _VITALS.items() if re.fullmatch(form, label.upper())]
    if found and (known or math.isfinite(value + limit)):
        direction = "high" if found["side"][0] in ">hH" else "low"
        vital = known[0] if known else label.lower()
        return AlarmText(f"{label} {direction}", stars, vital, direction, value, limit)
    is_code = not any(map(str.isalpha, words))
    return AlarmText(words if is_code else _LONE_NUMBER.sub("#", words), stars)


def guess_priority(text: AlarmText) -> str:
    """The usual colour of an alarm whose log gives none. No policy touches a technical one."""
    if parse_alarm_type(text.alarm) or re.search(r"\b(DESAT|APN(EA|OE))", text.alarm.upper()):
        return RED
    return YELLOW if text.vital else TECHNICAL
