"""The vital signs under study, as the config describes them."""

from dataclasses import dataclass, fields
from typing import Any

from icualarms.errors import InputError

DIRECTIONS = ("high", "low")


@dataclass(frozen=True)
class Vital:
    """Item ids of the measurement and of its two alarm limits, and their valid range."""

    item: int
    high_item: int
    low_item: int
    range: tuple[float, float]

    @property
    def items(self) -> dict[str, int]:
        return {"measurement": self.item, "high": self.high_item, "low": self.low_item}


@dataclass(frozen=True)
class Wording:
    """How a vital is named in tables (`label`) and in sentences (`name`)."""

    label: str
    name: str
    unit: str


def as_vitals(entries: dict[str, Any]) -> dict[str, Vital]:
    """From the config's `forecast.vitals`, in which null removes a vital."""
    return {
        name: Vital(*(entry[field.name] for field in fields(Vital)))
        for name, entry in entries.items()
        if entry
    }


def as_wordings(entries: dict[str, Any]) -> dict[str, Wording]:
    return {
        name: Wording(entry.get("label", name), entry.get("name", name), entry.get("unit", ""))
        for name, entry in entries.items()
        if entry
    }


def item_ids(vitals: dict[str, Vital]) -> list[int]:
    items = sorted(item for vital in vitals.values() for item in vital.items.values())
    if not items:
        raise InputError("config: forecast.vitals names no vital.")
    for name, vital in vitals.items():
        if vital.range[0] >= vital.range[1]:
            raise InputError(f"config: forecast.vitals.{name}.range must go from low to high.")
    return sorted(set(items))
