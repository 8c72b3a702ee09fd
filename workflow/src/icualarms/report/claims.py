"""A paper's claim, our measurement of it, and the verdict that follows from the interval."""

import math
from dataclasses import KW_ONLY, dataclass, fields
from pathlib import Path

import pandas as pd

from icualarms.storage.tables import write_csv

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "too little data to tell"
NO_VERDICT, UNTESTED = "no verdict on simulated data", "not tested by this run"
ONE_SEED = "rests on one seed"
# How far below a published percentage a result may lie and still reproduce it.
TOLERANCE_IN_POINTS = 5.0


@dataclass(frozen=True)
class Claim:
    """A claim that `measure` lies above `bound`, with our estimate and its 95% interval.

    With a `tolerance`, `bound` is a published figure, which no interval around that very figure
    could exceed. It holds if the estimate falls short by no more than the tolerance and the
    interval rules out twice that, and fails if the whole interval falls short by more.

    A claim holds only if those that it is `provided` on do, so that doing nothing cannot pass it.
    """

    claim: str
    published: str
    measure: str
    estimate: float
    low: float
    high: float
    bound: float = 0.0
    _: KW_ONLY
    tolerance: float = 0.0
    published_value: float = math.nan  # on the measure's scale, where the paper gives a number
    label: str = ""  # a few words for the report's opening figure, which omits claims without
    unit: str = ""  # "%", "points" or nothing
    dataset: str = ""
    ours: bool = False  # made by this project, not by the paper
    untestable: str = ""  # what the run lacks to test it
    provided: tuple["Claim", ...] = ()
    seeds: int = 0  # of the trained models that it rests on; 0 if there are none

    @property
    def remark(self) -> str:
        """What a reader must know beside the verdict."""
        return ONE_SEED if self.seeds == 1 and not self.untestable else ""

    def verdict(self, simulated: bool) -> str:
        """Return the verdict, which takes the provisos into account."""
        if simulated:
            return NO_VERDICT
        if self.untestable:
            return UNTESTED
        verdicts = {self._own_verdict(), *(other.verdict(simulated) for other in self.provided)}
        if FAILS in verdicts:
            return FAILS
        return HOLDS if verdicts == {HOLDS} else UNDECIDED

    def _own_verdict(self) -> str:
        if math.isnan(self.low) or math.isnan(self.high):
            return UNDECIDED
        needed = self.bound - self.tolerance
        if self.tolerance:
            holds = self.estimate >= needed and self.low > needed - self.tolerance
            return HOLDS if holds else FAILS if self.high < needed else UNDECIDED
        if self.low > needed:
            return HOLDS
        # Equal on every resample, as when nothing is done: more data would not lift it.
        return FAILS if self.high < needed or self.low == self.high else UNDECIDED


def write_claims(claims: list[Claim], simulated: bool, path: Path) -> None:
    """Write the claims as a CSV table, each with its verdict."""
    names = [field.name for field in fields(Claim)]
    first_option = names.index("tolerance")
    columns = [*names[:first_option], "verdict", *names[first_option:], "remark"]
    rows = [
        vars(claim)
        | {
            "verdict": claim.verdict(simulated),
            "remark": claim.remark,
            "provided": "; ".join(
                f"{other.claim} ({other.verdict(simulated)})" for other in claim.provided
            ),
        }
        for claim in claims
    ]
    write_csv(pd.DataFrame(rows, columns=columns), path)
