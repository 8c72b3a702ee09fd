"""Computes the network's input: each vital's last two days, in units of its own hourly change.

`Summaries` hold plain measurements and are made once. Only `features` needs the `Scales`, which
each member of the model takes from its own training patients.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from icualarms.onset.timeline import EXTREMES, HISTORY, HourlyTimeline, last_measured, past

_HALF_LIVES = np.array([1.0, 3.0, 8.0, 32.0])
_WEIGHTS = 0.5 ** (np.arange(HISTORY)[::-1, None] / _HALF_LIVES)
_PERCENTILES = (0, 10, 25, 50, 75, 90, 100)
_LAGS, _SPANS, _SHORT = 8, (4, 12, 24), 12
# A patient's own steps are shrunk towards the vital's, as if this many typical ones were seen.
_PRIOR_STEPS = 1.5
_LARGEST = 5.0
_BLOCK = 2048

# Stored models know their inputs by the order of these lists, which must not change.
_SPEEDS = ("fast", "medium", "slow")
_MOVED = [f"moved_{speed}" for speed in _SPEEDS]
_MOVES = [f"moves_{speed}" for speed in _SPEEDS]
_CHARTING = ["charted_2_before", "charted_1_before", "charted_now", "share_charted", "count", "age"]
# Each of these is a value less the level.
_OFFSETS = [
    *(f"lag_{lag}" for lag in range(_LAGS)),
    *(f"mean_{speed}" for speed in _SPEEDS),
    *(f"percentile_{percent}" for percent in _PERCENTILES),
    *(f"{extreme}_{span}" for span in _SPANS for extreme in ("lowest", "highest")),
    "day_before",
]
_VALUES = ["lag_0", "mean_slow", "percentile_0", "percentile_100"]
_SUMMARY = ["known", "level", *_MOVED, *_MOVES, *_CHARTING, *_OFFSETS]
_CONTEXT_CHARTING = ["known", "charted_now", "share_charted"]
_CONTEXT_OFFSETS = ["lag_0", "mean_fast", "mean_medium"]
_CONTEXT = [*_CONTEXT_CHARTING, "level", *_CONTEXT_OFFSETS]
# The network's inputs for each forecast vital, as `features` lists them, and for each further one
WIDTH = 1 + len(_OFFSETS) + 1 + len(_VALUES) + len(_SPEEDS) + len(_CHARTING)
CONTEXT_WIDTH = len(_CONTEXT)


@dataclass(frozen=True)
class Scales:
    """Per series: mean, spread, typical hourly step, and the resolution at which it is charted."""

    mean: np.ndarray
    spread: np.ndarray
    step: np.ndarray
    resolution: np.ndarray


@dataclass(frozen=True)
class Summaries:
    """Summaries of the forecast vitals and the further ones, and the hours stayed, at some hours.

    The shapes are (hours, vitals, columns), (hours, context, columns) and (hours,).
    """

    vitals: np.ndarray
    context: np.ndarray
    stayed: np.ndarray

    def __getitem__(self, rows: np.ndarray | slice) -> "Summaries":
        return Summaries(self.vitals[rows], self.context[rows], self.stayed[rows])

    def differs_from(self, other: "Summaries") -> np.ndarray:
        return (self.vitals != other.vitals).any(axis=(1, 2))

    @property
    def level(self) -> np.ndarray:
        return self.vitals[..., _SUMMARY.index("level")]


class Summariser:
    """Summarises a timeline at any places, from those hours and earlier ones alone."""

    def __init__(
        self, timeline: HourlyTimeline, vitals: Sequence[str], context: Sequence[str]
    ) -> None:
        self.timeline = timeline
        directed = [_series_by_direction(timeline, vital) for vital in vitals]
        self.one_value_an_hour = all(one["high"] is one["low"] for one in directed)
        self._series = {direction: [one[direction] for one in directed] for direction in EXTREMES}
        self._context = [timeline.series(name, "last") for name in context]
        self._latest = [last_measured(series) for series in self._series["high"]]

    def ages(self, places: np.ndarray) -> np.ndarray:
        """Return the hours since each vital was measured, with shape (places, vitals)."""
        return np.column_stack([places - latest[places] for latest in self._latest])

    def summarise(self, places: np.ndarray, direction: str, dtype: type = float) -> Summaries:
        vitals: np.ndarray = np.empty((len(places), len(self._latest), len(_SUMMARY)), dtype)
        context: np.ndarray = np.empty((len(places), len(self._context), CONTEXT_WIDTH), dtype)
        for start in range(0, len(places), _BLOCK):
            block = slice(start, start + _BLOCK)
            for at, series in enumerate(self._series[direction]):
                columns = _summary(series, self._latest[at], places[block])
                vitals[block, at] = np.column_stack([columns[name] for name in _SUMMARY])
            for at, series in enumerate(self._context):
                columns = _context_summary(past(series, places[block], _SHORT))
                context[block, at] = np.column_stack([columns[name] for name in _CONTEXT])
        return Summaries(vitals, context, self.timeline.hours_stayed(places).astype(dtype))


def features(summaries: Summaries, own: Scales, other: Scales) -> tuple[np.ndarray, np.ndarray]:
    """Return the network's input, and each vital's unit: the patient's typical hourly step.

    A series with no value gives zeros, which is also how training hides one.
    """

    def vital(*names: str) -> np.ndarray:
        return summaries.vitals.take([_SUMMARY.index(name) for name in names], axis=-1)

    def further(*names: str) -> np.ndarray:
        return summaries.context.take([_CONTEXT.index(name) for name in names], axis=-1)

    typical, level = own.step[:, None], vital("level")
    steps = (vital(*_MOVED) + _PRIOR_STEPS * typical) / (vital(*_MOVES) + _PRIOR_STEPS)
    unit = steps[..., _SPEEDS.index("medium")]
    vitals = [
        vital("known"),
        np.arcsinh(vital(*_OFFSETS) / unit[..., None]),
        _standard(level, own),
        _standard(level + vital(*_VALUES), own),
        2 * np.log(steps / typical),
        vital(*_CHARTING),
    ]
    context = [
        further(*_CONTEXT_CHARTING),
        _standard(further("level"), other),
        np.arcsinh(further(*_CONTEXT_OFFSETS) / other.step[:, None]),
    ]
    blocks = [
        (np.concatenate(parts, axis=-1) * known).reshape(len(level), -1)
        for parts, known in ((vitals, vital("known")), (context, further("known")))
    ]
    stayed = np.log1p(np.minimum(summaries.stayed, 2 * HISTORY)) - 3
    return np.column_stack([*blocks, stayed]), unit


def _series_by_direction(timeline: HourlyTimeline, vital: str) -> dict[str, np.ndarray]:
    """Return the series from which each direction is forecast.

    Where hours usually hold several values, it follows their highest or lowest, so that a model
    that learnt from one value an hour also serves a monitor. Elsewhere it follows the last.
    Of several values at an hour's last time, each direction takes its own extreme.
    """
    last = timeline.series(vital, "last")
    extremes = {direction: timeline.series(vital, name) for direction, name in EXTREMES.items()}
    several = extremes["high"] > extremes["low"]
    places = np.flatnonzero(several)
    if not len(places):
        return dict.fromkeys(EXTREMES, last)
    dense = past(several, places - 1, _SHORT).sum(axis=1)
    measured = past(~np.isnan(last), places - 1, _SHORT).sum(axis=1)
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


def _summary(series: np.ndarray, latest: np.ndarray, places: np.ndarray) -> dict[str, np.ndarray]:
    """Summarise a forecast vital's past at each place: its level, steps, gaps and extremes."""
    window = past(series, places)
    known = ~np.isnan(window)
    count = known.sum(axis=1)
    level, *means = _recent_means(window, known, len(_HALF_LIVES)).T

    # Each hour's value or the last before it, but none from beyond the window.
    sources = past(latest, places)
    carried = np.where(sources > places[:, None] - HISTORY, series[sources], np.nan)
    changes = np.abs(window[:, 1:] - carried[:, :-1])
    has_change = ~np.isnan(changes)
    moved = np.where(has_change, changes, 0) @ _WEIGHTS[1:, 1:]
    moves = has_change @ _WEIGHTS[1:, 1:]

    columns = {
        "known": count > 0,
        "level": level,
        "charted_2_before": known[:, -3],
        "charted_1_before": known[:, -2],
        "charted_now": known[:, -1],
        "share_charted": known[:, -_SHORT:].mean(axis=1),
        "count": np.log1p(count) - 2.5,
        "age": np.log1p(np.minimum(places - sources[:, -1], HISTORY)) / 2,
    }
    values = {f"lag_{lag}": carried[:, -1 - lag] for lag in range(_LAGS)}
    for at, speed in enumerate(_SPEEDS):
        columns[f"moved_{speed}"] = moved[:, at]
        columns[f"moves_{speed}"] = moves[:, at]
        values[f"mean_{speed}"] = means[at]
    ordered, rows = np.sort(window, axis=1), np.arange(len(window))
    for percent in _PERCENTILES:
        rank = np.rint(np.maximum(count - 1, 0) * (percent / 100)).astype(int)
        values[f"percentile_{percent}"] = ordered[rows, rank]
    filled = np.where(known, window, level[:, None])
    for span in _SPANS:
        values[f"lowest_{span}"] = filled[:, -span:].min(axis=1)
        values[f"highest_{span}"] = filled[:, -span:].max(axis=1)
    values["day_before"] = filled[:, -24:-20].mean(axis=1)  # the hours to be forecast, a day ago
    offsets = np.nan_to_num(np.array(list(values.values())) - level)
    return columns | dict(zip(values, offsets, strict=True))


def _context_summary(window: np.ndarray) -> dict[str, np.ndarray]:
    """Return the shorter summary of a series that informs the forecasts but is not forecast."""
    known = ~np.isnan(window)
    level, fast, medium = _recent_means(window, known, 3).T
    return {
        "known": known.any(axis=1),
        "charted_now": known[:, -1],
        "share_charted": known.mean(axis=1),
        "level": level,
        "lag_0": np.nan_to_num(window[:, -1] - level),
        "mean_fast": 3 * (fast - level),
        "mean_medium": 3 * (medium - level),
    }
