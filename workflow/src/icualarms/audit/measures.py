"""The tables of a log's load: which alarms sound, for whom, how long, and how often again."""

from itertools import product

import numpy as np
import pandas as pd

from icualarms.audit.kernels import added_seconds
from icualarms.audit.tally import Tally
from icualarms.audit.timeline import MINUTE, AlarmTimeline, codes
from icualarms.sources.logs.texts import PRIORITIES, RED, TECHNICAL, YELLOW

REPEAT_MINUTES = 10
# Free texts can make thousands of names. Only the most frequent get an interval.
_MOST_INTERVALS = 100
# Each class of time, by its upper bound: in minutes, and in seconds.
_SINCE = {"under 1 min": 1, "1 to 10 min": 10, "10 to 60 min": 60, "longer, or the first": np.inf}
_LENGTHS = {
    "under 15 s": 15,
    "15 to 30 s": 30,
    "30 to 60 s": 60,
    "1 to 5 min": 300,
    "longer": np.inf,
}


def shown_colours(timeline: AlarmTimeline) -> list[str]:
    """Return red and yellow, and technical if the log has such alarms."""
    return [*PRIORITIES] if timeline.has_colour[TECHNICAL].any() else [RED, YELLOW]


class Measures:
    """Computes each table of one log's load."""

    def __init__(self, timeline: AlarmTimeline, tally: Tally) -> None:
        self._timeline, self._tally, self._alarms = timeline, tally, timeline.alarms
        self._every = np.ones(len(self._alarms), bool)
        self._is_reviewed = self._alarms["true"].notna().to_numpy()
        self._is_false = ~self._alarms["true"].to_numpy(bool, na_value=True)
        self._in_flood, self._begins_flood = timeline.floods()

    def summary(self) -> pd.DataFrame:
        """The headline figures. `count` is each one's numerator."""
        count, has_colour = self._tally.count, self._timeline.has_colour
        repeats = self._timeline.since_the_same() < REPEAT_MINUTES * MINUTE
        rates = {
            "alarms_per_bed_day": count(self._every),
            **{f"{c}_per_bed_day": count(has_colour[c]) for c in shown_colours(self._timeline)},
            "floods_per_bed_day": count(self._begins_flood),
        }
        shares = {
            "share_in_floods": (self._in_flood, self._every),
            "share_repeating": (repeats, self._every),
            "share_of_yellow_repeating": (repeats, has_colour[YELLOW]),
            "share_of_limit_alarms_repeating": (repeats, self._alarms["vital"].notna().to_numpy()),
            "share_false": (self._is_false, self._is_reviewed),
        }
        rows = [self._rate(measure, counts) for measure, counts in rates.items()]
        for measure, (flags, among) in shares.items():
            hits = count(flags & among)
            row = self._tally.shares("estimate", hits, count(among))
            rows.append(row.assign(measure=measure, count=hits.sum()))
        leads_off = self._timeline.kinds["alarm"].isin(self._timeline.log.leads_off).to_numpy()
        minutes = self._minutes_sounding(leads_off[self._timeline.kind])
        if minutes is not None:
            rows.append(self._rate("leads_off_minutes_per_bed_day", minutes))
        table = pd.concat(rows, ignore_index=True)
        return table[["measure", "count", "estimate", "estimate_low", "estimate_high"]]

    def load(self) -> pd.DataFrame:
        """Each alarm's number and rate, the most frequent first."""
        table, counts, _ = self._groups(["alarm", "priority"], self._every, self._is_false)
        table["share"] = table["alarms"] / len(self._alarms)
        table = table.join(self._tally.rates("per_bed_day", counts))
        return table.assign(per_bed_day=table["alarms"] / (self._tally.days.sum() or np.nan))

    def technical(self) -> pd.DataFrame:
        """Each technical alarm's number and rate, and for how long those with an end sounded."""
        rows = self._timeline.rows[TECHNICAL]
        table = self._alarms[["alarm"]].take(rows).assign(row=rows)
        days, found = self._tally.days.sum() or np.nan, []
        for name, same in table.groupby("alarm", observed=True)["row"]:
            seconds = self._seconds_sounding(same.to_numpy())[1]
            minutes = seconds.sum(dtype=float) / 60 if len(seconds) else np.nan
            found.append((name, len(same), len(same) / days, len(seconds), minutes / days))
        columns = ["alarm", "alarms", "per_bed_day", "with_end", "minutes_per_bed_day"]
        table = pd.DataFrame(found, columns=columns)
        table["leads_off"] = table["alarm"].isin(self._timeline.log.leads_off)
        return table.sort_values("alarms", ascending=False, kind="stable", ignore_index=True)

    def stays(self) -> pd.DataFrame:
        """Each stay's alarms, the stay with the most first."""
        log, by_stay = self._timeline.log, self._tally.by_stay
        table = log.stays[["stay_id"]].assign(
            **{name: log.clock.shown(log.stays[name]) for name in ("start", "end")},
            bed_days=log.stays["days"],
            alarms=by_stay(self._every),
            **{colour: by_stay(flags) for colour, flags in self._timeline.has_colour.items()},
            floods=by_stay(self._begins_flood),
        )
        table["per_bed_day"] = table["alarms"] / table["bed_days"].where(table["bed_days"] > 0)
        table = table.join(log.stays[["care_unit", "bed"]])
        return table.sort_values("alarms", ascending=False, kind="stable", ignore_index=True)

    def repeats(self) -> pd.DataFrame:
        """For each colour, the alarms by the time since the same one in that stay."""
        minutes = self._timeline.since_the_same() / MINUTE
        return self._binned("since_the_same_alarm", minutes, _SINCE)

    def durations(self) -> pd.DataFrame:
        """For each colour, the alarms with a logged end by their length."""
        return self._binned("duration", self._timeline.durations, _LENGTHS)

    def excess(self, steps: dict[str, float | None]) -> pd.DataFrame:
        """How far the values of yellow limit alarms lay beyond their limits."""
        timeline, keys = self._timeline, ["vital", "direction"]
        excess = timeline.excess(self._alarms["limit"].to_numpy()).round(6)
        has_keys = timeline.kinds[keys].notna().all(axis=1).to_numpy()
        known = np.isfinite(excess) & timeline.has_colour[YELLOW] & has_keys[timeline.kind]
        near = excess <= timeline.step_sizes(steps)[timeline.kind]
        table, counts, within = self._groups(keys, known, near)
        kind, excess, quartiles = timeline.kind[known], excess[known], []
        for vital, direction in table[keys].to_numpy():
            kinds = (timeline.kinds["vital"] == vital) & (timeline.kinds["direction"] == direction)
            quartiles.append(np.quantile(excess[kinds.to_numpy()[kind]], [0.25, 0.5, 0.75]))
        table[["lower_quartile", "median", "upper_quartile"]] = np.reshape(quartiles, (-1, 3))
        table["step"] = table["vital"].map(steps).astype(float)
        shares = self._tally.shares("within_step", within, counts)
        return table.join(shares[table["step"].notna().head(len(shares))])

    def verdicts(self) -> pd.DataFrame:
        """The share false among each alarm's reviewed ones."""
        keys = ["alarm", "priority"]
        table, counts, false = self._groups(keys, self._is_reviewed, self._is_false)
        table = table.assign(false=pd.Series(false.sum(0), dtype="Int64"))
        return table.join(self._tally.shares("share_false", false, counts))

    def _rate(self, measure: str, counts: np.ndarray) -> pd.DataFrame:
        row = self._tally.rates("estimate", counts)
        return row.assign(measure=measure, count=round(counts.sum()))

    def _minutes_sounding(self, flags: np.ndarray) -> np.ndarray | None:
        """Return each bundle's time with any of these alarms, or None if none has an end."""
        rows, seconds = self._seconds_sounding(np.flatnonzero(flags))
        if not len(rows):
            return None
        return self._tally.cross(self._timeline.stay[rows], np.zeros_like(rows), 1, seconds / 60)

    def _seconds_sounding(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return those of the `rows` that have an end, and the observed time that each adds."""
        lengths = self._alarms["end"].to_numpy()[rows] - self._alarms["time"].to_numpy()[rows]
        rows, lengths = rows[~np.isnat(lengths)], lengths[~np.isnat(lengths)]
        starts = self._timeline.times[rows]
        ends = starts + lengths // np.timedelta64(1, "us")
        return rows, added_seconds(starts, np.minimum(ends, self._timeline.observed_until[rows]))

    def _groups(
        self, keys: list[str], among: np.ndarray, flags: np.ndarray
    ) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        """Return the groups `among` the alarms by size, and the largest's counts: all, flagged."""
        stay, kind = self._timeline.stay[among], self._timeline.kind[among]
        kinds = self._timeline.kinds
        kinds = kinds.assign(alarms=np.bincount(kind, minlength=len(kinds))).query("alarms > 0")
        grouped = kinds.groupby(keys, observed=True)["alarms"]
        table = grouped.sum().reset_index().astype(dict.fromkeys(keys, str))
        table = table.sort_values("alarms", ascending=False, kind="stable")
        # All rarer groups share one last column, which is then dropped.
        most = min(len(table), _MOST_INTERVALS)
        rank = np.zeros(len(self._timeline.kinds), np.int16)
        rank[kinds.index] = np.argsort(table.index)[grouped.ngroup()].clip(max=most)
        cells = self._tally.cross(stay, 2 * rank[kind] + flags[among], 2 * (most + 1))
        cells = cells.reshape(len(cells), most + 1, 2)[:, :most]
        return table.reset_index(drop=True), cells.sum(2), cells[:, :, 1]

    def _binned(self, name: str, values: np.ndarray, bins: dict[str, float]) -> pd.DataFrame:
        """Return each colour's alarms by the bin of their value. `bins` are the upper bounds."""
        group = codes(self._alarms["priority"]) * len(bins)
        for bound in bins.values():
            group += values >= bound
        rows = ~np.isnan(values)
        table = pd.DataFrame(product(PRIORITIES, bins), columns=["priority", name])
        counts = self._tally.cross(self._timeline.stay[rows], group[rows], len(table))
        totals = counts.reshape(len(counts), -1, len(bins)).sum(2).repeat(len(bins), axis=1)
        table = table.assign(alarms=counts.sum(0)).join(self._tally.shares("share", counts, totals))
        return table.dropna(subset="share").reset_index(drop=True)
