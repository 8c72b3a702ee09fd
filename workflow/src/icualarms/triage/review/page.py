"""Draws a sample of alarms, and puts their strips on one page that names no record."""

import base64
import hashlib
import math
import re
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from icualarms.errors import RESEARCH_ONLY, InputError
from icualarms.runtime.templates import html_templates
from icualarms.sources.waveforms.alarms import Alarm, ReadLog
from icualarms.sources.waveforms.cleaning import fill_gaps, resample
from icualarms.sources.waveforms.reviews import alarm_code
from icualarms.sources.waveforms.strip import channel_kind

SECONDS_BEFORE, SECONDS_AFTER = 30, 6
_DEFINITIONS = {
    "ASY": ("Asystole", "no beat for at least 4 seconds"),
    "EBR": ("Extreme bradycardia", "a run of 5 beats at under 40 a minute"),
    "ETC": ("Extreme tachycardia", "a run of 17 beats at over 140 a minute"),
    "VTA": ("Ventricular tachycardia", "a run of 5 or more ventricular beats at over 100 a minute"),
    "VFB": (
        "Ventricular flutter or fibrillation",
        "flutter or fibrillation for at least 4 seconds",
    ),
}
_MOST_HZ = 250
_MOST_MV = 50  # a lead that spans more is in some other unit
_MM_PER_MV, _PULSE_MM, _STEPS_PER_MM, _MISSING = 10, 20, 20, -32768
# A longer name, such as WFDB's default "record 100, signal 0", may say whose signal it is.
_PLAIN_NAME = re.compile(r"[A-Za-z]{1,8}\d?R?")


def draw_strips(
    alarms: Sequence[Alarm], sample: int, seed: int, show_ids: bool, read_log: ReadLog
) -> list[dict[str, Any]]:
    """Return the strips of a random sample in random order, with equally many of each type.

    A type that runs out leaves its places to the others. No label has a part in this.
    """
    for (record, *_), copies in Counter((a.record, a.time, a.alarm_type) for a in alarms).items():
        if copies > 1:
            raise InputError(f"Several records are named {record}. Give one folder that holds all.")
    rng = np.random.default_rng(seed)
    population: Counter[str] = Counter()
    turns = []
    for position in rng.permutation(len(alarms)):
        population[alarms[position].alarm_type] += 1
        turns.append((population[alarms[position].alarm_type], alarms[position]))
    strips: list[dict[str, Any]] = []
    for _, alarm in sorted(turns, key=lambda turn: turn[0]):
        if len(strips) == sample:
            break
        with read_log.skipping_unreadable():
            strips.append(_strip(alarm, population[alarm.alarm_type], show_ids))
    return [strips[position] for position in rng.permutation(len(strips))]


def render_page(strips: list[dict[str, Any]]) -> str:
    """Return the page. A browser keeps the answers under a key that only this sample has."""
    templates = html_templates(Path(__file__).parent)
    cells = repr([(strip["cells"], strip["channels"]) for strip in strips])
    review = {
        "key": f"icualarms-review-{hashlib.sha256(cells.encode()).hexdigest()[:16]}",
        "before": SECONDS_BEFORE,
        "after": SECONDS_AFTER,
        "stepsPerMm": _STEPS_PER_MM,
        "missing": _MISSING,
        "definitions": _DEFINITIONS,
        "strips": strips,
    }
    page = templates.get_template("page.html.jinja")
    return page.render(review=review, research_only=RESEARCH_ONLY)


def _strip(alarm: Alarm, population: int, show_ids: bool) -> dict[str, Any]:
    """Return an alarm's channels, ECG leads first, and its `cells` in the saved labels."""
    strip = alarm.read(SECONDS_BEFORE, SECONDS_AFTER)
    channels = [
        _channel(name, samples, strip.fs)
        for name, samples in zip(strip.channels, strip.samples, strict=True)
        if np.isfinite(samples).any()
    ]
    cells = {"record": alarm_code(alarm), "alarm_type": alarm.alarm_type, "population": population}
    if show_ids:
        cells |= {"record": alarm.record, "time": alarm.time}
    return {"cells": cells, "channels": sorted(channels, key=lambda channel: not channel["ecg"])}


def _channel(name: str, samples: np.ndarray, fs: float) -> dict[str, Any]:
    """Return a channel's name, scale and heights on the paper, as compressed differences."""
    kind = channel_kind(name)
    low, middle, high = np.nanpercentile(samples, [1, 50, 99])
    is_in_mv = bool(kind == "ecg" and high - low < _MOST_MV)
    if fs > _MOST_HZ:
        slower = resample(fill_gaps(samples), fs, _MOST_HZ)
        nearest = (np.arange(len(slower)) * fs / _MOST_HZ).astype(int)
        samples, fs = np.where(np.isnan(samples[nearest]), np.nan, slower), _MOST_HZ
    if is_in_mv:
        millimetres, scale = (samples - middle) * _MM_PER_MV, ""
    else:
        if kind == "abp":
            low, high = min(0, 50 * math.floor(low / 50)), max(100, 50 * math.ceil(high / 50))
        millimetres = (samples - (low + high) / 2) * _PULSE_MM / (high - low or 1)
        scale = f"{low:.3g} to {high:.3g}{' mmHg' if kind == 'abp' else ''}"
    steps = np.clip(np.round(millimetres * _STEPS_PER_MM), _MISSING + 1, -_MISSING - 1)
    differences = np.diff(np.nan_to_num(steps, nan=_MISSING).astype(int), prepend=0).astype("<i2")
    name = name.partition(" (")[0]
    return {
        "name": name if _PLAIN_NAME.fullmatch(name) else (kind or "other").upper(),
        "ecg": is_in_mv,
        "scale": scale,
        "fs": fs,
        "heights": base64.b64encode(zlib.compress(differences.tobytes())).decode(),
    }
