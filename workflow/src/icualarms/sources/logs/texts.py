"""What a monitor's alarm text says: its name, its colour, and the limit that was crossed."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from icualarms.sources.alarm_names import parse_alarm_type
from icualarms.sources.logs.vocabulary import Vocabulary, usual_vocabulary

PRIORITIES = RED, YELLOW, TECHNICAL = "red", "yellow", "technical"
NUMBER = r"-?\d+(?:[.,]\d+)?"
UNIT = r"(?: ?(?:%|/min|bpm|mmHg|°?[CF]|s|sec))?"
_DIRECTION_FIRST = re.compile(r"^(high|low) (heart rate|\w+)", re.IGNORECASE)
# These names give the direction themselves.
_EXTREMES = {
    r"(X|EXTREME? )?TACHY(CARDIA|KARDIE)?": ("hr", "high"),
    r"(X|EXTREME? )?BRADY(CARDIA|KARDIE)?": ("hr", "low"),
    r"(SPO2\w{0,2} )?DESAT": ("spo2", "low"),
}
# A number of its own, unlike those of SpO2, 12-lead and 2nd.
_LONE_NUMBER = re.compile(rf"(?:(?<![^\s<>])|(?<= \()){NUMBER}(?={UNIT}\)?(?![^\s<>/]))")
_TIME_SO_FAR = re.compile(r"(?<=\w) \d{1,2}:\d\d$")  # as in "Apnoe 0:20"
# The red alarms' texts of MIMIC-II, with two stars. In its records these are always reminders.
# The spelling is exact, since other monitors have a yellow "** Tachy".
REMINDER_TEXT = re.compile(
    r"\*\* ?(ASYSTOLE|V-TACH|V-FIB/TACH|VENT FIB|APNEA|\w+ DISCONNECT)"
    r"|\*\*(TACHY|BRADY) \d+ [<>] ?\d+"
)


class AlarmText(NamedTuple):
    """`alarm` is the text without stars and numbers. `stars` is the colour that its marks give."""

    alarm: str
    stars: str | None
    vital: str | None = None
    direction: str | None = None
    value: float = math.nan
    limit: float = math.nan


def normal_form(text: str) -> str:
    """Return the text with single spaces, and with plain forms of wide letters and subscripts."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


def split_marks(text: str) -> tuple[str, str]:
    """Return a text's leading stars or exclamation marks, and its words."""
    plain = normal_form(text)
    words = plain.lstrip("*! ") or plain
    return plain.removesuffix(words), words


@lru_cache(maxsize=1 << 16)
def parse_text(text: str, vocabulary: Vocabulary | None = None) -> AlarmText:
    """Take an alarm's text apart. One that is not understood keeps its own words as its name."""
    vocabulary = vocabulary or usual_vocabulary()
    marks, words = split_marks(text)
    stars = RED if "***" in marks + words else {"*": YELLOW, "!": TECHNICAL}.get(marks[:1])
    words = _TIME_SO_FAR.sub("", words)
    found = _parts(vocabulary).fullmatch(_DIRECTION_FIRST.sub(r"\2 \1", words))
    parts = found.groupdict() if found else {}
    label = parts.get("label", words)
    value, limit = (float((parts.get(n) or "nan").replace(",", ".")) for n in ("value", "limit"))
    for form, meaning in _EXTREMES.items():
        if re.fullmatch(form, label.upper()):
            return AlarmText(label, stars, *meaning, value, limit)
    vital = vocabulary.meaning("vitals", label)
    direction = {">": "high", "<": "low"}.get(parts.get("side") or "")
    direction = direction or vocabulary.meaning("directions", parts.get("word") or "")
    if direction and (vital or math.isfinite(value + limit)):
        vital = vital or label.lower()
        return AlarmText(f"{label} {direction}", stars, vital, direction, value, limit)
    is_code = not any(map(str.isalpha, words))
    return AlarmText(words if is_code else _LONE_NUMBER.sub("#", words), stars)


@lru_cache(maxsize=8)
def _parts(vocabulary: Vocabulary) -> re.Pattern[str]:
    """A label and then any of a direction, a value and a limit, as in "HR too high (130 > 120)"."""
    word = vocabulary.pattern("directions")
    return re.compile(
        rf"(?P<label>.{{1,40}}?)(?:(?:[ _](?:too |zu )?|(?=[\u4e00-\u9fff]))(?P<word>{word}))?"
        rf"(?:[ :=(]+(?P<value>{NUMBER}){UNIT})?"
        rf"(?:[ :(]*(?P<side>[<>])=? ?(?P<limit>{NUMBER}){UNIT})?\)?\.?",
        re.IGNORECASE,
    )


def is_urgent(text: AlarmText, vocabulary: Vocabulary) -> bool:
    """Tell whether the alarm is a lethal rhythm, an apnoea or a desaturation."""
    return bool(parse_alarm_type(text.alarm) or vocabulary.within("urgent", text.alarm))


def is_about_equipment(text: AlarmText, vocabulary: Vocabulary) -> bool:
    """Tell whether the alarm concerns the equipment, and says nothing of the patient."""
    if text.stars in (RED, TECHNICAL):
        return text.stars == TECHNICAL
    if text.vital or is_urgent(text, vocabulary):
        return False
    return any(vocabulary.within(section, text.alarm) for section in ("leads_off", "equipment"))


def guess_priority(text: AlarmText, vocabulary: Vocabulary) -> str:
    """The usual colour of an alarm whose log gives none. No policy touches a technical one."""
    if is_urgent(text, vocabulary):
        return RED
    return YELLOW if text.vital else TECHNICAL
