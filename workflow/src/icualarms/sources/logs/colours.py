"""Gives each alarm its colour: by its level, else its stars, else its words."""

import numpy as np
import pandas as pd

from icualarms.errors import InputError, named
from icualarms.sources.logs.columns import each
from icualarms.sources.logs.names import parse_without_names
from icualarms.sources.logs.options import LEVELS_EXAMPLE, Options, level_name, priority_levels
from icualarms.sources.logs.texts import (
    PRIORITIES,
    REMINDER_TEXT,
    guess_priority,
    is_about_equipment,
    is_urgent,
    parse_text,
)
from icualarms.sources.logs.vocabulary import Vocabulary

# Of an alarm's rows, the one with the lowest code decides.
_LEVELS = (*PRIORITIES, "silent", "reminder", "by_text", None)
_CODES = {level: code for code, level in enumerate(_LEVELS)}
_RED, _YELLOW, _TECHNICAL, SILENT, REMINDER, _BY_TEXT, _UNKNOWN = range(len(_LEVELS))


def stated_levels(
    rows: pd.DataFrame, options: Options, vocabulary: Vocabulary, path: object, notes: list[str]
) -> np.ndarray:
    """Return the code of the level that each row states.

    Three stars make an alarm red whatever its level, since no policy may touch a red alarm.
    """
    is_start = (rows["event"] == "start").to_numpy()
    stars = each(
        rows["text"], lambda text: _CODES[parse_text(text, vocabulary).stars], _UNKNOWN, np.int8
    )
    if "logged" not in rows:  # an audit trail has no reminders
        stars[each(rows["text"], lambda text: bool(REMINDER_TEXT.fullmatch(text)), 0, bool)] = (
            REMINDER
        )
    codes, levels = stars, np.full_like(stars, _UNKNOWN)
    if "priority" in rows:
        given = priority_levels(options)

        def code(cell: str) -> int:
            name = level_name(cell)
            return _CODES[given.get(name) or vocabulary.meaning("levels", name)]

        levels = each(rows["priority"], code, _UNKNOWN, np.int8)
        codes = np.where((levels == _UNKNOWN) | (stars == _RED), stars, levels)
        unlisted = (codes == _UNKNOWN) & rows["priority"].notna().to_numpy() & is_start
        if unlisted.any():
            which = named(sorted(rows["priority"][unlisted].unique()))
            # Among starred texts, those without stars are technical whatever their level is called.
            if not given and (stars == _UNKNOWN).all():
                raise InputError(
                    f"{path}: the colour of the priority {which} is not known. Give it as in "
                    f"--priorities '{LEVELS_EXAMPLE}' (priorities in the config)."
                )
            notes.append(f"Warning: the priority {which} has no colour, and counts as technical.")
            codes[unlisted] = _TECHNICAL
    if inferred := ((stars == REMINDER) & (levels == _UNKNOWN) & is_start).sum():
        notes.append(
            f"Warning: {inferred:,} rows have two stars but a red alarm's text. As in MIMIC-II, "
            "they count as reminders, and not as alarms. A priority in their rows overrides this."
        )
    return codes


def final_colours(alarms: pd.DataFrame, vocabulary: Vocabulary, notes: list[str]) -> np.ndarray:
    """Return each alarm's place in `PRIORITIES`, where its words have the last say."""
    texts = [parse_without_names(text, vocabulary) for text in alarms["text"].cat.categories]
    text = alarms["text"].cat.codes.to_numpy()
    is_equipment = np.array([is_about_equipment(one, vocabulary) for one in texts])[text]
    codes = np.where(is_equipment, np.int8(_TECHNICAL), alarms["priority"])
    by_text = codes == _BY_TEXT
    if by_text.any():
        is_red = np.array([is_urgent(one, vocabulary) for one in texts])
        codes[by_text] = np.where(is_red[text[by_text]], _RED, _YELLOW)
        notes.append(
            f"Warning: {by_text.sum():,} alarms on measurements have the monitor's high priority, "
            "which it also gives to lethal rhythms. Apnoea counts as red and the others as yellow, "
            "so policies apply to them. To count all as red, give --priorities '{red: H(MEAS_)}'."
        )
    plain = codes == _UNKNOWN
    if "logged" in alarms:  # in an audit trail, only technical alarms lack stars
        codes[plain] = _TECHNICAL
    elif plain.any():
        guesses = np.array([_CODES[guess_priority(one, vocabulary)] for one in texts])
        codes[plain] = guesses[text[plain]]
        if (plain | is_equipment).all() or (codes[plain] != _TECHNICAL).any():
            notes.append(
                f"Warning: {plain.sum():,} rows have neither stars nor a priority. Lethal rhythms "
                "among them count as red, crossed limits as yellow, and the rest as technical."
            )
    return codes
