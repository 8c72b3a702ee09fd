"""Figures 1 and 2: the values of one vital and of its limits, before and after cleaning."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from icualarms.forecast.vitals import VitalNames
from icualarms.report.items import Chart
from icualarms.report.style import BLUE, GREY, RED, new_figure, say_no_example

SERIES = {
    "high": ("High limit", RED),
    "low": ("Low limit", BLUE),
    "measurement": ("Measurement", GREY),
}
_PAPERS_VITAL = "nbps"


def before(distributions: Path, vital_names: dict[str, VitalNames]) -> Chart:
    """Figure 1: box plots of all values, including those out of range."""
    table, names = _values(distributions, vital_names)
    return Chart(table, partial(_draw_before, names=names))


def after(distributions: Path, vital_names: dict[str, VitalNames]) -> Chart:
    """Figure 2: box plots and histograms of the values within the valid range."""
    table, names = _values(distributions, vital_names)
    return Chart(table[table["in_range"]], partial(_draw_after, names=names))


def axis_label(names: VitalNames) -> str:
    """Return a vital's label with its unit."""
    return f"{names.label} ({names.unit})" if names.unit else names.label


def _values(
    distributions: Path, vital_names: dict[str, VitalNames]
) -> tuple[pd.DataFrame, VitalNames]:
    """Return the counted values and the names of the paper's vital, or else of the first."""
    vital = _PAPERS_VITAL if _PAPERS_VITAL in vital_names else next(iter(vital_names))
    return pd.read_parquet(distributions, filters=[("vital", "==", vital)]), vital_names[vital]


def _draw_before(table: pd.DataFrame, names: VitalNames) -> Figure:
    figure, axes = new_figure(size=(8, 2.8))
    _boxes(axes[0, 0], table)
    outside = table.loc[~table["in_range"].astype(bool), "count"].sum()
    title = f"Before cleaning: {outside:,} of {table['count'].sum():,} values are out of range"
    axes[0, 0].set(xlabel=axis_label(names), title=title)
    return figure


def _draw_after(table: pd.DataFrame, names: VitalNames) -> Figure:
    figure, axes = new_figure(4, size=(8, 7), sharex=True, height_ratios=[1.3, 1, 1, 1])
    _boxes(axes[0, 0], table)
    axes[0, 0].set_title("After cleaning")
    for panel, (series, (name, colour)) in zip(axes[1:, 0], SERIES.items(), strict=True):
        rows = table[table["series"] == series]
        if len(rows):
            edges = _bin_edges(table["value"].to_numpy())
            sns.histplot(rows, x="value", weights="count", bins=edges, color=colour, ax=panel)
        panel.set(xlabel=axis_label(names), ylabel=f"{name}s\n(count)")
    return figure


def _bin_edges(values: np.ndarray) -> list[float]:
    """Return bin edges of a round width, which avoid the round values at which limits are set."""
    rough = max(np.ptp(values), 1) / 70
    width = min(step for step in (0.1, 0.2, 0.5, 1, 2, 5, 10, rough + 10) if step >= rough)
    return list(width * (np.arange(values.min() // width, values.max() // width + 3) - 0.5))


def _boxes(axes: Axes, table: pd.DataFrame) -> None:
    if table.empty:
        say_no_example(axes, "The data holds no values of this vital.")
        return
    present = [series for series in SERIES if (table["series"] == series).any()]
    drawn = axes.bxp(
        [_box(table[table["series"] == series], SERIES[series][0]) for series in present],
        orientation="horizontal",
        widths=0.6,
        patch_artist=True,
        medianprops={"color": "black"},
        flierprops={"marker": "o", "markersize": 3, "alpha": 0.6},
    )
    for box, series in zip(drawn["boxes"], present, strict=True):
        box.set_facecolor(SERIES[series][1])
    axes.invert_yaxis()


def _box(rows: pd.DataFrame, label: str) -> dict[str, Any]:
    """Return Tukey's box from counted values, since the full database has millions."""
    values = rows["value"].to_numpy()
    q1, med, q3 = np.quantile(
        values, [0.25, 0.5, 0.75], weights=rows["count"], method="inverted_cdf"
    )
    inside = (values >= q1 - 1.5 * (q3 - q1)) & (values <= q3 + 1.5 * (q3 - q1))
    whiskers = {"whislo": values[inside].min(), "whishi": values[inside].max()}
    return {"label": label, "q1": q1, "med": med, "q3": q3, "fliers": values[~inside], **whiskers}
