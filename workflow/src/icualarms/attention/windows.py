"""Cuts and scales the window before each alarm, once for all training jobs."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.attention.plan import SIGNALS
from icualarms.attention.segments import FS, window_samples
from icualarms.sources.waveforms.cleaning import fill_gaps, is_flat, resample
from icualarms.sources.waveforms.store import load_alarms, load_strips
from icualarms.sources.waveforms.strip import Strip, channel_kind

_KINDS = {"II": "ecg", "ABP": "abp", "PPG": "ppg"}


def channels_for(strip: Strip, signal: str) -> list[str]:
    """Return the channels that can serve as `signal`, with or without samples."""
    return [name for name in strip.channels if channel_kind(name) == _KINDS[signal]]


def find_signal(window: Strip, signal: str) -> tuple[str, np.ndarray] | None:
    """Return the name and samples of the channel for `signal`. Any lead may stand in for II."""
    names = channels_for(window, signal)
    for name in ["II", *names] if signal == "II" else names:
        samples = window.channel(name)
        if samples is not None:
            return name, samples
    return None


def scaled_window(strip: Strip, signal: str, length: int) -> tuple[np.ndarray, list[str]]:
    """Return the last `length` samples, at 250 Hz and from 0 to 1, and what was repaired."""
    zeros = np.zeros(length, dtype=np.float32)
    found = find_signal(strip.window(length / FS), signal)
    if found is None:
        return zeros, ["no samples in the window: zeros"]
    name, samples = found
    repairs = ["another lead stands in"] if signal == "II" and name != "II" else []
    if is_flat(samples):
        return zeros, [*repairs, "flat: zeros"]
    if not np.isfinite(samples).all():
        repairs.append("missing samples: interpolated")
    samples = resample(fill_gaps(samples), strip.fs, FS)
    # Rounding at another sampling rate may leave a sample too many or too few.
    samples = samples.take(np.arange(len(samples) - length, len(samples)), mode="clip")
    return ((samples - samples.min()) / (np.ptp(samples) or 1)).astype(np.float32), repairs


def cut_windows(
    alarms: Path, strips: Path, seconds: float, cases: Path, windows: Path, repairs: Path
) -> None:
    """Write an alarms x samples array per signal, whose row is the alarm_id, and count repairs.

    `cases` says which signals each record lists. As in the paper, an empty channel counts.
    """
    table = load_alarms(alarms)[["alarm_id", "patient", "alarm_type", "true", "derived"]]
    length = window_samples(seconds)
    arrays = {signal: np.zeros((len(table), length), dtype=np.float32) for signal in SIGNALS}
    listed = {signal: np.zeros(len(table), dtype=bool) for signal in SIGNALS}
    repaired: Counter[str] = Counter()
    for alarm_id, strip in enumerate(load_strips(strips, range(len(table)))):
        for signal in SIGNALS:
            if channels_for(strip, signal):
                listed[signal][alarm_id] = True
                arrays[signal][alarm_id], reasons = scaled_window(strip, signal, length)
                repaired.update(f"{signal}: {reason}" for reason in reasons)
    table.assign(**listed).astype({"true": bool}).to_parquet(cases)
    with windows.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)
    pd.DataFrame(sorted(repaired.items()), columns=["reason", "count"]).to_parquet(repairs)
