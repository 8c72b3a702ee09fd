"""The paper's main claims, measured on the validation-selected epochs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.attention import scoring
from icualarms.attention.cohorts import FUSED, SIGNALS, cohort
from icualarms.attention.scoring import METRICS, Run
from icualarms.evaluation.intervals import interval
from icualarms.report.claims import Claim, write_claims
from icualarms.report.mousavi.published import AUTHORS, published_scores

_BALANCED = "balanced_accuracy"
# With fewer alarms of a class, a bootstrap interval is too narrow to rest a verdict on.
_FEWEST_OF_A_CLASS = 5


@dataclass(frozen=True)
class _Evidence:
    cases: pd.DataFrame
    histories: pd.DataFrame
    seed: int

    def estimate(
        self, run: Run, metric: str, rivals: Sequence[Run] = ()
    ) -> tuple[float, float, float]:
        """The run's metric, less the best of its rivals', and the interval of that."""
        alarms, column = cohort(self.cases, run.experiment), METRICS.index(metric)
        true = alarms["true"].to_numpy()
        values = []
        for each in (run, *rivals):
            history = each.within(self.histories)
            if history.empty:
                return np.nan, np.nan, np.nan
            probability = scoring.select_epochs(history, "validation")["probability"].to_numpy()
            resampled = scoring.measure_resampled(alarms, probability, self.seed)
            values.append(np.vstack([scoring.measure(true, probability), resampled])[:, column])
        lead = values[0] - (np.max(values[1:], axis=0) if rivals else 0)
        enough = min(true.sum(), (~true).sum()) >= _FEWEST_OF_A_CLASS
        return lead[0], *(interval(lead[1:]) if enough else (np.nan, np.nan))


def judge_claims(
    cases: Path,
    predictions: list[Path],
    loss: str,
    loss_experiment: str,
    seed: int,
    simulated: bool,
    claims: Path,
) -> None:
    evidence = _Evidence(pd.read_parquet(cases), scoring.read_histories(predictions), seed)
    fused, lead_ii = Run("subset_all", FUSED, loss), Run("VTA", "II", loss)
    found = [
        _fusion_wins(evidence, fused, 3, "all alarms"),
        _fusion_wins(evidence, Run("subset_VTA", FUSED, loss), 4, "ventricular tachycardia"),
        *_headline(evidence, fused, 3, "The fused model"),
        *_headline(evidence, lead_ii, 6, "On ventricular tachycardia, lead II alone"),
        _mfe_wins(evidence, loss_experiment),
    ]
    write_claims(found, simulated, claims)


def _published(table: int, alarm_type: str) -> pd.DataFrame:
    scores = published_scores(table)
    own = (scores["method"] == AUTHORS) & (scores["alarm_type"] == alarm_type)
    return scores[own].set_index("signals")


def _fusion_wins(evidence: _Evidence, fused: Run, table: int, alarms: str) -> Claim:
    theirs = _published(table, fused.alarm_type)[_BALANCED]
    singles = [Run(fused.experiment, signal, fused.loss) for signal in SIGNALS]
    return Claim(
        f"Fusion beats one signal ({alarms})",
        f"{theirs[FUSED]:.2f} against {theirs.drop(FUSED).max():.2f} for the best single signal",
        "(sensitivity + specificity) / 2, fused minus the best single signal, in points",
        *evidence.estimate(fused, _BALANCED, singles),
    )


def _headline(evidence: _Evidence, run: Run, table: int, subject: str) -> list[Claim]:
    theirs = _published(table, run.alarm_type).loc[run.signal]
    return [
        Claim(
            f"{subject} {verb} {theirs[metric]:.0f}% of {kind} alarms",
            f"{metric} {theirs[metric]:.2f}%",
            f"{metric}, in percent",
            *evidence.estimate(run, metric),
            bound=theirs[metric],
        )
        for metric, verb, kind in (
            ("sensitivity", "keeps", "true"),
            ("specificity", "suppresses", "false"),
        )
    ]


def _mfe_wins(evidence: _Evidence, experiment: str) -> Claim:
    mfe, mse = (Run(experiment, "II", loss) for loss in ("mfe", "mse"))
    return Claim(
        "Mean false error copes better with unequal classes than mean squared error",
        "stated, with no figure",
        f"(sensitivity + specificity) / 2, MFE minus MSE, in points ({experiment}, lead II)",
        *evidence.estimate(mfe, _BALANCED, [mse]),
    )
