"""Tests the forecasting paper's premise: that charted values and limits show the real alarms.

It needs stays that are in a log and in a set of vital signs. Arterial pressure is left out,
since a log does not say whether its limit is on the systolic or the mean pressure.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import Bootstrap, with_interval
from icualarms.evaluation.metrics import ratio
from icualarms.evaluation.seeds import derive_seed
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import margin
from icualarms.history.cases import TYPE, gives_limit
from icualarms.history.paths import KIND
from icualarms.history.scoring import BySeed, ScoredLog, at_horizon, compare, select, write_rows
from icualarms.onset.model import Onset
from icualarms.onset.timeline import HOUR, HourlyTimeline
from icualarms.sources.logs.log import AlarmLog, load_log

SHOWN_HOURLY = "logged alarms that hourly values show"
SHOWN_BY_MINUTE = "logged alarms that minute values show"
SOUNDED = "derived alarms that really sounded"
_VITALS = ("hr", "spo2")
_SERIES = ["stay_id", "vital"]
# MIMIC-II's numerics match its alarms best up to two minutes apart.
_NEAR = pd.Timedelta(minutes=2)


def save_premise(
    logs: list[ScoredLog],
    seed: int,
    premise: Path,
    premise_scores: Path,
    events: tuple[Path, ...] = (),
) -> None:
    """Write the shares and the scores of each log that shares stays with the sets of `events`."""
    shares, scores = [], []
    for scored in logs:
        log = load_log(scored.alarms)
        values = _measurements(events, log)
        if values.empty:
            continue
        patients = log.stays.set_index("stay_id").loc[values["stay_id"].unique(), "patient_id"]
        bootstrap = Bootstrap(patients, derive_seed(seed, "premise"))
        shares += [row | scored.origin for row in alarm_shares(log, values, bootstrap)]
        if read := scored.read():
            scores += [row | scored.origin for row in compare(_forecasts(read, values), bootstrap)]
    write_rows(shares, premise, key="of")
    write_rows(scores, premise_scores)


def alarm_shares(
    log: AlarmLog, values: pd.DataFrame, bootstrap: Bootstrap
) -> Iterator[dict[str, Any]]:
    """Yield the share, in percent, of logged alarms that values show, and the converse.

    A derived alarm is an hourly value beyond the last limit that the log showed.
    """
    alarms = log.alarms[log.alarms["vital"].isin(_VITALS) & log.alarms["direction"].notna()]
    alarms = alarms.astype(dict.fromkeys(["stay_id", *TYPE], "str")).sort_values("time")
    chart, limited = _hourly_chart(values), alarms.dropna(subset="limit")
    found = {SHOWN_HOURLY: _shown(limited, chart, HOUR)}
    found[SHOWN_BY_MINUTE] = _shown(limited, values, _NEAR)

    by, limits = [*_SERIES, "direction"], alarms[gives_limit(alarms)]
    both = chart.merge(pd.Series(DIRECTIONS, name="direction", dtype="str"), how="cross")
    derived = pd.merge_asof(both, limits[[*by, "time", "limit"]], on="time", by=by)
    derived = derived[_margin(derived["value"], derived) > 0]
    logged = alarms[[*by, "time"]].assign(hit=True)
    found[SOUNDED] = pd.merge_asof(
        derived, logged, on="time", by=by, direction="nearest", tolerance=HOUR
    )

    patient_of = log.stays.set_index("stay_id")["patient_id"]
    for name, cases in found.items():
        patients, hit = patient_of.loc[cases["stay_id"]], cases["hit"].eq(True).to_numpy()
        missed, hits = bootstrap.counts(patients, hit, 2).T
        counts = {"of": name, "stays": cases["stay_id"].nunique(), "alarms": len(cases)}
        yield counts | with_interval("percent", 100 * ratio(hits, hits + missed))


def _measurements(events: tuple[Path, ...], log: AlarmLog) -> pd.DataFrame:
    """Return the values, by time, that lie within a stay of the log and have its id."""
    columns, parts = [*_SERIES, "time", "value"], []
    for file in events:
        ids = pd.read_parquet(file, columns=["stay_id"])["stay_id"].drop_duplicates()
        shared = ids[ids.astype("str").isin(log.stays["stay_id"])].tolist()
        if shared:
            filters: Any = [("stay_id", "in", shared), ("series", "==", "measurement")]
            parts.append(pd.read_parquet(file, columns=columns, filters=filters))
    if not parts:
        return pd.DataFrame()
    kinds = dict.fromkeys(_SERIES, "str") | {"time": log.alarms["time"].dtype}
    values = pd.concat(parts).dropna().astype(kinds).merge(log.stays)
    within = values[values["time"].between(values["start"], values["end"])]
    return within[columns].sort_values(["time", *_SERIES, "value"], ignore_index=True)


def _hourly_chart(values: pd.DataFrame) -> pd.DataFrame:
    """Return the last value of each clock hour, which is the freshest that a chart could have."""
    return values.assign(hour=values["time"].dt.floor("h")).drop_duplicates(
        [*_SERIES, "hour"], keep="last"
    )


def _margin(values: Any, limits: pd.DataFrame) -> pd.Series:
    return (values - limits["limit"]) * np.where(limits["direction"] == "high", 1, -1)


def _shown(alarms: pd.DataFrame, values: pd.DataFrame, reach: pd.Timedelta) -> pd.DataFrame:
    """Return the alarms with a value within `reach`. `hit` says that one lies beyond the limit."""
    near, measured = [], dict(iter(values.groupby(_SERIES)))
    for stay_and_vital, own in alarms.groupby(_SERIES):
        series = measured.get(stay_and_vital, values[:0])
        first = series["time"].searchsorted(own["time"] - reach)
        stop = series["time"].searchsorted(own["time"] + reach, side="right")
        numbers = series["value"].to_numpy()
        spans = zip(first, stop, own["limit"], own["direction"], strict=True)
        hit = [(margin(numbers[a:b], limit, side) > 0).any() for a, b, limit, side in spans]
        near.append(own.assign(hit=hit)[stop > first])
    return pd.concat(near) if near else alarms.assign(hit=False)


def _forecasts(predictions: BySeed, values: pd.DataFrame) -> BySeed:
    """Return each model's one-hour forecasts, where the log gave a limit and the last hour a value.

    `persistence` and the shipped `onset` get an hourly chart, and then each hour's extremes too.
    """
    chart = _hourly_chart(values)
    cases = predictions[KIND][0].astype({"vital": "str", "stay_id": "str"}).dropna(subset="limit")
    cases = cases[cases["vital"].isin(_VITALS)].assign(hour=cases["hour"] - HOUR)
    keys = [*_SERIES, "hour"]
    cases = cases.reset_index().merge(chart[keys]).set_index("index")
    models = at_horizon(select(predictions, cases.index), 1)
    labelled = models[KIND][0]

    onset = Onset.load()
    place = np.arange(len(cases)), pd.Index(list(onset.vitals)).get_indexer(cases["vital"])
    side = pd.Index(DIRECTIONS).get_indexer(cases["direction"])
    limits = np.full((len(cases), len(onset.vitals), len(DIRECTIONS)), np.nan)
    limits[*place, side] = cases["limit"]
    for suffix, known in (("", chart), (" on minute values", values)):
        hourly = known.assign(hour=known["time"].dt.floor("h")).groupby(keys)["value"]
        hours = hourly.agg(["last", "min", "max"]).reset_index()
        timeline = HourlyTimeline.of(cases[["stay_id", "hour"]], hours)
        risk = onset.probabilities(timeline, timeline.places[: len(cases)], limits)[*place, side, 0]
        last = cases[keys].merge(hours, how="left")
        beyond = _margin(np.where(side == 0, last["max"], last["min"]), cases)
        models[f"onset{suffix}"] = [labelled.assign(risk=risk, predicted=risk >= onset.cutoff)]
        models[f"persistence{suffix}"] = [labelled.assign(risk=beyond, predicted=beyond > 0)]
    return models
