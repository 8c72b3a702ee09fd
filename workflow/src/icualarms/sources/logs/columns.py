"""Interprets the cells of a table of alarms, one column at a time."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from icualarms.errors import InputError, named
from icualarms.sources.alarm_names import parse_verdict
from icualarms.sources.logs.log import NO_VERDICT
from icualarms.sources.logs.options import (
    LEVELS_EXAMPLE,
    Options,
    level_name,
    priority_levels,
)
from icualarms.sources.logs.texts import (
    PRIORITIES,
    RED,
    REMINDER_TEXT,
    TECHNICAL,
    guess_priority,
    parse_text,
)
from icualarms.sources.tables.cells import interpret
from icualarms.sources.tables.decoding import decoded
from icualarms.sources.tables.ids import refuse_rounded
from icualarms.sources.tables.time_cells import time_texts

REMINDER = len(PRIORITIES)  # the code after the colours'
_UNKNOWN = -1
_USUAL_LEVELS = {
    level: code
    for code, levels in enumerate(
        (
            "red rot high hoch crisis critical ***",
            "yellow gelb medium mittel low warning advisory ** *",
            "technical technisch inop system blue blau cyan",
            "reminder",
        )
    )
    for level in levels.split()
}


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
    found = _each(cells, parse_verdict, None).astype(float)
    counts[NO_VERDICT] += int((np.isnan(found) & cells.notna()).sum())
    return found


def priority_codes(
    rows: pd.DataFrame, options: Options, is_trail: bool, path: object, notes: list[str]
) -> np.ndarray:
    """Return each row's place in `PRIORITIES`: by its level, else its stars, else its words.

    Three stars make an alarm red whatever its level, since no policy may touch a red alarm.
    """
    code = {colour: place for place, colour in enumerate(PRIORITIES)} | {None: _UNKNOWN}
    stars = _each(rows["text"], lambda text: code[parse_text(text).stars], _UNKNOWN)
    if not is_trail:
        stars[_each(rows["text"], lambda text: bool(REMINDER_TEXT.fullmatch(text)), 0) > 0] = (
            REMINDER
        )
    codes, levels = stars, np.full_like(stars, _UNKNOWN)
    if "priority" in rows:
        given = {level: code[colour] for level, colour in priority_levels(options).items()}
        known = _USUAL_LEVELS | given
        levels = _each(
            rows["priority"], lambda cell: known.get(level_name(cell), _UNKNOWN), _UNKNOWN
        )
        codes = np.where((levels == _UNKNOWN) | (stars == code[RED]), stars, levels)
        if (unlisted := (codes == _UNKNOWN) & rows["priority"].notna().to_numpy()).any():
            which = named(sorted(rows["priority"][unlisted].unique()))
            # Among starred texts, those without stars are technical whatever their level is called.
            if not given and (stars == _UNKNOWN).all():
                raise InputError(
                    f"{path}: the colour of the priority {which} is not known. Give it as in "
                    f"--priorities '{LEVELS_EXAMPLE}' (priorities in the config)."
                )
            notes.append(f"Warning: the priority {which} has no colour, and counts as technical.")
            codes[unlisted] = code[TECHNICAL]
    if inferred := ((stars == REMINDER) & (levels == _UNKNOWN)).sum():
        notes.append(
            f"Warning: {inferred:,} rows have two stars but a red alarm's text. As in MIMIC-II, "
            "they count as reminders, and not as alarms. A priority in their rows overrides this."
        )
    if is_trail or not (plain := codes == _UNKNOWN).any():
        return np.where(codes == _UNKNOWN, code[TECHNICAL], codes)
    guesses = _each(rows["text"], lambda text: code[guess_priority(parse_text(text))], _UNKNOWN)
    if plain.all() or (guesses[plain] != code[TECHNICAL]).any():
        notes.append(
            f"Warning: {plain.sum():,} rows have neither stars nor a priority. Lethal rhythms "
            "among them count as red, crossed limits as yellow, and the rest as technical."
        )
    return np.where(plain, guesses, codes)


def _each(cells: pd.Series, meaning: Callable[[str], object], missing: object) -> np.ndarray:
    """Apply `meaning` once for each category."""
    meanings = np.array([*map(meaning, cells.cat.categories), missing])
    return (meanings if missing is None else meanings.astype(np.int8))[cells.cat.codes.to_numpy()]
