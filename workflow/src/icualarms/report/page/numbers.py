"""Numbers as the page prints them: with no more digits than their intervals support."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

Row = Mapping[Any, Any] | pd.Series
_DIGITS, _MOST_DECIMALS = 3, 4
# The last digit shown is worth at most this share of the interval.
_STEP_OF_INTERVAL = 1 / 3


@dataclass(frozen=True)
class Measured:
    estimate: float
    low: float = math.nan
    high: float = math.nan

    @classmethod
    def of(cls, row: Row, name: str) -> "Measured":
        """From the columns `name`, `name_low` and `name_high`."""
        return cls(row[name], *(row.get(f"{name}_{end}", math.nan) for end in ("low", "high")))

    @property
    def value(self) -> str:
        return self.alike(self.estimate)

    @property
    def interval(self) -> str:
        if pd.isna(self.low) or pd.isna(self.high):
            return ""
        return f"{self.alike(self.low)} to {self.alike(self.high)}"

    def alike(self, number: float) -> str:
        """Any number of the same kind, rounded as the estimate is."""
        width = self.high - self.low
        if pd.isna(number) or not 0 < width < math.inf:
            return number_text(number)
        decimals = math.ceil(-math.log10(width * _STEP_OF_INTERVAL))
        # "100% of true alarms kept" must mean all of them.
        while self.estimate < 100 == round(self.estimate, max(decimals, 0)):
            decimals = max(decimals, 0) + 1
        return f"{number:z,.{min(max(decimals, 0), _MOST_DECIMALS)}f}"

    def text(self, unit: str = "") -> str:
        if pd.isna(self.estimate):
            return "undefined"
        return f"{self.value}{unit} ({self.interval})" if self.interval else self.value + unit


def number_text(cell: Any) -> str:
    """A cell without an interval: three digits, but whole numbers in full; empty if undefined."""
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
    return f"{round(cell, _DIGITS) if abs(cell) < 1 else cell:z.{_DIGITS}g}"


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
