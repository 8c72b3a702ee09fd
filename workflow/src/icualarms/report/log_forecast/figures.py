"""Draws how well `history` is calibrated, with a panel for each log."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from icualarms.history.paths import KIND
from icualarms.report.items import Chart
from icualarms.report.onset.figures import add_legend, draw_reliability, set_panels
from icualarms.storage.tables import read_csv


def reliability(calibration: Path) -> Chart:
    table = read_csv(calibration)
    return Chart(table[table["model"] == KIND], _draw)


def _draw(table: pd.DataFrame) -> Figure:
    figure, panels = set_panels(table, 1, empty="No stay lasts two whole clock hours.")
    for own, (axes,) in panels:
        draw_reliability(axes, own, "Observed share")
    return add_legend(figure)
