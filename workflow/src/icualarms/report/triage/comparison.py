"""Draws the leaderboard: a band for each test, and in it a row for each model."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from icualarms.report.items import Chart
from icualarms.report.style import BLUE, GREY, ORANGE, new_figure
from icualarms.report.triage.tables import overall_scores
from icualarms.triage.benchmark.plan import KEEP_ALL

_PANELS = {
    "score": "Score",
    "sensitivity": "True alarms kept (%)",
    "specificity": "False alarms suppressed (%)",
}


def comparison(leaderboard: Path) -> Chart:
    """Chart each model's score, true alarms kept and false alarms suppressed, with intervals."""
    columns = [f"{rate}{end}" for rate in _PANELS for end in ("", "_low", "_high")]
    ranked = overall_scores(leaderboard).query("ranked")
    return Chart(ranked[["test", "model", "versus", *columns]], _draw)


def _draw(table: pd.DataFrame) -> Figure:
    # Each test takes a line for its title.
    band = pd.factorize(table["test"])[0]
    places = np.arange(len(table)) + band + 1
    figure, axes = new_figure(1, 3, size=(10, 0.9 + 0.24 * places[-1]), sharey=True)
    colours = np.select(
        [table["model"] == KEEP_ALL, table["model"] == table["versus"]], [GREY, BLUE], ORANGE
    )
    for panel, (rate, title) in zip(axes[0], _PANELS.items(), strict=True):
        panel.hlines(places, table[f"{rate}_low"], table[f"{rate}_high"], colors=colours)
        panel.scatter(table[rate], places, c=colours, s=22, zorder=3)
        panel.set(title=title, xlim=(-3, 103))
        panel.grid(visible=False, axis="y")
        for first in places[np.flatnonzero(np.diff(band)) + 1]:
            panel.axhline(first - 1.5, color="0.75", lw=0.8)
    titles = (pd.Series(places).groupby(table["test"], sort=False).min() - 1).to_dict()
    left = axes[0, 0]
    left.set_yticks([*places, *titles.values()], [*table["model"], *titles])
    left.set_ylim(places[-1] + 0.6, -0.6)
    for label in left.get_yticklabels()[len(table) :]:
        label.set_fontweight("bold")
    return figure
