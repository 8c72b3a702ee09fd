"""Random noise and faults for the detector's examples, and the filters of a monitor."""

import numpy as np
from scipy import fft, ndimage

from icualarms.triage.benchmark.noise import Noise
from icualarms.triage.detector.examples import (
    FRAME_TIMES,
    FRAMES,
    LENGTH,
    NOISE,
    SECONDS,
    TIMES,
    Example,
    Generator,
    add_at,
    draw_span,
    log_uniform,
    window,
    wobble,
)
from icualarms.triage.detector.network import FRAME, FS
from icualarms.triage.evidence.channels import odd_width

_HERTZ = fft.rfftfreq(LENGTH, 1 / FS)
_LAG = np.arange(round(0.6 * FS)) / FS
# Noise against the size of a beat. The first is 12 dB; under the second no beat can be seen.
_NOISY, _HIDDEN = 0.09, 1.5


def band_noise(rng: Generator, low: float, high: float) -> np.ndarray:
    """Return noise of unit power between two frequencies in Hz."""
    ratio = np.square(np.square([_HERTZ / low, _HERTZ / high]))
    gain = ratio[0] / (1 + ratio[0]) / (1 + ratio[1])
    wave = fft.irfft(gain * rng.standard_normal(2 * len(gain)).view(complex))
    return wave / wave.std()


def recorded(rng: Generator, noise: Noise, kind: str, speed: float = 1.0) -> np.ndarray:
    """Return recorded noise of unit power, at a random speed, direction and sign."""
    wave = noise.draw(kind, LENGTH, FS / speed / log_uniform(rng, 0.65, 1.6), rng)
    if sign(rng) < 0:
        wave = np.flip(wave)
    return wave * sign(rng)


def sign(rng: Generator) -> int:
    return 1 if rng.random() < 0.5 else -1


def swinging(rng: Generator, low: float, high: float) -> np.ndarray:
    """Return a rhythmic movement of unit power, as from tremor, rubbing or a pump."""
    rate = log_uniform(rng, low, high) * (1 + rng.uniform(0, 0.25) * wobble(rng, 2))
    phase = (2 * np.pi * np.cumsum(rate) / FS).astype(np.float32)
    wave = np.sin(phase) + 0.3 * rng.random() ** 2 * np.sin(2 * phase + 7 * rng.random())
    wave = wave * np.exp(rng.uniform(0, 0.5) * wobble(rng, 1.5))
    return wave / wave.std()


def knocks(rng: Generator) -> np.ndarray:
    """Return steps that decay and bumps, at random times, as when a sensor is touched."""
    times = rng.uniform(0, SECONDS, int(log_uniform(rng, 2, 50)))
    rise, decay = (
        log_uniform(rng, *span) * np.exp(0.5 * rng.normal(size=(len(times), 1)))
        for span in ((0.003, 0.06), (0.02, 0.3))
    )
    shapes = (1 - np.exp(-_LAG / rise)) * np.exp(-_LAG / decay) * (1 - _LAG / _LAG[-1])
    wave = np.zeros(LENGTH)
    add_at(wave, times, shapes * rng.normal(size=(len(times), 1)))
    return wave / (np.abs(wave).max() + 1e-9) * 4


def rubbing(rng: Generator) -> np.ndarray:
    """Return a fast train of like swings, which mimics a ventricular rhythm."""
    step = 1 / log_uniform(rng, 2.5, 9)
    times = np.cumsum(step * np.exp(rng.uniform(0, 0.2) * rng.normal(size=int(SECONDS / step))))
    centres, widths = 0.2 + step * rng.random((2, 1)), rng.uniform(0.08, 0.25, (2, 1))
    shape = [1, rng.uniform(-1, 0.3)] @ np.exp(-0.5 * ((_LAG - centres) / (widths * step)) ** 2)
    wave = np.zeros(LENGTH)
    add_at(wave, times, shape * np.exp(rng.uniform(0.1, 0.5) * rng.normal(size=(len(times), 1))))
    return sign(rng) * (wave - wave.mean()) / wave.std()


def spike(rng: Generator) -> np.ndarray:
    """Return a pacing spike of unit height, in one of the shapes that monitors give it."""
    width = rng.uniform(0.003, 0.033)
    match rng.integers(5):
        case 0:
            return np.where(width > _LAG, 1, -rng.uniform(0, 0.1) * np.exp(-_LAG / 0.02))
        case 1:
            return 2.0 * (width / 2 > _LAG) - (width + 0.004 > _LAG)
        case 2:
            tail = rng.uniform(0, 0.4) * np.exp(-_LAG / log_uniform(rng, 0.015, 0.16))
            return np.where(width / 2 > _LAG, 1, -tail)
        case 3:
            return np.exp(-_LAG / rng.uniform(0.003, 0.045))
    return np.exp(-0.5 * ((_LAG - 0.036) / rng.uniform(0.002, 0.013)) ** 2)


def pacing(rng: Generator) -> np.ndarray:
    """Return spikes that capture nothing, or calibration pulses."""
    start = -1 if rng.random() < 0.6 else rng.uniform(0, SECONDS - 4)
    times = np.arange(start + rng.random(), SECONDS, 60 / rng.uniform(40, 125))
    times += rng.choice([0, 0, 0.012]) * rng.normal(size=len(times))
    wave, size = np.zeros(LENGTH), sign(rng) * log_uniform(rng, 0.2, 9)
    if rng.random() < 0.15:
        add_at(wave, times, np.full(int(rng.uniform(0.04, 0.5) * FS), np.clip(size, -4, 4)))
        return wave
    shape = spike(rng)
    add_at(wave, times, size * shape)
    if rng.random() < 0.25:
        add_at(wave, times - rng.uniform(0.1, 0.27), size * rng.choice([1, 0.5, -0.5]) * shape)
    return wave


def confined(wave: np.ndarray, span: tuple[float, float], rng: Generator) -> np.ndarray:
    """Return the wave within `span`, within a random one, or whole."""
    where = rng.random()
    if where >= 0.7:
        return wave
    return wave * window(span if where < 0.35 else draw_span(rng, 1, 12), 0.3)


def quantise(example: Example, rng: Generator, chance: float, steps: tuple[float, float]) -> None:
    """Round the wave, sometimes, as a coarse converter does."""
    if rng.random() < chance:
        step = log_uniform(rng, *steps)
        example.wave = np.round(example.wave / step) * step


def add_noise(example: Example, noise: np.ndarray, size: np.ndarray, slow: float) -> None:
    """Add noise, and label where it matters beside beats of this size in each frame.

    Swings that last longer than `slow` seconds hide nothing.
    """
    example.wave = example.wave + noise
    fast = noise - ndimage.uniform_filter1d(noise, odd_width(slow * FS))
    power = ndimage.uniform_filter1d(np.square(fast).reshape(FRAMES, -1).mean(axis=1), 15)
    level = np.sqrt(np.maximum(power, 0)) / size
    example.labels[NOISE] = np.maximum(example.labels[NOISE], 1 - 1 / (1 + (level / _NOISY) ** 3))
    example.hide(level > _HIDDEN)


def step_gain(example: Example, rng: Generator, least: float) -> np.ndarray:
    """Change the gain for a while, sometimes. Return the gain in each frame."""
    if rng.random() > 0.2:
        return np.ones(FRAMES)
    gain = log_uniform(rng, least, 5) ** window(draw_span(rng, 4, 20), log_uniform(rng, 0.004, 1.5))
    example.wave = example.wave * gain
    return gain[::FRAME]


def overflow(example: Example, rng: Generator) -> None:
    """Clip the wave or wrap it around, sometimes, at limits that may cut into every beat."""
    if rng.random() > 0.25:
        return
    wave = example.wave - np.median(example.wave[::16])
    low, high = np.array([-1, 1]) * log_uniform(rng, 0.2, 4) * rng.uniform(0.6, 1.4, 2)
    if rng.random() < 0.3:
        example.wave = (wave - low) % (high - low) + low
        return
    example.wave = wave.clip(low, high)
    clipped = (example.wave != wave).reshape(FRAMES, -1).all(axis=1)
    example.hide(ndimage.minimum_filter1d(clipped, 7))


def interrupt(example: Example, rng: Generator) -> None:
    """Replace stretches by a line, sometimes, as in a gap or when a sensor comes off."""
    if rng.random() > 0.12:
        return
    many = rng.random() < 0.3
    for _ in range(14 if many else 1):
        start, stop = draw_span(rng, *((0.05, 0.3) if many else (0.5, 8)))
        first, last = np.searchsorted(TIMES, [start, stop])
        part = int(last - first)
        if part:
            ends = example.wave[[first, last - 1]]
            jump = rng.choice([0, 3]) * rng.normal() * np.exp(-TIMES[:part] * rng.choice([0, 3]))
            is_bridged = many or rng.random() < 0.4
            example.wave[first:last] = np.linspace(ends[0], ends[1], part) if is_bridged else jump
            example.hide((start <= FRAME_TIMES) & (stop > FRAME_TIMES))


def filtered(wave: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return the wave after a monitor's causal filters, with corners in Hz."""
    rising, falling = 1j * _HERTZ / low, 1j * _HERTZ / high
    gain = rising / ((1 + rising) * (1 + np.sqrt(2) * falling + falling * falling))
    slope = np.linspace(wave[0], wave[-1], LENGTH)  # or the ends would meet in a step
    return fft.irfft(fft.rfft(wave - slope) * gain)
