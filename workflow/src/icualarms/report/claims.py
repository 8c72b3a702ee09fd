"""A paper's claim, our measurement of it, and the verdict that follows from the interval."""

import math
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import pandas as pd

from icualarms.tables import write_csv

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "too little data to tell"
NO_VERDICT = "no verdict on simulated data"


@dataclass(frozen=True)
class Claim:
    """The claim is true if `measure` lies above `bound`. `low` to `high` is its 95% interval."""

    claim: str
    published: str
    measure: str
    estimate: float
    low: float
    high: float
    bound: float = 0.0

    def verdict(self, simulated: bool) -> str:
        if simulated:
            return NO_VERDICT
        if math.isnan(self.low) or math.isnan(self.high):
            return UNDECIDED
        if self.low > self.bound:
            return HOLDS
        return FAILS if self.high < self.bound else UNDECIDED


def write_claims(claims: list[Claim], simulated: bool, path: Path) -> None:
    rows = [asdict(claim) | {"verdict": claim.verdict(simulated)} for claim in claims]
    columns = [field.name for field in fields(Claim)]
    write_csv(pd.DataFrame(rows, columns=[*columns, "verdict"]), path)
