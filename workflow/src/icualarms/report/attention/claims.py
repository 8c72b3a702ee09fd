"""The paper's main claims, measured on the validation-selected epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.attention.cohorts import cohort
from icualarms.attention.plan import FUSED, SIGNALS
from icualarms.attention.scoring import (
    CrossValidation,
    at_tuned_cutoffs,
    measure_seeds,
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

    def lacks(self, *runs: CrossValidation) -> str:
        """Say which of the runs are missing, or return "" if none is."""
        missing = [run for run in runs if run.within(self.histories).empty]
        names = [f"{run.experiment}/{run.signal}/{run.loss}" for run in missing]
        return f"needs {', '.join(names)}" if names else ""

    def balanced(self, run: CrossValidation, tuned: bool) -> np.ndarray:
        """Return the draws of the balanced accuracy."""
        verdicts_of = at_tuned_cutoffs if tuned else partial(select_epochs, selection=BY_VALIDATION)
        patients = cohort(self.cases, run.experiment)["patient"]
        return measure_seeds(run.within(self.histories), verdicts_of, patients, self.seed)[
            _BALANCED
        ]

    def estimate(
        self, run: CrossValidation, rivals: Sequence[CrossValidation], either: bool
    ) -> tuple[float, float, float]:
        """Return the run's balanced accuracy less its best rival's, and the interval of that.

        With `either`, each has the better of its two cut-offs, so that no choice of ours decides.
        """
        if self.lacks(run, *rivals):
            return np.nan, np.nan, np.nan

        def best(runs: Sequence[CrossValidation]) -> np.ndarray:
            """Choose again in each resample, so that the interval includes the choice."""
            tried = [self.balanced(each, tuned=False) for each in runs]
            if either:
                tried += [self.balanced(each, tuned=True) for each in runs]
            return np.fmax.reduce(tried)

        lead = best([run]) - (best(rivals) if rivals else 0)
        return lead[0], *interval(lead[1:])

    def claim(
        self,
        claim: str,
        published: str,
        measure: str,
        run: CrossValidation,
        *rivals: CrossValidation,
        either: bool = True,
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
            seeds=self.histories["seed"].nunique(),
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
    fused, lead_ii = CrossValidation("subset_all", FUSED, loss), CrossValidation("VTA", "II", loss)
    found = [
        _fusion_wins(results, fused, 3, "all alarms"),
        _fusion_wins(
            results, CrossValidation("subset_VTA", FUSED, loss), 4, "ventricular tachycardia"
        ),
        _headline(results, fused, 3, "The fused model", "Fused"),
        _headline(results, lead_ii, 6, "On ventricular tachycardia, lead II", "VTA, lead II"),
        _mfe_wins(results, loss_experiment),
    ]
    write_claims([replace(claim, dataset=title) for claim in found], simulated, claims)


def _published(table: int, alarm_type: str) -> pd.DataFrame:
    scores = published_scores(table)
    own = (scores["method"] == AUTHORS) & (scores["alarm_type"] == alarm_type)
    return scores[own].set_index("signals")


def _fusion_wins(results: _Results, fused: CrossValidation, table: int, alarms: str) -> Claim:
    """Measure the lead of fusion. A published lead too small to prove need only be matched."""
    theirs = _published(table, fused.alarm_type)[_BALANCED]
    rival = theirs.drop(FUSED).max()
    claim = results.claim(
        f"Fusion beats one signal ({alarms})",
        f"{theirs[FUSED]:.2f} against {rival:.2f} for the best single signal",
        f"{_MEAN}, fused minus the best single signal, in points, each {_EITHER}",
        fused,
        *(CrossValidation(fused.experiment, signal, fused.loss) for signal in SIGNALS),
    )
    lead = round(theirs[FUSED] - rival, 2)
    claim = replace(claim, published_value=lead)
    if lead >= TOLERANCE_IN_POINTS:
        return replace(claim, label=f"Fusion beats one signal ({fused.alarm_type})")
    estimate = claim.estimate
    ahead = Claim("its estimate is above 0", "", claim.measure, estimate, estimate, claim.high)
    return replace(
        claim,
        claim=f"Fusion comes close to its published lead over one signal ({alarms})",
        label=f"Fusion nears its published lead ({fused.alarm_type})",
        bound=lead,
        tolerance=TOLERANCE_IN_POINTS,
        provided=(*claim.provided, ahead),
    )


def _headline(
    results: _Results, run: CrossValidation, table: int, subject: str, short: str
) -> Claim:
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
    mfe, mse = (CrossValidation(experiment, "II", loss) for loss in ("mfe", "mse"))
    claim = results.claim(
        "Mean false error copes better with unequal classes than mean squared error",
        "stated, with no figure",
        f"{_MEAN}, MFE minus MSE, in points ({experiment}, lead II)",
        mfe,
        mse,
        either=False,  # unequal classes show in the cut-off, so tuning it would hide the claim
    )
    return replace(claim, label="Mean false error beats squared error")
