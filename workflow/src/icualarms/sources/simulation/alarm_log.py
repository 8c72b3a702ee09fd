"""Simulates a ward's alarm log, in which alarms come in bursts and a few stays make most."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.evaluation.seeds import derive_seed

_FIRST_DAY, _DAY = pd.Timestamp("2024-05-06"), 86400
# Each yellow or technical alarm: its text, episodes per day, and its limit and usual excess.
_EPISODES = (
    ("** HR {} > {}", 3.0, 120, 6),
    ("** HR {} < {}", 1.2, 50, -3),
    ("** ABP {} > {}", 1.5, 160, 12),
    ("** ABP {} < {}", 1.5, 90, -7),
    ("** SpO2 {} < {}", 2.0, 90, -3),
    ("** RESP {} > {}", 1.0, 30, 4),
    ("** PAIR PVCs", 2.5, 0, 0),
    ("** IRREGULAR HR", 1.0, 0, 0),
    ("ECG LEADS OFF", 0.6, 0, 0),
    ("SpO2 SENSOR OFF", 0.8, 0, 0),
)
# The true red alarm in which such an episode sometimes ends.
_ESCALATIONS = {
    "** HR {} > {}": "*** TACHY 152 > 140",
    "** HR {} < {}": "*** BRADY 36 < 40",
    "** PAIR PVCs": "*** V-TACH",
}
_FALSE_ALARMS = ("*** ASYSTOLE", "*** V-TACH", "*** V-FIB/TACH")


def write_alarm_log(file: Path, stays: int, seed: int = 0) -> None:
    """Write the log as a CSV file that needs no mapping."""
    simulate_log(stays, seed).to_csv(file, index=False, lineterminator="\n")


def simulate_log(stays: int, seed: int = 0) -> pd.DataFrame:
    """Return the alarms of `stays` stays of one to five days: stay_id, time, end, text and true."""
    rows = []
    for number in range(1, stays + 1):
        rng = np.random.default_rng(derive_seed(seed, "alarm log", number))
        alarms = alarms_of_stay(rng, admitted=rng.uniform(0, 28 * _DAY), days=rng.uniform(1, 5))
        rows += [(f"stay-{number:03d}", *alarm) for alarm in alarms]
    log = pd.DataFrame(rows, columns=["stay_id", "time", "end", "text", "true"])
    log["end"] += log["time"] + 1
    for name in ("time", "end"):
        log[name] = _FIRST_DAY + pd.to_timedelta(log[name].round(), unit="s")
    return log.sort_values(["time", "stay_id"], ignore_index=True)


def alarms_of_stay(
    rng: np.random.Generator, admitted: float, days: float
) -> Iterator[tuple[float, float, str, bool | None]]:
    """Yield each alarm's start and length in seconds, its text and its verdict."""
    for text, per_day, limit, excess in _EPISODES:
        # Patients differ widely in which alarms they raise, and care by day raises more.
        starts = admitted + rng.uniform(0, days * _DAY, rng.poisson(per_day * days * rng.gamma(1)))
        by_day = 0.8 - 0.2 * np.cos(2 * np.pi * (starts / _DAY - 1 / 12))
        for start in starts[rng.random(len(starts)) < by_day]:
            times = start + rng.lognormal(5.6, 1.3, rng.geometric(0.18)).cumsum()
            times = times[times < admitted + days * _DAY]
            for time in times:
                value = limit + int(np.sign(excess) * np.ceil(rng.exponential(abs(excess))))
                yield time, rng.lognormal(3, 1), text.format(value, limit), None
            if text in _ESCALATIONS and len(times) and rng.random() < 0.25:
                red = times[-1] + rng.exponential(240)
                yield red, rng.lognormal(3.5, 1), _ESCALATIONS[text], True
    for time in admitted + rng.uniform(0, days * _DAY, rng.poisson(days)):
        yield time, rng.lognormal(2.5, 1), str(rng.choice(_FALSE_ALARMS)), False
