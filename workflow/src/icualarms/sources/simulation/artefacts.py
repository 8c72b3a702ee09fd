"""What spoils a simulated trace: the causes of false alarms, and everyday disturbances."""

import numpy as np

from icualarms.sources.simulation.signals import wobble

# What misleads a monitor into each alarm.
_CAUSES = {
    "ASY": ("faint", "faint", "lead off"),
    "EBR": ("faint", "motion"),
    "ETC": ("noise", "rubbing"),
    "VTA": ("motion", "rubbing", "noise"),
    "VFB": ("rubbing", "motion"),
}
_EVERYDAY = ("noise", "motion", "flat", "missing")
_EVERYDAY_SHARES = (0.35, 0.4, 0.15, 0.1)


def add_cause(
    leads: list[np.ndarray], times: np.ndarray, alarm_type: str, rng: np.random.Generator
) -> None:
    """Spoil the lead that the monitor watches, and perhaps the others, up to the alarm."""
    kind = rng.choice(_CAUSES[alarm_type])
    span = (-rng.uniform(4, 14), rng.uniform(0, 10))
    for position, lead in enumerate(leads):
        if position == 0 or rng.random() < 0.4:
            _spoil(lead, times, kind, span, rng)


def add_everyday(trace: np.ndarray, times: np.ndarray, rng: np.random.Generator) -> None:
    """Add disturbances that say nothing about the verdict. Some hide the alarm's last seconds."""
    starts = list(rng.uniform(times[0], times[-1], rng.poisson(0.5)))
    if rng.random() < 0.15:
        starts.append(-rng.uniform(2, 10))
    for start in starts:
        kind = rng.choice(_EVERYDAY, p=_EVERYDAY_SHARES)
        seconds = rng.uniform(*{"missing": (0.1, 2), "flat": (2, 30)}.get(kind, (1, 8)))
        _spoil(trace, times, kind, (start, start + seconds), rng)


def _spoil(
    trace: np.ndarray,
    times: np.ndarray,
    kind: str,
    span: tuple[float, float],
    rng: np.random.Generator,
) -> None:
    during = slice(*np.searchsorted(times, span))
    part, clock = trace[during], times[during]
    if not np.isfinite(part).any():
        return
    low, level, high = np.nanpercentile(trace[::10], [1, 50, 99])
    size = (high - low) * rng.uniform(0.4, 1.2)
    fade = np.minimum(1, 3 * np.minimum(clock - clock[0], clock[-1] - clock))
    match kind:
        case "noise":
            part += fade * size * 0.35 * wobble(clock, 60, rng)
        case "motion":
            part += fade * size * (0.5 * wobble(clock, 7, rng) + 0.6 * wobble(clock, 1.5, rng))
        case "rubbing":  # rhythmic, so it resembles a ventricular rhythm
            phase = 2 * np.pi * rng.uniform(2.3, 5) * clock + wobble(clock, 2, rng)
            part += fade * size * 0.7 * np.sin(phase) * (1 + 0.3 * wobble(clock, 2, rng))
        case "faint":
            part -= fade * (part - level) * rng.uniform(0.75, 0.95)
            part += rng.normal(0, 0.01 * size, part.size)
        case "lead off":  # the amplifier jumps, and settles on a line
            part[:] = level + rng.choice([-2, 2]) * size * np.exp(-3 * (clock - clock[0]))
        case "flat":
            part[:] = level
        case "missing":
            part[:] = np.nan
