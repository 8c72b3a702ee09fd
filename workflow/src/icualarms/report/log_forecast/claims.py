"""The forecasting paper's premise, and our claims on logged alarms."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from icualarms.history.paths import BASELINE, KIND
from icualarms.history.premise import SHOWN_HOURLY, SOUNDED
from icualarms.report.claims import Claim, write_claims
from icualarms.storage.tables import read_csv

_PREMISE = '"we can reconstruct when alarms went off", without a figure'
_MAJORITY = 50  # percent: the least that such a sentence can mean
_NEEDS = "needs a set of vital signs with stays of this log"


def save_claims(
    leaderboard: Path, premise: Path, premise_scores: Path, simulated: bool, claims: Path
) -> None:
    """Write each log's claims."""
    tables = [read_csv(path) for path in (leaderboard, premise, premise_scores)]
    found = [
        claim
        for log in tables[0]["tested_on"].unique()
        for claim in _claims(log, *(table[table["tested_on"] == log] for table in tables))
    ]
    write_claims(found, simulated, claims)


def _claims(
    log: str, board: pd.DataFrame, shares: pd.DataFrame, scores: pd.DataFrame
) -> Iterator[Claim]:
    needs = _NEEDS if shares.empty else ""
    for claim, kind in (
        ("Hourly values show most real alarms", SHOWN_HOURLY),
        ("Most derived alarms really sound", SOUNDED),
    ):
        yield Claim(
            claim,
            _PREMISE,
            f"percent of {kind}, for heart rate and SpO2",
            *_measured(shares[shares["of"] == kind], "percent"),
            bound=_MAJORITY,
            label=claim,
            unit="%",
            dataset=log,
            untestable=needs,
        )
    ours = board[(board["model"] == KIND) & (board["horizon"] == 1)]
    for claim, measure, rows, untestable in (
        (
            "Hourly values foresee real alarms better than the log's last alarm does",
            f"score of onset as a multiple of {BASELINE}'s, against logged alarms",
            scores[scores["model"] == "onset"],
            needs,
        ),
        (
            "A log's history foresees real alarms better than its last alarm does",
            f"score of {KIND} as a multiple of {BASELINE}'s, an hour ahead",
            ours,
            "",
        ),
    ):
        yield Claim(
            f"{claim} (our claim)",
            "no real alarms were at hand",
            measure,
            *_measured(rows, "times_recent"),
            bound=1,
            dataset=log,
            ours=True,
            untestable=untestable,
            seeds=int(rows["seeds"].iloc[0]) if len(rows) else 0,
        )


def _measured(rows: pd.DataFrame, name: str) -> tuple[float, float, float]:
    """Return the first row's estimate and interval, or NaN if there is no row."""
    cells = rows.reset_index().reindex(index=[0], columns=[name, f"{name}_low", f"{name}_high"])
    estimate, low, high = cells.iloc[0].astype(float)
    return estimate, low, high
