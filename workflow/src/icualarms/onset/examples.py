"""Builds training examples: the summaries of an hour's past, and the extremes that followed it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from icualarms.evaluation.horizons import HORIZONS
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.onset.features import Scales, Summaries, Summariser
from icualarms.onset.model import SIGNS
from icualarms.onset.timeline import EXTREMES, OLDEST, HourlyTimeline, future, past

_RESOLUTIONS = (1.0, 0.1, 0.01, 0.001)


@dataclass(frozen=True)
class Examples:
    """The summaries that `onset` learns from, with their targets and their folds.

    `extremes` has shape (examples, vitals, directions, horizons), with low ones mirrored. It is NaN
    where there is nothing to learn. `pairs` holds each series' last two hours.
    """

    summaries: Summaries
    extremes: np.ndarray
    pairs: np.ndarray
    folds: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        def join(items: Sequence[object], name: str) -> np.ndarray:
            return np.concatenate([getattr(item, name) for item in items])

        if len(parts) == 1:
            return parts[0]
        each = [part.summaries for part in parts]
        summaries = Summaries(*(join(each, name) for name in vars(each[0])))
        return cls(summaries, *(join(parts, name) for name in ("extremes", "pairs", "folds")))

    def scales(self, rows: np.ndarray) -> tuple[Scales, Scales]:
        """Return the scales of the forecast vitals and of the context, from these `rows` alone."""
        table = np.array([_scale(*pair.T) for pair in self.pairs[rows].swapaxes(0, 1)]).T
        own, other = np.split(table, [self.extremes.shape[1]], axis=1)
        return Scales(*own), Scales(*other)


def examples(
    timeline: HourlyTimeline,
    places: np.ndarray,
    folds: np.ndarray,
    vitals: Sequence[str],
    context: Sequence[str],
) -> Examples:
    """Return an example for each place, and a second where its highs and lows differ."""
    summariser = Summariser(timeline, vitals, context)
    extremes = np.empty((len(places), len(vitals), len(DIRECTIONS), len(HORIZONS)), np.float32)
    for side, direction in enumerate(DIRECTIONS):
        for at, vital in enumerate(vitals):
            series = timeline.series(vital, EXTREMES[direction])
            so_far = np.fmax.accumulate(SIGNS[side] * future(series, places), axis=1)
            extremes[:, at, side] = so_far[:, np.subtract(HORIZONS, 1)]
    extremes[summariser.ages(places) > OLDEST] = np.nan
    pairs = np.stack(
        [
            past(timeline.series(name, "last"), places, 2).astype(np.float32)
            for name in (*vitals, *context)
        ],
        axis=1,
    )
    high = summariser.summarise(places, "high", np.float32)
    if summariser.one_value_an_hour:
        return Examples(high, extremes, pairs, folds)

    # Where the highs and lows have different summaries, each teaches only its own direction.
    low = summariser.summarise(places, "low", np.float32)
    differ = high.differs_from(low)
    lows = extremes[differ]
    lows[:, :, 0] = extremes[differ, :, 1] = np.nan
    second = Examples(low[differ], lows, pairs[differ], folds[differ])
    return Examples.joined([Examples(high, extremes, pairs, folds), second])


def _scale(before: np.ndarray, now: np.ndarray) -> tuple[float, float, float, float]:
    """Return one series' mean, spread, typical hourly step and resolution."""
    values = now[~np.isnan(now)].astype(float)
    if not len(values):
        return 0.0, 1.0, 1.0, 1.0
    fits = (np.isclose(values / unit, np.rint(values / unit), 0, 1e-3) for unit in _RESOLUTIONS)
    resolution = next(
        (unit for unit, fit in zip(_RESOLUTIONS, fits, strict=True) if fit.mean() >= 0.5),
        _RESOLUTIONS[-1],
    )
    steps = np.abs(now - before)
    spread = max(values.std(), resolution)
    step = np.nanmean(steps) if np.isfinite(steps).any() else spread
    return values.mean(), spread, max(float(step), resolution / 2), resolution
