"""Classifies a series point by point (Sections III-B and III-C): EDSC, MEDSC-U and 1-MEDSCU."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from icualarms.shapelets.methods import EDSC, ONE_SIDED


class Verdicts(NamedTuple):
    """Each case's verdict. `time` counts the points seen; an undecided alarm is kept at the end."""

    keep: np.ndarray
    decided: np.ndarray
    time: np.ndarray


def match_confidence(distance: Any, threshold: Any, sigma: Any, precision: Any) -> Any:
    """Return Equation 6: the margin's share (Equation 4) times the precision (Equation 5)."""
    margin = (threshold - distance) ** 2
    return margin / (sigma**2 + margin) * precision


class Evidence:
    """The confidence in each class, for each case and point, from the matches up to that point.

    `matches` (see `Matcher.matches`) names rows of `shapelets`, which are ranked best first.
    """

    def __init__(
        self, shapelets: pd.DataFrame, matches: pd.DataFrame, cases: int, points: int
    ) -> None:
        ordered = matches.sort_values(["case", "shapelet", "time"], ignore_index=True)
        about = shapelets.iloc[ordered["shapelet"]].reset_index(drop=True)
        self.matches = ordered.assign(
            true=about["true"],
            essential=about["essential"],
            occurrence=ordered["opens"].cumsum(),
            confidence=match_confidence(
                ordered["distance"], about["threshold"], about["sigma"], about["precision"]
            ),
        )
        # Confidences combine as 1 - prod(1 - c), each occurrence counting once, at its best so far.
        log_complement = np.log1p(-self.matches["confidence"])
        change = log_complement - log_complement.shift(fill_value=0).mask(ordered["opens"], 0)
        where = (about["true"].astype(int), ordered["case"], ordered["time"] - 1)
        changes, seen = np.zeros((2, cases, points)), np.zeros((2, cases, points), dtype=bool)
        np.add.at(changes, where, change)
        seen[where] = True
        # Both are indexed [class, case, point], with false alarms as class 0.
        self.confidence = -np.expm1(changes.cumsum(axis=2))
        self._matched = np.logical_or.accumulate(seen, axis=2)

    def decide(self, method: str, confidence: float) -> Verdicts:
        """Return a method's verdicts.

        `confidence`, from 0 to 1, is the level to exceed. EDSC ignores it.
        """
        if method == EDSC:
            return _first_verdicts(*self._first_essential())
        suppress, keep = self._matched & (self.confidence > confidence)
        if method == ONE_SIDED:
            return _first_verdicts(suppress, self._matched[1])
        return _first_verdicts(suppress, keep & (self.confidence[1] >= self.confidence[0]))

    def explain(self, method: str, confidence: float) -> pd.DataFrame:
        """Return each verdict with the shapelets of its class that matched, and their confidence.

        An undecided case has no shapelets and no confidence.
        """
        verdicts = self.decide(method, confidence)
        case = self.matches["case"].to_numpy()
        supporting = self.matches[
            verdicts.decided[case]
            & (self.matches["time"] <= verdicts.time[case])
            & (self.matches["true"] == verdicts.keep[case])
            & (self.matches["essential"] | (method != EDSC))
        ].drop_duplicates("occurrence", keep="last")
        complement = (1 - supporting["confidence"]).groupby(supporting["case"]).prod()
        named = supporting.drop_duplicates(["case", "shapelet"])
        bounds = np.searchsorted(named["case"], np.arange(len(verdicts.time) + 1))
        ranks = named["shapelet"].to_numpy()
        return pd.DataFrame(verdicts._asdict()).assign(
            confidence=1 - complement,
            shapelets=[ranks[start:stop] for start, stop in pairwise(bounds)],
        )

    def _first_essential(self) -> np.ndarray:
        """Mark each case's first match by an essential shapelet, indexed [class, case, point].

        EDSC prunes equal performers, and of those that match first it follows the best.
        """
        essential = self.matches[self.matches["essential"]]
        first = essential.sort_values(["time", "shapelet"]).drop_duplicates("case")
        marks = np.zeros_like(self._matched)
        marks[first["true"].astype(int), first["case"], first["time"] - 1] = True
        return marks


def _first_verdicts(suppress: np.ndarray, keep: np.ndarray) -> Verdicts:
    """Decide each case at the first point that calls for either verdict. A tie keeps the alarm."""
    calls = suppress | keep
    decided = calls.any(axis=1)
    point = np.where(decided, calls.argmax(axis=1), calls.shape[1] - 1)
    return Verdicts(keep[np.arange(len(keep)), point] | ~decided, decided, point + 1)
