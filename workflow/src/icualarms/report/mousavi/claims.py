"""The paper's main claims, measured on the validation-selected epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.attention import scoring
from icualarms.attention.cohorts import cohort
from icualarms.attention.plan import FUSED, SIGNALS
from icualarms.attention.scoring import METRICS, Run
from icualarms.attention.selection import HONEST
from icualarms.evaluation.intervals import interval
from icualarms.report.claims import TOLERANCE_IN_POINTS, Claim, write_claims
from icualarms.report.mousavi.published import AUTHORS, published_scores

_BALANCED = "balanced_accuracy"
_MEAN = "(sensitivity + specificity) / 2"
# With fewer alarms of a class, a bootstrap interval is too narrow to rest a verdict on.
_FEWEST_OF_A_CLASS = 5


@dataclass(frozen=True)
class _Evidence:
    cases: pd.DataFrame
    histories: pd.DataFrame
    seed: int
    measured: dict[Run, np.ndarray] = field(default_factory=dict)

    def lacks(self, *runs: Run) -> str:
        missing = [run for run in runs if run.within(self.histories).empty]
        return (
            "needs " + ", ".join("/".join(vars(run).values()) for run in missing) if missing else ""
        )

    def estimate(
        self, run: Run, metric: str, rivals: Sequence[Run] = ()
    ) -> tuple[float, float, float]:
        """The run's metric, less the best of its rivals', and the interval of that."""
        if self.lacks(run, *rivals):
            return np.nan, np.nan, np.nan
        alarms = cohort(self.cases, run.experiment)
        for each in {run, *rivals} - self.measured.keys():
            verdicts = scoring.select_epochs(each.within(self.histories), HONEST)
            self.measured[each] = scoring.measure_all(verdicts, alarms["patient"], self.seed)
        own, *others = (self.measured[each][:, METRICS.index(metric)] for each in (run, *rivals))
        lead = own - (np.max(others, axis=0) if others else 0)
        enough = min(alarms["true"].sum(), (~alarms["true"]).sum()) >= _FEWEST_OF_A_CLASS
        return lead[0], *(interval(lead[1:]) if enough else (np.nan, np.nan))

    def claim(
        self, claim: str, published: str, measure: str, run: Run, metric: str, *rivals: Run
    ) -> Claim:
        """It counts only for a model that tells the alarms apart, as keeping them all does not."""
        useful = Claim("does better than chance", "", _MEAN, *self.estimate(run, _BALANCED), 50)
        return Claim(
            claim,
            published,
            measure,
            *self.estimate(run, metric, rivals),
            unit="points" if rivals else "%",
            untestable=self.lacks(run, *rivals),
            provided=(useful,),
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
    evidence = _Evidence(pd.read_parquet(cases), scoring.read_histories(predictions), seed)
    fused, lead_ii = Run("subset_all", FUSED, loss), Run("VTA", "II", loss)
    found = [
        _fusion_wins(evidence, fused, 3, "all alarms"),
        _fusion_wins(evidence, Run("subset_VTA", FUSED, loss), 4, "ventricular tachycardia"),
        *_headline(evidence, fused, 3, "The fused model", "Fused"),
        *_headline(
            evidence, lead_ii, 6, "On ventricular tachycardia, lead II alone", "VTA, lead II"
        ),
        _mfe_wins(evidence, loss_experiment),
    ]
    write_claims([replace(claim, dataset=title) for claim in found], simulated, claims)


def _published(table: int, alarm_type: str) -> pd.DataFrame:
    scores = published_scores(table)
    own = (scores["method"] == AUTHORS) & (scores["alarm_type"] == alarm_type)
    return scores[own].set_index("signals")


def _fusion_wins(evidence: _Evidence, fused: Run, table: int, alarms: str) -> Claim:
    """A published lead too small for any such study to prove needs only to be matched."""
    theirs = _published(table, fused.alarm_type)[_BALANCED]
    rival = theirs.drop(FUSED).max()
    claim = evidence.claim(
        f"Fusion beats one signal ({alarms})",
        f"{theirs[FUSED]:.2f} against {rival:.2f} for the best single signal",
        f"{_MEAN}, fused minus the best single signal, in points",
        fused,
        _BALANCED,
        *(Run(fused.experiment, signal, fused.loss) for signal in SIGNALS),
    )
    lead, label = round(theirs[FUSED] - rival, 2), f"Fusion beats one signal ({fused.alarm_type})"
    claim = replace(claim, published_value=lead, label=label)
    if lead >= TOLERANCE_IN_POINTS:
        return claim
    ahead = Claim("is ahead at all", "", claim.measure, claim.estimate, claim.estimate, claim.high)
    provided = (*claim.provided, ahead)
    return replace(claim, bound=lead, tolerance=TOLERANCE_IN_POINTS, provided=provided)


def _headline(evidence: _Evidence, run: Run, table: int, subject: str, short: str) -> list[Claim]:
    theirs = _published(table, run.alarm_type).loc[run.signal]
    return [
        replace(
            evidence.claim(
                f"{subject} {verb} {theirs[metric]:.0f}% of {kind} alarms",
                f"{metric} {theirs[metric]:.2f}%",
                f"{metric}, in percent",
                run,
                metric,
            ),
            bound=theirs[metric],
            tolerance=TOLERANCE_IN_POINTS,
            published_value=theirs[metric],
            label=f"{short}: {kind} alarms {done}",
        )
        for metric, verb, done, kind in (
            ("sensitivity", "keeps", "kept", "true"),
            ("specificity", "suppresses", "suppressed", "false"),
        )
    ]


def _mfe_wins(evidence: _Evidence, experiment: str) -> Claim:
    mfe, mse = (Run(experiment, "II", loss) for loss in ("mfe", "mse"))
    claim = evidence.claim(
        "Mean false error copes better with unequal classes than mean squared error",
        "stated, with no figure",
        f"{_MEAN}, MFE minus MSE, in points ({experiment}, lead II)",
        mfe,
        _BALANCED,
        mse,
    )
    return replace(claim, label="Mean false error beats squared error")
