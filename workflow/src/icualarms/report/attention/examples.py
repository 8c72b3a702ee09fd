"""Figures 4 and 5: examples of the three signals and of the five alarm types."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from icualarms.report.items import Chart
from icualarms.report.style import BLUE, GREEN, RED, new_figure, say_no_example
from icualarms.sources.waveforms.cleaning import is_flat
from icualarms.sources.waveforms.store import load_strips
from icualarms.sources.waveforms.strip import Strip

TIME_LABEL = "Time from the alarm (s)"
_SECONDS = 10
_SIGNALS = {
    "II": ("ECG II (mV)", BLUE),
    "ABP": ("ABP (mmHg)", RED),
    "PLETH": ("PPG (arbitrary units)", GREEN),
}
_ALARM_NAMES = {
    "ASY": "Asystole",
    "EBR": "Extreme bradycardia",
    "ETC": "Extreme tachycardia",
    "VTA": "Ventricular tachycardia",
    "VFB": "Ventricular flutter or fibrillation",
}


def three_signals(alarms: Path, strips: Path) -> Chart:
    """Figure 4, from the alarm whose least regular signal is the most regular."""
    complete = _complete_windows(strips, pd.read_parquet(alarms)["alarm_id"], list(_SIGNALS))
    best = max(complete, key=lambda found: min(map(_regularity, found.values())), default={})
    return Chart(_long_table(best, "signal"), _draw_signals)


def five_alarms(alarms: Path, strips: Path) -> Chart:
    """Figure 5, from the first true alarm of each type that has a complete lead II."""
    table = pd.read_parquet(alarms)
    traces = {}
    for alarm_type, own in table[table["true"]].groupby("alarm_type"):
        first = next(_complete_windows(strips, own["alarm_id"], ["II"]), None)
        if first:
            traces[alarm_type] = first["II"]
    return Chart(_long_table(traces, "alarm_type"), _draw_alarms)


def _complete_windows(
    strips: Path, alarm_ids: pd.Series, channels: list[str]
) -> Iterator[dict[str, pd.Series]]:
    """Yield the traces, indexed by time, of each alarm in which no channel has a gap or is flat."""
    for strip in load_strips(strips, alarm_ids):
        window = strip.window(_SECONDS)
        found = {name: _trace(window, name) for name in channels}
        traces = {name: trace for name, trace in found.items() if trace is not None}
        if len(traces) == len(channels):
            yield traces


def _trace(window: Strip, channel: str) -> pd.Series | None:
    samples = window.channel(channel)
    if samples is None or np.isnan(samples).any() or is_flat(samples):
        return None
    return pd.Series(samples, index=np.arange(-len(samples), 0) / window.fs, dtype=float)


def _regularity(trace: pd.Series) -> float:
    """Return the slope's highest autocorrelation at a resting heart's period, 0.6 to 1.2 s."""
    fs = len(trace) / _SECONDS
    slope = trace.diff(max(round(0.04 * fs), 1)).dropna().to_numpy()  # over 40 ms, to damp noise
    correlation = np.fft.irfft(np.abs(np.fft.rfft(slope, 2 * len(slope))) ** 2)
    return correlation[round(0.6 * fs) : round(1.2 * fs) + 1].max() / correlation[0]


def _long_table(traces: dict[str, pd.Series], key: str) -> pd.DataFrame:
    rows = [(name, *point) for name, trace in traces.items() for point in trace.items()]
    return pd.DataFrame(rows, columns=[key, "seconds", "value"]).round(4)


def _draw_signals(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(len(_SIGNALS), size=(8, 5), sharex=True)
    for axes, (signal, (label, colour)) in zip(panels.flat, _SIGNALS.items(), strict=True):
        trace = table[table["signal"] == signal]
        axes.plot(trace["seconds"], trace["value"], color=colour, linewidth=0.9)
        axes.set(ylabel=label, xlim=(-_SECONDS, 0))
        if trace.empty:
            say_no_example(axes, "No alarm in this data has all three signals without a gap.")
    panels[-1, 0].set_xlabel(TIME_LABEL)
    return figure


def _draw_alarms(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(len(_ALARM_NAMES), size=(8, 8), sharex=True)
    for axes, (alarm_type, name) in zip(panels.flat, _ALARM_NAMES.items(), strict=True):
        trace = table[table["alarm_type"] == alarm_type]
        axes.plot(trace["seconds"], trace["value"], color=BLUE, linewidth=0.9)
        axes.set(title=f"{name} ({alarm_type})", ylabel="ECG II (mV)", xlim=(-_SECONDS, 0))
        if trace.empty:
            say_no_example(axes, "This data has no true alarm of the type with a complete lead II.")
    panels[-1, 0].set_xlabel(TIME_LABEL)
    panels[-1, 0].tick_params(labelbottom=True)
    return figure
