"""The exact interval of a share, for counts too small or too one-sided for a bootstrap."""

from typing import Any

import numpy as np
from scipy.special import betaincinv


def exact_interval(successes: Any, trials: Any, confidence: float = 0.95) -> tuple[Any, Any]:
    """Return the Clopper-Pearson interval of independent trials, from 0 to 1; NaN without any.

    It is two-sided: for a one-sided 95% bound, take one end at a `confidence` of 0.9.
    """
    hits, tail = np.asarray(successes, dtype=float), (1 - confidence) / 2
    misses = np.where(np.equal(trials, 0), np.nan, np.asarray(trials) - hits)
    low = np.where((hits == 0) & (misses > 0), 0.0, betaincinv(hits, misses + 1, tail))
    high = np.where(misses == 0, 1.0, betaincinv(hits + 1, misses, 1 - tail))
    return low[()], high[()]
