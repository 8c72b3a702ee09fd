"""Replays a policy on a log: which alarms would still have sounded, and before which red ones."""

from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.audit import sequences
from icualarms.audit.plan import Policy
from icualarms.audit.sequences import MINUTE, SECOND
from icualarms.sources.logs.log import load_log
from icualarms.sources.logs.texts import RED, YELLOW

WARNING_MINUTES = 10
NO_POLICY = Policy("none", 0)
# Where a vital has no step, any worse value sounds. Monitors show one decimal at most.
_ANY_CHANGE = 1e-3


def replay(alarms: pd.DataFrame, policy: Policy, steps: dict[str, float | None]) -> pd.DataFrame:
    """Return two flags for each alarm, or no row if the log lacks what the policy needs.

    `sounded` says that the policy lets it sound. `warned` marks the red alarms before which a
    yellow one of that stay still sounded within `WARNING_MINUTES`.
    """
    is_yellow = (alarms["priority"] == YELLOW).to_numpy()
    quiet = np.zeros(len(alarms), bool)
    if policy.kind in ("hold_off", "unless_worse"):
        quiet = _held_off(alarms, policy.amount, steps if policy.kind == "unless_worse" else None)
    elif policy.kind in ("wider_limits", "delay"):
        if policy.kind == "delay":
            room = policy.amount - sequences.durations(alarms)
        else:
            # A value equal to the new limit is no alarm.
            widening = policy.amount * sequences.step_sizes(alarms, steps) + _ANY_CHANGE
            room = widening - sequences.excess(alarms)
        if np.isnan(room[is_yellow]).all():
            return pd.DataFrame({"sounded": [], "warned": []}, dtype=bool)
        quiet = room > 0
    sounded = ~(quiet & is_yellow)
    times, warned = sequences.timeline(alarms), np.zeros(len(alarms), bool)
    heard = times[sounded & is_yellow] + round(policy.amount * SECOND) * (policy.kind == "delay")
    red = np.flatnonzero(alarms["priority"] == RED)
    earliest = np.searchsorted(heard, times[red] - WARNING_MINUTES * MINUTE)
    warned[red] = np.searchsorted(heard, times[red]) > earliest
    return pd.DataFrame({"sounded": sounded, "warned": warned})


def _held_off(
    alarms: pd.DataFrame, minutes: float, steps: dict[str, float | None] | None
) -> np.ndarray:
    """Mark the alarms that follow the same one's last sound by less than `minutes`.

    With `steps`, an alarm sounds all the same if its value is a step worse than at that sound.
    """
    order, gaps = sequences.by_alarm(alarms)
    values = sequences.severity(alarms, "value")[order]
    worse = np.full(len(alarms), np.inf)
    if steps is not None:
        sizes = np.nan_to_num(sequences.step_sizes(alarms, steps)[order], nan=2 * _ANY_CHANGE)
        worse = values + sizes - _ANY_CHANGE
    span, quiet = minutes * MINUTE, np.zeros(len(alarms), bool)
    # An alarm after a gap of `span` always sounds, and begins a burst. Within a burst each sound
    # starts the next hold-off, so all bursts are walked together, one alarm at a time.
    goes_on = np.append(gaps < span, False)
    rows = np.flatnonzero(gaps >= span)
    since, bar = np.zeros(len(rows)), worse[rows]
    while (active := goes_on[rows + 1]).any():
        rows, bar = rows[active] + 1, bar[active]
        since = since[active] + gaps[rows]
        quiet[order[rows]] = held = (since < span) & ~(values[rows] >= bar)
        since, bar = since * held, np.where(held, bar, worse[rows])
    return quiet


def save_replay(alarms: Path, policy: Policy, steps: dict[str, float | None], flags: Path) -> None:
    """The job that replays one policy on a saved log."""
    replay(load_log(alarms).alarms, policy, steps).to_parquet(flags, index=False)
