"""When a simulated heart beats, and how. Times are in seconds from the alarm."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Episode:
    """A stretch in which `kind` (narrow, wide, pause or flutter) replaces the sinus rhythm."""

    kind: str
    start: float
    stop: float
    rate: float = 0.0  # per minute


@dataclass(frozen=True)
class Beats:
    times: np.ndarray
    wide: np.ndarray  # whether each starts in the ventricles


def draw_episode(alarm_type: str, true: bool, rng: np.random.Generator) -> Episode | None:
    """Draw an alarm's arrhythmia: a true one meets the definition, a false one may just miss it."""
    uniform = rng.uniform
    if true:
        return {
            "ASY": Episode("pause", -uniform(4.2, 7), uniform(0, 8)),
            "EBR": Episode("narrow", -uniform(10, 25), uniform(2, 40), uniform(26, 38)),
            "ETC": Episode("narrow", -uniform(9, 30), uniform(2, 40), uniform(144, 185)),
            "VTA": Episode("wide", -uniform(3.2, 8), uniform(0, 6), uniform(115, 200)),
            "VFB": Episode("flutter", -uniform(4.5, 10), uniform(3, 40), uniform(230, 340)),
        }[alarm_type]
    if rng.random() < 0.7:
        return None
    return {
        "ASY": Episode("pause", -uniform(2.8, 3.5), -uniform(0, 1)),
        "EBR": Episode("narrow", -uniform(10, 25), uniform(2, 40), uniform(42, 52)),
        "ETC": Episode("narrow", -uniform(9, 30), uniform(2, 40), uniform(122, 138)),
        "VTA": Episode("wide", -uniform(1.6, 2), -uniform(0, 0.5), uniform(105, 125)),
        "VFB": Episode("wide", -uniform(3, 6), uniform(0, 3), uniform(130, 180)),
    }[alarm_type]


def draw_beats(
    times: np.ndarray, sinus_rate: float, episode: Episode | None, rng: np.random.Generator
) -> Beats:
    """Draw the episode's beats, and sinus beats around it that may be irregular or premature."""
    irregularity = rng.choice([0.02, 0.15], p=[0.85, 0.15])
    premature_share = rng.choice([0.0, 0.08], p=[0.7, 0.3])
    beats: list[tuple[float, bool]] = []
    time = times[0] - rng.random()
    while time < times[-1]:
        if episode and episode.start <= time < episode.stop:
            if episode.kind in ("pause", "flutter"):
                time = episode.stop
                continue
            beats.append((time, episode.kind == "wide"))
            time += 60 / episode.rate * rng.uniform(0.97, 1.03)
            continue
        interval = 60 / sinus_rate * (1 + irregularity * rng.uniform(-1.7, 1.7))
        is_premature = rng.random() < premature_share
        beats.append((time - 0.3 * interval * is_premature, is_premature))
        time += interval
        if episode and time - interval < episode.start < time:
            # The episode begins on time, but not within the last beat's refractory period.
            time = max(episode.start, time - interval + 0.35)
    return Beats(np.array([time for time, _ in beats]), np.array([wide for _, wide in beats]))
