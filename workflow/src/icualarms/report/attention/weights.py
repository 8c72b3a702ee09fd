"""The figure of the attention weights over a true and a false alarm."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from icualarms.attention.scoring import read_histories, select_epochs
from icualarms.attention.segments import FS, PARTS, SEGMENT, STRIDE
from icualarms.report.attention.examples import TIME_LABEL
from icualarms.report.items import Chart
from icualarms.report.style import BLUE, GREY, ORANGE, legend_entries, new_figure, say_no_example

_PART_SECONDS = SEGMENT / PARTS / FS
_COLUMNS = ["alarm", "probability", "series", "segment", "seconds", "value"]


def attention_weights(windows: Path, predictions: list[Path], attention: list[Path]) -> Chart:
    """Chart the weights over the true and the false test alarm that the networks were surest of.

    A weight's time is the middle of its part of the segment.
    """
    tested = select_epochs(read_histories(predictions), "validation")
    with np.load(windows) as arrays:
        lead_ii = arrays["II"]
    seconds = np.arange(-lead_ii.shape[1], 0) / FS
    tables = []
    for true, alarms in tested.groupby("true"):
        surest = alarms.sort_values("probability", ascending=not true, kind="stable").iloc[0]
        weights = pd.read_parquet(attention[surest["fold"]])
        weights = weights[weights["alarm_id"] == surest["alarm_id"]]
        middle = weights["segment"] * STRIDE / FS + (weights["part"] + 0.5) * _PART_SECONDS
        about = {"alarm": "true alarm" if true else "false alarm"}
        about["probability"] = surest["probability"]
        signal = pd.DataFrame({"seconds": seconds, "value": lead_ii[surest["alarm_id"]]})
        weights = weights.assign(seconds=seconds[0] + middle, value=weights["weight"])
        tables += [
            signal.assign(series="signal", **about),
            weights.assign(series="weight", **about),
        ]
    table = pd.concat(tables or [pd.DataFrame()]).reindex(columns=_COLUMNS)
    return Chart(table.astype({"probability": float, "value": float}).round(4), _draw)


def _draw(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(4, size=(9, 7), sharex=True, height_ratios=[3, 2, 3, 2])
    for name, (upper, lower) in zip(("true", "false"), panels.reshape(2, 2), strict=True):
        own = table[table["alarm"] == f"{name} alarm"]
        if own.empty:
            for axes in (upper, lower):
                say_no_example(axes, f"No {name} alarm was tested in this experiment.")
            continue
        signal = own[own["series"] == "signal"]
        upper.plot(signal["seconds"], signal["value"], color="black", linewidth=0.8)
        upper.set(
            title=f"A {name} alarm: probability of being true {own['probability'].iloc[0]:.2f}",
            ylabel="ECG II (scaled)",
            xlim=(signal["seconds"].min(), 0),
        )
        _draw_weights(lower, own[own["series"] == "weight"])
    if len(table):
        entries = legend_entries(panels.flat)
        figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=3)
    panels[-1, 0].set_xlabel(TIME_LABEL)
    return figure


def _draw_weights(axes: Axes, weights: pd.DataFrame) -> None:
    """Draw the weights as bars. Segments overlap, so they alternate in colour."""
    for parity, (label, colour) in enumerate((("odd segments", BLUE), ("even segments", ORANGE))):
        own = weights[weights["segment"] % 2 == parity]
        axes.bar(own["seconds"], own["value"], _PART_SECONDS, color=colour, alpha=0.65, label=label)
    axes.axhline(1 / PARTS, color=GREY, linestyle="--", label="equal weights")
    axes.set(ylabel="Weight", ylim=(0, 0.66))  # tanh keeps every weight below 0.65
