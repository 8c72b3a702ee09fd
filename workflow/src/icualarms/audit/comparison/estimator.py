"""The ratio of alarm rates, after to before, with an interval from a jackknife over patients.

A "patient" is whatever the log tells apart: a patient, else a stay, else a bed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from icualarms.evaluation.intervals import MIN_PATIENTS

ALPHA, POWER = 0.05, 0.8
# The exponent of each period's rate: before, after, and the same for a control unit.
EXPONENTS = np.array([-1, 1, 1, -1])


@dataclass(frozen=True)
class Counts:
    """`alarms` by patient, period and kind of alarm, and observed `days` by patient and period."""

    alarms: np.ndarray
    days: np.ndarray

    @property
    def rates(self) -> np.ndarray:
        """Alarms per bed-day, by period and kind."""
        return self.alarms.sum(0) / self.days.sum(0)[:, None]

    @property
    def patients(self) -> np.ndarray:
        """The number observed in each period."""
        return np.count_nonzero(self.days, axis=0)


@dataclass(frozen=True)
class Ratios:
    """For each kind of alarm: the ratio, its interval, and the standard error of its logarithm."""

    ratio: np.ndarray
    low: np.ndarray
    high: np.ndarray
    error: np.ndarray
    degrees_of_freedom: np.ndarray

    @property
    def verdict(self) -> np.ndarray:
        return np.select([self.high < 1, self.low > 1], ["fell", "rose"], "unclear")


def rate_ratios(counts: Counts, alpha: float | np.ndarray = ALPHA) -> Ratios:
    """Return the ratios, with intervals that miss with a chance of `alpha`.

    Four periods give the ratio of two units' ratios. Every period needs some observed time.
    """
    exponents = EXPONENTS[: counts.days.shape[1], None]
    totals, days = counts.alarms.sum(0), counts.days.sum(0)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.exp((exponents * np.log(counts.rates)).sum(0))
        if counts.patients.min() < MIN_PATIENTS:
            unknown = np.full_like(ratio, np.nan)
            return Ratios(ratio, unknown, unknown, unknown, unknown)
        error, degrees = _jackknife(counts, exponents)
        # A period without alarms bounds the ratio on one side: by the most that it could hide.
        hidden = -np.log(alpha / 2) * _dispersion(counts)
        centre = (exponents * np.log(np.where(totals > 0, totals, hidden) / days)).sum(0)
    margin = stdtrit(degrees, 1 - alpha / 2) * error
    with np.errstate(over="ignore"):
        low = np.where(ratio == 0, 0, np.exp(centre - margin))
        high = np.where(ratio == np.inf, np.inf, np.exp(centre + margin))
    low[np.isnan(ratio)] = high[np.isnan(ratio)] = np.nan
    return Ratios(ratio, low, high, np.where(totals.all(0), error, np.nan), degrees)


def detectable_fall(
    error: np.ndarray, degrees_of_freedom: np.ndarray, alpha: float | np.ndarray = ALPHA
) -> np.ndarray:
    """Return the share by which a rate must fall to be found with a chance of `POWER`."""
    errors = stdtrit(degrees_of_freedom, 1 - alpha / 2) + stdtrit(degrees_of_freedom, POWER)
    return 1 - np.exp(-errors * error)


def _jackknife(counts: Counts, exponents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the standard error of each log ratio, and its degrees of freedom."""
    is_seen = counts.days.any(1) | counts.alarms.any((1, 2))
    alarms, days = counts.alarms[is_seen], counts.days[is_seen][..., None]
    patients, totals = len(alarms), alarms.sum(0)
    rates_without = (totals - alarms) / (days.sum(0) - days)
    # The floor keeps the error finite, at about 1, where one patient has all of a period's alarms.
    shifts = np.maximum(np.log(rates_without / counts.rates), -1)
    shifts = (exponents * np.where(totals > 0, shifts, 0)).sum(1)
    squares = (shifts - shifts.mean(0)) ** 2
    variance = squares.sum(0) * (patients - 1) / patients
    # Patients who happen to be alike must not make a count surer than independent alarms would.
    poisson_variance = np.where(totals > 0, 1 / totals, 0).sum(0)
    # Satterthwaite's approximation: a variance that a few patients decide is itself uncertain.
    degrees = np.fmin(2 * squares.sum(0) ** 2 / (squares**2).sum(0), patients - 1)
    return np.sqrt(np.maximum(variance, poisson_variance)), degrees


def _dispersion(counts: Counts) -> np.ndarray:
    """Return how many times more the counts vary than those of independent alarms, at least 1."""
    residuals = counts.alarms - counts.rates * counts.days[..., None]
    return np.fmax((residuals**2).sum((0, 1)) / counts.alarms.sum((0, 1)), 1)
