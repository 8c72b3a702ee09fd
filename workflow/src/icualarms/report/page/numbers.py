"""Numbers as the page prints them: with no more digits than their intervals support."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

Row: TypeAlias = Mapping[Any, Any] | pd.Series
_DIGITS, _MOST_DECIMALS = 3, 4
# The last digit shown is worth at most this share of the interval.
_STEP_OF_INTERVAL = 1 / 3


@dataclass(frozen=True)
class Measured:
    """An estimate and its interval. `usual_width`, that of its neighbours, limits its digits."""

    estimate: float
    low: float = math.nan
    high: float = math.nan
    usual_width: float = math.inf

    @classmethod
    def of(cls, row: Row, name: str, usual_width: float = math.inf) -> "Measured":
        """Read the columns `name`, `name_low` and `name_high`."""
        low, high = (row.get(f"{name}_{end}", math.nan) for end in ("low", "high"))
        return cls(row[name], low, high, usual_width)

    @property
    def value(self) -> str:
        return self.alike(self.estimate)

    @property
    def interval(self) -> str:
        """The interval in words. It is empty if all resamples agree, for that is no certainty."""
        return f"{self.alike(self.low)} to {self.alike(self.high)}" if self.low < self.high else ""

    def alike(self, number: float) -> str:
        """Format any number of the same kind, rounded as the estimate is."""
        width = min(self.usual_width, self.high - self.low if self.low < self.high else math.inf)
        if pd.isna(number) or not width < math.inf:
            return number_text(number)
        decimals = max(math.ceil(-math.log10(width * _STEP_OF_INTERVAL)), 0)
        while decimals < _MOST_DECIMALS and self._misleads(decimals):
            decimals += 1
        return f"{number:z,.{min(decimals, _MOST_DECIMALS)}f}"

    def _misleads(self, decimals: int) -> bool:
        """Tell whether rounding gives 100% for fewer than all, or 0 for an end that excludes 0."""
        nearest = max(self.low, -self.high)
        looks_complete = self.estimate < 100 and round(self.estimate, decimals) == 100
        looks_zero = nearest > 0 and round(nearest, decimals) == 0
        return looks_complete or looks_zero

    def text(self, unit: str = "") -> str:
        if pd.isna(self.estimate):
            return "undefined"
        return f"{self.value}{unit} ({self.interval})" if self.interval else self.value + unit


def number_text(cell: Any, largest: float = 0) -> str:
    """Format a cell with no interval: three digits, whole numbers in full, or "" if undefined.

    In a column of fractions, it gets the decimals of the `largest`, unless that would hide it.
    """
    if pd.isna(cell):
        return ""
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return str(cell)
    if abs(cell) >= 100:
        return f"{cell:,.0f}" if abs(cell) >= 10_000 else f"{cell:.0f}"
    if 0 < abs(cell) < 0.1**_DIGITS:
        return f"{cell:.1g}"
    if cell > 99.9:
        return "99.9"
    decimals = _DIGITS - sum(largest >= 10**power for power in range(_DIGITS))
    if largest and decimals > 0 and (round(cell, decimals) or not cell):
        return f"{cell:.{decimals}f}"
    return f"{round(cell, _DIGITS) if abs(cell) < 1 else cell:z.{_DIGITS}g}"


def listed(words: list[str]) -> str:
    """Return "a, b and c"."""
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)
