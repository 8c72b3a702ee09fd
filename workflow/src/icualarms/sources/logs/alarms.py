"""Builds a log's table of alarms, and counts the rows that are left out of it."""

from collections import Counter

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.sources.logs.log import NO_TIME, PRIORITY
from icualarms.sources.logs.names import texts_without_names
from icualarms.sources.logs.ordering import microseconds, sort_order
from icualarms.sources.logs.texts import AlarmText, parse_text
from icualarms.sources.logs.vocabulary import Vocabulary

_WORDS, _NUMBERS = ("text", "alarm", "vital", "direction"), ("value", "limit")
_COLUMNS = [
    *("stay_id", "time", "end", "alarm", "priority", "vital", "direction", "value", "limit"),
    *("true", "text", "silenced"),
]


def alarm_table(
    rows: pd.DataFrame,
    stays: pd.DataFrame,
    vocabulary: Vocabulary,
    show_ids: bool,
    notes: list[str],
) -> pd.DataFrame:
    """Return `AlarmLog.alarms` for rows of stay_id, time, end, priority, true and text.

    The result does not depend on the order of the rows. Only `show_ids` keeps names in texts.
    """
    texts = rows["text"].astype("category")
    used = np.bincount(texts.cat.codes, minlength=len(texts.cat.categories)) > 0
    texts = texts.cat.set_categories(sorted(texts.cat.categories[used]))
    full = texts.cat.categories.tolist()
    stay_ids = rows["stay_id"].astype("category").cat.set_categories(stays["stay_id"])
    cut = texts_without_names(texts.array, stay_ids.array, vocabulary)
    parsed = pd.DataFrame([parse_text(text, vocabulary) for text in cut], columns=AlarmText._fields)
    parsed["text"] = full if show_ids else cut
    if show_ids:
        parsed["alarm"] = [parse_text(text, vocabulary).alarm for text in full]
    elif cut != full:
        notes.append(
            "Warning: some alarms' texts held what looks like a name, a date or a long number, and "
            "were cut down or pooled. This is a help and no guarantee. --show-ids keeps them whole."
        )
    parsed = parsed.astype(dict.fromkeys(_NUMBERS, float) | dict.fromkeys(_WORDS, "category"))

    table = rows.filter(["time", "end", "true", "silenced"]).assign(
        stay_id=stay_ids, priority=rows["priority"].astype(PRIORITY)
    )
    stay, colour, text = (one.array.codes for one in (table["stay_id"], table["priority"], texts))
    order = sort_order(stay, microseconds(rows["time"]), colour, text, microseconds(rows["end"]))
    table, text = table.take(order).reset_index(drop=True), text[order]
    if "silenced" not in table:
        table["silenced"] = np.full(len(table), NO_TIME)
    for name in (*_WORDS, *_NUMBERS):
        table[name] = parsed[name].array.take(text)
    return table[_COLUMNS]


def leads_off(alarms: pd.DataFrame, vocabulary: Vocabulary) -> list[str]:
    return [name for name in alarms["alarm"].cat.categories if vocabulary.within("leads_off", name)]


def without(rows: pd.DataFrame, left: pd.Series, reason: str, counts: Counter[str]) -> pd.DataFrame:
    """Return the rows but those marked in `left`, which are counted under `reason`."""
    counts[reason] += int(left.sum())
    return rows[~left] if left.any() else rows


def require_rows(rows: int, path: object, counts: Counter[str]) -> None:
    if not rows:
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in counts.items() if count)
        raise InputError(f"{path}: it holds no alarm ({reasons}).")


def final_counts(counts: Counter[str], alarms: pd.DataFrame) -> dict[str, int]:
    """Return the counts that are not 0, and last the number of alarms."""
    return {reason: int(n) for reason, n in counts.items() if n} | {"alarms kept": len(alarms)}
