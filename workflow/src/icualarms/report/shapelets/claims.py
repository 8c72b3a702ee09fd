"""The paper's main claims, measured for each data set and each of its two alarm types.

The paper leaves sigma open, so each claim is judged under the estimate that serves it best.
"""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from icualarms.report.claims import (
    FAILS,
    HOLDS,
    TOLERANCE_IN_POINTS,
    UNDECIDED,
    UNTESTED,
    Claim,
    write_claims,
)
from icualarms.report.shapelets import published
from icualarms.report.shapelets.scores import GROUP, read_scores
from icualarms.shapelets.methods import ONE_SIDED, PAPER_BASELINES

_MATCHED = "_at_published_tad"
# Each claim, its label, its measure, and that in words.
_LEVELS = (
    ("keeps nearly all true alarms", "true alarms kept", "tad", "true alarms kept"),
    (
        "suppresses a moderate share of false alarms",
        "false alarms suppressed",
        f"fas{_MATCHED}",
        "false alarms suppressed when as many true ones are kept as in the paper",
    ),
    (
        "decides as long before the alarm as published",
        "time left at decision",
        "time_left",
        "share of the 20 s still to come, which is none for an undecided alarm",
    ),
)
_WORST_TO_BEST = (UNTESTED, FAILS, UNDECIDED, HOLDS)
_KEEP_ALL_WACC = 50.0


def judge_claims(sigma_scores: Path, titles: dict[str, str], simulated: bool, claims: Path) -> None:
    found = []
    for (dataset, alarm_type), group in read_scores(sigma_scores).groupby(GROUP):
        if alarm_type in published.ALARMS:
            by_sigma = [_claims(row, titles[dataset]) for _, row in group.iterrows()]
            found += [max(rivals, key=_rank) for rivals in zip(*by_sigma, strict=True)]
    write_claims(found, simulated, claims)


def _rank(claim: Claim) -> tuple[int, float]:
    return _WORST_TO_BEST.index(claim.verdict(simulated=False)), claim.estimate


def _claims(row: pd.Series, title: str) -> list[Claim]:
    kind, fewest = row["alarm_type"], min(row["true"], row["false"])

    def measured(measure: str) -> tuple[float, float, float]:
        return row[measure], row[f"{measure}_low"], row[f"{measure}_high"]

    def claim(text: str, label: str, measure: str, words: str, theirs: float) -> Claim:
        return Claim(
            f"{ONE_SIDED} {text}",
            f"{kind}: {theirs:.2f}% on MIMIC-II",
            f"{kind}: {words} (sigma from {row['sigma']} series)",
            *measured(measure),
            published_value=theirs,
            label=f"{kind}: {label}",
            unit="%",
            dataset=title,
            seeds=int(row["seeds"]),
            untestable="" if fewest else "needs both true and false alarms",
        )

    def useful(measure: str = "") -> Claim:
        suffix = _MATCHED if measure.endswith(_MATCHED) else ""
        return Claim(
            f"suppresses over {TOLERANCE_IN_POINTS:g} points more than chance would",
            "",
            "TAD + FAS - 100",
            *measured(f"beyond_chance{suffix}"),
            bound=TOLERANCE_IN_POINTS,
        )

    levels = []
    for text, label, measure, words in _LEVELS:
        theirs = published.one_sided(kind, measure)
        level = claim(text, label, measure, words, theirs)
        levels.append(
            replace(level, bound=theirs, tolerance=TOLERANCE_IN_POINTS, provided=(useful(measure),))
        )
    # At beta 3 the paper's own figure for VTA lies below that of keeping every alarm.
    wacc2, wacc3 = (published.one_sided(kind, measure) for measure in ("wacc2", "wacc3"))
    worthwhile = Claim(
        "is not outscored at beta 2 by keeping every alarm",
        "",
        "WAcc at beta 2",
        *measured("wacc2"),
        bound=wacc2,
        tolerance=wacc2 - _KEEP_ALL_WACC,
    )
    their_rival = max(published.SCORES[kind, method, "wacc3"][0] for method in PAPER_BASELINES)
    lead = claim(
        "outscores EDSC and Behar et al. in weighted accuracy",
        "lead over the others",
        "lead",
        f"WAcc at beta 3, less that of {row['against']}, the best of them",
        wacc3 - their_rival,
    )
    return [
        *levels,
        replace(
            lead,
            published=f"{kind}: {wacc3:.2f} against {their_rival:.2f} on MIMIC-II",
            unit="points",
            provided=(useful(), worthwhile),
        ),
    ]
