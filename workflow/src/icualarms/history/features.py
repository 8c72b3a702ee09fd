"""The inputs of `history`: counts, gaps and limits of the alarms before each case's hour."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from icualarms.history.cases import (
    ALARM_TYPES,
    LOOKBACK_MINUTES,
    TYPE,
    Cases,
    EarlierAlarms,
    gives_limit,
    type_numbers,
)

# These are not forecast. They come in bursts as the others do, so training learns from them too.
TRAINED_TYPES = (*ALARM_TYPES, ("resp", "high"), ("resp", "low"), ("pap", "high"), ("cvp", "high"))
# In minutes. The longest span leaves room for the gap before its first alarm.
_HOUR, _DAY = 60, 24 * 60
_LONGEST = LOOKBACK_MINUTES - _HOUR
_COUNTED = (5, 10, 20, _HOUR, 2 * _HOUR, 4 * _HOUR, _DAY, _LONGEST)
_BUSY = ((5, 30), (10, _HOUR), (10, 3 * _HOUR))
_BUSY_HOURS = (4 * _HOUR, 8 * _HOUR, _DAY, 3 * _DAY, _LONGEST)
_EXCESSES = 8  # the last alarms whose distance beyond the limit counts


def features(cases: Cases) -> np.ndarray:
    """Return a row for each case, with no missing value and nothing from its hour on."""
    kinds = np.eye(len(TRAINED_TYPES))[type_numbers(cases.table, TRAINED_TYPES)]
    columns = [*kinds.T, *_own_type(cases), *_limits(cases), *_other_alarms(cases)]
    return np.nan_to_num(np.array(columns, dtype=np.float32).T)


def _own_type(cases: Cases) -> Iterator[np.ndarray]:
    """Yield how lately, how often and how steadily the case's own alarm has sounded."""
    own = cases.earlier()
    since = own.minutes_since()
    yield np.isnan(since)
    yield from (np.exp(-since / minutes) for minutes in (3, 15, _HOUR))
    yield from (_log_minutes(own.minutes_since(nth)) for nth in (1, 2, 3, 5, 10, 20))
    yield from (np.log1p(own.count(span)) for span in _COUNTED)
    yield from (np.log1p(_busy(own, period, span)) for period, span in _BUSY)
    yield from (np.log1p(_busy(own, _HOUR, span)) for span in _BUSY_HOURS)
    # The hours around this time yesterday
    yield np.log1p(_busy(own, _HOUR, _DAY + _HOUR) - _busy(own, _HOUR, _DAY - 3 * _HOUR))
    for span in (_DAY, _LONGEST):
        for pause in (15, _HOUR):
            # How readily this patient's bursts end
            bursts = own.total(own.gaps() > 60 * pause, span)
            yield np.log((bursts + 1) / (_busy(own, pause, span) + 2))
    stayed = (cases.table["hour"] - cases.table["start"]).dt.total_seconds().to_numpy() // 60
    hours = np.minimum(stayed, _LONGEST) / _HOUR
    yield np.log1p(hours)
    yield np.log((_busy(own, _HOUR, _LONGEST) + 0.2) / (hours + 4))


def _limits(cases: Cases) -> Iterator[np.ndarray]:
    """Yield how far values lay beyond the limit, and whether staff have widened it."""
    sign = np.where(cases.table["direction"] == "high", 1, -1)
    shows_limit = gives_limit(cases.alarms)
    own = cases.earlier(shows_limit)
    excess = np.arcsinh(
        [sign * (own.last("value", n + 1) - own.last("limit", n + 1)) for n in range(_EXCESSES)]
    )
    yield excess[0]
    yield np.fmin.reduce(excess[:3])
    for last in (excess[:3], excess):
        yield np.nansum(last, axis=0) / np.maximum(np.isfinite(last).sum(axis=0), 1)

    limits = cases.alarms["limit"].where(shows_limit)
    series = [shows_limit, *(cases.alarms[column] for column in ("stay", *TYPE))]
    changes = cases.earlier(shows_limit & (limits != limits.groupby(series, observed=True).shift()))
    for alarms, nth in ((own, 2), (own, 4), (own, 10), (changes, 2)):
        yield np.arcsinh(sign * (alarms.last("limit") - alarms.last("limit", nth)) / 3)
    yield _log_minutes(changes.minutes_since())
    yield np.log1p(changes.count(_DAY))


def _other_alarms(cases: Cases) -> Iterator[np.ndarray]:
    """Yield a summary of each other kind of alarm. Technical ones differ too much by monitor."""
    vital, priority = cases.alarms["vital"], cases.alarms["priority"]
    flipped = cases.table["direction"].cat.rename_categories({"high": "low", "low": "high"})
    red, arrhythmia = priority == "red", (priority == "yellow") & vital.isna()
    kinds = [priority != "technical", red, arrhythmia]
    kinds += [vital == name for name in ("hr", "abp", "spo2", "resp")]
    for alarms in (
        cases.earlier(red),
        replace(cases, table=cases.table.assign(direction=flipped)).earlier(),
        *(cases.earlier(kind, same_type=False) for kind in kinds),
    ):
        yield _log_minutes(alarms.minutes_since())
        yield np.log1p(alarms.count(_HOUR))
        yield np.log1p(_busy(alarms, _HOUR, _DAY))


def _busy(alarms: EarlierAlarms, period: int, span: int) -> np.ndarray:
    """Return about how many periods of the last `span` minutes had an alarm: a burst counts once.

    Whole seconds are summed, so that no other stay's rows can change the rounding.
    """
    return alarms.total(np.minimum(alarms.gaps(), 60 * period), span) / (60 * period)


def _log_minutes(minutes: np.ndarray) -> np.ndarray:
    return np.log1p(np.nan_to_num(minutes, nan=2 * LOOKBACK_MINUTES))
