"""Replays a policy on a log: which alarms would still have sounded, and before which red ones."""

import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.audit.kernels import find_warnings, mark_held_off
from icualarms.audit.period import audited_part
from icualarms.audit.policies import OWN, SELECTORS, Policy, Rule
from icualarms.audit.timeline import MINUTE, SECOND, AlarmTimeline
from icualarms.sources.logs.log import load_log
from icualarms.sources.logs.texts import RED, YELLOW

WARNING_MINUTES = 10
# Less than any change in a value, since monitors show one decimal at most.
_TOLERANCE = 1e-3
Steps = dict[str, float | None]


def replay(timeline: AlarmTimeline, policy: Policy, steps: Steps) -> pd.DataFrame:
    """Return a row for each alarm, or none if the log lacks what a built-in policy needs.

    `sounded` says that the policy lets the alarm sound. `warned` marks the red alarms before which
    a yellow one of that stay still sounded within `WARNING_MINUTES`. `warning_seconds` is what a
    yellow alarm adds to the observed time that has such a warning.
    """
    if policy.kind != OWN and any(_lacking(timeline, rule, steps) for rule in policy.rules):
        return pd.DataFrame({"sounded": [], "warned": [], "warning_seconds": []})
    quiet = np.zeros(len(timeline.times), bool)
    # These have an entry for each kind of alarm. Of two delays or hold-offs the longer counts.
    delay, hold_off = np.zeros((2, len(timeline.kinds)), np.int64)
    worse_by = np.full(len(timeline.kinds), np.inf)
    for rule in sorted(policy.rules, key=lambda rule: rule.hold_off_minutes):
        chosen = _chosen_kinds(timeline, rule)
        quiet |= _never_sounding(timeline, rule, steps, chosen)
        delay[chosen] = np.maximum(delay[chosen], round(rule.delay_seconds * SECOND))
        if rule.hold_off_minutes:
            hold_off[chosen] = round(rule.hold_off_minutes * MINUTE)
            # Where a vital has no step, any worse value sounds.
            sizes = np.nan_to_num(timeline.step_sizes(steps), nan=2 * _TOLERANCE)
            worse_by[chosen] = sizes[chosen] - _TOLERANCE if rule.unless_worse else np.inf
    if hold_off.any():
        values = timeline.alarms["value"].to_numpy()
        by_kind = timeline.series(), timeline.sign, hold_off, worse_by
        mark_held_off(quiet, timeline.times, values, timeline.kind, *by_kind)
    return _warnings(timeline, ~quiet, delay)


def rule_warnings(timeline: AlarmTimeline, policy: Policy, steps: Steps) -> list[str]:
    """Return a warning for each rule of a ward's policy that the log cannot replay in full."""
    return [
        f"Warning: rule {number} of the policy {policy.name} {reason}."
        for number, rule in enumerate(policy.rules, start=1)
        if policy.kind == OWN
        for reason in _lacking(timeline, rule, steps)
    ]


def save_replay(alarms: Path, policy: Policy, settings: dict[str, Any], flags: Path) -> None:
    """The job that replays one policy on a saved log."""
    timeline = AlarmTimeline(audited_part(load_log(alarms), settings))
    replay(timeline, policy, settings["steps"]).to_parquet(flags, index=False)


def _chosen_kinds(timeline: AlarmTimeline, rule: Rule) -> np.ndarray:
    """Mark the kinds of alarm that the rule acts on. This is what keeps it to yellow ones."""
    chosen = (timeline.kinds["priority"] == YELLOW).to_numpy()
    for selector in SELECTORS:
        wanted = getattr(rule, selector)
        if wanted is not None:
            names = timeline.kinds[selector]
            chosen = chosen & [_spelling(name) == _spelling(wanted) for name in names]
    return chosen


def _spelling(name: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().strip("* ").split())


def _lacking(timeline: AlarmTimeline, rule: Rule, steps: Steps) -> list[str]:
    """Say which parts of the rule have nothing in the log to act on."""
    chosen = _chosen_kinds(timeline, rule)
    if not chosen.any() and any(getattr(rule, selector) for selector in SELECTORS):
        return ["matches no yellow alarm of this log, and no policy touches another colour"]

    def is_logged(kinds: np.ndarray, column: str) -> bool:
        return bool((kinds[timeline.kind] & timeline.alarms[column].notna().to_numpy()).any())

    reasons = []
    if rule.delay_seconds and not is_logged(chosen, "end"):
        reasons.append("has a delay, which saves nothing here, as the alarms' ends are not logged")
    if rule.limit is not None and not is_logged(chosen, "value"):
        reasons.append("has a limit, which saves nothing here, as no values are logged")
    stepped = chosen & np.isfinite(timeline.step_sizes(steps))
    if rule.wider_limits_steps and not all(is_logged(stepped, c) for c in ("value", "limit")):
        reasons.append("widens limits, but its alarms have no step, or no logged value and limit")
    return reasons


def _never_sounding(
    timeline: AlarmTimeline, rule: Rule, steps: Steps, chosen: np.ndarray
) -> np.ndarray:
    """Mark the alarms that are switched off, lie within the new limit or end during the delay."""
    quiet = np.full(len(timeline.times), rule.switch_off)
    # A value equal to the new limit is no alarm.
    if rule.limit is not None:
        limits = np.where(timeline.kinds["direction"].notna(), rule.limit, np.nan)
        quiet |= timeline.excess(limits[timeline.kind]) < _TOLERANCE
    if rule.wider_limits_steps:
        widening = rule.wider_limits_steps * timeline.step_sizes(steps) + _TOLERANCE
        quiet |= timeline.excess(timeline.alarms["limit"].to_numpy()) < widening[timeline.kind]
    if rule.delay_seconds:
        quiet |= timeline.durations < rule.delay_seconds
    return quiet & chosen[timeline.kind] if quiet.any() else quiet


def _warnings(timeline: AlarmTimeline, sounded: np.ndarray, delay: np.ndarray) -> pd.DataFrame:
    yellow, red, heard = timeline.rows[YELLOW], timeline.rows[RED], timeline.times
    if delay.any():
        heard = delay[timeline.kind]
        heard += timeline.times
    if len(set(delay[timeline.kinds["priority"] == YELLOW])) > 1:  # one may overtake another
        yellow = yellow[np.argsort(heard[yellow], kind="stable")]
    span = WARNING_MINUTES * MINUTE
    warned, seconds = find_warnings(yellow, red, sounded, heard, timeline.observed_until, span)
    columns = {"sounded": sounded, "warned": warned, "warning_seconds": seconds}
    return pd.DataFrame(columns, copy=False)
