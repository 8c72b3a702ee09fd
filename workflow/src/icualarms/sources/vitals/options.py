"""A set's options, from the config or the command line."""

import argparse
from dataclasses import replace
from typing import Any

import yaml

from icualarms.errors import InputError, suggest
from icualarms.sources.vitals.layouts import READY_MADE, USUAL_NAMES, Recogniser
from icualarms.sources.vitals.mapping import ROLES, SECONDS, Channel, Mapping

Options = dict[str, Any]
_ENDINGS = ("", "_high", "_low")
_FLAGS = {
    "columns": ("--columns", "{stay: bed, time: when, hr: pulse}", "for a table of your own"),
    "codes": ("--codes", "{hr: [pulse, HF], hr_high: HF_max}", "for a long table's own codes"),
    "assumed_limits": ("--limits", "{hr: {low: 45, high: 130}}", "assumed where none is charted"),
}


def recogniser(channels: list[Channel], options: Options) -> Recogniser:
    """Knows the set's own mapping if it has one, and else the ready-made ones."""
    vitals = dict.fromkeys([*(channel.vital for channel in channels), *USUAL_NAMES])
    keys = [vital + ending for vital in vitals for ending in _ENDINGS]
    columns = _names(options, "columns", [*ROLES, *keys])
    codes = _names(options, "codes", keys)
    mappings: tuple[Mapping, ...] = READY_MADE
    if columns:
        mappings = (_own_mapping(columns, bool(codes), channels),)
    if codes:
        mappings = tuple(replace(m, series=m.series | codes) if m.is_long else m for m in mappings)
    if unit := options.get("time_unit"):
        if unit not in SECONDS:
            raise InputError(f"'{unit}' is no time_unit. {suggest(str(unit), SECONDS)}")
        mappings = tuple(replace(mapping, time_unit=unit) for mapping in mappings)
    return Recogniser(channels, mappings)


def _names(options: Options, option: str, known: list[str]) -> dict[str, tuple[str, ...]]:
    names = {}
    for key, given in (options.get(option) or {}).items():
        if key not in known:
            meant = [vital for vital, usual in USUAL_NAMES.items() if key in usual]
            advice = f"Did you mean '{meant[0]}'?" if meant else suggest(str(key), known)
            raise InputError(f"{option}: '{key}' is no role, vital or limit. {advice}")
        if given not in (None, "", []):
            names[key] = tuple(map(str, given if isinstance(given, list) else [given]))
    return names


def _own_mapping(
    columns: dict[str, tuple[str, ...]], has_codes: bool, channels: list[Channel]
) -> Mapping:
    roles = {key: names for key, names in columns.items() if key in ROLES}
    series = {key: names for key, names in columns.items() if key not in ROLES}
    is_long = has_codes or "code" in roles or "value" in roles
    for role in ("stay", "time", *(("code", "value") if is_long else ())):
        if role not in roles:
            raise InputError(f"columns: the mapping lacks '{role}'. See docs/vital-signs.md.")
    if is_long and series:
        raise InputError(
            f"columns: a long table has no column for '{next(iter(series))}'. Give its code "
            "under codes."
        )
    if is_long:
        return Mapping("your mapping", roles, USUAL_NAMES, by_item=True, by_key=True, strict=True)
    measured = [channel.key for channel in channels if channel.series == "measurement"]
    if not series.keys() & set(measured):
        raise InputError(f"columns: the mapping names none of the vitals {', '.join(measured)}.")
    return Mapping("your mapping", roles, series, strict=True)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the table (see docs/vital-signs.md)")
    for option, (flag, example, purpose) in _FLAGS.items():
        group.add_argument(flag, dest=option, metavar="YAML", help=f"{purpose}: '{example}'")
    group.add_argument("--time-unit", choices=list(SECONDS), help="where times are numbers")
    group.add_argument(
        "--date-order", choices=["day_first", "month_first"], help="where the dates leave it open"
    )


def options_from(arguments: argparse.Namespace) -> Options:
    options = {name: getattr(arguments, name) for name in ("time_unit", "date_order")}
    for option, (flag, example, _) in _FLAGS.items():
        if text := (getattr(arguments, option) or "").strip():
            # Names stay text, for a column may be named 007 or no.
            loader = yaml.SafeLoader if option == "assumed_limits" else yaml.BaseLoader
            try:
                options[option] = yaml.load(text if text[0] == "{" else f"{{{text}}}", loader)
            except yaml.YAMLError:
                options[option] = None
            if not isinstance(options[option], dict):
                raise InputError(f"Cannot read {flag} {text!r}. Write it as '{example}'.")
    return {name: value for name, value in options.items() if value}
