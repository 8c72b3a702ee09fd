"""Draws `onset`'s workload, calibration and cut-offs, with a column of panels for each data set."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from icualarms.onset.scoring import read_scores
from icualarms.report.items import Chart
from icualarms.report.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    legend_entries,
    new_figure,
    say_no_example,
)

_COLOURS = {1: ORANGE, 2: GREEN, 4: BLUE}
_MOST_TASKS = 16
_FEWEST_CASES = 20
_NO_CASES = "No hour has a limit and a later value."
_MARKED = (0.1, 0.2, 0.45)


def foresight(scores: list[Path]) -> Chart:
    """Chart the new alarms foreseen, and the warning time, against the tasks per bed and day."""
    return Chart(read_scores(scores, "foresight"), _draw_foresight)


def calibration(scores: list[Path]) -> Chart:
    """Chart the observed share of alarms against the forecast probability."""
    return Chart(read_scores(scores, "calibration"), _draw_calibration)


def cutoffs(scores: list[Path], cutoff: float) -> Chart:
    """Chart the paper's score against the cut-off, with the default `cutoff` marked."""
    return Chart(read_scores(scores, "cutoffs"), partial(_draw_cutoffs, default=cutoff))


def set_panels(
    table: pd.DataFrame, rows: int, empty: str = _NO_CASES, **options: Any
) -> tuple[Figure, list[tuple]]:
    """Return a figure with a titled column for each data set, and each set's rows and axes."""
    sets = [own for _, own in table.groupby("tested_on", sort=False)]
    columns = max(len(sets), 1)
    size = (max(3.1 * columns + 0.6, 6), 2.9 * rows + 0.7)
    figure, axes = new_figure(rows, columns, size=size, sharey="row", **options)
    for own, panel in zip(sets, axes[0], strict=False):
        trained, tested, label = own.iloc[0][["trained_on", "tested_on", "data"]]
        how = "cross-validated" if trained == tested else f"trained on {trained}"
        panel.set_title(f"{label}\n{'shipped model' if trained == 'shipped' else how}")
    if not sets:
        for panel in axes.flat:
            say_no_example(panel, empty)
    return figure, list(zip(sets, axes.T, strict=False))


def _by_horizon(table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    for horizon, rows in table.groupby("horizon"):
        yield rows, {"color": _COLOURS[horizon], "label": f"{horizon} h"}


def _band(axes: Axes, rows: pd.DataFrame, x: str, y: str, **look: Any) -> None:
    """Draw the column `y` as a line, with its interval as a band."""
    axes.plot(rows[x], rows[y], **look)
    axes.fill_between(
        rows[x], rows[f"{y}_low"], rows[f"{y}_high"], color=look["color"], alpha=0.18, linewidth=0
    )


def add_legend(figure: Figure) -> Figure:
    """Give the figure one legend of all its panels' distinct labels."""
    entries = legend_entries(figure.axes)
    if entries:
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=5, frameon=False)
    return figure


def _draw_foresight(table: pd.DataFrame) -> Figure:
    figure, panels = set_panels(table, 2, sharex=True)
    work = "tasks_per_bed_day"
    for own, (share, warning) in panels:
        for rows, look in _by_horizon(own):
            model, baseline = (rows[rows["model"] == name] for name in ("onset", "margin"))
            _band(share, model, work, "foreseen", **look)
            warning.plot(model[work], model["warning_hours"], **look)
            for axes, column in ((share, "foreseen"), (warning, "warning_hours")):
                axes.plot(baseline[work], baseline[column], "--", color=look["color"], linewidth=1)
        # The longest horizon is the last.
        for point in model[model["cutoff"].isin(_MARKED)].itertuples():
            spot = (getattr(point, work), point.foreseen)
            share.plot(*spot, "o", color=look["color"], markersize=4, label="cut-off")
            share.annotate(
                point.cutoff, spot, (0, 7), textcoords="offset points", ha="center", size=8
            )
        share.plot([], [], "--", color=GREY, linewidth=1, label="margin")
        share.set(xlim=(0, _MOST_TASKS), ylim=(0, 1), ylabel="New alarms foreseen")
        share.yaxis.set_major_formatter(PercentFormatter(1))
        warning.set(xlabel="Tasks per bed and day", ylabel="Mean warning (hours)", ylim=(0, 4))
        share.label_outer()
        warning.label_outer()
    return add_legend(figure)


def draw_reliability(axes: Axes, bins: pd.DataFrame, label: str) -> None:
    """Draw each horizon's observed shares against its forecast probabilities."""
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    for rows, look in _by_horizon(bins[bins["cases"] >= _FEWEST_CASES].sort_values("expected")):
        _band(axes, rows, "expected", "observed", marker="o", markersize=3, **look)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="Forecast probability", ylabel=label)
    axes.label_outer()


def _draw_calibration(table: pd.DataFrame) -> Figure:
    figure, panels = set_panels(table, 2, sharex=True)
    for own, column in panels:
        for axes, kind in zip(column, ("new", "continuing"), strict=True):
            draw_reliability(axes, own[own["alarms"] == kind], f"Observed share, {kind} alarms")
    return add_legend(figure)


def _draw_cutoffs(table: pd.DataFrame, default: float) -> Figure:
    figure, panels = set_panels(table, 1)
    for own, (axes,) in panels:
        _band(axes, own, "cutoff", "score", color=BLUE, label="onset")
        axes.plot(own["cutoff"], own["persistence_score"], "--", color=GREY, label="persistence")
        axes.axvline(default, color=ORANGE, linewidth=1, label="default cut-off")
        axes.set(xlim=(0, 1), xlabel="Cut-off", ylabel="TP / (TP + 5 FP + FN)")
        axes.label_outer()
    return add_legend(figure)
