"""Words a schedule's messages, and its notes on what was left out."""

from collections import Counter
from collections.abc import Callable

import pandas as pd

from icualarms.errors import named
from icualarms.forecast.preparation.in_memory import Tables
from icualarms.forecast.preparation.metadata import SourceMetadata
from icualarms.forecast.vitals import DIRECTIONS, VitalNames
from icualarms.onset.timeline import HOUR


def account(
    forecasts: pd.DataFrame, tables: Tables, needs_last_hour: bool
) -> tuple[dict[str, int], list[str]]:
    """Count what was and was not forecast, and name the stays left out in sentences."""
    counts = Counter(tables.rows)
    made = forecasts["probability"].notna()
    series = tables.hours[["stay_id", "vital"]].drop_duplicates()
    absent = len(series) - len(forecasts[["stay_id", "vital"]].drop_duplicates())
    unmeasured = "in the hour before" if needs_last_hour else "yet"
    counts[f"series not measured {unmeasured}"] = absent
    for reason, count in forecasts["why_not"].value_counts(sort=False).items():
        if reason == "no limit set":
            counts[reason] = count
        else:
            counts[f"series with {reason}"] = count // len(DIRECTIONS)
    counts["forecasts made"] = int(made.sum())

    stays = pd.Index(series["stay_id"].unique()).difference(forecasts.loc[made, "stay_id"].unique())
    # The reasons are in order, so the last is what stopped the series that came furthest.
    reasons = forecasts[~made].groupby("stay_id")["why_not"].max().astype(object).reindex(stays)
    reasons = reasons.fillna("no value in the hour before")
    notes = [
        f"Stays with no forecast ({len(own):,}, with {reason}): {named(own.index)}."
        for reason, own in reasons.groupby(reasons)
    ]
    return dict(counts), [*tables.notes, *notes, *_limits_lacking(forecasts, stays)]


def _limits_lacking(forecasts: pd.DataFrame, named_already: pd.Index) -> list[str]:
    """Name the stays that get no forecast of an alarm, for want of a limit that others have."""
    keys = ["vital", "direction", "stay_id"]
    has_limit = forecasts.groupby(keys, observed=True)["threshold"].count() > 0
    notes = []
    for (vital, direction), own in has_limit.groupby(keys[:2], observed=True):
        lacking = own.index.get_level_values("stay_id")[~own].difference(named_already)
        if own.any() and len(lacking):
            notes.append(
                f"Stays with no {direction} limit of {vital}, and so no forecast of that alarm "
                f"({len(lacking):,}): {named(lacking)}."
            )
    return notes


def messages(
    tasks: pd.DataFrame, vital_names: dict[str, VitalNames], facts: SourceMetadata, horizon: int
) -> pd.Series:
    """Return each task's sentence. The tasks' hours are the tables', not yet the ward's."""

    def what(vital: str, likely: bool, direction: str, assumed: bool, limit: float) -> str:
        wording = vital_names[vital]
        unit = wording.unit if wording.unit in ("", "%") else f" {wording.unit}"
        # A log shows a limit only once it has been crossed.
        limit_text = "its limit" if pd.isna(limit) else f"{limit:g}{unit}"
        if assumed:
            limit_text = f"the assumed limit of {limit_text}"
        chance = "likely" if likely else "possibly"
        side = "above" if direction == "high" else "below"
        return f"{wording.name} {chance} {side} {limit_text}"

    def when(hour: pd.Timestamp) -> str:
        if not facts.offsets:
            return f"between {hour:%H:%M} and {hour + horizon * HOUR:%H:%M}"
        first = facts.shown_hours(hour)
        if first % 1:
            return f"from hour {first:.2f} to {first + horizon:.2f}"
        return f"in hour {first}" if horizon == 1 else f"in hours {first} to {first + horizon - 1}"

    def phrases(phrase: Callable[..., str], *columns: str) -> pd.Series:
        """Word each distinct set of `columns` once, since a replay has millions of rows."""
        likely = tasks["probability"] >= 0.5
        groups = tasks.assign(likely=likely).groupby(list(columns), sort=False, dropna=False)
        distinct = groups.head(1)[list(columns)].itertuples(index=False)
        worded = pd.Series([phrase(*row) for row in distinct], dtype="str")
        return worded.take(groups.ngroup()).set_axis(tasks.index)

    event = phrases(what, "vital", "likely", "direction", "assumed", "threshold")
    zones = facts.zone_columns(tasks["hour"])
    if zones:
        tasks = tasks.assign(hour=facts.shown_hours(tasks["hour"]))
    span = phrases(when, "hour") + (" " + zones["time_zone"] if zones else "")
    return "Stay " + tasks["stay_id"].astype("str") + ": " + event + " " + span
