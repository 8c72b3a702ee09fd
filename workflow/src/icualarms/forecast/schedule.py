"""Scheduled tasks: the alarms that a saved `direct` model expects in the next hour."""

from collections import Counter
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.database import connect
from icualarms.errors import RESEARCH_ONLY, InputError
from icualarms.forecast.direct.model import KIND, Direct
from icualarms.forecast.preparation.steps import prepare
from icualarms.forecast.vitals import DIRECTIONS, Vital, Wording, as_vitals, as_wordings, item_ids
from icualarms.forecast.windows import Windows
from icualarms.sources.chartevents.reader import read_events
from icualarms.stored_model import load_model

_HOUR = pd.Timedelta(hours=1)


def schedule_tasks(
    chartevents: Path | str,
    model: Path | str,
    *,
    at: datetime | str | None = None,
    replay: bool = False,
    cutoff: float | None = None,
    min_hours: int | None = None,
    date_order: str | None = None,
) -> pd.DataFrame:
    """One row per expected alarm. For research only: this is not a medical device.

    By default, for the hour after each stay's last measurement. With `at`, for the first clock
    hour that starts at or after that time. With `replay`, for every hour. Each forecast uses
    only what was charted by then. A vital needs `min_hours` unbroken hours (default: the model's
    lags). `attrs["counts"]` of the result tells what was left out, and why.
    """
    if at is not None and replay:
        raise InputError("Choose either a time or a replay.")
    if cutoff is not None and not 0 <= cutoff <= 1:
        raise InputError(f"The cut-off must lie between 0 and 1, not at {cutoff}.")
    now = None if at is None else _as_time(at)
    stored = load_model(Path(model), KIND)
    vitals, lags = as_vitals(stored.settings["vitals"]), stored.settings["lags"]
    direct = Direct.from_arrays(stored.arrays, vitals)
    gap_minutes = stored.settings["gap_minutes"]
    hours, counts = _known_hours(Path(chartevents), vitals, gap_minutes, now, date_order)

    current = np.ones(len(hours), dtype=bool) if replay else _is_current(hours, now, counts)
    needed = lags if min_hours is None else min_hours
    long_enough = hours["hours_so_far"].to_numpy() >= needed
    counts[f"series with under {needed} unbroken hours"] = int((current & ~long_enough).sum())
    parts = []
    for vital, wording in as_wordings(stored.settings["vitals"]).items():
        ends = np.flatnonzero(current & long_enough & (hours["vital"] == vital))
        for direction in DIRECTIONS:
            forecasts = _forecasts(direct, Windows(hours, ends, lags), vital, direction)
            counts["forecasts made"] += int(forecasts["probability"].count())
            counts["no limit set"] += int(forecasts["probability"].isna().sum())
            due = forecasts[
                forecasts["probability"] >= (direct.cutoff if cutoff is None else cutoff)
            ]
            parts.append(due.assign(message=_messages(due, wording)))
    tasks = pd.concat(parts).sort_values(["stay_id", "hour"], kind="stable", ignore_index=True)
    tasks["trained_on"] = stored.training_data["data"]
    tasks.attrs = {"counts": dict(counts), "notice": RESEARCH_ONLY}
    return tasks


def _as_time(at: datetime | str) -> pd.Timestamp:
    try:
        time = datetime.fromisoformat(at.strip()) if isinstance(at, str) else at
    except ValueError:
        raise InputError(f"Cannot read the time '{at}'. Write it as 2150-03-14 14:00.") from None
    if time.tzinfo:
        raise InputError(f"Give the time '{at}' as the chart does, without a time zone.")
    return pd.Timestamp(time)


def _known_hours(
    chartevents: Path,
    vitals: dict[str, Vital],
    gap_minutes: float,
    now: pd.Timestamp | None,
    date_order: str | None,
) -> tuple[pd.DataFrame, Counter[str]]:
    with connect(threads=2) as connection:
        counts = Counter(read_events(connection, chartevents, item_ids(vitals), date_order))
        if now is not None:
            later = connection.execute("DELETE FROM events WHERE time > ?", [now]).fetchall()
            counts["rows after the given time"] = later[0][0]
        prepare(connection, vitals, gap_minutes, look_ahead=False)
        return connection.table("hours").df(), counts


def _is_current(hours: pd.DataFrame, now: pd.Timestamp | None, counts: Counter[str]) -> np.ndarray:
    """The rows of the hour just before the one to be forecast."""
    last = (
        hours.groupby("stay_id")["hour"].transform("max") if now is None else now.ceil("h") - _HOUR
    )
    current = (hours["hour"] == last).to_numpy()
    series = hours.groupby(["stay_id", "vital"]).ngroups
    counts["series not measured in the hour before"] = series - int(current.sum())
    return current


def _forecasts(direct: Direct, windows: Windows, vital: str, direction: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "stay_id": windows.last("stay_id"),
            "vital": vital,
            "direction": direction,
            "hour": pd.DatetimeIndex(windows.last("hour")) + _HOUR,
            "threshold": windows.limit(direction),
            "probability": direct.probability(windows, vital, direction),
            "already_sounding": windows.last(f"alarm_{direction}"),
        }
    )


def _messages(tasks: pd.DataFrame, wording: Wording) -> pd.Series:
    unit = wording.unit if wording.unit in ("", "%") else f" {wording.unit}"
    messages = [
        f"Stay {task.stay_id}: {wording.name} "
        f"{'likely' if task.probability >= 0.5 else 'possibly'} "
        f"{'above' if task.direction == 'high' else 'below'} {task.threshold:g}{unit} "
        f"between {task.hour:%H:%M} and {task.hour + _HOUR:%H:%M}"
        for task in tasks.itertuples()
    ]
    return pd.Series(messages, index=tasks.index, dtype="str")
