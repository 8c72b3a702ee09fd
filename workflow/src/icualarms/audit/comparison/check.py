"""Checks the comparison on a real log, by splitting its stays at random into two periods."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri

from icualarms.audit.comparison.estimator import ALPHA, EXPONENTS, Counts, rate_ratios
from icualarms.audit.comparison.periods import count, whole
from icualarms.errors import InputError
from icualarms.evaluation.intervals import MIN_PATIENTS
from icualarms.evaluation.seeds import derive_seed
from icualarms.sources.logs.log import AlarmLog, load_log
from icualarms.storage.tables import write_csv

DESIGNS = ("stays", "beds", "control")
_BEDS = 12
# With a control, both units keep this share of their alarms, whatever is planted beyond that.
_SHARED_RATIO = 0.7


def check_method(
    log: AlarmLog, sizes: list[int], splits: int, planted_ratio: float, seed: int
) -> pd.DataFrame:
    """Return how often each method errs and succeeds, for each design and size of a period."""
    counts = count([whole(log)])
    is_observed = counts.days[:, 0] > 0
    pool = Counts(counts.alarms[is_observed, 0].astype(int), counts.days[is_observed, 0])
    if len(pool.days) < 2 * MIN_PATIENTS:
        raise InputError(f"compare_check needs a log of at least {2 * MIN_PATIENTS} stays or beds.")
    rows = []
    for design, size in product(DESIGNS, sizes):
        rng = np.random.default_rng(derive_seed(seed, "compare_check", design, size))
        unchanged, changed = (
            [_random_split(pool, design, size, ratio, rng) for _ in range(splits)]
            for ratio in (1, planted_ratio)
        )
        for method, interval in (("icualarms", _our_interval), ("counts", _poisson_interval)):
            null_low, null_high = np.transpose([interval(split) for split in unchanged])
            low, high = np.transpose([interval(split) for split in changed])
            shares = {
                "false_claims": np.mean((null_low > 1) | (null_high < 1)),
                "coverage": np.mean((low <= planted_ratio) & (planted_ratio <= high)),
                "power": np.mean(high < 1),
            }
            rows.append({"design": design, "stays": size, "method": method} | shares)
    return pd.DataFrame(rows).assign(
        splits=splits, planted_ratio=planted_ratio, pool=len(pool.days)
    )


def save_check(
    log: Path, stays: list[int], splits: int, planted_ratio: float, seed: int, table: Path
) -> None:
    """The job that writes the check of a saved log."""
    write_csv(check_method(load_log(log), stays, splits, planted_ratio, seed), table)


def _random_split(
    pool: Counts, design: str, size: int, ratio: float, rng: np.random.Generator
) -> Counts:
    """Deal `size` stays to each period, and keep each later alarm with a chance of `ratio`."""
    kept = [1, ratio * _SHARED_RATIO, 1, _SHARED_RATIO] if design == "control" else [1, ratio]
    period = np.repeat(np.arange(len(kept)), size)
    stays = rng.choice(len(pool.days), len(period), replace=len(period) > len(pool.days))
    row = np.arange(len(period)) % _BEDS if design == "beds" else np.arange(len(period))
    alarms, days = np.zeros((2, row.max() + 1, len(kept)))
    np.add.at(alarms, (row, period), rng.binomial(pool.alarms[stays, 0], np.take(kept, period)))
    np.add.at(days, (row, period), pool.days[stays])
    return Counts(alarms[..., None], days)


def _our_interval(counts: Counts) -> tuple[float, float]:
    ratios = rate_ratios(counts)
    return ratios.low[0], ratios.high[0]


def _poisson_interval(counts: Counts) -> tuple[float, float]:
    """The usual test on counts, which takes every alarm as independent."""
    with np.errstate(divide="ignore", invalid="ignore"):
        centre = EXPONENTS[: len(counts.rates)] @ np.log(counts.rates[:, 0])
        margin = ndtri(1 - ALPHA / 2) * np.sqrt((1 / counts.alarms.sum(0)).sum())
        return np.exp(centre - margin), np.exp(centre + margin)
