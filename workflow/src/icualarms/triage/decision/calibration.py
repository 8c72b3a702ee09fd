"""From the ensemble's raw opinion to a calibrated probability, and to cut-offs."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from icualarms.errors import InputError
from icualarms.evaluation.calibration import fit_line, log_odds
from icualarms.evaluation.metrics import Confusion

SOUND, LOWER, SUPPRESS = "sound", "lower", "suppress"
CUTOFFS = ("score", "sensitive")
_CANDIDATES = np.linspace(logit(0.02), 0, 100)
_PROBABILITY_MARGIN = 1e-4
# In log odds. A few alarms decide where the bare score peaks, so it is smoothed first.
_SMOOTHING = 0.4
# With fewer true alarms that could be lost, the peak is chance, and the cut-off is capped. The
# score alone would put the cap at 1/6. Half of that also keeps true alarms with damaged signals.
_ENOUGH_AT_RISK, _CAP = 20, 1 / 12
# The share of true alarms that may be lowered. It leaves chance a margin to the limit of 2%.
_LOWERING_RISK = 0.015
_PROBABLY_FALSE = 0.5


@dataclass(frozen=True)
class CalibratedCutoffs:
    """Platt scaling, and the probabilities from which an alarm is kept, named as in CUTOFFS.

    Under `lower_below`, an alarm without a witness is lowered. A model stored without it lowers
    none.
    """

    slope: float
    intercept: float
    cutoffs: dict[str, float]
    lower_below: float = 0.0

    def probability(self, raw: np.ndarray) -> np.ndarray:
        return expit(self.slope * log_odds(raw, _PROBABILITY_MARGIN) + self.intercept)

    def cutoff(self, choice: str | float) -> float:
        """Return a cut-off given by its name or as a number."""
        if isinstance(choice, str) and choice in self.cutoffs:
            return self.cutoffs[choice]
        with suppress(TypeError, ValueError):
            if 0 <= float(choice) <= 1:
                return float(choice)
        raise InputError(
            f"'{choice}' is no cut-off. Give {', '.join(CUTOFFS)} or a number from 0 to 1."
        )


def fit_decision(
    raw: np.ndarray, true: np.ndarray, always_kept: np.ndarray, sensitivity: float
) -> CalibratedCutoffs:
    """Fit calibration and cut-offs. `raw` must come from models that never saw these alarms."""
    slope, intercept = fit_line(log_odds(raw, _PROBABILITY_MARGIN), true)
    probability = np.where(always_kept, 1, CalibratedCutoffs(slope, intercept, {}).probability(raw))
    best = best_score_cutoff(probability, true)
    if (true & ~always_kept).sum() < _ENOUGH_AT_RISK:
        best = min(best, _CAP)
    # The cautious cut-off must never suppress what the other one keeps.
    cautious = min(best, sensitivity_cutoff(probability, true, sensitivity))
    return CalibratedCutoffs(slope, intercept, dict(zip(CUTOFFS, (best, cautious), strict=True)))


def best_score_cutoff(probability: np.ndarray, true: np.ndarray) -> float:
    kept = expit((log_odds(probability, _PROBABILITY_MARGIN) - _CANDIDATES[:, None]) / _SMOOTHING)
    counts = Confusion(kept @ true, kept @ ~true, (1 - kept) @ true, (1 - kept) @ ~true)
    return float(expit(_CANDIDATES[counts.challenge_score.argmax()]))


def sensitivity_cutoff(probability: np.ndarray, true: np.ndarray, sensitivity: float) -> float:
    """Return the k-th lowest of n true alarms, which a new one undercuts k times in n + 1."""
    ordered = np.sort(probability[true])
    rank = int((1 - sensitivity) * (len(ordered) + 1) + 1e-9)
    return float(ordered[max(rank, 1) - 1])


def lowering_cutoff(probability: np.ndarray, seeds: int = 1) -> float:
    """Return the cut-off for `lower`, from each seed's held-out probabilities of the true alarms.

    It is the k-th lowest of n, as for `sensitivity_cutoff`. With too few for any k, it is 0.
    """
    rank = int(_LOWERING_RISK * (len(probability) / seeds + 1))
    if rank == 0:
        return 0.0
    return min(float(np.sort(probability)[rank * seeds - 1]), _PROBABLY_FALSE)
