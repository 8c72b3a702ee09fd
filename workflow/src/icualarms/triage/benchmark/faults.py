"""Ordinary faults of a monitor's signals. None changes the heart, so none changes a verdict.

Each fault takes a strip that ends at the alarm, a random generator and noise, and returns a new
strip.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from icualarms.sources.waveforms.strip import Strip, channel_kind
from icualarms.triage.benchmark.noise import Noise

Generator = np.random.Generator
_EVENT = 16  # seconds before the alarm in which its cause lies


@dataclass(frozen=True)
class Fault:
    family: str
    apply: Callable[[Strip, Generator, Noise], Strip]


def pacing(strip: Strip, rng: Generator, _: Noise, rate: float, size: float) -> Strip:
    """Add spikes that capture nothing, `size` times the QRS, throughout or in the event."""
    samples, fs = strip.samples.copy(), strip.fs
    start = _index(strip, rng.choice([np.inf, _EVENT + 4])) + rng.random() * 60 / rate * fs
    spikes = np.zeros(samples.shape[1])
    spikes[np.arange(start, len(spikes), 60 / rate * fs).astype(int)] = size
    # A monitor's filters widen the pulse, and the electrode's discharge follows with opposite sign.
    pulse = np.ones(max(round(rng.uniform(0.002, 0.01) * fs), 1))
    tail = -rng.uniform(0, 0.15) * np.exp(-np.arange(round(0.08 * fs)) / (0.02 * fs))
    train = np.convolve(spikes, np.r_[pulse, tail])[: len(spikes)]
    for lead in ecg_leads(strip):
        samples[lead] += usual_size(strip, lead) * train
    return replace(strip, samples=samples)


def gap(strip: Strip, rng: Generator, _: Noise, seconds: float, ecg_only: bool = False) -> Strip:
    """Remove samples up to a time in the last 4 s, where the arrhythmia usually is."""
    samples, end = strip.samples.copy(), rng.uniform(0, 4)
    rows = ecg_leads(strip) if ecg_only else slice(None)
    samples[rows, _index(strip, end + seconds) : _index(strip, end)] = np.nan
    return replace(strip, samples=samples)


def dropouts(strip: Strip, rng: Generator, _: Noise) -> Strip:
    """Remove a fifth of a second about once a second, as lost packets do."""
    samples = strip.samples.copy()
    for end in rng.uniform(0, _EVENT, _EVENT):
        samples[:, _index(strip, end + 0.2) : _index(strip, end)] = np.nan
    return replace(strip, samples=samples)


def gain_step(strip: Strip, rng: Generator, _: Noise, factor: float) -> Strip:
    samples, start = strip.samples.copy(), _index(strip, rng.uniform(4, _EVENT + 4))
    for lead in ecg_leads(strip):
        level = np.nanmedian(samples[lead])
        samples[lead, start:] = level + factor * (samples[lead, start:] - level)
    return replace(strip, samples=samples)


def overflow(strip: Strip, rng: Generator, _: Noise, wraps: bool) -> Strip:
    """Let the ECG outgrow its range, and wrap around or be clipped."""
    samples, share = strip.samples.copy(), rng.uniform(0.25, 0.5)
    for lead in ecg_leads(strip):
        level, reach = np.nanmedian(samples[lead]), share * usual_size(strip, lead)
        swing = samples[lead] - level
        held = (swing + reach) % (2 * reach) - reach if wraps else swing.clip(-reach, reach)
        samples[lead] = level + held
    return replace(strip, samples=samples)


def noisy(
    strip: Strip, rng: Generator, noise: Noise, kind: str, decibels: float, every_lead: bool = False
) -> Strip:
    """Add noise. The signal's power is the QRS size squared over 8, as in nstdb."""
    samples, start = strip.samples.copy(), _onset(strip, rng)
    for lead in ecg_leads(strip) if every_lead else _one_lead(strip, rng):
        size = usual_size(strip, lead) / np.sqrt(8) * 10 ** (-decibels / 20)
        samples[lead, start:] += size * noise.draw(kind, samples.shape[1] - start, strip.fs, rng)
    return replace(strip, samples=samples)


def flat_lead(strip: Strip, rng: Generator, _: Noise) -> Strip:
    samples, start = strip.samples.copy(), _onset(strip, rng)
    for lead in _one_lead(strip, rng):
        samples[lead, start:] = np.nanmedian(samples[lead])
    return replace(strip, samples=samples)


def lost_lead(strip: Strip, rng: Generator, _: Noise) -> Strip:
    return _without(strip, _one_lead(strip, rng))


def lost_kinds(strip: Strip, _: Generator, __: Noise, kinds: tuple[str, ...]) -> Strip:
    names = enumerate(strip.channels)
    return _without(strip, [row for row, name in names if channel_kind(name) in kinds])


def renamed(strip: Strip, _: Generator, __: Noise, names: dict[str, str]) -> Strip:
    """Rename the channels. `names` has a pattern for each kind, with {} for the number."""
    channels = list(strip.channels)
    for row, kind in enumerate(map(channel_kind, strip.channels)):
        if kind in names:
            channels[row] = names[kind].format(row + 1)
    return replace(strip, channels=tuple(channels), samples=strip.samples.copy())


def ecg_leads(strip: Strip) -> list[int]:
    """Return the rows of the leads that hold any sample."""
    return [
        row
        for row, name in enumerate(strip.channels)
        if channel_kind(name) == "ecg" and np.isfinite(strip.samples[row]).any()
    ]


def usual_size(strip: Strip, lead: int) -> float:
    """Return the median range of 2 s of the lead, or 1 mV where it is flat."""
    known = strip.samples[lead][np.isfinite(strip.samples[lead])]
    width = min(max(round(2 * strip.fs), 1), len(known))
    blocks = known[: len(known) // width * width].reshape(-1, width)
    return float(np.median(np.ptp(blocks, axis=1))) or 1.0


def _index(strip: Strip, seconds_before: float) -> int:
    return int(max(strip.alarm_index - seconds_before * strip.fs, 0))


def _onset(strip: Strip, rng: Generator) -> int:
    """Return a fault's start: 6 to 16 s before the alarm, or for one in three the strip's."""
    return _index(strip, np.inf if rng.random() < 1 / 3 else rng.uniform(6, _EVENT))


def _one_lead(strip: Strip, rng: Generator) -> list[int]:
    return rng.permutation(ecg_leads(strip))[:1].tolist()


def _without(strip: Strip, rows: list[int]) -> Strip:
    samples = strip.samples.copy()
    samples[rows] = np.nan
    return replace(strip, samples=samples)


_PACING = ((45, 3), (60, 1), (60, -3), (80, 0.5), (80, -1), (110, 8))
_VENDOR_NAMES = {"ecg": "Lead {}", "abp": "ART1", "ppg": "SpO2 Pleth"}

# The rows of the faults table.
FAULTS = {
    **{
        f"pacing at {rate} a minute, {size:+} times the QRS": Fault(
            "pacing", partial(pacing, rate=rate, size=size)
        )
        for rate, size in _PACING
    },
    "gap of 2 s in every channel": Fault("gaps", partial(gap, seconds=2)),
    "gap of 6 s in the ECG": Fault("gaps", partial(gap, seconds=6, ecg_only=True)),
    "short dropouts": Fault("gaps", dropouts),
    "ECG gain rises fourfold": Fault("gain steps", partial(gain_step, factor=4)),
    "ECG gain falls to a quarter": Fault("gain steps", partial(gain_step, factor=0.25)),
    "ECG wraps around": Fault("overflow", partial(overflow, wraps=True)),
    "ECG is clipped": Fault("overflow", partial(overflow, wraps=False)),
    "electrode motion in one lead, 0 dB": Fault("noise", partial(noisy, kind="em", decibels=0)),
    "muscle noise in every lead, 6 dB": Fault(
        "noise", partial(noisy, kind="ma", decibels=6, every_lead=True)
    ),
    "baseline wander in every lead, 0 dB": Fault(
        "noise", partial(noisy, kind="bw", decibels=0, every_lead=True)
    ),
    "one lead flat": Fault("lost channels", flat_lead),
    "one lead lost": Fault("lost channels", lost_lead),
    "every lead lost": Fault("lost channels", partial(lost_kinds, kinds=("ecg",))),
    "pulse waves lost": Fault("lost channels", partial(lost_kinds, kinds=("abp", "ppg"))),
    "another vendor's names": Fault("renamed channels", partial(renamed, names=_VENDOR_NAMES)),
    "leads with unknown names": Fault(
        "renamed channels", partial(renamed, names={"ecg": "Input {}"})
    ),
}

# What turns an ordinary stretch into a false alarm: one lead is spoilt, and the other stays.
SPOILS = {
    "flat": Fault("flat", flat_lead),
    **{
        f"{name}, {decibels} dB": Fault(name, partial(noisy, kind=kind, decibels=decibels))
        for kind, name in {"em": "electrode motion", "ma": "muscle noise"}.items()
        for decibels in (0, -6, -12)
    },
}
