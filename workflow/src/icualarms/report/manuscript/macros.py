"""The headline numbers as LaTeX macros, so that a text need retype none."""

import re
from collections.abc import Iterator

import pandas as pd

from icualarms.report.latex import latex_text
from icualarms.report.page.numbers import Measured
from icualarms.report.page.results import Results, is_unseen
from icualarms.report.page.studies import about_study

_NUMBERS = "zero one two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905
_UNNAMED_SETS = ("chartevents", "challenge2015")
Macro = tuple[list[object], str]  # the words of its name, and its text


def macro_file(studies: list[Results]) -> str:
    """Return a \\newcommand for each size, headline score and claim of the studies."""
    macros: dict[str, str] = {}
    for results in studies:
        for words, text in (*_sizes(results), *_scores(results), *_claims(results)):
            name = _name([results.files.name, *words])
            while name in macros:
                name += "Again"
            macros[name] = latex_text(text)
    return "".join(f"\\newcommand{{\\{name}}}{{{text}}}\n" for name, text in macros.items())


def _name(words: list[object]) -> str:
    """Join words as in forecastDirectLagsTwelveScore, for a macro's name has only letters."""
    parts = []
    for part in re.findall(r"[A-Za-z]+|[0-9]+", " ".join(map(str, words))):
        if not part.isdigit():
            parts.append(part)
        elif int(part) < len(_NUMBERS):
            parts.append(_NUMBERS[int(part)])
        else:
            parts += [_NUMBERS[int(digit)] for digit in part]
    return parts[0] + "".join(part[0].upper() + part[1:] for part in parts[1:])


def _set(name: str) -> str:
    return "" if name in _UNNAMED_SETS else name


def _measured(words: list[object], measured: Measured) -> Iterator[Macro]:
    if pd.notna(measured.estimate):
        yield words, measured.value
        yield [*words, "interval"], measured.interval or "no interval"


def _sizes(results: Results) -> Iterator[Macro]:
    for name in results.files.datasets:
        for unit, count in results.sizes(name).items():
            yield [_set(name), unit], f"{count:,}"


def _scores(results: Results) -> Iterator[Macro]:
    for board in about_study(results.files.name).boards:
        rows = board.rows(results) if board.headlines else pd.DataFrame()
        for row in rows.to_dict("records"):
            words = [_set(row.get("tested_on", row.get("dataset"))), row[board.entries[0]]]
            words += [f"{key} {row[key]}" for key in board.groups if key in row]
            if is_unseen(row):
                words.append("unseen")
            for column in board.headlines:
                if column in row:
                    yield from _measured([*words, column], Measured.of(row, column))


def _claims(results: Results) -> Iterator[Macro]:
    for row in results.claims.to_dict("records"):
        # A label is shorter, but may be the whole text of another claim.
        is_clear = row["label"] not in ("", *results.claims["claim"])
        words = [_set(row["set"]), "claim", row["label"] if is_clear else row["claim"]]
        yield from _measured(words, Measured(row["estimate"], row["low"], row["high"]))
        yield [*words, "verdict"], row["verdict"]
