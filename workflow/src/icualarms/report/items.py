"""Saves a paper item: a table as CSV and LaTeX, or a figure with the table that it shows."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from icualarms.report.latex import latex_table
from icualarms.report.page.tables import Cell, Table, column_kind
from icualarms.runtime.calls import call, find_function
from icualarms.storage.tables import read_csv, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Chart:
    """A figure's data, and the function that draws it from that data alone."""

    table: pd.DataFrame
    draw: Callable[[pd.DataFrame], "Figure"]


def save_table(
    builder: str, caption: str, data: str, csv: Path, tex: Path, target: str = "", **offered: Any
) -> None:
    """Write the DataFrame that `builder` returns as CSV and LaTeX.

    `data` says where its numbers come from. The builder gets those of `offered` that it names.
    """
    table, data = _labelled(call(find_function(builder), {}, offered), data, offered)
    write_csv(table, csv)
    table = table.drop(columns="data")
    rows = [[Cell(format_cell(cell)) for cell in row] for row in table.itertuples(index=False)]
    headers = [str(name).replace("_", " ") for name in table.columns]
    cells = Table(headers, [column_kind(column) for _, column in table.items()], {"": rows}, data)
    tex.write_text(latex_table(cells, f"{caption} Data: {data}.", target), "utf-8")


def save_figure(builder: str, data: str, csv: Path, png: Path, pdf: Path, **offered: Any) -> None:
    """Write the Chart that `builder` returns as CSV, PNG and PDF."""
    save_chart(call(find_function(builder), {}, offered), data, csv, png, pdf, **offered)


def save_chart(chart: Chart, /, data: str, csv: Path, png: Path, pdf: Path, **offered: Any) -> None:
    """Write a chart's table, then draw the figure from that file, so that the two agree."""
    table, data = _labelled(chart.table, data, offered)
    write_csv(table, csv)
    figure = chart.draw(read_csv(csv))
    if engine := figure.get_layout_engine():
        # Once, and first: the layout makes no room for a legend that has an anchor.
        engine.execute(figure)
        figure.set_layout_engine("none")
    for legend in figure.legends:
        if legend.get_bbox_to_anchor() is figure.bbox:
            # Else it follows the picture's edge, and covers the note that moves that edge.
            legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
    figure.text(1, 0, f"Data: {data}", ha="right", va="top", size=9, color="0.3", parse_math=False)
    figure.savefig(png, dpi=130, bbox_inches="tight", metadata={"Description": f"Data: {data}"})
    figure.savefig(pdf, bbox_inches="tight", metadata={"CreationDate": None, "Subject": data})


def format_cell(cell: Any) -> str:
    """Return four significant digits, but whole numbers in full, and "" for a missing value."""
    if pd.isna(cell):
        return ""
    if isinstance(cell, float):
        return f"{cell:.0f}" if abs(cell) >= 1000 else f"{cell:.4g}"
    return str(cell)


def _labelled(table: pd.DataFrame, data: str, offered: dict[str, Any]) -> tuple[pd.DataFrame, str]:
    """Return the table with a column `data`, and the text that says what its data is.

    A builder's own column comes first, then the item's `labeller`, then the study's label.
    """
    if "data" in table and table["data"].notna().any():
        return table, " and ".join(map(str, table["data"].dropna().unique()))
    if offered.get("labeller"):
        data = call(find_function(offered["labeller"]), {}, offered)
    return table.assign(data=data), data
