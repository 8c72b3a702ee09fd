"""Words the reader's notes and refusals."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from icualarms.errors import InputError, named
from icualarms.runtime.database import Connection
from icualarms.sources.tables.ids import id_text, plain_id
from icualarms.sources.tables.time_checks import twelve_hour_warnings
from icualarms.sources.tables.times import Times
from icualarms.sources.vitals.discovery import VitalSource
from icualarms.sources.vitals.loading import Loader
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.mimic_ids import item_id
from icualarms.sources.vitals.values import Form

# A word or two in a column that is otherwise empty does not show that the mapping is wrong.
_FEWEST_TO_REFUSE = 3
_MOST_CODES = 12
_FORMS = "SELECT source, histogram(form) FROM typed GROUP BY ALL ORDER BY ALL"


def summary(
    path: Path, source: VitalSource, loader: Loader, rows: dict[str, int], is_offset: bool
) -> list[str]:
    """Say which files and codes were read, and which were not."""
    files, first = source.files, loader.bindings[0]
    read = named(files) if len(files) < 4 else f"{len(files):,} files in {path}"
    unit = f", in {first.time_unit}" if first.time_unit else ""
    offsets = f" (times are offsets{unit})" if is_offset else ""
    notes = [f"Read {read} as {first.mapping.name}{offsets}."]
    notes += [f"Warning: {warning}" for warning in source.warnings]
    if unnamed := [file for file in source.ignored if str(file) not in " ".join(source.warnings)]:
        notes.append(
            f"Not read, as no mapping fits or another table comes first: {named(unnamed)}."
        )
    if others := _other_codes(loader):
        kind = "signals" if source.is_wfdb else "codes" if first.mapping.is_long else "columns"
        notes.append(
            f"These {kind} are not mapped, and were passed over: {named(others, _MOST_CODES)}."
        )
    if source.is_wfdb:
        vitals = {channel.vital for channel in first.mapping.channels}
        if alike := [name for name in others if vitals & set(re.split(r"[\W_]", name.lower()))]:
            notes.append(f"Warning: the signal {named(alike)} was not read. Map it under columns.")
    items = {item for channel in first.mapping.channels for item in channel.items}
    replaced = [code for code in others if item_id(code) in items]
    if replaced and first.mapping.own_codes:
        notes.append(
            f"Warning: your codes replace MIMIC's item ids, so {named(replaced)} was not read. If "
            "the table uses MIMIC's ids, list these under codes too."
        )
    for reason in ("no stay", "no charttime"):
        if rows[reason] * 10 > rows["rows kept"]:
            notes.append(f"Warning: {rows[reason]:,} values were left out: they have {reason}.")
    return notes


def nothing_found(loader: Loader, channels: list[Channel]) -> str:
    """Say why a table gave no value at all."""
    if not loader.counts["rows read"]:
        return "it has a header, but no rows."
    rows, binding = f"its {loader.counts['rows read']:,} rows hold", loader.bindings[0]
    if not binding.mapping.is_long:
        return f"{rows} no value in the columns {', '.join(binding.sources)}."
    if binding.mapping.by_item and (binding.mapping.numeric_codes or loader.unread):
        items = ", ".join(map(str, sorted({item for one in channels for item in one.items})))
        advice = " They hold CareVue's: set forecast.carevue to true." if loader.unread else ""
        return f"{rows} none of the configured items ({items}).{advice}"
    others = f" It has {named(_other_codes(loader))}." if loader.other_codes else ""
    return (
        f"{rows} no code of a known vital. Name the table's own, as in codes: "
        f"{{{channels[0].key}: CODE}}.{others}"
    )


def _other_codes(loader: Loader) -> list[str]:
    """Return the codes, columns or signals that were passed over, the most frequent first."""
    counts = Counter[str]()
    for code, count in loader.other_codes.items():
        counts[plain_id(id_text(code) or "")] += count
    return sorted(counts, key=lambda code: (-counts[code], code))


def chance_codes(codes: list[str], were_read: bool) -> str:
    """Say what became of codes that may equal MIMIC's item ids by chance."""
    if were_read:
        return (
            f"Warning: the codes {named(codes)} were read as MIMIC's item ids. If they are the "
            "hospital's own, name each vital's under codes (--codes)."
        )
    return (
        f"Warning: the codes {named(codes)} were not taken for MIMIC's item ids, since the table "
        "names its vitals. To read them, list them under codes (--codes)."
    )


def check_values(connection: Connection, loader: Loader) -> list[str]:
    """Refuse a column or code whose values are mostly unreadable, and return notes on the rest."""
    names, binding, notes = list(loader.sources), loader.bindings[0], []
    for source, counts in connection.sql(_FORMS).fetchall():
        _, numbers, bounds, dashes, words = (counts.get(form, 0) for form in Form)
        name = names[source]
        what = f"{binding.name('value')} of {name}" if binding.mapping.is_long else name
        if bounds:
            notes.append(f"Values of {name} such as <30 or >250, read at their bound: {bounds:,}.")
        if not dashes + words:
            continue
        place, text = loader.first_unreadable[source]
        if words >= _FEWEST_TO_REFUSE and words > numbers + bounds:
            raise InputError(
                f"{place}: cannot read the {what} {text[:100]!r}: expected a number. Most of its "
                f"values ({words:,} of {words + numbers + bounds:,}) are unreadable, so check "
                "the mapping."
            )
        notes.append(
            f"Warning: unreadable values were left out ({dashes + words:,} in the {what}). "
            f"The first is {text[:100]!r} ({place})."
        )
    return notes


def about_times(times: Times, name: str) -> list[str]:
    """Name the times' zone, and warn of times that may not be what they seem."""
    notes = list(times.notes)
    if times.zone == "UTC":
        notes.append(
            "Times are in UTC, which may not be the ward's clock. Set time_zone (--time-zone) to "
            "see them in another zone."
        )
    elif times.zone:
        notes.append(f"Times are in {times.zone}.")
    if times.repeated.any():
        notes.append(
            f"Warning: the clocks were put back, so {times.local[times.repeated > 0].min().item()} "
            "came twice. Times in that hour are taken as the earlier ones. Export them with their "
            "offsets to tell them apart."
        )
    local = times.local[~np.isnat(times.instants)]
    if len(local) > 1 and (local == local.astype("datetime64[D]")).all():
        notes.append(f"Warning: every {name} is at midnight, so the time of day may be missing.")
    return notes + twelve_hour_warnings(local, name)
