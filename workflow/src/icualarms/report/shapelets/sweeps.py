"""Figures 2 and 3: the scores against the confidence that is needed to suppress an alarm."""

import math
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from icualarms.report.items import Chart
from icualarms.report.shapelets import published
from icualarms.report.shapelets.scores import GROUP, MEASURE_NAMES, TOO_FEW, read_scores
from icualarms.report.style import BLUE, GREEN, RED, blank_figure, legend_entries, new_figure
from icualarms.shapelets.methods import BEHAR_FILTERED, BEHAR_RAW, EDSC, KEEP_ALL, ONE_SIDED

_PUBLISHED = f"{ONE_SIDED}, published (MIMIC-II)"
_OTHER_SIGMA = f"{ONE_SIDED}, other sigma"
_LINES = {"tad": (RED, "--"), "fas": (BLUE, ":"), "time_left": (GREEN, "-.")}
# The baselines have no confidence, so each gets a place to the right of the axis' end.
_BASELINES = {
    EDSC: (106, "*"),
    BEHAR_RAW: (111, "D"),
    BEHAR_FILTERED: (116, "o"),
    KEEP_ALL: (121, "s"),
}


def figure2(sigma_sweep: Path, scores: Path, titles: dict[str, str], sigma: str) -> Chart:
    """Chart the true alarms kept and the false alarms suppressed, by confidence."""
    label = "True alarms kept (TAD) and\nfalse alarms suppressed (FAS), %"
    return Chart(
        _table(sigma_sweep, scores, sigma, ["tad", "fas"]),
        partial(_draw, titles=titles, label=label),
    )


def figure3(sigma_sweep: Path, scores: Path, titles: dict[str, str], sigma: str) -> Chart:
    """Chart how early the decisions come, by confidence."""
    label = "100 - earliness\n(% of the 20 s still to come)"
    return Chart(
        _table(sigma_sweep, scores, sigma, ["time_left"]),
        partial(_draw, titles=titles, label=label),
    )


def _table(sweep: Path, scores: Path, sigma: str, measures: list[str]) -> pd.DataFrame:
    """Return the sweep, the baselines and the published points, with a row for each measure."""
    fixed, swept = read_scores(scores), read_scores(sweep)
    if fixed.empty:
        return fixed
    swept["method"] = swept["method"].where(swept["sigma"] == sigma, _OTHER_SIGMA)
    wide = pd.concat([swept, fixed[fixed["method"].isin(_BASELINES)]])
    ours = [
        wide[[*GROUP, "method", "sigma", "confidence"]].assign(
            measure=name, value=wide[name], low=wide[f"{name}_low"], high=wide[f"{name}_high"]
        )
        for name in measures
    ]
    theirs = pd.DataFrame(
        [(*key, value) for key, value in published.SWEEP.items() if key[2] in measures],
        columns=["alarm_type", "confidence", "measure", "value"],
    )
    beside = wide[GROUP].drop_duplicates().merge(theirs).assign(method=_PUBLISHED)
    return pd.concat([*ours, beside])


def _draw(table: pd.DataFrame, titles: dict[str, str], label: str) -> Figure:
    if table.empty:
        return blank_figure(TOO_FEW)
    panels = table.groupby(GROUP)
    columns = min(table["alarm_type"].nunique(), 3)
    rows = math.ceil(panels.ngroups / columns)
    size = (max(4.6 * columns, 7), 3.2 * rows + 0.8)
    figure, grid = new_figure(rows, columns, size=size, sharey=True)
    for axes in grid.flat[panels.ngroups :]:
        axes.set_visible(False)
    for axes, ((dataset, alarm_type), panel) in zip(grid.flat, panels, strict=False):
        for measure, part in panel.groupby("measure", sort=False):
            _draw_measure(axes, part, measure)
        axes.axvline(101.5, color="0.6", linewidth=0.8)
        axes.set(title=f"{titles[str(dataset)]}: {alarm_type}", xlim=(-2, 125), ylim=(-3, 103))
        axes.set(xlabel="Confidence needed to suppress (%)", xticks=range(0, 101, 20))
    for axes in grid[:, 0]:
        axes.set_ylabel(label)
    entries = legend_entries(grid.flat)
    lines_first = sorted(entries, key=lambda text: "sigma" not in text)
    handles = [entries[text] for text in lines_first]
    figure.legend(handles, lines_first, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw_measure(axes: Axes, part: pd.DataFrame, measure: str) -> None:
    colour, dashes = _LINES[measure]
    ours, other, theirs = (
        part[part["method"] == method] for method in (ONE_SIDED, _OTHER_SIGMA, _PUBLISHED)
    )
    name = f"{MEASURE_NAMES[measure]}, sigma from {{}} series"
    label = name.format(other["sigma"].iloc[0])
    axes.plot(other["confidence"], other["value"], color=colour, linewidth=0.9, label=label)
    name = name.format(ours["sigma"].iloc[0]) + ", 95% interval"
    axes.plot(ours["confidence"], ours["value"], dashes, color=colour, linewidth=1.8, label=name)
    axes.fill_between(ours["confidence"], ours["low"], ours["high"], color=colour, alpha=0.15, lw=0)
    marks = [(_PUBLISHED, theirs["confidence"], theirs["value"], "x")] + [
        (method, [place], part.loc[part["method"] == method, "value"], marker)
        for method, (place, marker) in _BASELINES.items()
    ]
    for method, places, values, marker in marks:
        # As in the lines, the two measures of a panel differ in more than colour.
        face = "white" if measure == "fas" else colour
        axes.plot(places, values, marker, color=colour, mfc=face, mec=colour, mew=1.2, ms=7)
        axes.plot([], [], marker, color="0.2", mec="0.2", mew=1.2, ms=7, label=method)
