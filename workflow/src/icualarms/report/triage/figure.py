"""Draws the ROC curve, the calibration and the errors of the real-time verdicts, side by side."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from icualarms.evaluation.metrics import ratio
from icualarms.report.items import Chart
from icualarms.report.style import BLUE, GREY, ORANGE, RED, SKY, new_figure, say_no_example
from icualarms.storage.tables import read_csv
from icualarms.triage.scorecard.tables import calibration

_ERRORS = {"fn": ("true alarms suppressed", RED), "fp": ("false alarms kept", SKY)}
_CUTOFFS = {
    "verdict": ("cut-off for the score", "o"),
    "verdict_sensitive": ("sensitive cut-off", "D"),
}


def performance(predictions: Path, scores: Path) -> Chart:
    """Chart the three panels from one table, whose column `panel` tells them apart."""
    rows, counts = (read_csv(path).query("setting == 'realtime'") for path in (predictions, scores))
    parts = [_roc(rows), _cutoffs(rows), _calibration(rows), _errors(counts)]
    return Chart(pd.concat(parts, ignore_index=True).assign(data=counts["data"].iloc[0]), _draw)


def _roc(rows: pd.DataFrame) -> pd.DataFrame:
    true = rows.groupby("probability")["true"].agg(["sum", "size"]).iloc[::-1]
    kept = {"x": (true["size"] - true["sum"]).cumsum(), "y": true["sum"].cumsum()}
    curve = pd.DataFrame({axis: np.r_[0, 100 * ratio(n, n.iloc[-1])] for axis, n in kept.items()})
    return curve.assign(panel="roc")


def _cutoffs(rows: pd.DataFrame) -> pd.DataFrame:
    kept = 100 * rows[list(_CUTOFFS)].eq("keep").groupby(rows["true"]).mean()
    kept = kept.reindex([False, True])  # a set may lack one of them
    points = pd.DataFrame({"x": kept.loc[False], "y": kept.loc[True]})
    return points.reset_index(names="series").assign(panel="cutoffs")


def _calibration(rows: pd.DataFrame) -> pd.DataFrame:
    points = calibration(rows.assign(weight=1)).rename(columns={"predicted": "x", "observed": "y"})
    points = points[["x", "y", "alarms"]]
    return points.assign(alarms=points["alarms"] / rows["repeat"].nunique(), panel="calibration")


def _errors(counts: pd.DataFrame) -> pd.DataFrame:
    by_type = counts.query("alarm_type != 'all'").rename(columns={"n": "alarms"})
    errors = by_type.melt(["alarm_type", "alarms"], list(_ERRORS), "series", "y")
    return errors.assign(panel="errors")


def _draw(table: pd.DataFrame) -> Figure:
    figure, axes = new_figure(1, 3, size=(11.5, 3.7))
    panel = dict(list(table.groupby("panel")))
    _draw_roc(axes[0, 0], panel["roc"], panel["cutoffs"])
    _draw_calibration(axes[0, 1], panel["calibration"])
    _draw_errors(axes[0, 2], panel["errors"])
    return figure


def _draw_roc(axes: Axes, curve: pd.DataFrame, cutoffs: pd.DataFrame) -> None:
    if curve[["x", "y"]].isna().any(axis=None):
        say_no_example(axes, "A ROC curve needs\ntrue and false alarms")
        return
    axes.plot(curve["x"], curve["y"], color=BLUE)
    for point in cutoffs.itertuples():
        label, marker = _CUTOFFS[point.series]
        axes.plot(point.x, point.y, marker, color=ORANGE, mec="black", label=label)
    axes.plot(100, 100, "s", color=GREY, label="keep every alarm")
    axes.set(title="ROC curve", xlabel="False alarms kept (%)", ylabel="True alarms kept (%)")
    axes.legend(loc="lower right")


def _draw_calibration(axes: Axes, points: pd.DataFrame) -> None:
    axes.plot([0, 1], [0, 1], "--", color=GREY, label="perfect")
    axes.plot(points["x"], points["y"], "o-", color=BLUE, label="observed (n)")
    for point in points.itertuples():
        place = (point.x, point.y)
        axes.annotate(f"{point.alarms:.0f}", place, (6, -8), textcoords="offset points", size=8)
    axes.set(title="Calibration", xlabel="Predicted probability", ylabel="Share of true alarms")
    axes.margins(0.1)
    axes.legend(loc="upper left")


def _draw_errors(axes: Axes, errors: pd.DataFrame) -> None:
    for shift, (series, (label, colour)) in zip((-0.2, 0.2), _ERRORS.items(), strict=True):
        bars = errors[errors["series"] == series]
        places = np.arange(len(bars))
        axes.bar_label(
            axes.bar(places + shift, bars["y"], 0.4, color=colour, label=label), fmt="%.1f", size=8
        )
    axes.set_xticks(places, [f"{bar.alarm_type}\nof {bar.alarms:.0f}" for bar in bars.itertuples()])
    axes.set(title="Errors by kind", ylabel="Alarms (mean over seeds)")
    axes.set_ylim(0, max(1, 1.4 * errors["y"].max()))
    axes.grid(visible=False, axis="x")
    axes.legend(loc="upper left")
