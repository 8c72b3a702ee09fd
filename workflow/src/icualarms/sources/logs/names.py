"""Cuts what may identify a patient out of an alarm's text. This is a help, and no guarantee."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd

from icualarms.sources.alarm_names import parse_alarm_type
from icualarms.sources.logs.texts import (
    NUMBER,
    UNIT,
    AlarmText,
    is_about_equipment,
    is_urgent,
    parse_text,
    split_marks,
)
from icualarms.sources.logs.vocabulary import Vocabulary

POOLED = "(text withheld)"
_SEVERAL_STAYS = 3
_WORD = r"[^\W\d_]+(?:['-][^\W\d_]+)*"
_WORDS = re.compile(rf"(?<!\w){_WORD}(?!\w)")
_CERTAIN = re.compile(
    r"\b(?:(?:Mrs?|Ms|Miss|Herrn?|Frau|Mme)\.? |(?:MRN|DOB|PID|born|geb)\b"
    r"|(?:patient|pat|pt|name|id)\.? ?[:=#])"
    r"|\w*\d{6}\w*|\d{3}-\d{2,3}-\d{4}"  # a long number
    r"|\b\d{1,4}([./-])(?:\d{1,2}|[a-z]{3})\1\d{2,4}\b|\d{4}年"  # a date
    r"|\w+\^\w+|(?:\w+ )?\w+ ?(?:様|さん|殿)",  # a name as HL7 writes it, or with a Japanese title
    re.IGNORECASE,
)
_CROSSED_LIMIT = re.compile(rf"[<>]=? ?{NUMBER}{UNIT}\)?(?!\w)")
_BETWEEN_NAMES = re.compile(r"[,.]? ?|,? (?:\w\.?|van|von|de|der|da|di|van der) ")
_GENERAL = re.compile(r"(?i)bed|patient|alarms?|alert|check|not?|on|off|high|low")
_BEFORE_A_NAME = re.compile(r"(?:[(\[]|\b[A-Z]\. ?|(?i:\b(?:patient|pt\.?) ))$")
_INITIAL = re.compile(r",? [A-Z]\.")
_EDGES = " ,;:-/|([{)]}"


def texts_without_names(
    texts: pd.Categorical, stay_ids: pd.Categorical, vocabulary: Vocabulary
) -> list[str]:
    """Return what may be shown of each category of `texts`.

    Unknown words are an alarm if several stays have them, and may be a name if only one has.
    """
    whole = texts.categories.tolist()
    if len(stay_ids.categories) < _SEVERAL_STAYS:
        return [without_names(text, vocabulary) for text in whole]
    names = pd.Categorical([parse_text(text, vocabulary).alarm for text in whole])
    stays = _stays_with(names.codes[texts.codes], stay_ids)[names.codes]
    kept = [
        text
        if count >= _SEVERAL_STAYS and _may_be_all_alarm(text, vocabulary)
        else without_names(text, vocabulary, pool_unknown=count == 1)
        for text, count in zip(whole, stays.tolist(), strict=True)
    ]
    return _without_surnames(kept, stays == 1, vocabulary)


def _stays_with(name: np.ndarray, stay_ids: pd.Categorical) -> np.ndarray:
    """Return in how many stays each name occurs."""
    width = len(stay_ids.categories)
    return np.bincount(pd.unique(name.astype(np.int64) * width + stay_ids.codes) // width)


def _may_be_all_alarm(text: str, vocabulary: Vocabulary) -> bool:
    """Tell whether cutting would leave only a part of an alarm, as of "Vent Circuit Leak"."""
    left = parse_without_names(text, vocabulary)
    is_whole = left.vital or is_urgent(left, vocabulary) or is_about_equipment(left, vocabulary)
    return not (is_whole or "," in text or _CERTAIN.search(text))


def _without_surnames(
    texts: list[str], is_of_one_stay: np.ndarray, vocabulary: Vocabulary
) -> list[str]:
    """Cut single unknown words where several stays each add their own to the same alarm."""
    rows = []
    for text, is_own in zip(texts, is_of_one_stay, strict=True):
        words = _WORDS.findall(text.replace("_", " "))
        unknown = tuple(word for word in words if not _is_known(word, vocabulary))
        rest = _without_words(text, unknown)
        if unknown and _is_alarm(rest, vocabulary):
            rows.append((text, rest, parse_text(rest, vocabulary).alarm, unknown, is_own))
    found = pd.DataFrame(rows, columns=["text", "rest", "alarm", "unknown", "is_own"])
    own = found.groupby(["alarm", "unknown"])["is_own"].all().groupby("alarm").agg(["sum", "mean"])
    has_names = found["alarm"].isin(own.index[(own["sum"] >= _SEVERAL_STAYS) & (own["mean"] > 0.5)])
    named = found[found["unknown"].isin(found["unknown"][has_names])]
    cut = dict(zip(named["text"], named["rest"], strict=True))
    return [cut.get(text, text) for text in texts]


def _without_words(text: str, words: tuple[str, ...]) -> str:
    for word in words:
        text = re.sub(rf"(?<![^\W_]){re.escape(word)}(?![^\W_])_?", "", text)
    return " ".join(text.split()).strip(_EDGES)


@lru_cache(maxsize=1 << 16)
def without_names(text: str, vocabulary: Vocabulary, pool_unknown: bool = False) -> str:
    """Return the text's alarm alone, with its stars, or `POOLED` if none can be told apart."""
    marks, words = split_marks(text)
    if re.fullmatch(r"\d{1,6}", words):  # an alarm's code
        return text
    certain = [found.span() for found in _CERTAIN.finditer(words)]
    possible = _possible_names(words, vocabulary)
    spans = certain + possible
    if not spans:
        return text
    first, last = min(start for start, _ in spans), max(end for _, end in spans)
    for part in (words[:first].rstrip(" ,;:-/|([{"), words[last:].lstrip(_EDGES)):
        if _is_alarm(part, vocabulary):
            return marks + part
    has_comma = any("," in words[start:end] for start, end in possible)
    return marks + POOLED if certain or has_comma or pool_unknown else text


def _possible_names(text: str, vocabulary: Vocabulary) -> list[tuple[int, int]]:
    """Return the spans of unknown words: after a limit or "patient", in brackets, or in pairs."""
    unknown = [word for word in _WORDS.finditer(text) if not _is_known(word[0], vocabulary)]
    limit = _CROSSED_LIMIT.search(text)
    after = re.findall(_WORD, text[limit.end() :]) if limit else []  # also those in "4711Doe"
    if limit and not all(_is_known(word, vocabulary) for word in after):
        return [(limit.end(), len(text)), *_possible_names(text[: limit.end()], vocabulary)]
    spans, previous = [], None
    for word in (word for word in unknown if not word[0].islower()):
        if previous and _BETWEEN_NAMES.fullmatch(text[previous.end() : word.start()]):
            spans.append((previous.start(), word.end()))
        elif lead := _BEFORE_A_NAME.search(text[: word.start()]):
            spans.append((lead.start(), word.end()))
        elif initial := _INITIAL.match(text, word.end()):
            spans.append((word.start(), initial.end()))
        previous = word
    return spans


@lru_cache(maxsize=1 << 16)
def _is_known(word: str, vocabulary: Vocabulary) -> bool:
    parts = word.split("-")
    if len(parts) > 1 and all(_is_known(part, vocabulary) for part in parts):
        return True
    sections = ("words", "vitals", "directions", "equipment", "levels", "events")
    if len(word) < 2 or parse_alarm_type(word):
        return True
    return any(vocabulary.meaning(section, word) for section in sections)


def _is_alarm(text: str, vocabulary: Vocabulary) -> bool:
    """Tell whether a part of a text names an alarm, and not just a vital or a bed."""
    if any(map(str.isalpha, parse_text(text, vocabulary).vital or "")):
        return True
    words = [word for word in _WORDS.findall(text) if not _GENERAL.fullmatch(word)]
    named = [word for word in words if not vocabulary.meaning("vitals", word)]
    is_listed = any(vocabulary.within(section, text) for section in ("leads_off", "equipment"))
    return is_listed or any(len(word) > 1 and _is_known(word, vocabulary) for word in named)


def parse_without_names(text: str, vocabulary: Vocabulary) -> AlarmText:
    return parse_text(without_names(text, vocabulary), vocabulary)
