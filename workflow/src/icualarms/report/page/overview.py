"""The opening figure: each claim's published figure against this run's, with its interval."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from icualarms.report.claims import FAILS, HOLDS, ONE_SEED, UNDECIDED
from icualarms.report.page.findings import ARRHYTHMIAS
from icualarms.report.page.numbers import Measured
from icualarms.report.style import BLUE, GREY, RED, blank_figure, new_figure

SHORT_VERDICTS = {HOLDS: "holds", FAILS: "does not hold", UNDECIDED: "undecided"}
_MOST_SETS = 2
_SCALES = {"%": (0, 100), "score": (0, 1)}
_UNITS = {"%": "percent", "score": "scores"}
_GROUP = ["study", "dataset"]
_COLUMNS = [*_GROUP, "label", "unit", "estimate", "low", "high", "published_value"]
_MARKS = ("estimate", "low", "high", "published_value", "needed")
_LEFT, _OURS, _THEIRS = -1.3, 1.32, 1.64  # of the texts, beside a plot from 0 to 1
_COLOURS, _ZONE = {HOLDS: BLUE, FAILS: RED}, "#e3eef5"


def overview_table(claims: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the papers' labelled claims. `needed` is the least estimate that can hold."""
    rows = [
        row
        | {"study": study, "needed": row["bound"] - row["tolerance"], "proviso_unmet": _unmet(row)}
        | {"unit": row["unit"] or ("score" if row["tolerance"] else "difference")}
        | {"remark": row["remark"] if row["verdict"] in SHORT_VERDICTS else ""}
        for study, table in claims.items()
        for row in _shown(table).to_dict("records")
    ]
    return pd.DataFrame(rows, columns=[*_COLUMNS, "needed", "proviso_unmet", "verdict", "remark"])


def _shown(claims: pd.DataFrame) -> pd.DataFrame:
    """Return the labelled claims on the data sets that decide the most, to fit on one screen."""
    labelled = claims[(claims["label"] != "") & ~claims["ours"]]
    decided = labelled["verdict"].isin([HOLDS, FAILS]).groupby(labelled["dataset"], sort=False)
    return labelled[labelled["dataset"].isin(decided.sum().nlargest(_MOST_SETS).index)]


def _unmet(claim: dict) -> bool:
    """Tell whether the measure looks good enough, so that only a proviso explains the verdict."""
    doubts = any(f"({verdict})" in claim["provided"] for verdict in (FAILS, UNDECIDED))
    return bool(doubts and claim["estimate"] >= claim["bound"] - claim["tolerance"])


def footnotes(table: pd.DataFrame) -> list[str]:
    """Return the footnotes that the table's rows need."""
    units, labels = set(table["unit"]), " ".join(table["label"])
    scales = [
        f"{words} from 0 to {_SCALES[unit][1]}" for unit, words in _UNITS.items() if unit in units
    ]
    if units - {*_SCALES}:
        scales.append("differences around 0")
    names = [f"{short}: {name}." for short, name in ARRHYTHMIAS.items() if short in labels]
    notes = [" ".join([f"Scales: {', '.join(scales)}.", *names])]
    if table["proviso_unmet"].any():
        notes.append("* The measure suffices, but the model is not shown to beat doing nothing.")
    if (table["remark"] == ONE_SEED).any():
        notes.append("\N{DAGGER} Rests on one seed: another training may give another verdict.")
    return notes


def laid_out(table: pd.DataFrame) -> Iterator[tuple[str, str, list[dict]]]:
    """Yield each study and data set with its rows, which gain texts and `at`: places from 0 to 1.

    A study's differences share a scale with 0 in the middle.
    """
    sizes = table[list(_MARKS)].abs().max(axis=1)
    reach = sizes.groupby([table["study"], table["unit"]]).transform("max").replace(0, 1)
    for (study, dataset), group in table.assign(reach=reach).groupby(_GROUP, sort=False):
        yield str(study), str(dataset), [_row(row) for row in group.to_dict("records")]


def _row(row: dict) -> dict:
    start, end = _SCALES.get(row["unit"], (-row["reach"], row["reach"]))
    ours = Measured(row["estimate"], row["low"], row["high"])
    value, theirs = ours.value, ours.alike(row["published_value"])

    def marked(text: str) -> str:
        if not text or row["unit"] == "score":
            return text
        if row["unit"] == "%":
            return f"{text}%"
        return (f"+{text}" if float(text) > 0 else text).replace("-", "\N{MINUS SIGN}")

    places = {name: (row[name] - start) / (end - start) for name in _MARKS}
    verdict = SHORT_VERDICTS.get(row["verdict"], "")
    if row["proviso_unmet"]:
        verdict += "*"
    if row["remark"] == ONE_SEED:
        verdict += "\N{DAGGER}"
    return row | {
        "at": {name: float(np.clip(at, 0, 1)) for name, at in places.items() if pd.notna(at)},
        "measured": marked(value),
        "interval": ours.interval,
        "published": marked(theirs),
        "short_verdict": verdict,
    }


def draw_overview(table: pd.DataFrame) -> Figure:
    groups = list(laid_out(table))
    if not groups:
        return blank_figure("This run tests no claim of the papers.")
    notes = footnotes(table)
    lines = len(table) + 1.4 * len(groups) + 0.8 * len(notes)
    figure, grid = new_figure(size=(8, 0.205 * lines + 0.45))
    axes, line = grid[0, 0], 0.0
    axes.set(xlim=(_LEFT, 2.2), ylim=(lines - 0.5, -0.6))
    axes.set_axis_off()
    for place, title in ((_OURS, "this run"), (_THEIRS, "paper")):
        axes.text(place, 0, title, ha="right", va="center", color=GREY, size=9)
    for study, dataset, rows in groups:
        axes.text(_LEFT, line, f"{study}, on {dataset}", va="center", weight="bold", size=9.5)
        for offset, row in enumerate(rows, 1):
            _draw_row(axes, line + offset, row)
        line += len(rows) + 1.4
    axes.text(_LEFT, line - 0.3, "\n".join(notes), va="top", color="0.35", size=8, linespacing=1.4)
    key = [
        Line2D([], [], color="0.25", marker="o", label="this run, with 95% interval"),
        Line2D([], [], color="none", marker="D", mfc="white", mec="black", label="published"),
        Patch(color=_ZONE, label="what the claim needs"),
    ]
    figure.legend(handles=key, loc="outside upper center", ncols=3, frameon=False, fontsize=9)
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
    look: dict[str, Any] = {"va": "center", "size": 9}
    axes.text(_LEFT, line, row["label"], **look)
    axes.text(_OURS, line, row["measured"], ha="right", **look)
    axes.text(_THEIRS, line, row["published"], ha="right", color="0.35", **look)
    axes.text(_THEIRS + 0.08, line, row["short_verdict"], color=colour, **look)
