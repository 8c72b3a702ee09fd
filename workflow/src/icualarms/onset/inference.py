"""Applies `onset` to what was known at chosen moments, even for vitals not just measured."""

import numpy as np
import pandas as pd

from icualarms.evaluation.horizons import HORIZONS
from icualarms.forecast.preparation.in_memory import Tables
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.onset.model import Onset
from icualarms.onset.timeline import HISTORY, HOUR, OLDEST, HourlyTimeline, past


def onset_forecasts(
    model: Onset, tables: Tables, moments: pd.DataFrame, horizon: int, min_hours: int
) -> pd.DataFrame:
    """Return a row for each of `moments` (stay_id, and the last hour known) and each alarm type.

    Where there is no probability, `why_not` says why. Vitals not yet measured have no rows.
    """
    moments = moments.sort_values("hour", kind="stable", ignore_index=True)
    timeline = HourlyTimeline.of(moments, tables.hours, tables.inputs)
    places = timeline.places[: len(moments)]
    states = {vital: _state(moments, tables, vital) for vital in model.vitals}
    limits = np.stack([state[list(DIRECTIONS)].to_numpy(float) for state in states.values()], 1)
    found = model.probabilities(timeline, places, limits)[..., HORIZONS.index(horizon)]

    parts = []
    for at, (vital, state) in enumerate(states.items()):
        measured = past(~np.isnan(timeline.series(vital, "last")), places).sum(axis=1)
        for side, direction in enumerate(DIRECTIONS):
            obstacles = {
                f"no value in the last {OLDEST + 1} hours": (
                    moments["hour"] - state["measured"] > OLDEST * HOUR
                ),
                f"under {min_hours} measured hours of the last {HISTORY}": measured < min_hours,
                "no limit set": state[direction].isna(),
            }
            first = np.select(list(obstacles.values()), range(len(obstacles)), -1)
            part = moments.assign(
                vital=vital,
                direction=direction,
                hour=moments["hour"] + HOUR,
                threshold=state[direction],
                probability=np.where(first < 0, found[:, at, side], np.nan),
                already_sounding=state[f"alarm_{direction}"].eq(True),
                assumed=state[f"assumed_{direction}"].eq(True),
                why_not=pd.Categorical.from_codes(first, pd.Index(list(obstacles)), ordered=True),
            )
            parts.append(part[state["measured"].notna()])
    return pd.concat(parts, ignore_index=True)


def _state(moments: pd.DataFrame, tables: Tables, vital: str) -> pd.DataFrame:
    """Return the vital's last measured hour by each moment, and the limits in force then."""

    def latest(table: pd.DataFrame, time: str, by: pd.Series, columns: list[str]) -> pd.DataFrame:
        own = table.loc[table["vital"] == vital, ["stay_id", time, *columns]]
        own = own.astype({"stay_id": moments["stay_id"].dtype, time: by.dtype})
        own = own.rename(columns={time: "measured"}).sort_values("measured", kind="stable")
        asked = moments.assign(hour=by)
        return pd.merge_asof(asked, own, left_on="hour", right_on="measured", by="stay_id")

    names = [f"{name}_{side}" for name in ("alarm", "assumed", "next_limit") for side in DIRECTIONS]
    state = latest(tables.hours, "hour", moments["hour"], names)
    # A limit may have been set since the vital's last measurement.
    charted = latest(tables.limits, "time", moments["hour"] + HOUR, list(DIRECTIONS))
    for side in DIRECTIONS:
        state[side] = charted[side].astype(float).fillna(state[f"next_limit_{side}"])
    return state
