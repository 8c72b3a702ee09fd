"""Beats that march on through noise: faint, but each where the rhythm says that it should be."""

from dataclasses import dataclass

import numpy as np

from icualarms.triage.signals.traces import FS, ONSET

_BEAT = round(0.12 * FS)  # samples on each side that belong to one beat
_CUT_OFF = round(0.15 * FS)  # a beat this near the end of the signal is not whole


@dataclass(frozen=True)
class March:
    """The fit that each faint beat needs, that they need on average, and their leeway in time."""

    least: float
    mean: float
    leeway: float  # as a share of the interval
    rivals: bool  # whether a better fit between the beats is taken as a sign of chance


def march(clear: np.ndarray, fit: np.ndarray, rules: March) -> np.ndarray:
    """The clear beats, and those that lead from one to the next, or to the end, in the event.

    `fit` says for each sample how well the beat fits there.
    """
    if len(clear) < 4:
        return clear
    steps, end = np.diff(clear), len(fit)
    stops = np.append(clear[1:], end)
    found = [clear]
    for n in np.flatnonzero((stops > ONSET) & (stops - clear > 1.4 * steps.min())).tolist():
        near = np.sort(steps[max(n - 10, 0) : n + 10])
        # Below the median, since missed beats make intervals longer.
        step = int(near[int(0.4 * len(near))])
        if stops[n] - clear[n] > 1.4 * step:
            found.append(_bridge(int(clear[n]), int(stops[n]), step, fit, rules))
    return np.sort(np.concatenate(found))


def _bridge(start: int, stop: int, step: int, fit: np.ndarray, rules: March) -> np.ndarray:
    """All the beats between these two, of which one in three may be hidden; or else none."""
    reach = max(round(rules.leeway * step), 3)
    last, hidden, chain = start, 0, []
    while stop - last > 1.4 * step + _CUT_OFF * (stop == len(fit)):
        first = last + step - reach
        best = first + int(fit[first : first + 2 * reach + 1].argmax())
        if fit[best] >= rules.least:
            chain.append(last := best)
        else:
            last, hidden = last + step, hidden + 1
    at = np.array(chain, dtype=int)
    if not chain or hidden > min(len(chain) / 2, 2) or fit[at].mean() < rules.mean:
        return at[:0]
    if rules.rivals:
        between = np.arange(start, stop)
        free = np.abs(between[:, None] - [start, *chain, stop]).min(axis=1) > _BEAT
        if fit[between[free]].max(initial=0) > fit[at].mean():
            return at[:0]
    return at
