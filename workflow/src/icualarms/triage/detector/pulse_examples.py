"""Random pressure and pulse-oximeter examples. All are simulated, so they show no patient."""

import numpy as np

from icualarms.triage.benchmark.noise import Noise
from icualarms.triage.detector import artefacts
from icualarms.triage.detector.examples import (
    TIMES,
    Example,
    Generator,
    add_at,
    draw_rhythm,
    draw_span,
    log_uniform,
    wobble,
)
from icualarms.triage.detector.network import FS

_LAG = np.arange(round(2.5 * FS)) / FS
# Against the usual pulse: weaker ones count as absent, and those in between as unknown.
_ABSENT, _PRESENT = 0.1, 0.22


class PulseExamples:
    def __init__(self, noise: Noise) -> None:
        self._noise = noise

    def draw(self, rng: Generator) -> Example:
        times, ventricular = draw_rhythm(rng)
        span = draw_span(rng, 2.5, 14)
        # Pulses must often be absent under noise, or the network would infer them from the rhythm.
        absent = (-np.inf, np.inf)
        if rng.random() >= 0.1:
            absent = span if rng.random() < 0.2 else (0, 0)
        strokes = _strokes(times, ventricular, rng) * ((times < absent[0]) | (times > absent[1]))
        shape, upstroke = _pulse(np.median(np.diff(times, prepend=times[0] - 0.8)), rng)
        example = Example()
        add_at(example.wave, times, strokes[:, None] * shape)
        # A pulse on the slope of the last one rises less than its stroke alone would.
        example.wave /= max(np.median(np.ptp(example.wave.reshape(8, -1), axis=1)), 0.5)
        smoothing = log_uniform(rng, 3, 25)
        at, kinds = times + upstroke + 0.25 / smoothing, ventricular.astype(float)
        example.mark(at[strokes > _ABSENT], kinds[strokes > _ABSENT], np.nan)
        example.mark(at[strokes > _PRESENT], kinds[strokes > _PRESENT])
        example.wave = artefacts.filtered(example.wave, log_uniform(rng, 0.01, 0.8), smoothing)
        size = artefacts.step_gain(example, rng, least=0.15)
        artefacts.add_noise(example, self._disturbance(rng, span), size, slow=0.9)
        artefacts.overflow(example, rng)
        artefacts.quantise(example, rng, 0.3, (0.005, 0.06))
        artefacts.interrupt(example, rng)
        return example

    def _disturbance(self, rng: Generator, span: tuple[float, float]) -> np.ndarray:
        noise = log_uniform(rng, 0.001, 0.03) * artefacts.band_noise(rng, 1, rng.uniform(8, 60))
        noise += log_uniform(rng, 0.01, 0.35) * artefacts.swinging(rng, 0.12, 0.55)
        for _ in range(rng.choice(3, p=[0.35, 0.45, 0.2])):
            match rng.choice(4, p=[0.3, 0.35, 0.2, 0.15]):
                case 0:
                    kind = str(rng.choice(["em", "bw"]))
                    wave = artefacts.recorded(rng, self._noise, kind, 0.5 if kind == "em" else 2)
                case 1:
                    low = log_uniform(rng, 0.2, 5)
                    wave = artefacts.band_noise(rng, low, low * log_uniform(rng, 1, 8))
                    wave *= np.exp(rng.uniform(0, 0.8) * wobble(rng, 1.5)) / 1.3
                case 2:
                    wave = artefacts.swinging(rng, 0.8, 8)
                case _:
                    wave = artefacts.knocks(rng)
            wave = artefacts.confined(wave, span, rng)
            noise += log_uniform(rng, 0.04, 1.0) * wave
        return noise


def _strokes(times: np.ndarray, ventricular: np.ndarray, rng: Generator) -> np.ndarray:
    """Return each beat's output: less after a short filling, or from a ventricle."""
    steps = np.diff(times, prepend=times[0] - 0.8)
    filling = 1 - np.exp(-np.maximum(steps - rng.uniform(0.1, 0.25), 0.02) / rng.uniform(0.1, 0.5))
    strokes = filling * np.where(ventricular, rng.uniform(0.05, 1), 1)
    breathing = np.interp(times, TIMES, artefacts.swinging(rng, 0.15, 0.5))
    strokes *= np.exp(log_uniform(rng, 0.02, 0.25) * breathing)
    strokes *= np.exp(log_uniform(rng, 0.01, 0.15) * rng.normal(size=len(times)))
    if rng.random() < 0.1:  # pulsus alternans
        strokes[::2] *= rng.uniform(0.3, 0.9)
    return strokes / np.quantile(strokes, 0.8)


def _pulse(interval: float, rng: Generator) -> tuple[np.ndarray, float]:
    """Return one pulse of unit height, and the second of its steepest rise."""
    uniform = rng.uniform
    ejection = uniform(0.24, 0.4) * np.clip(interval / 0.8, 0.35, 1.3) ** 0.5
    flow = np.sin(np.pi * np.minimum(_LAG / ejection, 1) ** uniform(0.5, 1.1)) ** uniform(1, 2)
    decay = log_uniform(rng, 0.12, 1.2)
    stored = np.exp(-_LAG / decay)
    stored *= np.cumsum(flow * np.exp(np.minimum(_LAG, ejection) / decay))
    share = uniform(0.15, 0.95)
    shape = (1 - share) * flow + share * stored / stored.max()
    # The reflected wave, the dicrotic notch and the wave after it.
    for centre, width, height in (
        (ejection * uniform(0.55, 0.85), uniform(0.03, 0.06), uniform(0, 0.3)),
        (ejection, uniform(0.012, 0.04), -uniform(0, 0.15)),
        (ejection + uniform(0.06, 0.18), uniform(0.04, 0.09), uniform(0, 0.4)),
    ):
        shape += (rng.random() < 0.6) * height * np.exp(-0.5 * ((_LAG - centre) / width) ** 2)
    if rng.random() < 0.15:  # an underdamped line rings
        shape += uniform(0, 0.3) * np.sin(uniform(40, 90) * _LAG) * np.exp(-_LAG / 0.12)
    shape *= np.minimum((_LAG[-1] - _LAG) / 1.0, 1)
    return shape / shape.max(), float(_LAG[np.diff(shape[: int(ejection * FS / 2)]).argmax()])
