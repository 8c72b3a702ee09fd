"""Guesses a mapping from the names of a table's columns, for the message about an unknown table."""

import json
import re

from icualarms.sources.tables.headers import column_name

_ID = r"(?:occurrence)?(?:id|no|nr|num|number|key)?"
_WHEN = r"(?:edat|edon|date|time|datetime|timestamp|dttm|offset)"
# Words that leave a time the measurement's own, as "arrival" or "surgery" would not.
_PLAIN = r"(?:obs|vitals?|monitor|reading|result|local|utc|icu|in|elapsed|min|sec|h|hrs?|24h)*"
# For each role, patterns for a name without its separators, the most telling first.
_HINTS = {
    "stay": (
        *(f".*(?:{word}){_ID}" for word in ("stay", "encounter|encntr|visit|csn")),
        *(f".*(?:{word}){_ID}" for word in ("admission|hadm|hospitali[sz]ation", "case|episode")),
        *(f"(?:{word}){_ID}" for word in ("bed", "pat|patient|subject|person|mrn")),
    ),
    "time": (
        ".*(?:measur|observ|taken|effective|perform).*(?:datetime|timestamp|dttm)",
        f".*(?:measur|observ|taken|effective|perform).*{_WHEN}",
        "datetime|timestamp|time|at|when",
        f".*(?:chart|record|event).*{_WHEN}",
        f"{_PLAIN}(?:date)?(?:time(?:stamp)?|dttm|offset|hours?|minutes?)+{_PLAIN}",
        f"{_PLAIN}date{_PLAIN}",
    ),
    "hr": ("hr|hr(?:bpm|1?min)|.*heartrate.*", "pulse|pulse(?:rate|bpm|1?min).*"),
    "nbps": (".*(?:systol|sbp|nbps).*|.*bpsys.*|sys|sysbp", "(?:ni?)?bp|bloodpressure"),
    "spo2": (".*(?:spo2|pulseox).*", ".*(?:sao2|o2sat|satur).*|sats?"),
    "code": (
        "code|itemid|variableid|.*loinc.*",
        ".*valname",
        "item|param(?:eter)?|variable|signal|vital|measure|label|name",
        ".*(?:code|conceptid)",
        "(?:item|param|variable|concept|signal|vital|meas|observation).*(?:name|label|type|id)",
    ),
    "value": (
        "valuenum|numericvalue|valuenumeric|valueasnumber",
        "value|val|result|reading",
        ".*(?:value|result|reading|resultval)",
    ),
}
# Columns that only look like the one that is wanted: when a row was typed in, say, or a limit.
_NOT_A_VALUE = "high|low|max|min(?!$)|alarm|limit|source|site|method|flag|pa[ps]"
_DECOYS = {
    "stay": "lengthof|ofstay",
    "time": "entry|enter|store|update|regist|creat|modif|valid|verif|birth|death|admi|disch|zone"
    "|^(?:in|out|end|stop)|format|(?<=.)id$",
    "code": "unit|typeconcept|value|operator|source|status|patient|user",
    "value": "string|text|source|unit",
    **dict.fromkeys(("hr", "nbps", "spo2"), _NOT_A_VALUE),
}
_UNKNOWN = "COLUMN"


def guess_mapping(spelt: tuple[str, ...]) -> str:
    """Return a mapping as YAML. It says COLUMN wherever no name, or more than one, fits best."""
    names = {name: re.sub(r"[\W_]", "", column_name(name)) for name in spelt}
    guessed: dict[str, str] = {}
    for role, hints in _HINTS.items():
        free = {
            name: plain
            for name, plain in names.items()
            if name not in guessed.values() and not re.search(_DECOYS[role], plain)
        }
        for hint in hints:
            if fitting := [name for name, plain in free.items() if re.fullmatch(hint, plain)]:
                guessed[role] = fitting[0] if len(fitting) == 1 else _UNKNOWN
                break
    # The days of "Obs Time" are in "Obs Date".
    time = guessed.get("time", "")
    partners = {"date", names.get(time, "").replace("time", "date")} - {names.get(time), ""}
    days = [name for name, plain in names.items() if plain in partners]
    guessed["date"] = days[0] if len(days) == 1 else _UNKNOWN
    vitals: list[str] = [role for role in ("hr", "nbps", "spo2") if role in guessed]
    rest = vitals or (["code", "value"] if "value" in guessed else ["hr", "nbps", "spo2"])
    roles = ["stay", "date", "time", *rest] if days else ["stay", "time", *rest]
    return f"{{{', '.join(f'{role}: {quoted(guessed.get(role, _UNKNOWN))}' for role in roles)}}}"


def quoted(name: str) -> str:
    """Return a name as YAML needs it, and without control characters."""
    plain = re.fullmatch(r"(?!(?i:null|true|false|yes|no|on|off)$)[A-Za-z_]\w{0,79}", name)
    return name if plain else json.dumps(name[:80], ensure_ascii=not name.isprintable())
