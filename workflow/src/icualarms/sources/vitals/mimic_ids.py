"""Tells MIMIC's item ids from a hospital's own codes, which may be the same numbers."""

from icualarms.sources.vitals.mapping import Channel

METAVISION_IDS = range(220_000, 230_000)  # MIMIC's item ids, except for CareVue's shorter ones
# MIMIC's other ids for these vitals, such as the arterial line's, which a user may add.
_FURTHER_IDS = {
    "nbps": (51, 442, 6701, 220050, 225309),
    "dbp": (8368, 8440, 8555, 220051, 225310),
    "map": (52, 443, 6702, 220052, 225312),
    "resp": (615, 224690),
    "temp": (678, 223761),
}


def item_id(code: str) -> int | None:
    """Return the number in a code such as 220045 or LAB//220045//bpm, or None for a name."""
    number = code.split("//")[1] if "//" in code else code
    return int(number) if number.isdecimal() else None


def adds_to_mimic(
    codes: dict[str, tuple[str, ...]], channels: list[Channel], is_ready_made: bool
) -> bool:
    """Tell whether a user's `codes` are ids of MIMIC's, and so are meant beside its others.

    Under the user's own columns, nothing else points to MIMIC. One of the codes must then be a
    further id of six digits, which no hospital has for that very vital by chance.
    """
    own = {channel.key: {*channel.items, *channel.unread} for channel in channels}
    taken = {item for items in own.values() for item in items}
    given = [(key, item_id(code) or 0) for key in codes for code in codes[key]]
    further = [item for key, item in given if item in _FURTHER_IDS.get(key, ())]
    unknown = [item for key, item in given if item not in (*further, *own.get(key, ()))]
    if is_ready_made:
        return all(item in METAVISION_IDS and item not in taken for item in unknown)
    return not unknown and any(item in METAVISION_IDS for item in further)
