"""The options of an alarm log, and the mappings that say which column of a table holds what."""

import argparse
import re
import unicodedata
from functools import cached_property
from typing import Any

from icualarms.errors import InputError, suggest
from icualarms.sources.logs.texts import PRIORITIES
from icualarms.sources.tables.mapping import Binding, Mapping, Recogniser
from icualarms.sources.tables.options import add_time_arguments, parse_flag

Options = dict[str, Any]
OPTIONS = (
    *("columns", "priorities", "stays", "vocabulary", "encoding", "keep_repeated_rows"),
    *("time_zone", "time_unit", "date_order", "duration_format"),
)
DURATION_FORMATS = ("mm:ss", "hh:mm")
EXAMPLE = "{stay: Bed, time: Start, text: Message, priority: Level}"
LEVELS_EXAMPLE = "{red: [0], yellow: [1, 2]}"
_NEEDED = ("stay", "time", "text")
Roles = dict[str, tuple[str, ...]]
# These columns keep their roles beside a user's mapping, since without them counts go wrong.
_ALWAYS: Roles = {
    "unit": ("care_unit",),
    "event": ("event",),
    "number": ("number", "no.", "alarm_number", "alarm_no", "alarm_no."),
}
_PLAIN: Roles = {
    "stay": ("stay_id",),
    "patient": ("patient_id",),
    "verdict": ("true", "verdict"),
    **{role: (role,) for role in ("time", "text", "date", "priority", "end", "duration")},
    "value": ("value",),
    "limit": ("limit",),
}
PHILIPS = "a Philips audit trail"
_PHILIPS: Roles = {
    "stay": ("Bettname", "Bed Label"),
    "time": ("Zeit", "Datum", "Date"),
    "text": ("Aktion", "Action"),
    "date": ("Datum", "Date"),
    "unit": ("Klinische Einheit", "Clinical Unit"),
}
_FUKUDA: Roles = {
    "stay": ("床番号",),
    "time": ("時刻",),
    "text": ("発生要因",),
    "value": ("値",),
    "duration": ("継続時間",),
    "priority": ("レベル",),
}
STAYS = Mapping(
    "a table of stays",
    {
        "stay": ("stay_id", "bed", "bed_label"),
        "bed": ("bed", "bed_label"),
        "time": ("start",),
        "end": ("end",),
        "unit": ("care_unit", "unit"),
        "patient": ("patient_id",),
    },
    required=("stay", "time", "end"),
    is_typed=True,
)


class _LogBinding(Binding):
    @cached_property
    def places(self) -> dict[str, int]:
        """Where each role stands. A column that has a role is not taken for a further one."""
        places = Binding(self.mapping, self.spelt).places
        if places.get("date") == places["time"]:
            del places["date"]
        for role, place in Binding(Mapping("", _ALWAYS), self.spelt).places.items():
            if role not in places and place not in places.values():
                places[role] = place
        return places


class _LogMapping(Mapping):
    def bind(self, spelt: tuple[str, ...]) -> Binding:
        return _LogBinding(self, spelt)


class LogRecogniser(Recogniser):
    """Finds the mapping for a table's header: the one in `options`, or a ready-made one."""

    def __init__(self, options: Options) -> None:
        columns = {
            role: tuple(map(str, names if isinstance(names, list) else [names]))
            for role, names in (options.get("columns") or {}).items()
            if names not in (None, "", [])
        }
        known = (*_PLAIN, *_ALWAYS, "id")
        for role in columns:
            if role not in known:
                raise InputError(f"columns: '{role}' is no role. {suggest(str(role), known)}")
        lacking = [role for role in _NEEDED if role not in columns]
        if columns and lacking:
            raise InputError(f"columns: the mapping lacks '{lacking[0]}', as in {EXAMPLE}.")
        # Times that count from a stay's start lie on no day.
        plain = {**_PLAIN, "date": ()} if options.get("time_unit") else _PLAIN
        ready_made = [
            _LogMapping(PHILIPS, _PHILIPS, required=_NEEDED),
            _LogMapping("a plain table", plain, required=_NEEDED),
            _LogMapping("a Fukuda Denshi alarm history", _FUKUDA, required=_NEEDED),
        ]
        own = _LogMapping("a table with your mapping", columns, strict=True)
        super().__init__([own] if columns else ready_made, options.get("encoding"))

    def explain(self, nearest: Mapping, missing: list[list[str]], spelt: tuple[str, ...]) -> str:
        found = f"The columns are: {', '.join(map(repr, spelt))[:1000]}."
        if nearest.strict:
            return f"the column {missing[0][0]} is missing, which the mapping names. {found}"
        return (
            f"this is no known alarm log. {found} A log needs the columns "
            f"stay_id, time and text, or a mapping such as --columns '{EXAMPLE}' (columns in the "
            "config). See docs/alarm-logs.md."
        )


def priority_levels(options: Options) -> dict[str, str]:
    """Return the colour of each level that the option `priorities` lists."""
    colours: dict[str, str] = {}
    for colour, levels in (options.get("priorities") or {}).items():
        if colour not in PRIORITIES:
            raise InputError(f"priorities: '{colour}' is no colour. Write it as {LEVELS_EXAMPLE}.")
        for level in levels if isinstance(levels, list | tuple) else [levels]:
            if colours.setdefault(level_name(str(level)), colour) != colour:
                raise InputError(f"priorities: the level {level} has two colours.")
    return colours


def level_name(text: str) -> str:
    """Return one spelling for all of a level's, such as 1 for 1.0 and red for Red Alarm."""
    plain = unicodedata.normalize("NFKC", text).strip().lower()
    return re.sub(r"(?<=\d)[.,]0+$|\.$|[ _](alarm|priority)$", "", plain)


def add_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the flags that only logs have, and return their group. Vitals have the others too."""
    group = parser.add_argument_group("reading an alarm log (see docs/alarm-logs.md)")
    purpose = f"the colour of each level: '{LEVELS_EXAMPLE}'"
    group.add_argument("--priorities", metavar="YAML", help=purpose)
    purpose = "who lay in which bed when: a table of stay_id (or bed), start and end"
    group.add_argument("--stays", dest="stays_file", metavar="FILE", help=purpose)
    purpose = "a YAML file with more of your monitors' words"
    group.add_argument("--vocabulary", metavar="FILE", help=purpose)
    purpose = "what a duration such as 00:12 means"
    group.add_argument("--duration-format", choices=DURATION_FORMATS, help=purpose)
    purpose = "count rows with the same stay, time and text as separate alarms"
    group.add_argument("--keep-repeated-rows", action="store_true", help=purpose)
    return group


def add_all_arguments(parser: argparse.ArgumentParser) -> None:
    """Add every flag of the reader, to a command that reads nothing but logs."""
    group = add_arguments(parser)
    group.add_argument("--columns", metavar="YAML", help=f"for your table: '{EXAMPLE}'")
    add_time_arguments(group)


def options_from(arguments: argparse.Namespace) -> Options:
    """Return the options of `read_log` that were given on the command line."""
    options = {name: getattr(arguments, name, None) for name in OPTIONS}
    options["stays"] = arguments.stays_file  # `stays` is taken by the flag --stay of `schedule`
    for name, example in (("columns", EXAMPLE), ("priorities", LEVELS_EXAMPLE)):
        options[name] = parse_flag(f"--{name}", options[name], example)
    return {name: value for name, value in options.items() if value}
