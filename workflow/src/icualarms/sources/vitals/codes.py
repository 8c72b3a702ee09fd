"""Judges the codes that a loaded table uses: which count, and which limits they give a place."""

from icualarms.runtime.database import Connection, first_value
from icualarms.sources.vitals import messages
from icualarms.sources.vitals.loading import Loader
from icualarms.sources.vitals.mimic_ids import METAVISION_IDS, item_id


def drop_chance_codes(connection: Connection, loader: Loader) -> list[str]:
    """Drop the rows whose codes may equal MIMIC's ids by chance. Returns the notes.

    In a table that names its vitals, these are CareVue's ids, which are as short as 211. They are
    all of MIMIC's if no measurement has one of MetaVision's.
    """
    used, items = _used_sources(connection, loader)
    binding = loader.bindings[0]
    short = sorted(item for item in items if int(item) not in METAVISION_IDS)
    if None not in map(item_id, used):
        is_doubtful = short and binding.mapping.strict
        return [messages.chance_codes(short, were_read=True)] if is_doubtful else []
    measured = {name for name, channel in binding.links if channel.series == "measurement"}
    chance = short if measured & items.difference(short) else sorted(items)
    if not chance:
        return []
    query = "DELETE FROM typed WHERE list_contains(?, source)"
    numbers = [loader.sources[item] for item in chance]
    loader.counts["other item"] += first_value(connection, query, numbers)
    return [messages.chance_codes(chance, were_read=False)]


def offered_channels(connection: Connection, loader: Loader) -> list[str]:
    """Return the keys of the channels that have a column, a code in use, or MIMIC's ids in use."""
    if not loader.bindings[0].mapping.is_long:
        return sorted({channel.key for _, channel in loader.links})
    used, items = _used_sources(connection, loader)
    links = loader.bindings[0].links
    return sorted({one.key for name, one in links if name in used or (items and one.items)})


def _used_sources(connection: Connection, loader: Loader) -> tuple[set[str], set[str]]:
    """Return the columns or codes that have rows, and those of them that are MIMIC's ids."""
    numbers = {
        number for (number,) in connection.sql("SELECT DISTINCT source FROM typed").fetchall()
    }
    used = {name for name, number in loader.sources.items() if number in numbers}
    binding = loader.bindings[0]
    items = {str(item) for channel in binding.mapping.channels for item in channel.items}
    return used, used & items if binding.mapping.by_item else set()
