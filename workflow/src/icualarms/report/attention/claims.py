"""The paper's main claims, measured on the validation-selected epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.attention.cohorts import cohort
from icualarms.attention.plan import FUSED, SIGNALS
from icualarms.attention.scoring import (
    Run,
    at_tuned_cutoffs,
    measure,
    read_histories,
    select_epochs,
)
from icualarms.attention.selection import BY_VALIDATION
from icualarms.evaluation.intervals import interval
from icualarms.report.attention.published import AUTHORS, published_scores
from icualarms.report.claims import TOLERANCE_IN_POINTS, Claim, write_claims

_BALANCED = "balanced_accuracy"
_MEAN = "(sensitivity + specificity) / 2"
_EITHER = "at the better of 0.5 and the validation cut-off"
_ABOVE_CHANCE = 50 + TOLERANCE_IN_POINTS / 2


@dataclass(frozen=True)
class _Results:
    cases: pd.DataFrame
    histories: pd.DataFrame
    seed: int

    def lacks(self, *runs: Run) -> str:
        """Say which of the runs are missing, or return "" if none is."""
        missing = [run for run in runs if run.within(self.histories).empty]
        return (
            "needs " + ", ".join("/".join(vars(run).values()) for run in missing) if missing else ""
        )

    def balanced(self, run: Run, tuned: bool) -> np.ndarray:
        """Return the balanced accuracy of all alarms, and then of each resample."""
        history = run.within(self.histories)
        verdicts = at_tuned_cutoffs(history) if tuned else select_epochs(history, BY_VALIDATION)
        patients = cohort(self.cases, run.experiment)["patient"]
        return measure(verdicts, patients, self.seed)[_BALANCED]

    def estimate(self, run: Run, rivals: Sequence[Run], either: bool) -> tuple[float, float, float]:
        """Return the run's balanced accuracy less its best rival's, and the interval of that.

        With `either`, each has the better of its two cut-offs, so that no choice of ours decides.
        """
        if self.lacks(run, *rivals):
            return np.nan, np.nan, np.nan

        def best(runs: Sequence[Run]) -> np.ndarray:
            """Choose on the observed scores, since a choice in each resample would be biased."""
            tried = (self.balanced(each, tuned) for each in runs for tuned in {False, either})
            return max(tried, key=lambda measured: measured[0])

        lead = best([run]) - (best(rivals) if rivals else 0)
        return lead[0], *interval(lead[1:])

    def claim(
        self, claim: str, published: str, measure: str, run: Run, *rivals: Run, either: bool = True
    ) -> Claim:
        """Measure a claim. A lead over `rivals` counts only if the run also beats chance."""
        alone = self.estimate(run, (), either)
        useful = Claim("does better than chance", "", _MEAN, *alone, _ABOVE_CHANCE)
        return Claim(
            claim,
            published,
            measure,
            *self.estimate(run, rivals, either),
            unit="points" if rivals else "%",
            untestable=self.lacks(run, *rivals),
            provided=(useful,) if rivals else (),
        )


def judge_claims(
    cases: Path,
    predictions: list[Path],
    loss: str,
    loss_experiment: str,
    seed: int,
    simulated: bool,
    claims: Path,
    title: str = "",
) -> None:
    results = _Results(pd.read_parquet(cases), read_histories(predictions), seed)
    fused, lead_ii = Run("subset_all", FUSED, loss), Run("VTA", "II", loss)
    found = [
        _fusion_wins(results, fused, 3, "all alarms"),
        _fusion_wins(results, Run("subset_VTA", FUSED, loss), 4, "ventricular tachycardia"),
        _headline(results, fused, 3, "The fused model", "Fused"),
        _headline(results, lead_ii, 6, "On ventricular tachycardia, lead II", "VTA, lead II"),
        _mfe_wins(results, loss_experiment),
    ]
    write_claims([replace(claim, dataset=title) for claim in found], simulated, claims)


def _published(table: int, alarm_type: str) -> pd.DataFrame:
    scores = published_scores(table)
    own = (scores["method"] == AUTHORS) & (scores["alarm_type"] == alarm_type)
    return scores[own].set_index("signals")


def _fusion_wins(results: _Results, fused: Run, table: int, alarms: str) -> Claim:
    """Measure the lead of fusion. A published lead too small to prove need only be matched."""
    theirs = _published(table, fused.alarm_type)[_BALANCED]
    rival = theirs.drop(FUSED).max()
    claim = results.claim(
        f"Fusion beats one signal ({alarms})",
        f"{theirs[FUSED]:.2f} against {rival:.2f} for the best single signal",
        f"{_MEAN}, fused minus the best single signal, in points, each {_EITHER}",
        fused,
        *(Run(fused.experiment, signal, fused.loss) for signal in SIGNALS),
    )
    lead, label = round(theirs[FUSED] - rival, 2), f"Fusion beats one signal ({fused.alarm_type})"
    claim = replace(claim, published_value=lead, label=label)
    if lead >= TOLERANCE_IN_POINTS:
        return claim
    ahead = Claim("is ahead at all", "", claim.measure, claim.estimate, claim.estimate, claim.high)
    provided = (*claim.provided, ahead)
    return replace(claim, bound=lead, tolerance=TOLERANCE_IN_POINTS, provided=provided)


def _headline(results: _Results, run: Run, table: int, subject: str, short: str) -> Claim:
    """Measure the mean of the two published rates, since a cut-off alone can reach either."""
    theirs = _published(table, run.alarm_type).loc[run.signal]
    kept, suppressed, mean = theirs[["sensitivity", "specificity", _BALANCED]]
    claim = results.claim(
        f"{subject} keeps {kept:.0f}% of true and suppresses {suppressed:.0f}% of false alarms",
        f"sensitivity {kept:.2f}% and specificity {suppressed:.2f}%, whose mean is {mean:.2f}%",
        f"{_MEAN}, in percent, {_EITHER}",
        run,
    )
    label = f"{short}: balanced accuracy"
    return replace(
        claim, bound=mean, tolerance=TOLERANCE_IN_POINTS, published_value=mean, label=label
    )


def _mfe_wins(results: _Results, experiment: str) -> Claim:
    mfe, mse = (Run(experiment, "II", loss) for loss in ("mfe", "mse"))
    claim = results.claim(
        "Mean false error copes better with unequal classes than mean squared error",
        "stated, with no figure",
        f"{_MEAN}, MFE minus MSE, in points ({experiment}, lead II)",
        mfe,
        mse,
        either=False,  # unequal classes show in the cut-off, so tuning it would hide the claim
    )
    return replace(claim, label="Mean false error beats squared error")
