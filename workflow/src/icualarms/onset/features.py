"""Computes the network's input: each vital's last two days, in units of its own hourly change.

A `History` holds plain measurements and is made once. Only `features` needs the `Scales`, which
each member of the model takes from its own training patients.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from icualarms.onset.timeline import EXTREMES, HISTORY, Timeline, last_measured, past

_HALF_LIVES = np.array([1.0, 3.0, 8.0, 32.0])
_WEIGHTS = 0.5 ** (np.arange(HISTORY)[::-1, None] / _HALF_LIVES)
_QUANTILES = np.array([0, 0.1, 0.25, 0.5, 0.75, 0.9, 1])
_LAGS, _SPANS, _SHORT = 8, (4, 12, 24), 12
# A patient's own steps are shrunk towards the vital's, as if this many typical ones were seen.
_PRIOR_STEPS = 1.5
_LARGEST = 5.0
_BLOCK = 2048

# The columns of a summary. Offsets are from the level, and the first one is the last value's.
_KNOWN, _LEVEL = 0, 1
_MOVED, _MOVES, _CHARTING, _OFFSETS = slice(2, 5), slice(5, 8), slice(8, 14), slice(14, None)
_LONG_RUN = [10, 11, 17]  # among the offsets: the slowest mean, the lowest and the highest value
_SUMMARY_WIDTH = 39
WIDTH, CONTEXT_WIDTH = 40, 7


@dataclass(frozen=True)
class Scales:
    """Per series: mean, spread, typical hourly step, and the resolution at which it is charted."""

    mean: np.ndarray
    spread: np.ndarray
    step: np.ndarray
    resolution: np.ndarray


@dataclass(frozen=True)
class History:
    """Summaries of the forecast vitals and the further ones, and the hours stayed, at some hours.

    The shapes are (hours, vitals, columns), (hours, context, columns) and (hours,).
    """

    vitals: np.ndarray
    context: np.ndarray
    stayed: np.ndarray

    def __getitem__(self, rows: np.ndarray | slice) -> "History":
        return History(self.vitals[rows], self.context[rows], self.stayed[rows])

    def differs_from(self, other: "History") -> np.ndarray:
        return (self.vitals != other.vitals).any(axis=(1, 2))

    @property
    def level(self) -> np.ndarray:
        return self.vitals[..., _LEVEL]


class HistoryBuilder:
    """Summarises a timeline at any places, from those hours and earlier ones alone."""

    def __init__(self, timeline: Timeline, vitals: Sequence[str], context: Sequence[str]) -> None:
        self.timeline = timeline
        directed = [_series_by_direction(timeline, vital) for vital in vitals]
        self.one_value_an_hour = all(one["high"] is one["low"] for one in directed)
        self._series = {direction: [one[direction] for one in directed] for direction in EXTREMES}
        self._context = [timeline.series(name, "last") for name in context]
        self._latest = [last_measured(series) for series in self._series["high"]]

    def ages(self, places: np.ndarray) -> np.ndarray:
        """Return the hours since each vital was measured, with shape (places, vitals)."""
        return np.column_stack([places - latest[places] for latest in self._latest])

    def history(self, places: np.ndarray, direction: str, dtype: type = float) -> History:
        vitals: np.ndarray = np.empty((len(places), len(self._latest), _SUMMARY_WIDTH), dtype)
        context: np.ndarray = np.empty((len(places), len(self._context), CONTEXT_WIDTH), dtype)
        for start in range(0, len(places), _BLOCK):
            block = slice(start, start + _BLOCK)
            for at, series in enumerate(self._series[direction]):
                vitals[block, at] = _summary(series, self._latest[at], places[block])
            for at, series in enumerate(self._context):
                context[block, at] = _context_summary(past(series, places[block], _SHORT))
        return History(vitals, context, self.timeline.hours_stayed(places).astype(dtype))


def features(history: History, own: Scales, other: Scales) -> tuple[np.ndarray, np.ndarray]:
    """Return the network's input, and each vital's unit: the patient's typical hourly step.

    A series with no value gives zeros, which is also how training hides one.
    """
    summary, further = history.vitals, history.context
    typical, level = own.step[:, None], summary[..., _LEVEL, None]
    steps = (summary[..., _MOVED] + _PRIOR_STEPS * typical) / (summary[..., _MOVES] + _PRIOR_STEPS)
    unit, offsets = steps[..., 1], summary[..., _OFFSETS]
    values = np.concatenate([level, level + offsets[..., [0, *_LONG_RUN]]], axis=-1)
    vitals = [
        summary[..., _KNOWN, None],
        np.arcsinh(offsets / unit[..., None]),
        _standard(values, own),
        2 * np.log(steps / typical),
        summary[..., _CHARTING],
    ]
    context = [
        further[..., :3],
        _standard(further[..., 3:4], other),
        np.arcsinh(further[..., 4:] / other.step[:, None]),
    ]
    blocks = [
        (np.concatenate(parts, axis=-1) * parts[0][..., :1]).reshape(len(summary), -1)
        for parts in (vitals, context)
    ]
    stayed = np.log1p(np.minimum(history.stayed, 2 * HISTORY)) - 3
    return np.column_stack([*blocks, stayed]), unit


def _series_by_direction(timeline: Timeline, vital: str) -> dict[str, np.ndarray]:
    """Return the series from which each direction is forecast.

    Where hours usually hold several values, it follows their highest or lowest, so that a model
    that learnt from one value an hour also serves a monitor. Elsewhere it follows the last.
    Of several values at an hour's last time, each direction takes its own extreme.
    """
    last = timeline.series(vital, "last")
    extremes = {direction: timeline.series(vital, name) for direction, name in EXTREMES.items()}
    places = np.flatnonzero(several := extremes["high"] > extremes["low"])
    if not len(places):
        return dict.fromkeys(EXTREMES, last)
    dense, measured = (
        past(of, places - 1, _SHORT).sum(axis=1) for of in (several, ~np.isnan(last))
    )
    lasts = {"high": last, "low": last - np.nan_to_num(timeline.series(vital, "last_spread"))}
    for direction, series in extremes.items():
        own = lasts[direction][places]
        series[places] = own + (series[places] - own) * (dense + 0.5) / (measured + 1)
    return extremes


def _standard(values: np.ndarray, scales: Scales) -> np.ndarray:
    return np.clip((values - scales.mean[:, None]) / scales.spread[:, None], -_LARGEST, _LARGEST)


def _recent_means(window: np.ndarray, known: np.ndarray, half_lives: int) -> np.ndarray:
    weights = _WEIGHTS[-window.shape[1] :, :half_lives]
    return (np.where(known, window, 0) @ weights) / np.maximum(known @ weights, 1e-30)


def _summary(series: np.ndarray, latest: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Summarise a forecast vital's past at each place: its level, steps, gaps and extremes."""
    window = past(series, places)
    known = ~np.isnan(window)
    count = known.sum(axis=1)
    means = _recent_means(window, known, len(_HALF_LIVES))
    level = means[:, :1]

    # Each hour's value or the last before it, but none from beyond the window.
    sources = past(latest, places)
    carried = np.where(sources > places[:, None] - HISTORY, series[sources], np.nan)
    moves = np.abs(window[:, 1:] - carried[:, :-1])
    moved = ~np.isnan(moves)

    ranks = np.rint(np.maximum(count - 1, 0)[:, None] * _QUANTILES).astype(int)
    filled = np.where(known, window, level)
    values = np.column_stack(
        [
            carried[:, : -_LAGS - 1 : -1],
            means[:, 1:],
            np.take_along_axis(np.sort(window, axis=1), ranks, axis=1),
            *(
                extreme(filled[:, -span:], axis=1)
                for span in _SPANS
                for extreme in (np.min, np.max)
            ),
            filled[:, -24:-20].mean(axis=1),  # the hours to be forecast, a day ago
        ]
    )
    return np.column_stack(
        [
            count > 0,
            level,
            np.where(moved, moves, 0) @ _WEIGHTS[1:, 1:],
            moved @ _WEIGHTS[1:, 1:],
            known[:, -3:],
            known[:, -_SHORT:].mean(axis=1),
            np.log1p(count) - 2.5,
            np.log1p(np.minimum(places - sources[:, -1], HISTORY)) / 2,
            np.nan_to_num(values - level),
        ]
    )


def _context_summary(window: np.ndarray) -> np.ndarray:
    """Return the shorter summary of a series that informs the forecasts but is not forecast."""
    known = ~np.isnan(window)
    means = _recent_means(window, known, 3)
    level = means[:, :1]
    offsets = np.column_stack([np.nan_to_num(window[:, -1:] - level), 3 * (means[:, 1:] - level)])
    return np.column_stack([known.any(axis=1), known[:, -1], known.mean(axis=1), level, offsets])
