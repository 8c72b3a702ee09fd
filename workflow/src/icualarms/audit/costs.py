"""What each replayed policy saves and costs, and the red alarms that lose their warning."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from icualarms.audit.measures import shown_colours
from icualarms.audit.policies import OWN, Policy
from icualarms.audit.replay import WARNING_MINUTES
from icualarms.audit.tally import Tally
from icualarms.audit.timeline import DAY, MINUTE, SECOND, AlarmTimeline
from icualarms.sources.logs.texts import RED, YELLOW


class Costs:
    """Weighs the replays of one log."""

    def __init__(self, timeline: AlarmTimeline, tally: Tally) -> None:
        self._timeline, self._tally = timeline, tally
        self._colours = shown_colours(timeline)
        self._logged = self._by_colour(np.ones(len(timeline.times), bool))
        self._red, yellow = timeline.rows[RED], timeline.rows[YELLOW]
        self._is_true = timeline.alarms["true"].to_numpy(bool, na_value=False)[self._red]
        times = timeline.times[self._red]
        window = [times - WARNING_MINUTES * MINUTE, times]
        first, end = np.searchsorted(timeline.times[yellow], window)
        # For each red alarm as logged: how many yellow ones warn of it, and the last of them.
        self._warnings, self._last_warning = end - first, np.append(0, yellow)[end]

    def tables(self, replays: Iterable[tuple[Policy, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
        """Return `policies` and `unwarned`. The latter lists a ward's own policies first."""
        rows, lost = [], {}
        for policy, flags in replays:
            if len(flags):
                warned = flags["warned"].to_numpy()[self._red]
                lost[policy] = np.flatnonzero((self._warnings > 0) & ~warned)
                rows.append(self._policy_rows(policy, flags, len(lost[policy])))
        own_first = sorted(lost, key=lambda policy: policy.kind != OWN)
        unwarned = self._unwarned({policy.name: lost[policy] for policy in own_first})
        return {"policies": pd.concat(rows, ignore_index=True), "unwarned": unwarned}

    def _policy_rows(self, policy: Policy, flags: pd.DataFrame, lost: int) -> pd.DataFrame:
        """Return what the policy saves of each colour. The yellow row also gives what it costs."""
        tally, logged = self._tally, self._logged
        sounded = self._by_colour(flags["sounded"].to_numpy())
        table = pd.DataFrame({"policy": policy.name, "priority": self._colours})
        table = table.assign(kind=policy.kind, amount=policy.amount).astype({"amount": float})
        table = table.assign(alarms=logged.sum(0), sounded=sounded.sum(0))
        table = table.join(tally.ratios("saved", logged - sounded, logged))
        table = table.join(tally.rates("per_bed_day", sounded))
        yellow = self._colours.index(YELLOW)
        warned = flags["warned"].to_numpy()[self._red]
        seconds = tally.count(flags["warning_seconds"].to_numpy())
        shares = [
            self._share_of_red("true_red_warned", warned, self._is_true),
            self._share_of_red("red_warned", warned, np.ones(len(warned), bool)),
            tally.ratios("time_warned", seconds, tally.days * (DAY / SECOND)),
        ]
        by_chance = self._warned_at_random(logged[:, yellow].sum(), sounded[:, yellow].sum())
        cost = pd.concat(shares, axis=1).assign(
            true_red_warned_at_random=by_chance[self._is_true].mean(),
            red_warned_at_random=by_chance.mean(),
            true_red_alarms=pd.array([self._is_true.sum()]),
            unwarned=pd.array([lost]),
        )
        return table.join(cost.set_axis([yellow]))

    def _by_colour(self, flags: np.ndarray) -> np.ndarray:
        has_colour = self._timeline.has_colour
        return np.transpose([self._tally.count(flags & has_colour[c]) for c in self._colours])

    def _share_of_red(self, name: str, warned: np.ndarray, among: np.ndarray) -> pd.DataFrame:
        counts = self._tally.cross(self._timeline.stay[self._red[among]], warned[among], 2)
        return self._tally.shares(name, counts[:, 1], counts.sum(1))

    def _warned_at_random(self, logged: int, sounded: int) -> pd.Series:
        """Return each red alarm's chance of a warning if the alarms that sound are drawn by lot."""
        drawn = np.arange(self._warnings.max(initial=0))
        next_is_quiet = ((logged - sounded - drawn) / (logged - drawn)).clip(min=0)
        all_are_quiet = np.append(1, next_is_quiet.cumprod())
        return pd.Series(1 - all_are_quiet[self._warnings])

    def _unwarned(self, lost: dict[str, np.ndarray]) -> pd.DataFrame:
        """Return a row for each policy and red alarm that had a warning, and then has none."""
        log, times = self._timeline.log, self._timeline.times
        places = np.concatenate(list(lost.values()))
        rows, warnings = self._red[places], self._last_warning[places]
        policy = np.repeat(np.arange(len(lost)), [len(each) for each in lost.values()])
        red = log.alarms[["stay_id", "time", "alarm", "true"]].take(rows).reset_index(drop=True)
        red.insert(0, "policy", pd.Categorical.from_codes(policy, list(lost)))
        return red.assign(
            time=log.clock.shown(red["time"]),
            care_unit=pd.Categorical(log.stays["care_unit"]).take(self._timeline.stay[rows]),
            last_warning=log.alarms["alarm"].array.take(warnings),
            seconds_before=(times[rows] - times[warnings]) // SECOND,
        )
