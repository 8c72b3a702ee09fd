"""The opening figure: each claim's published figure against this run's, with its interval."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from icualarms.report.claims import FAILS, HOLDS, UNDECIDED
from icualarms.report.page.numbers import Measured
from icualarms.report.style import BLUE, GREY, RED, blank_figure, new_figure

SHORT_VERDICTS = {HOLDS: "holds", FAILS: "does not hold", UNDECIDED: "undecided"}
PROVISO_NOTE = "* A proviso is not shown to hold, such as doing better than chance."
_MOST_SETS = 2
_SCALES = {"%": (0, 100), "score": (0, 1)}
_COLUMNS = ["study", "dataset", "label", "unit", "estimate", "low", "high", "published_value"]
_MARKS = ("estimate", "low", "high", "published_value", "needed")
_COLOURS, _ZONE = {HOLDS: BLUE, FAILS: RED}, "#e3eef5"


def overview_table(claims: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The papers' labelled claims, by study. `needed` is the least estimate that can hold."""
    rows = [
        row
        | {"study": study, "needed": row["bound"] - row["tolerance"], "proviso_unmet": _unmet(row)}
        | {"unit": row["unit"] or ("score" if row["tolerance"] else "difference")}
        for study, table in claims.items()
        for row in _shown(table).to_dict("records")
    ]
    return pd.DataFrame(rows, columns=[*_COLUMNS, "needed", "proviso_unmet", "verdict"])


def _shown(claims: pd.DataFrame) -> pd.DataFrame:
    """To stay within one screen, only on the data sets that decide the most."""
    labelled = claims[(claims["label"] != "") & ~claims["ours"]]
    decided = labelled["verdict"].isin([HOLDS, FAILS]).groupby(labelled["dataset"], sort=False)
    return labelled[labelled["dataset"].isin(decided.sum().nlargest(_MOST_SETS).index)]


def _unmet(claim: dict) -> bool:
    """Whether the measure looks good enough, so that only a proviso explains the verdict."""
    doubts = any(f"({verdict})" in claim["provided"] for verdict in (FAILS, UNDECIDED))
    return bool(doubts and claim["estimate"] >= claim["bound"] - claim["tolerance"])


def laid_out(table: pd.DataFrame) -> Iterator[tuple[str, str, list[dict]]]:
    """Each study and data set with its rows, which gain their texts and `at`, places from 0 to 1.

    A study's differences share a scale with 0 in the middle.
    """
    sizes = table[list(_MARKS)].abs().max(axis=1)
    reach = sizes.groupby([table["study"], table["unit"]]).transform("max").replace(0, 1)
    for (study, dataset), group in table.assign(reach=reach).groupby(_COLUMNS[:2], sort=False):
        yield str(study), str(dataset), [_row(row) for row in group.to_dict("records")]


def _row(row: dict) -> dict:
    start, end = _SCALES.get(row["unit"], (-row["reach"], row["reach"]))
    ours = Measured(row["estimate"], row["low"], row["high"])
    value, theirs = ours.value, ours.alike(row["published_value"])

    def marked(text: str) -> str:
        if not text or row["unit"] in _SCALES:
            return text and text + "%" * (row["unit"] == "%")
        return (f"+{text}" if float(text) > 0 else text).replace("-", "\N{MINUS SIGN}")

    places = {name: (row[name] - start) / (end - start) for name in _MARKS}
    return row | {
        "at": {name: float(np.clip(at, 0, 1)) for name, at in places.items() if pd.notna(at)},
        "measured": marked(value),
        "interval": ours.interval,
        "published": marked(theirs),
        "short_verdict": SHORT_VERDICTS.get(row["verdict"], "") + "*" * row["proviso_unmet"],
    }


def draw_overview(table: pd.DataFrame) -> Figure:
    groups = list(laid_out(table))
    if not groups:
        return blank_figure("This run tests no claim of the papers.")
    lines = len(table) + 1.5 * len(groups)
    figure, grid = new_figure(size=(8.6, 0.235 * lines + 0.7))
    axes, line = grid[0, 0], 0.0
    axes.set(xlim=(-1.25, 1.95), ylim=(lines - 0.2, -0.6))
    axes.set_axis_off()
    for place, title in ((1.22, "this run"), (1.52, "published")):
        axes.text(place, 0, title, ha="right", va="center", color=GREY, size=8.5)
    for study, dataset, rows in groups:
        axes.text(-1.25, line, f"{study}, on {dataset}", va="center", weight="bold", size=9.5)
        for offset, row in enumerate(rows, 1):
            _draw_row(axes, line + offset, row)
        line += len(rows) + 1.5
    if table["proviso_unmet"].any():
        axes.text(1.95, line - 0.4, PROVISO_NOTE, ha="right", va="center", color=GREY, size=8)
    key = [
        Line2D([], [], color="0.25", marker="o", label="this run, with 95% interval"),
        Line2D([], [], color="none", marker="D", mfc="white", mec="black", label="published"),
        Patch(color=_ZONE, label="what the claim needs"),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw_row(axes: Axes, line: float, row: dict) -> None:
    at, colour = row["at"], _COLOURS.get(row["verdict"], GREY)
    axes.plot([0, 1], [line, line], color="0.85", lw=0.8, zorder=1)
    axes.fill_between([at["needed"], 1], line - 0.4, line + 0.4, color=_ZONE, lw=0, zorder=0)
    if "low" in at:
        axes.plot([at["low"], at["high"]], [line, line], color=colour, lw=2)
    if "published_value" in at:
        axes.plot(at["published_value"], line, "D", mfc="white", mec="black", mew=1, ms=6)
    axes.plot(at["estimate"], line, "o", color=colour, ms=5)
    look = {"va": "center", "size": 9}
    axes.text(-1.25, line, row["label"], **look)
    axes.text(1.22, line, row["measured"], ha="right", **look)
    axes.text(1.52, line, row["published"], ha="right", color="0.35", **look)
    axes.text(1.58, line, row["short_verdict"], color=colour, **look)
