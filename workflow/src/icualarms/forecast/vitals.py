"""The vital signs under study, as the config describes them."""

from dataclasses import dataclass, fields
from typing import Any

from icualarms.errors import InputError, suggest
from icualarms.sources.vitals.layouts import USUAL_NAMES
from icualarms.sources.vitals.mapping import Channel

DIRECTIONS = ("high", "low")
Items = int | list[int] | None
Limits = dict[str, dict[str, float]]  # by vital and direction
# For each of MetaVision's item ids, those that MIMIC-III's older system has for the same thing.
CAREVUE = {
    **{220045: (211,), 220046: (8549,), 220047: (5815,)},
    **{220179: (455,), 223751: (8551,), 223752: (5817,)},
    **{220277: (646,), 223769: (8554,), 223770: (5820,)},
    **{220210: (618,), 220181: (456,), 220180: (8441,), 223762: (676, 677)},
}


@dataclass(frozen=True)
class Vital:
    """Item ids of the measurement and of its two alarm limits, and their valid range."""

    item: Items
    high_item: Items
    low_item: Items
    range: tuple[float, float]

    @property
    def items(self) -> dict[str, Items]:
        return {"measurement": self.item, "high": self.high_item, "low": self.low_item}

    def ids(self, series: str) -> tuple[int, ...]:
        given = self.items[series]
        return (given,) if isinstance(given, int) else tuple(given or ())


@dataclass(frozen=True)
class VitalNames:
    """How a vital is named in tables (`label`) and in sentences (`name`)."""

    label: str
    name: str
    unit: str


def as_vitals(entries: dict[str, Any]) -> dict[str, Vital]:
    """Read the config's `forecast.vitals`, in which null removes a vital."""
    return {
        name: Vital(*(entry.get(field.name) for field in fields(Vital)))
        for name, entry in entries.items()
        if entry
    }


def as_vital_names(entries: dict[str, Any]) -> dict[str, VitalNames]:
    return {
        name: VitalNames(entry.get("label", name), entry.get("name", name), entry.get("unit", ""))
        for name, entry in entries.items()
        if entry
    }


def channels_of(vitals: dict[str, Vital], inputs: dict[str, Vital], carevue: bool) -> list[Channel]:
    """Return every series to read. `inputs` are further vitals, without limits."""
    if not vitals:
        raise InputError("config: forecast.vitals names no vital.")
    channels = []
    further = {name: vital for name, vital in inputs.items() if name not in vitals}
    for name, vital in (vitals | further).items():
        if vital.range[0] >= vital.range[1]:
            key = "vitals" if name in vitals else "inputs"
            raise InputError(f"config: forecast.{key}.{name}.range must go from low to high.")
        for series in vital.items if name in vitals else ["measurement"]:
            ids = vital.ids(series)
            older = tuple(item for newer in ids for item in CAREVUE.get(newer, ()))
            read, passed_over = (ids + older, ()) if carevue else (ids, older)
            channels.append(Channel(name, series, read, passed_over))
    return channels


def assumed_limits(defaults: dict[str, Any], own: Any, vitals: dict[str, Vital]) -> Limits:
    """Merge the `defaults` for all sets with one set's `own`. In either, null removes a limit."""
    limits: dict[str, dict[str, Any]] = {}
    for name, entry in [*defaults.items(), *(own or {}).items()]:
        if name not in vitals and name not in USUAL_NAMES:
            raise InputError(
                f"assumed limits: unknown vital '{name}'. {suggest(str(name), vitals)}"
            )
        if not isinstance(entry, dict | None) or (entry or {}).keys() - set(DIRECTIONS):
            raise InputError(f"assumed limits: write {name}'s as {{low: 50, high: 120}}.")
        limits[name] = {} if entry is None else limits.get(name, {}) | entry
    return {
        name: _checked(name, {side: at for side, at in limits[name].items() if at is not None})
        for name in vitals
        if name in limits
    }


def _checked(name: str, limits: dict[str, Any]) -> dict[str, float]:
    for direction, limit in limits.items():
        if not isinstance(limit, int | float):
            raise InputError(f"assumed limits: {name}'s {direction} limit {limit!r} is no number.")
    if limits.keys() == set(DIRECTIONS) and limits["low"] >= limits["high"]:
        raise InputError(f"assumed limits: {name}'s low limit must lie below its high one.")
    return {direction: float(limit) for direction, limit in limits.items()}
