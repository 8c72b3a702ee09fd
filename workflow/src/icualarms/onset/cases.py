"""Lists every hour that has a limit, with what followed it and what `onset` expected."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from icualarms.evaluation.horizons import HORIZONS
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import margin
from icualarms.onset.model import Onset
from icualarms.onset.timeline import EXTREMES, HOUR, HourlyTimeline, future


def case_tables(
    hours: pd.DataFrame,
    inputs: pd.DataFrame,
    vitals: Sequence[str],
    model: Onset | None = None,
    folds: np.ndarray | None = None,
) -> Iterator[pd.DataFrame]:
    """Yield a table per alarm type, with a row per measured hour. `folds` go with `hours`' rows.

    `hour` is the first hour forecast, and `limit` the one in force when it starts. `within` says
    that the hour before kept to that limit. `measured_in` and `alarm_in` count the hours to the
    next value and to the next one beyond the limit, from 1; they are 0 if none is in reach.
    """
    timeline = HourlyTimeline.of(hours, inputs)
    places = timeline.places[: len(hours)]
    expected = {} if model is None else _expected(model, hours, timeline, folds)
    for vital in vitals:
        own = (hours["vital"] == vital).to_numpy()
        for side, direction in enumerate(DIRECTIONS):
            limits = hours[f"next_limit_{direction}"].to_numpy(dtype=float)
            chosen = own & ~np.isnan(limits)
            rows, limit = hours[chosen], limits[chosen]
            ahead = future(timeline.series(vital, EXTREMES[direction]), places[chosen])
            # Of several values at the last time, each direction takes its own extreme.
            spread = rows.get("last_spread", 0) if direction == "low" else 0
            last = (rows["last"] - spread).to_numpy()
            columns = {
                "vital": vital,
                "direction": direction,
                "hour": rows["hour"] + HOUR,
                "limit": limit,
                "margin": margin(last, limit, direction),
                "within": margin(rows[EXTREMES[direction]].to_numpy(), limit, direction) <= 0,
                "measured_in": _first(~np.isnan(ahead)),
                "alarm_in": _first(margin(ahead, limit[:, None], direction) > 0),
            }
            for at, horizon in enumerate(HORIZONS):
                known = vital in expected
                chances = expected[vital][chosen[own], side, at] if known else np.nan
                columns[f"probability_{horizon}"] = chances
            yield rows[["patient_id", "stay_id"]].assign(**columns)


def _first(flags: np.ndarray) -> np.ndarray:
    """Return the place of each row's first true flag, counted from 1, or 0 if it has none."""
    return np.where(flags.any(axis=1), flags.argmax(axis=1) + 1, 0).astype(np.int8)


def _expected(
    model: Onset, hours: pd.DataFrame, timeline: HourlyTimeline, folds: np.ndarray | None
) -> dict[str, np.ndarray]:
    """Return each vital's probabilities for its rows of `hours`, in one pass through the model."""
    places, first, moment = np.unique(
        timeline.places[: len(hours)], return_index=True, return_inverse=True
    )
    rows = {vital: (hours["vital"] == vital).to_numpy() for vital in model.vitals}
    charted = hours[[f"next_limit_{direction}" for direction in DIRECTIONS]].to_numpy(dtype=float)
    limits = np.full((len(places), len(rows), len(DIRECTIONS)), np.nan)
    for at, own in enumerate(rows.values()):
        limits[moment[own], at] = charted[own]
    found = model.probabilities(timeline, places, limits, None if folds is None else folds[first])
    return {vital: found[moment[own], at] for at, (vital, own) in enumerate(rows.items())}
