"""Computes `direct`'s features: margins to the limit, in units of the patient's hourly change."""

from dataclasses import dataclass

import numpy as np

from icualarms.forecast.windows import Windows, margin

FEATURES = (
    "recent mean",
    "last measurement",
    "last hour's extreme",
    "window's extreme",
    "window's median",
    "safer of the last two hours",
    "hours with several values",
    "alarm in the last hour",
)
# Half-lives in hours
_LEVEL_MEMORY, _CHARTING_MEMORY, _STEP_MEMORY = 1.5, 2.0, 6.0
# A patient's own steps are shrunk towards the vital's, as if this many typical ones were seen.
_PRIOR_STEPS = 3.0


@dataclass(frozen=True)
class Scale:
    """A vital's typical hourly step, and the resolution at which it is charted."""

    step: float
    resolution: float

    @classmethod
    def of(cls, training: Windows) -> "Scale":
        """Estimate both from one vital's training windows."""
        steps = np.abs(training.following("last") - training.last("last"))
        if not steps.any():
            return cls(1.0, 1.0)
        return cls(float(steps.mean()), float(np.quantile(steps[steps > 0], 0.01, method="lower")))


def features(windows: Windows, direction: str, scale: Scale) -> np.ndarray:
    """Return a row of FEATURES for each window. Windows may be shorter than their lags."""
    age = np.arange(windows.lags)[::-1]
    known = age < windows.last("hours_so_far")[:, None]
    median, highest, lowest = (windows.values(name) for name in ("median", "max", "min"))

    def recent_mean(values: np.ndarray, half_life: float) -> np.ndarray:
        weights = known * 0.5 ** (age / half_life)
        return (weights * values).sum(axis=1) / weights.sum(axis=1)

    weights = known[:, :-1] * 0.5 ** (age[1:] / _STEP_MEMORY)
    moved = (weights * np.abs(np.diff(median))).sum(axis=1)
    step = (moved + _PRIOR_STEPS * scale.step) / (weights.sum(axis=1) + _PRIOR_STEPS)

    limit = windows.limit(direction)[:, None]
    usual = margin(median, limit, direction)
    extreme = margin(highest if direction == "high" else lowest, limit, direction)
    last = windows.last("last")
    if direction == "low" and "last_spread" in windows.hours:
        last = last - windows.last("last_spread")  # the lowest of several values at one time
    margins = {
        "recent mean": recent_mean(usual, _LEVEL_MEMORY),
        "last measurement": margin(last, limit[:, 0], direction),
        "last hour's extreme": extreme[:, -1],
        "window's extreme": extreme.max(axis=1),
        "window's median": np.ma.median(np.ma.array(usual, mask=~known), axis=1).filled(),
        "safer of the last two hours": usual[:, -2:].min(axis=1),
    }
    # A value equal to the limit is no alarm, so the border lies half a charted unit beyond it.
    border = scale.resolution / 2
    columns = {name: np.arcsinh((values - border) / step) for name, values in margins.items()}
    columns["hours with several values"] = recent_mean(highest > lowest, _CHARTING_MEMORY)
    columns["alarm in the last hour"] = windows.last(f"alarm_{direction}")
    return np.column_stack([columns[name] for name in FEATURES])
