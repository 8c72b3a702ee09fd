"""Draws grouped bars with 95% intervals, for all comparisons of forecasting models."""

import math

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from icualarms.report.style import PALETTE, blank_figure, new_figure, say_no_example

SCORE_LABEL = "Score: TP / (TP + 5 FP + FN)"
_GROUP_WIDTH = 0.8


def draw_panels(table: pd.DataFrame, *, columns: int, title: str, value: str = "score") -> Figure:
    """Draw a bar for each row of `table`, placed by its `panel`, `group` and `hue`.

    Optional columns: `<value>_low` and `_high`, `persistence_score` (a line), `faint`, `note`.
    """
    if table.empty:
        return blank_figure("No model of this kind is configured.", size=(8, 2))
    panels, hues = table["panel"].unique(), table["hue"].unique()
    rows = math.ceil(len(panels) / columns)
    figure, axes = new_figure(rows, columns, size=(11, 1 + 2.7 * rows))
    colours = dict(zip(hues, PALETTE * len(hues), strict=False))
    for panel, name in zip(axes.flat, panels, strict=False):
        _draw_bars(panel, table[table["panel"] == name], value, colours)
        panel.set(title=name, xlabel="", ylabel="")
    handles: list = [Patch(color=colour, label=hue) for hue, colour in colours.items()]
    if "persistence_score" in table:
        handles += axes[0, 0].plot([], [], "k--", label="persistence")
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    figure.suptitle(title)
    figure.supylabel(SCORE_LABEL if value == "score" else "Windows (count)", size="medium")
    return figure


def _draw_bars(axes: Axes, rows: pd.DataFrame, value: str, colours: dict[str, str]) -> None:
    if rows[value].isna().all():
        say_no_example(axes, "No alarm and no forecast of one.")
        return
    groups, hues = list(rows["group"].unique()), list(colours)
    options = {"order": groups, "hue_order": hues, "palette": colours, "width": _GROUP_WIDTH}
    sns.barplot(
        rows,
        x="group",
        y=value,
        hue="hue",
        errorbar=None,
        dodge=True,
        saturation=1,
        legend=False,
        ax=axes,
        **options,
    )
    offsets = (rows["hue"].map(hues.index) + 0.5) / len(hues) - 0.5
    rows = rows.assign(x=rows["group"].map(groups.index) + _GROUP_WIDTH * offsets)
    if "faint" in rows:
        for bar in (bar for container in axes.containers for bar in container):
            nearest = (rows["x"] - bar.get_center()[0]).abs().idxmin()
            bar.set_alpha(0.4 if rows.loc[nearest, "faint"] else 1)
    if f"{value}_low" in rows:
        axes.vlines(rows["x"], rows[f"{value}_low"], rows[f"{value}_high"], color="0.2", lw=0.8)
    if "persistence_score" in rows:
        axes.axhline(rows["persistence_score"].iloc[0], color="black", linestyle="--")
    for x, y, note in rows.reindex(columns=["x", value, "note"]).dropna().to_numpy():
        # A name stands upright, beside the interval's line.
        place: dict = {"rotation": 90, "ha": "left"} if isinstance(note, str) else {"ha": "center"}
        text = note if isinstance(note, str) else f"{note:.0f}"
        axes.annotate(text, (x, y), (2, 3), textcoords="offset points", size=8, **place)
    axes.margins(y=0.3 if "note" in rows else 0.05)
    axes.set_ylim(bottom=0)
    if len(groups) > 7:
        axes.set_xticks(range(len(groups)), groups, rotation=45, ha="right", rotation_mode="anchor")
