"""Parses the wordings of an arrhythmia alarm's type and of its verdict."""

import re
import unicodedata

# The parts of which a type's words are made, as in "VTACH", "XBRADY" or "Kammerflimmern".
_PARTS = {
    "asystole": r"ASYSTOL[A-Z]*|ASYST?|ASY|ASISTOLIA",
    "code_vf": r"VFB|VFL|VF(?!IB|LUT)",
    "code_vt": r"VTA(?!C)|VT(?!AC)",
    "fibrillation": r"FIBRILL?A[TCZ]IONE?|FIBR?|FLUTTER|FLUT|FLIMMERN|FLATTERN",
    "tachycardia": r"ETC|TACH[YI][CK]ARDI[AE]|TAQUICARDIA|TACHY|TACH|TAC",
    "bradycardia": r"EBR|BRAD[YI][CK]ARDI[AE]|BRADY",
    "ventricular": r"VENTRI[CK]U?L[A-Z]{1,2}RE?|VENTR?|KAMMER|V",
    "filler": r"E?XTREME?|EXTR?|X|SEVERE|ALARMS?|ALERT|RED|CRISIS|CRITICAL|ECG|EKG"
    r"|ARRHY(?:THMIA)?|HR|BPM|MIN|SEC|SUSTAINED|MONOMORPHIC|POLYMORPHIC|OR|AND|TYPE|BED|ROOM",
}
_PART = re.compile("|".join(f"(?P<{name}>{form})" for name, form in _PARTS.items()))
# Other rhythms, or runs too short for the definition, though their words hold a type's.
_OTHER_ALARM = re.compile(r"\b(NO|NOT|NON|NONSUSTAINED)\b|\bVT ?> ?2\b")
_VERDICTS = {
    **dict.fromkeys(("true", "true alarm", "t", "yes", "y"), True),
    **dict.fromkeys(("false", "false alarm", "f", "no", "n"), False),
}


def parse_alarm_type(text: str) -> str | None:
    """Return the type (one of ALARM_TYPES) that a text names, or None for any other alarm.

    The words may come in any order. One that is unknown may name another rhythm, as "atrial" does,
    so it is passed over only beside asystole, or after the name of a ventricular alarm.
    """
    plain = unicodedata.normalize("NFKD", text.replace("_", " ")).upper()
    plain = re.sub("[\u0300-\u036f]", "", plain).replace("HIGH PRIORITY", "")
    if _OTHER_ALARM.search(plain):
        return None
    # A monitor's stars set its message off from the bed or the device.
    plain = re.split(r"\*(?=\s*[A-Z])", plain, maxsplit=1)[-1]
    words = [_parts(word) for word in re.findall("[A-Z]+", plain)]
    if any(word and "asystole" in word for word in words):
        return "ASY"
    known = words[: words.index(None)] if None in words else words
    parts = {part for word in known for part in word or ()} - {"filler"}
    if None in words and parts <= {"code_vt", "code_vf"}:
        return None  # "VT low" is a ventilator's tidal volume
    if "code_vf" in parts or parts >= {"ventricular", "fibrillation"}:
        return "VFB"
    if "code_vt" in parts or parts >= {"ventricular", "tachycardia"}:
        return "VTA"
    if None in words or len(parts) != 1:
        return None
    return {"tachycardia": "ETC", "bradycardia": "EBR"}.get(parts.pop())


def _parts(word: str) -> set[str] | None:
    """Return the known parts that make up a word, or None if any of it is unknown."""
    found = list(_PART.finditer(word))
    if "".join(part[0] for part in found) != word:
        return None
    return {str(part.lastgroup) for part in found}


def parse_verdict(text: str) -> bool | None:
    """Return whether a text says that an alarm is true, or None if it is no verdict."""
    if number := re.fullmatch(r"([01])([.,]0*)?", text.strip()):
        return number[1] == "1"
    return _VERDICTS.get(text.strip().lower())
