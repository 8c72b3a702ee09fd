"""Checks a set's options, from the config or the command line, and makes its mappings."""

import argparse
from dataclasses import replace
from typing import Any

import yaml

from icualarms.errors import InputError, suggest
from icualarms.sources.tables.mapping import SECONDS
from icualarms.sources.tables.options import DATE_ORDERS, add_time_arguments, parse_flag
from icualarms.sources.vitals.layouts import READY_MADE, USUAL_NAMES, VitalRecogniser
from icualarms.sources.vitals.mapping import ROLES, Channel, VitalMapping
from icualarms.sources.vitals.mimic_ids import adds_to_mimic

Options = dict[str, Any]
_ENDINGS = ("", "_high", "_low")
_FLAGS = {
    "columns": ("--columns", "{stay: bed, time: when, hr: pulse}", "for a table of your own"),
    "codes": ("--codes", "{hr: [pulse, HF], hr_high: HF_max}", "for a long table's own codes"),
    "assumed_limits": ("--limits", "{hr: {low: 45, high: 130}}", "assumed where none is charted"),
}


def recogniser(channels: list[Channel], options: Options) -> VitalRecogniser:
    """Return a recogniser for the set's own mapping if it has one, or for the ready-made ones."""
    vitals = dict.fromkeys([*(channel.vital for channel in channels), *USUAL_NAMES])
    keys = [vital + ending for vital in vitals for ending in _ENDINGS]
    columns = _names(options, "columns", [*ROLES, *keys])
    codes = _names(options, "codes", keys)
    mappings: tuple[VitalMapping, ...] = READY_MADE
    if columns:
        mappings = (_own_mapping(columns, bool(codes), channels),)
    if codes:
        mappings = tuple(_with_codes(m, codes, channels) if m.is_long else m for m in mappings)
    if not isinstance(options.get("drop_zeros"), bool | None):
        raise InputError(f"drop_zeros must be true or false, not {options['drop_zeros']!r}.")
    if (order := options.get("date_order")) and order not in DATE_ORDERS:
        raise InputError(f"'{order}' is no date_order. {suggest(str(order), DATE_ORDERS)}")
    if unit := options.get("time_unit"):
        if unit not in SECONDS:
            raise InputError(f"'{unit}' is no time_unit. {suggest(str(unit), SECONDS)}")
        mappings = tuple(replace(mapping, time_unit=unit) for mapping in mappings)
    return VitalRecogniser(channels, mappings, options.get("encoding"))


def _with_codes(
    mapping: VitalMapping, codes: dict[str, tuple[str, ...]], channels: list[Channel]
) -> VitalMapping:
    """Give a long mapping the user's codes. They replace MIMIC's ids, unless they add to them."""
    by_item = mapping.by_item and adds_to_mimic(codes, channels, is_ready_made=not mapping.strict)
    return replace(mapping, series=mapping.series | codes, by_item=by_item, own_codes=not by_item)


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
) -> VitalMapping:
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
        return VitalMapping(
            "your mapping", roles, USUAL_NAMES, by_item=True, by_key=True, strict=True
        )
    measured = [channel.key for channel in channels if channel.series == "measurement"]
    if not series.keys() & set(measured):
        raise InputError(f"columns: the mapping names none of the vitals {', '.join(measured)}.")
    return VitalMapping("your mapping", roles, series, strict=True)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags for a set's options to a command."""
    group = parser.add_argument_group("reading the table (see docs/vital-signs.md)")
    for option, (flag, example, purpose) in _FLAGS.items():
        group.add_argument(flag, dest=option, metavar="YAML", help=f"{purpose}: '{example}'")
    add_time_arguments(group)
    group.add_argument(
        "--drop-zeros",
        action=argparse.BooleanOptionalAction,
        help="take a measurement of 0 for a sensor that is off; default: only in WFDB numerics",
    )


def options_from(arguments: argparse.Namespace) -> Options:
    """Return the options that the command line gives."""
    plain = ("time_unit", "date_order", "time_zone", "encoding", "drop_zeros")
    options = {name: getattr(arguments, name) for name in plain}
    for option, (flag, example, _) in _FLAGS.items():
        loader = yaml.SafeLoader if option == "assumed_limits" else yaml.BaseLoader
        options[option] = parse_flag(flag, getattr(arguments, option), example, loader)
    return {name: value for name, value in options.items() if value or value is False}
