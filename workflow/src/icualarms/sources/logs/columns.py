"""Interprets the cells of a table of alarms, one column at a time."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from icualarms.errors import named
from icualarms.sources.alarm_names import parse_verdict
from icualarms.sources.logs.log import EVENTS, NO_VERDICT, SILENCES
from icualarms.sources.logs.names import without_names
from icualarms.sources.logs.texts import (
    NUMBER,
    is_about_equipment,
    is_urgent,
    normal_form,
    parse_text,
    split_marks,
)
from icualarms.sources.logs.vocabulary import Vocabulary
from icualarms.sources.tables.cells import interpret
from icualarms.sources.tables.decoding import decoded
from icualarms.sources.tables.ids import refuse_rounded
from icualarms.sources.tables.time_cells import time_texts

# What a row says: something of one alarm, what staff did, or only that the bed was monitored.
ROW_KIND = pd.CategoricalDtype(["start", "end", "update", *EVENTS, "other"])


def each(cells: pd.Series, meaning: Callable[[str], Any], missing: Any, dtype: Any) -> np.ndarray:
    """Apply `meaning` once for each category, and return the results for all rows."""
    meanings = np.array([*map(meaning, cells.cat.categories), missing], dtype)
    return meanings[cells.cat.codes.to_numpy()]


def row_kinds(cells: pd.Series, meaning: Callable[[str], str | None]) -> pd.Series:
    kinds = pd.Categorical([*map(meaning, cells.cat.categories), None], dtype=ROW_KIND)
    return pd.Series(kinds[cells.cat.codes.to_numpy()], cells.index)


def one_spelling(names: pd.Categorical, known: Iterable[str] = ()) -> pd.Categorical:
    """Merge names such as CCU, ccu and CCU. into a `known` spelling, or else the most frequent."""
    frequent = names.value_counts().sort_values(ascending=False, kind="stable").index.tolist()
    plain = {name: normal_form(name).casefold().rstrip(".") for name in (*known, *frequent)}
    spelling = {key: name for name, key in reversed(plain.items())}
    chosen = [spelling[plain[name]] for name in names.categories.tolist()]
    return pd.Categorical([*chosen, None])[names.codes]


def alarm_ids(column: pa.ChunkedArray) -> np.ndarray:
    """Return a number for each id, or NaN. Ids are too many to read one by one, as labels are."""
    coded = time_texts(column).dictionary_encode()
    for text in coded.dictionary.filter(pc.match_substring_regex(coded.dictionary, r"[eE]\+")):
        refuse_rounded(text.as_py())
    return coded.indices.to_numpy(zero_copy_only=False)


def strings(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return the cells as they are, decoded."""
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.chunked_array([interpret(column, decoded, pa.string())])


def verdicts(cells: pd.Series, counts: Counter[str]) -> np.ndarray:
    """Return 1 for true, 0 for false, and NaN for no verdict."""
    found = each(cells, parse_verdict, None, np.float32)
    counts[NO_VERDICT] += int((np.isnan(found) & cells.notna()).sum())
    return found


def action(text: str, vocabulary: Vocabulary) -> str | None:
    """Return the event that a text such as "All alarms paused" tells of."""
    marks, words = split_marks(text)
    return None if marks else vocabulary.within("actions", words)


def events(rows: pd.DataFrame, vocabulary: Vocabulary, notes: list[str]) -> pd.Series:
    """Return each row's kind, by its cell `event` or else by its text."""
    kinds = row_kinds(rows["text"], lambda text: action(text, vocabulary) or "start")
    if "event" in rows:
        stated = row_kinds(rows["event"], lambda word: event_named(word, vocabulary))
        is_unknown = stated.isna() & rows["event"].notna()
        if is_unknown.any():
            has_phases = (stated == "start").any() and stated.isin(["end", *SILENCES]).any()
            cells = rows["event"][is_unknown].unique()
            words = {without_names(cell, vocabulary, pool_unknown=True) for cell in cells}
            kinds = kinds.mask(is_unknown & has_phases, "other")
            notes.append(
                f"Warning: {is_unknown.sum():,} rows have an event that is not known "
                f"({named(sorted(words))}), and count as "
                f"{'no alarms' if has_phases else 'alarms'}. Add its word with --vocabulary."
            )
        kinds = stated.fillna(kinds)
    lacks_alarm = (kinds == "start") & rows["text"].isna()
    return kinds.mask(lacks_alarm, "other").fillna("other")


def event_named(word: str, vocabulary: Vocabulary) -> str | None:
    bare = re.sub(r"(?i)^(?:alarms?|alert)[ _-]?(?=\w\w)", "", normal_form(word).rstrip("."))
    found = vocabulary.meaning("events", normal_form(word)) or vocabulary.meaning("events", bare)
    return found or action(word, vocabulary)


def with_numbers(rows: pd.DataFrame, vocabulary: Vocabulary) -> pd.Categorical:
    """Return the texts with what the columns `value` and `limit` add, as in "HR 130 > 120"."""
    cells = rows.reindex(columns=["text", "value", "limit"])
    triple = cells.groupby(list(cells), observed=True, dropna=False, sort=False).ngroup()
    distinct = cells[~triple.duplicated()].astype(object).fillna("")
    texts = [
        _with_numbers(text, value, limit, vocabulary) or None
        for text, value, limit in distinct.to_numpy()
    ]
    return pd.Categorical(texts).take(triple)


def _with_numbers(text: str, value: str, limit: str, vocabulary: Vocabulary) -> str:
    alarm = parse_text(text, vocabulary)
    if not text or is_about_equipment(alarm, vocabulary) or np.isfinite(alarm.value + alarm.limit):
        return text
    if is_urgent(alarm, vocabulary) and not alarm.vital:
        return text
    value, *rest = re.split("[<>]", normal_form(value))  # one cell may hold both
    measured, bound = _number(value, alarm.value), _number(limit or "".join(rest), alarm.limit)
    side = {"high": ">", "low": "<", None: ""}[alarm.direction]
    if not side and abs(measured - bound) > 0:
        side = ">" if measured > bound else "<"
    if not side:
        return text
    if np.isfinite([alarm.value, alarm.limit]).any():
        text = split_marks(text)[0] + alarm.alarm
    text += f" {measured:g}" if np.isfinite(measured) else ""
    return f"{text} {side} {bound:g}" if np.isfinite(bound) else text


def _number(cell: str, default: float) -> float:
    numbers = re.findall(NUMBER, normal_form(cell))
    return float(numbers[0].replace(",", ".")) if len(numbers) == 1 else default
