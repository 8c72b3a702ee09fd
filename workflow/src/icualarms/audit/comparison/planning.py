"""The weeks of log that a ward needs, before and after a change, to detect a quarter fewer."""

import math

import numpy as np

from icualarms.audit.comparison.estimator import Ratios, detectable_fall, rate_ratios
from icualarms.audit.comparison.periods import count, whole
from icualarms.sources.logs.log import AlarmLog

PLANNED_FALL = 0.25
MOST_WEEKS = 520
# In a shorter log, a bed's two halves often hold the same patient, as a long study's would not.
_WEEKS_TO_PAIR_BEDS = 4


def weeks_needed(log: AlarmLog) -> float:
    """Return the weeks needed in each period, for a ward that has only its log from before.

    That is NaN for a log with too few patients or no calendar, and infinite beyond `MOST_WEEKS`.
    """
    period = whole(log)
    weeks = period.weeks()
    if not weeks or not log.has_calendar:
        return math.nan
    if log.independent == "bed" and weeks >= _WEEKS_TO_PAIR_BEDS:
        halves = [period.part(0, 0.5), period.part(0.5, 1)]
        return weeks_to_detect(rate_ratios(count(halves)), [half.weeks() for half in halves], log)
    return weeks_to_detect(rate_ratios(count([period])), [weeks], log)


def weeks_to_detect(ratios: Ratios, observed_weeks: list[float], log: AlarmLog) -> float:
    """Return `weeks_needed` for the first of `ratios`, which came from periods this long."""
    if np.isnan(ratios.error[0]):
        return math.nan
    weeks = np.arange(1, MOST_WEEKS + 1)
    growth = weeks / 2 * sum(1 / observed for observed in observed_weeks)
    degrees = ratios.degrees_of_freedom[0]
    if log.independent != "bed":  # time brings more patients, but no more beds
        degrees = np.maximum(degrees * growth, 1)
    is_enough = detectable_fall(ratios.error[0] / np.sqrt(growth), degrees) <= PLANNED_FALL
    return float(weeks[is_enough][0]) if is_enough.any() else math.inf
