"""Reads files of HL7 alarm messages (IHE PCD-04, ORU^R40) as a table with a row for each.

The `hl7` package takes half a millisecond for a message, which is too slow for a ward's year.
"""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from operator import itemgetter

import pyarrow as pa
import pyarrow.compute as pc

from icualarms.errors import InputError
from icualarms.sources.logs.log import SILENCES
from icualarms.sources.logs.texts import NUMBER, TECHNICAL
from icualarms.sources.logs.vocabulary import Vocabulary
from icualarms.sources.tables.decoding import encoding_named, guess_encoding
from icualarms.sources.tables.files import BLOCK_BYTES, File, read_blocks
from icualarms.sources.tables.mapping import Mapping
from icualarms.sources.tables.table import CellTable

_ROLES = ("unit", "stay", "patient", "time", "id", "text", "priority", "event")
_MAPPING = Mapping("HL7 alarm messages", {role: (role,) for role in _ROLES})
_SCHEMA = pa.schema([*((role, "string") for role in _ROLES), ("line", "int64"), ("file", "int32")])
_DELIMITERS = "|^~\\&"
_ALARM, _SOURCE = "196616", "68480"
_FACETS = {"68481": "phase", "68482": "state", "68483": "muting", "68484": "level", "68485": "kind"}
_FLAGS = dict.fromkeys(["PH", "PM", "PL", "PN"], "level") | dict.fromkeys(
    ["SP", "ST", "SA"], "kind"
)
_LIMITS = re.compile(rf"(?:>=? ?)?(?P<low>{NUMBER})?(?: ?(?:-|<=?) ?(?P<high>{NUMBER}))?")
_TIME = r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d(?:\.\d+)?)"
_TIME_IN_MINUTES = r"^(\d{12})([+-]|$)"
_WORDING = itemgetter("event", "words", "source", "value", "limits")
_UNSAID = dict.fromkeys(("event", "words", "source", "value", "limits"), "")
Facts = dict[str, str]


def read_messages(
    files: list[File], name: object, vocabulary: Vocabulary, encoding: str | None
) -> CellTable:
    """Return a row for each alarm message. `line` is the number of its first segment."""
    counts: Counter[str] = Counter({"rows read": 0})
    parts = [_SCHEMA.empty_table()]
    notes: list[str] = []
    muted: set[tuple[str, ...]] = set()
    for number, file in enumerate(files):
        line = 1
        for block in _decoded(_blocks(file), encoding, notes):
            rows = []
            before, *messages = block.split("\nMSH")
            line += before.count("\n")
            counts["rows read"] += len(messages)
            for message in messages:
                facts = _facts(message)
                if "phase" in facts and facts.get("kind") != "SA":
                    row = _row(facts, vocabulary)
                    rows += [(*row, one, line, number) for one in _events(facts, vocabulary, muted)]
                else:
                    counts["messages that are no alarms"] += 1
                line += message.count("\n") + 1
            if rows:
                parts.append(pa.table(list(map(list, zip(*rows, strict=True))), schema=_SCHEMA))
    cells = pa.concat_tables(parts)
    times = pc.replace_substring_regex(cells["time"], _TIME_IN_MINUTES, r"\100\2")  # \1 and 00
    times = pc.replace_substring_regex(times, _TIME, r"\1-\2-\3 \4:\5:\6")
    cells = cells.set_column(_ROLES.index("time"), "time", times)
    return CellTable(name, files, _MAPPING.bind(_ROLES), cells, counts, notes)


def _blocks(file: File) -> Iterator[bytes]:
    """Yield whole messages, many at a time and without framing. A line is a segment."""
    rest = b""
    for block in read_blocks(file):
        rest += block
        cut = max(rest.rfind(before + b"MSH") for before in (b"\r", b"\n", b"\x0b")) + 1
        if len(rest) - cut > 4 * BLOCK_BYTES:
            raise InputError(f"{file}: a message runs on for over {len(rest) >> 20} MB.")
        yield _unframed(rest[:cut])
        rest = rest[cut:]
    yield _unframed(rest)


def _unframed(content: bytes) -> bytes:
    content = content.replace(b"\x1c\r", b"").replace(b"\r\n", b"\r").replace(b"\r\x0b", b"\r")
    return content.translate(bytes.maketrans(b"\r\x0b", b"\n\n"), delete=b"\x1c")


def _decoded(blocks: Iterator[bytes], encoding: str | None, notes: list[str]) -> Iterator[str]:
    """Yield the blocks as text, with a newline before each segment. The first guess stays."""
    for block in filter(None, blocks):
        guess = None if encoding else guess_encoding(block)
        if guess:
            encoding = guess.encoding
            notes += guess.notes
        text = block.decode(encoding_named(encoding or "utf-8"), errors="replace")
        yield "\n" + text.removeprefix("\ufeff").strip("\n")


def _facts(message: str) -> Facts:
    """Return what an alarm message says, or nothing for any other. It comes without its "MSH"."""
    if not message.startswith(_DELIMITERS) and len(message) > len(_DELIMITERS):
        message = message.translate(str.maketrans(message[: len(_DELIMITERS)], _DELIMITERS))
    header, *segments = message.split("\n")
    fields = _fields(header, 9)
    if not fields[8].startswith("ORU^R40"):
        return {}
    facts = {**_UNSAID, "time": fields[6]}
    for segment in segments:
        if not segment.startswith("OBR"):
            facts.update(_segment(segment))
        elif "id" in facts:  # further reports hold the waveforms and values around the alarm
            break
        else:
            fields = _fields(segment, 30)
            parent = fields[29].partition("^")[2].partition("&")[0]
            facts["id"] = parent or fields[3].partition("^")[0]
            facts["time"] = fields[7] or facts["time"]
    return facts


def _fields(segment: str, count: int) -> list[str]:
    return (segment + "|" * count).split("|", count)


@lru_cache(maxsize=1 << 12)
def _segment(segment: str) -> Facts:
    """Return what a segment other than MSH and OBR says. Most recur word for word."""
    fields = _fields(segment, 9)
    if fields[0] == "OBX":
        return _observation(*fields[3:9])
    if fields[0] == "PID":
        return {"patient": re.split("[~^]", fields[3])[0]}
    return {"place": fields[3]} if fields[0] == "PV1" else {}


@lru_cache(maxsize=1 << 16)
def _observation(name: str, sub_id: str, value: str, _unit: str, limits: str, flags: str) -> Facts:
    """Return what the fields 3 to 8 of an OBX segment say."""
    code, facet = name.partition("^")[0], sub_id.rpartition(".")[2]
    facts = {_FLAGS[flag]: flag for flag in re.split("[~^]", flags) if flag in _FLAGS}
    if code in _FACETS:
        facts[_FACETS[code]] = value.partition("^")[0].strip()
    elif code == _SOURCE:
        facts["source"] = value
    elif facet == "1":
        facts |= {"event": value} if code == _ALARM else {"event": name, "words": value}
    elif facet == "2":
        facts |= {"source": name, "value": value.strip(), "limits": limits.strip()}
    return facts


def _row(facts: Facts, vocabulary: Vocabulary) -> tuple[str, ...]:
    unit, room, bed, *_ = f"{facts.get('place', '')}^^".split("^")
    is_technical = facts.get("kind") == "ST"
    return (
        unit.partition("&")[0],
        f"{room}-{bed}" if room and bed else room or bed,
        facts.get("patient", ""),
        facts["time"].partition("^")[0],
        facts.get("id", ""),
        _text(*_WORDING(facts), is_technical, vocabulary),
        TECHNICAL if is_technical else facts.get("level", ""),
    )


def _events(facts: Facts, vocabulary: Vocabulary, muted: set[tuple[str, ...]]) -> list[str]:
    """Return the phase, and a silence unless the alarm is among those `muted` already."""
    alarm, phase = (facts.get("place", ""), facts.get("id", "")), facts["phase"].lower()
    silence = _silence(facts.get("muting", ""), vocabulary)
    was_muted = alarm in muted
    if silence and phase != "end":
        muted.add(alarm)
    else:
        muted.discard(alarm)
    if not silence or was_muted or phase == "acknowledged":
        return [phase]
    return [silence] if phase == "inactivate" else [phase, silence]


@lru_cache(maxsize=64)
def _silence(states: str, vocabulary: Vocabulary) -> str | None:
    meanings = [vocabulary.meaning("events", state) for state in states.split("~")]
    return next((one for one in meanings if one in SILENCES), None)


@lru_cache(maxsize=1 << 16)
def _text(
    event: str,
    words: str,
    source: str,
    value: str,
    limits: str,
    is_technical: bool,
    vocabulary: Vocabulary,
) -> str:
    """Word an alarm by its codes, as in "SpO2 88 < 90". The sender's words serve for the rest."""
    meaning, vital = _meaning(event, vocabulary), _meaning(source, vocabulary)
    if meaning in ("high", "low"):
        found = _LIMITS.fullmatch(limits)
        limit = (
            f"{'>' if meaning == 'high' else '<'} {found[meaning]}"
            if found and found[meaning]
            else ""
        )
        value = value if re.fullmatch(NUMBER, value) else ""
        parts = vital or _own_name(source), "" if limit else meaning, value, limit
        return " ".join(filter(None, parts))
    name = meaning or words.strip("^ ").replace("^", " ") or _own_name(event)
    names_vital = vocabulary.within("leads_off", name) or (vital or "").lower() in name.lower()
    return f"{vital} {name}" if is_technical and not names_vital else name


def _meaning(coded: str, vocabulary: Vocabulary) -> str | None:
    code, name, *_ = f"{coded}^".split("^")
    return vocabulary.meaning("codes", code) or vocabulary.meaning("codes", name)


def _own_name(coded: str) -> str:
    code, name, *_ = f"{coded}^".split("^")
    return re.sub("^MDCX?_(EVT_)?", "", name) or code
