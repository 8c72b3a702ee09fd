"""The tables of an audit. Each rate or share is a ratio of sums, with an interval over stays."""

from itertools import product

import numpy as np
import pandas as pd

from icualarms.audit import sequences
from icualarms.audit.plan import Policy
from icualarms.evaluation.intervals import MIN_PATIENTS, Bootstrap, interval
from icualarms.sources.logs.log import AlarmLog
from icualarms.sources.logs.texts import PRIORITIES, RED, TECHNICAL, YELLOW

REPEAT_MINUTES = 10
# Free texts can make thousands of names. Only the most frequent get an interval.
_MOST_INTERVALS = 100
_GAPS = {"under 1 min": 1, "1 to 10 min": 10, "10 to 60 min": 60, "longer, or the first": np.inf}
_LENGTHS = {
    "under 15 s": 15,
    "15 to 30 s": 30,
    "30 to 60 s": 60,
    "1 to 5 min": 300,
    "longer": np.inf,
}
_DAY, _HOUR = np.timedelta64(1, "D"), np.timedelta64(1, "h")


class Measures:
    """Computes each table of one log. `steps` is the setting of that name."""

    def __init__(self, log: AlarmLog, steps: dict[str, float | None], seed: int) -> None:
        self._log, self._alarms, self._steps = log, log.alarms, steps
        self._bootstrap = Bootstrap(np.arange(len(log.stays)), seed)
        self._stay = log.alarms["stay_id"].cat.codes.to_numpy()
        self._days = ((log.stays["end"] - log.stays["start"]) / _DAY).to_numpy()
        self._is = {name: (log.alarms["priority"] == name).to_numpy() for name in PRIORITIES}
        self._colours = [RED, YELLOW, *[TECHNICAL] * bool(self._is[TECHNICAL].any())]
        self._is_true = log.alarms["true"].to_numpy(bool, na_value=False)
        self._is_false = ~log.alarms["true"].to_numpy(bool, na_value=True)
        self._in_flood, self._begins_flood = sequences.floods(log.alarms)
        order, gaps = sequences.by_alarm(log.alarms)
        self._minutes_since = np.empty(len(order))
        self._minutes_since[order] = gaps / sequences.MINUTE

    def summary(self) -> pd.DataFrame:
        """The headline figures. `count` is each one's numerator."""
        every, repeats = self._count(), self._minutes_since < REPEAT_MINUTES
        has_limit, reviewed = (
            self._alarms["vital"].notna().to_numpy(),
            self._is_true | self._is_false,
        )
        parts = {
            "alarms_per_bed_day": (every, self._days),
            **{f"{c}_per_bed_day": (self._count(self._is[c]), self._days) for c in self._colours},
            "floods_per_bed_day": (self._count(self._begins_flood), self._days),
            "share_in_floods": (self._count(self._in_flood), every),
            "share_repeating": (self._count(repeats), every),
            "share_of_yellow_repeating": self._share(repeats, self._is[YELLOW]),
            "share_of_limit_alarms_repeating": self._share(repeats, has_limit),
            "share_false": self._share(self._is_false, reviewed),
        }
        above, below = (np.column_stack(side) for side in zip(*parts.values(), strict=True))
        table = pd.DataFrame({"measure": list(parts), "count": above.sum(0)})
        return table.join(self._ratios("estimate", above, below))

    def load(self) -> pd.DataFrame:
        """Each alarm's number and rate, the most frequent first."""
        table, counts = self._groups(["alarm", "priority"], np.ones(len(self._stay), bool))
        table["share"] = table["alarms"] / len(self._stay)
        table = table.join(self._ratios("per_bed_day", counts, self._days))
        return table.assign(per_bed_day=table["alarms"] / (self._days.sum() or np.nan))

    def stays(self) -> pd.DataFrame:
        """Each stay's alarms, the stay with the most first."""
        table = self._log.stays[["stay_id"]].assign(
            **{name: self._log.clock.shown(self._log.stays[name]) for name in ("start", "end")},
            bed_days=self._days,
            alarms=self._count(),
            **{colour: self._count(flags) for colour, flags in self._is.items()},
            floods=self._count(self._begins_flood),
        )
        table["per_bed_day"] = table["alarms"] / table["bed_days"].where(table["bed_days"] > 0)
        return table.sort_values("alarms", ascending=False, kind="stable", ignore_index=True)

    def repeats(self) -> pd.DataFrame:
        """For each colour, the alarms by the time since the same one at that bed."""
        return self._binned("since_the_same_alarm", self._minutes_since, _GAPS)

    def durations(self) -> pd.DataFrame:
        """For each colour, the alarms with a logged end by their length."""
        return self._binned("duration", sequences.durations(self._alarms), _LENGTHS)

    def hours(self) -> pd.DataFrame:
        """Alarms per bed and hour by the ward's clock. Empty if the log has no time of day."""
        clock = self._log.clock
        hour = clock.wall(self._alarms["time"]).dt.hour.to_numpy()
        watched, counts = _monitored_hours(self._log), self._cross(hour, 24)
        table = pd.DataFrame({"hour": range(24), "alarms": counts.sum(0)})
        table = table.assign(
            **{c: np.bincount(hour[flags], minlength=24) for c, flags in self._is.items()},
            bed_hours=watched.sum(0),
        ).join(self._ratios("per_bed_hour", counts, watched))
        return table if clock.has_time_of_day else table[:0]

    def excess(self) -> pd.DataFrame:
        """How far the values of yellow limit alarms lay beyond their limits."""
        excess, keys = sequences.excess(self._alarms), ["vital", "direction"]
        known = np.isfinite(excess) & self._is[YELLOW]
        near = excess <= sequences.step_sizes(self._alarms, self._steps)
        table, counts, within = self._groups(keys, known, near)
        values = self._alarms.loc[known, keys].assign(excess=excess[known])
        quartiles = values.groupby(keys, observed=True)["excess"].quantile
        for name, share in (("lower_quartile", 0.25), ("median", 0.5), ("upper_quartile", 0.75)):
            table = table.join(quartiles(share).rename(name), on=keys)
        table["step"] = table["vital"].map(self._steps).astype(float)
        shares = self._ratios("within_step", within, counts)
        return table.join(shares[table["step"].notna().head(len(shares))])

    def verdicts(self) -> pd.DataFrame:
        """The share false among each alarm's reviewed ones."""
        reviewed = self._is_true | self._is_false
        table, counts, false = self._groups(["alarm", "priority"], reviewed, self._is_false)
        table = table.assign(false=pd.Series(false.sum(0), dtype="Int64"))
        return table.join(self._ratios("share_false", false, counts))

    def policies(self, replays: dict[str, tuple[Policy, pd.DataFrame]]) -> pd.DataFrame:
        """What each policy saves of each colour. The yellow rows also give what it costs."""
        rows, every, left = [], [], []
        for name, (policy, flags) in replays.items():
            for colour in self._colours:
                rows.append((name, colour, policy.kind, policy.amount))
                every.append(self._count(self._is[colour]))
                left.append(self._count(self._is[colour] & flags["sounded"].to_numpy()))
        logged, sounded = np.transpose(every), np.transpose(left)
        table = pd.DataFrame(rows, columns=["policy", "priority", "kind", "amount"])
        table = table.assign(alarms=logged.sum(0), sounded=sounded.sum(0))
        table = table.join(self._ratios("saved", logged - sounded, logged))
        table = table.join(self._ratios("per_bed_day", sounded, self._days))
        red, yellow_rows = self._is[RED], table.index[table["priority"] == YELLOW]
        for cost, among in (("true_red_warned", red & self._is_true), ("red_warned", red)):
            warned = [
                self._count(among & flags["warned"].to_numpy()) for _, flags in replays.values()
            ]
            shares = self._ratios(cost, np.transpose(warned), self._count(among))
            table = table.join(shares.set_axis(yellow_rows))
        return table

    def _count(self, flags: np.ndarray | slice = slice(None)) -> np.ndarray:
        return np.bincount(self._stay[flags], minlength=len(self._days))

    def _share(self, flags: np.ndarray, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._count(flags & among), self._count(among)

    def _cross(
        self, group: np.ndarray, groups: int, rows: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """Count alarms by stay and group. `group` belongs to the alarms that `rows` selects."""
        cells = self._stay[rows].astype(np.int64) * groups + group
        return np.bincount(cells, minlength=len(self._days) * groups).reshape(
            len(self._days), groups
        )

    def _groups(self, keys: list[str], among: np.ndarray, *flags: np.ndarray) -> tuple:
        """Return the groups by size, then counts by stay and group: of all, and of each flag."""
        grouped = self._alarms.loc[among, keys].groupby(keys, observed=True)
        table = grouped.size().rename("alarms").reset_index().astype(dict.fromkeys(keys, str))
        table = table.sort_values("alarms", ascending=False, kind="stable")
        rank, most = np.full(len(among), _MOST_INTERVALS), min(len(table), _MOST_INTERVALS)
        rank[among] = np.argsort(table.index)[grouped.ngroup().to_numpy()]
        selections = [(rank < most) & flag for flag in (among, *flags)]
        return table.reset_index(drop=True), *(self._cross(rank[s], most, s) for s in selections)

    def _binned(self, name: str, values: np.ndarray, bins: dict[str, float]) -> pd.DataFrame:
        """Return each colour's alarms by the bin of their value. `bins` are the upper bounds."""
        rows, colour = ~np.isnan(values), self._alarms["priority"].cat.codes.to_numpy()
        group = colour[rows] * len(bins) + np.digitize(values[rows], [*bins.values()][:-1])
        table = pd.DataFrame(product(PRIORITIES, bins), columns=["priority", name])
        counts = self._cross(group, len(table), rows)
        totals = counts.reshape(len(counts), -1, len(bins)).sum(2).repeat(len(bins), axis=1)
        table = table.assign(alarms=counts.sum(0)).join(self._ratios("share", counts, totals))
        return table.dropna(subset="share").reset_index(drop=True)

    def _ratios(self, name: str, above: np.ndarray, below: np.ndarray) -> pd.DataFrame:
        """Return the ratio of each column's sums, with its interval. A row of each is a stay."""
        above = above.reshape(len(above), 1) if above.ndim == 1 else above
        below = np.broadcast_to(below[:, None] if below.ndim == 1 else below, above.shape)
        sums = self._bootstrap.sums(np.arange(len(above)), np.hstack([above, below]))
        tops, bottoms = np.hsplit(sums, 2)
        draws = tops / np.where(bottoms > 0, bottoms, np.nan)
        draws[1:, np.count_nonzero(below, axis=0) < MIN_PATIENTS] = np.nan
        rows = [(column[0], *interval(column[1:])) for column in draws.T]
        return pd.DataFrame(rows, columns=[name, f"{name}_low", f"{name}_high"], dtype=float)


def _monitored_hours(log: AlarmLog) -> np.ndarray:
    """Return how long each stay was monitored in each hour of the ward's day, in hours."""
    first = log.stays["start"].min().floor("h")
    grid = pd.Series(pd.date_range(first, log.stays["end"].max(), freq="h", unit="us"))
    of_day = log.clock.wall(grid).dt.hour.to_numpy()
    whole, part = np.divmod((log.stays[["start", "end"]] - first).to_numpy() / _HOUR, 1)
    passed = [
        np.searchsorted(np.flatnonzero(of_day == hour), whole)
        + part * (of_day[whole.astype(int)] == hour)
        for hour in range(24)
    ]
    return np.diff(passed)[..., 0].T
