"""One vital sign over one made-up stay: its course, when it is charted, and its alarm limits."""

import math
from dataclasses import dataclass

import numpy as np

_STEP_MINUTES = 15
_STEPS_PER_HOUR = 60 // _STEP_MINUTES
_HOURS_BETWEEN_GAPS = 28
_HOURS_BETWEEN_EPISODES = 22
# An AR(1) process with a time constant of 8 hours, as a filter of unit variance.
_MEMORY = np.exp(-np.arange(40 * _STEPS_PER_HOUR) / (8 * _STEPS_PER_HOUR))
_MEMORY /= np.linalg.norm(_MEMORY)


@dataclass(frozen=True)
class Profile:
    """A vital's usual values. `spread` is that within a stay; limits are multiples of `notch`."""

    unit: str
    normal: float
    spread: float
    low: float
    high: float
    notch: float
    possible: tuple[float, float]
    decimals: int = 0


_KNOWN = {
    "hr": Profile("bpm", 86, 9, 60, 110, 5, (25, 220)),
    "nbps": Profile("mmHg", 122, 13, 90, 160, 5, (40, 260)),
    "spo2": Profile("%", 96, 1.8, 91, 99, 1, (50, 100)),
}


def profile_of(name: str, valid: tuple[float, float]) -> Profile:
    """Return a vital's profile: the middle of its range, if it is unknown or in other units."""
    lowest, highest = valid
    known = _KNOWN.get(name)
    if known and lowest <= known.possible[0] and known.possible[1] <= highest:
        return known
    middle, spread = (lowest + highest) / 2, (highest - lowest) / 20 or 1
    decimals = max(0, -math.floor(math.log10(spread / 5)))
    notch = round(spread / 2, decimals)
    return Profile(
        "", middle, spread, middle - 3 * spread, middle + 3 * spread, notch, valid, decimals
    )


def charting_minutes(rng: np.random.Generator, hours: int) -> np.ndarray:
    """Return when values are charted: hourly, every 15 minutes in busy spells, never in gaps."""
    charted = np.zeros((hours, _STEPS_PER_HOUR), dtype=bool)
    charted[:, 0] = True
    for start in np.flatnonzero(rng.random(hours) < 0.025):
        charted[start : start + rng.integers(1, 4)] = True
    for start in np.flatnonzero(rng.random(hours) < 1 / _HOURS_BETWEEN_GAPS):
        charted[start : start + rng.geometric(0.6)] = False
    minutes = np.flatnonzero(charted) * _STEP_MINUTES
    return minutes + rng.geometric(0.8, len(minutes)).clip(max=_STEP_MINUTES) - 1


def course(rng: np.random.Generator, profile: Profile, hours: int) -> np.ndarray:
    """Return the true value at each step: the patient's level, a slow drift, and episodes."""
    steps = hours * _STEPS_PER_HOUR
    drift = np.convolve(rng.standard_normal(steps + len(_MEMORY) - 1), _MEMORY, "valid")
    count = rng.poisson(hours / _HOURS_BETWEEN_EPISODES)
    peaks = rng.uniform(0, hours, (count, 1))
    widths = rng.uniform(1, 3.5, (count, 1))
    heights = rng.choice([-1, 1], count) * rng.uniform(1.5, 4, count)
    episodes = heights @ np.exp(-(((np.arange(steps) / _STEPS_PER_HOUR - peaks) / widths) ** 2))
    return profile.normal + profile.spread * (rng.normal(0, 0.8) + 0.8 * drift + episodes)


def measure(
    rng: np.random.Generator, profile: Profile, truth: np.ndarray, minutes: np.ndarray
) -> np.ndarray:
    noise = rng.normal(0, 0.45 * profile.spread, len(minutes))
    return (truth[minutes // _STEP_MINUTES] + noise).round(profile.decimals).clip(*profile.possible)


def set_limits(
    rng: np.random.Generator, profile: Profile, truth: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the minutes at which limits are charted, once a shift, and the low and high ones."""
    hours = np.arange(rng.integers(0, 3), len(truth) // _STEPS_PER_HOUR, rng.choice([8, 12]))
    shift = 0.4 * (truth[hours * _STEPS_PER_HOUR] - profile.normal)
    proposed = np.array([[profile.low], [profile.high]]) + shift
    proposed += rng.normal(0, 0.25 * profile.spread, proposed.shape)
    last_change = np.maximum.accumulate(np.arange(len(hours)) * (rng.random(len(hours)) < 0.25))
    limits = (proposed[:, last_change] / profile.notch).round() * profile.notch
    low, high = limits.round(profile.decimals).clip(*profile.possible)
    return hours * 60, low, high
