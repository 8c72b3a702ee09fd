"""Sums over patients, and their ratios with intervals. Every rate and share is such a ratio."""

import numpy as np
import pandas as pd

from icualarms.audit.timeline import AlarmTimeline
from icualarms.evaluation.binomial import exact_interval
from icualarms.evaluation.intervals import MIN_PATIENTS, Bootstrap, interval


class Tally:
    """Adds up a log by patient: each count has a row for each bundle that the bootstrap draws."""

    def __init__(self, timeline: AlarmTimeline, seed: int) -> None:
        stays = timeline.log.stays
        self._bootstrap = Bootstrap(stays["patient_id"], seed)
        self._bundle = self._bootstrap.bundles_of(stays["patient_id"])
        self._bundles = self._bundle.max() + 1
        self._firsts = np.flatnonzero(np.diff(timeline.stay, prepend=-1))
        self._stays_with_alarms = timeline.stay[self._firsts]
        self.days = np.bincount(self._bundle, stays["days"])

    def by_stay(self, values: np.ndarray) -> np.ndarray:
        """Return each stay's sum of `values`, which are flags or numbers for all alarms."""
        sums = np.zeros(len(self._bundle), int if values.dtype == bool else float)
        sums[self._stays_with_alarms] = np.add.reduceat(values, self._firsts, dtype=sums.dtype)
        return sums

    def count(self, values: np.ndarray) -> np.ndarray:
        """Return each bundle's sum of `values`."""
        sums = self.by_stay(values)
        return np.bincount(self._bundle, sums).astype(sums.dtype)

    def cross(
        self, stay: np.ndarray, group: np.ndarray, groups: int, weights: np.ndarray | None = None
    ) -> np.ndarray:
        """Count cases, or add up their `weights`, with a column for each group."""
        cells = (self._bundle * groups)[stay]
        cells += group
        return np.bincount(cells, weights, self._bundles * groups).reshape(self._bundles, groups)

    def ratios(self, name: str, above: np.ndarray, below: np.ndarray) -> pd.DataFrame:
        """Return the ratio of each column's sums, with its interval. One `below` may serve all."""
        above = above[:, None] if above.ndim == 1 else above
        below = np.broadcast_to(below[:, None] if below.ndim == 1 else below, above.shape)
        tops, bottoms = np.hsplit(self._bootstrap.resample(np.hstack([above, below])), 2)
        draws = tops / np.where(bottoms > 0, bottoms, np.nan)
        draws[1:, np.count_nonzero(below, axis=0) < MIN_PATIENTS] = np.nan
        rows = [(column[0], *interval(column[1:])) for column in draws.T]
        return pd.DataFrame(rows, columns=[name, f"{name}_low", f"{name}_high"], dtype=float)

    def rates(self, name: str, counts: np.ndarray, days: np.ndarray | None = None) -> pd.DataFrame:
        """As `ratios`, per bed-day. No resample can say how far above 0 a rate of 0 may lie."""
        table = self.ratios(name, counts, self.days if days is None else days)
        table.iloc[(table[name] == 0).to_numpy(), 1:] = np.nan
        return table

    def shares(self, name: str, hits: np.ndarray, cases: np.ndarray) -> pd.DataFrame:
        """As `ratios`, for a share of alarms.

        If all alarms or none are hits, so they are in every resample. The interval is then the
        exact binomial one, with each patient as one trial.
        """
        table = self.ratios(name, hits, cases)
        patients = np.broadcast_to(np.count_nonzero(cases, axis=0), len(table))
        ends = [f"{name}_low", f"{name}_high"]
        for row in table.index[table[name].isin([0, 1]) & table[ends[0]].notna()]:
            all_or_none = round(table.loc[row, name] * patients[row])
            table.loc[row, ends] = exact_interval(all_or_none, patients[row])
        return table
