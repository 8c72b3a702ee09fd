"""The paper's main claims, measured for each data set and each of its two alarm types."""

from pathlib import Path

import pandas as pd

from icualarms.report.claims import Claim, write_claims
from icualarms.report.roychoudhury import published
from icualarms.report.roychoudhury.scores import GROUP, against_best_baseline, read_scores
from icualarms.shapelets.methods import ONE_SIDED, PAPER_BASELINES
from icualarms.tables import read_csv

# Each claim, its measure, that in words, and the bound: just below the paper's lower figure, or 0.
_LEVELS = (
    ("keeps nearly all true alarms", "tad", "true alarms kept (%)", 95.0),
    ("suppresses a moderate share of false alarms", "fas", "false alarms suppressed (%)", 20.0),
    ("decides before the alarm sounds", "time_left", "share of the 20 s still to come (%)", 0.0),
)


def judge_claims(
    scores: Path, comparisons: Path, titles: dict[str, str], simulated: bool, claims: Path
) -> None:
    table, compared = read_scores(scores), read_csv(comparisons)
    found = [
        claim
        for (dataset, alarm_type), group in table.groupby(GROUP)
        if alarm_type in published.ALARMS
        for claim in _claims(group, compared, alarm_type, f"{titles[dataset]}, {alarm_type}")
    ]
    write_claims(sorted(found, key=lambda claim: claim.claim), simulated, claims)


def _claims(
    scores: pd.DataFrame, comparisons: pd.DataFrame, alarm_type: str, where: str
) -> list[Claim]:
    def theirs(measure: str, method: str = ONE_SIDED) -> float:
        return published.SCORES[alarm_type, method, measure][0]

    ours = scores.set_index("method").loc[ONE_SIDED]
    levels = [
        Claim(
            claim=f"{ONE_SIDED} {claim}",
            published=f"{theirs(measure):.2f}% on MIMIC-II",
            measure=f"{where}: {words}",
            estimate=ours[measure],
            low=ours[f"{measure}_low"],
            high=ours[f"{measure}_high"],
            bound=bound,
        )
        for claim, measure, words, bound in _LEVELS
    ]
    gap = against_best_baseline(scores, comparisons, "wacc3")
    their_best = max(theirs("wacc3", method) for method in PAPER_BASELINES)
    lead = Claim(
        claim=f"{ONE_SIDED} outscores EDSC and Behar et al. in weighted accuracy",
        published=f"{theirs('wacc3'):.2f} against {their_best:.2f} on MIMIC-II",
        measure=f"{where}: WAcc at beta 3, less that of the best of them ({gap['against']})",
        estimate=gap["difference"],
        low=gap["low"],
        high=gap["high"],
    )
    return [*levels, lead]
