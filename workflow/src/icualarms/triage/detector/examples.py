"""One training example of the detector: a signal with its labels, and random rhythms for it."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from icualarms.triage.detector.network import FRAME, FS, OUTPUTS

Generator = np.random.Generator
LENGTH = 4096  # samples: 16 s
TIMES = np.arange(LENGTH) / FS
SECONDS = LENGTH / FS
FRAMES = LENGTH // FRAME
FRAME_TIMES = TIMES[::FRAME]
BEAT, VENTRICULAR, FIBRILLATION, NOISE = range(len(OUTPUTS))
_BEAT_FRAMES, _TYPE_FRAMES = np.arange(-1, 2), np.arange(-2, 3)


def _nothing() -> np.ndarray:
    labels = np.zeros((len(OUTPUTS), FRAMES), np.float32)
    labels[VENTRICULAR] = np.nan
    return labels


@dataclass
class Example:
    """`wave` has beats of about unit size. `labels` is OUTPUTS x FRAMES, NaN where unknown."""

    wave: np.ndarray = field(default_factory=partial(np.zeros, LENGTH))
    labels: np.ndarray = field(default_factory=_nothing)

    def mark(self, times: np.ndarray, ventricular: np.ndarray, beat: float = 1.0) -> None:
        """Label a beat at each of these seconds.

        The frames beside it stay unlabelled, so that doubt of its exact time costs no confidence.
        """
        centres = np.round(times * FS / FRAME).astype(int)[:, None]
        for row, reach, values in (
            (BEAT, _TYPE_FRAMES, np.full(len(times), np.nan)),
            (BEAT, _BEAT_FRAMES, np.full(len(times), beat)),
            (VENTRICULAR, _TYPE_FRAMES, ventricular),
        ):
            frames = centres + reach
            inside = (frames >= 0) & (frames < FRAMES)
            self.labels[row, frames[inside]] = np.repeat(values, inside.sum(axis=1))

    def splice(self, other: "Example", span: tuple[float, float], size: float = 1.0) -> None:
        """Fade over to the other example for these seconds."""
        share = window(span, 0.1)
        self.wave = (1 - share) * self.wave + share * size * other.wave
        share = share[::FRAME]
        self.labels[:, share > 0.5] = other.labels[:, share > 0.5]
        self.labels[BEAT, (share > 0) & (share < 1)] = np.nan

    def hide(self, frames: np.ndarray) -> None:
        """Label these frames as showing nothing of the heart."""
        self.labels[:, frames] = np.array([[0], [np.nan], [0], [1]])


def window(span: tuple[float, float], fade: float) -> np.ndarray:
    """Return 1 within the span, falling to 0 at its ends over `fade` seconds."""
    return np.interp(TIMES, [span[0], span[0] + fade, span[1] - fade, span[1]], [0, 1, 1, 0])


def draw_span(rng: Generator, least: float = 2.0, most: float = 10.0) -> tuple[float, float]:
    """Return a start and an end in seconds, which may lie outside the example."""
    start = rng.uniform(-2, SECONDS - 1)
    return start, start + rng.uniform(least, most)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def wobble(rng: Generator, hertz: float) -> np.ndarray:
    """Return random movement of about unit size that turns about `hertz` times a second."""
    knots = int(SECONDS * hertz) + 3
    return np.interp(TIMES * hertz + rng.random(), np.arange(knots), rng.normal(size=knots))


def add_at(wave: np.ndarray, times: np.ndarray, shapes: np.ndarray, lead: int = 0) -> None:
    """Add one row of `shapes` at each time, with its sample `lead` there."""
    places = np.round(times * FS).astype(int)[:, None] + np.arange(shapes.shape[-1]) - lead
    inside = (places >= 0) & (places < LENGTH)
    wave += np.bincount(places[inside], np.broadcast_to(shapes, places.shape)[inside], LENGTH)


def draw_rhythm(rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the seconds of a random rhythm's beats, and whether each is ventricular."""
    rate = log_uniform(rng, *((55, 130) if rng.random() < 0.7 else (24, 200)))
    unevenness = rng.uniform(0.1, 0.28) if rng.random() < 0.25 else rng.uniform(0, 0.03)
    times = _train(rng, -2 - rng.random(), SECONDS + 1, rate, unevenness)
    ectopic = rng.random(len(times)) < rng.choice([0, 0, 0, 0.1, 0.25])
    if rng.random() < 0.06:
        ectopic = np.arange(len(times)) % rng.integers(2, 4) == 0
    times -= ectopic * rng.uniform(0.1, 0.4) * np.diff(times, prepend=times[0])
    ventricular = ectopic & (rng.random() < 0.75)
    if rng.random() < 0.15:  # a run that keeps the usual pace, and that only its shape betrays
        start, stop = draw_span(rng, 1, 7)
        ventricular |= (times > start) & (times < stop)
    kind = rng.choice(
        ["none", "run", "lasting", "narrow", "slow"], p=[0.46, 0.29, 0.06, 0.12, 0.07]
    )
    if kind != "none":
        rates = {"narrow": (30, 220), "slow": (20, 100), "lasting": (115, 260)}
        rate = log_uniform(rng, *rates.get(kind, (100, 260)))
        is_lasting = kind == "lasting" or (kind == "slow" and rng.random() < 0.5)
        start, stop = draw_span(rng, 1, 4 if rng.random() < 0.5 else 14)
        start, stop = (-3.0, SECONDS + 1) if is_lasting else (start, stop)
        start = max(times[times < start], default=start)
        run = _train(rng, start + rng.uniform(0, 0.2), stop, rate, rng.uniform(0, 0.08))
        rest = max(run, default=start) + rng.uniform(0.35, 1)
        before, after = times <= start, times > rest
        is_run = np.full(len(run), kind != "narrow")
        times = np.concatenate([times[before], run, times[after]])
        ventricular = np.concatenate([ventricular[before], is_run, ventricular[after]])
    kept = rng.random(len(times)) >= rng.choice([0, 0, 0, 0, 0.15])
    if rng.random() < 0.2:
        start, stop = draw_span(rng)
        kept &= (times < start) | (times > stop)
    kept[0] = True
    return times[kept], ventricular[kept]


def _train(rng: Generator, start: float, stop: float, rate: float, uneven: float) -> np.ndarray:
    steps = 60 / rate * np.exp(uneven * rng.normal(size=int((stop - start) * rate / 40) + 2))
    times = start + np.cumsum(np.maximum(steps, 0.22))
    return times[times < stop]
