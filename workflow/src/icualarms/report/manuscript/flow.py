"""The flow diagram: from the stays in each set of vital signs to the patients who were scored."""

import textwrap

import pandas as pd
from matplotlib.figure import Figure

from icualarms.report.page.results import Results
from icualarms.report.style import new_figure

_BOX = {"boxstyle": "square,pad=0.5", "facecolor": "white", "edgecolor": "black"}
_ARROW = {"arrowstyle": "-|>", "color": "black", "shrinkA": 0, "shrinkB": 17}


def flow_table(results: Results) -> pd.DataFrame:
    """Return each set's stages with their stays and patients, and the stays that each one lost."""
    rows = []
    for name in results.files.datasets:
        counts = results.quality[results.quality["dataset"] == name]
        count = dict(zip(counts["reason"], counts["count"], strict=True))
        scoring = counts.loc[counts["reason"] == "patients scored", "step"].iloc[-1]
        stages = {
            "in the source": ("In the source", ""),
            "used": ("With usable values", "stays"),
            "scored": (scoring.replace("scoring", "Scored"), scoring),
        }
        for ending, (stage, step) in stages.items():
            own = counts[(counts["step"] == step) & counts["reason"].str.contains("left out: ")]
            losses = [
                f"{row['count']:,} {'stay' if row['count'] == 1 else 'stays'}: "
                + row["reason"].partition(": ")[2]
                for row in own[own["count"] > 0].to_dict("records")
            ]
            sizes = {unit: count[f"{unit} {ending}"] for unit in ("stays", "patients")}
            about = {"left_out": "; ".join(losses) or "none", "data": results.name(name)}
            rows.append({"stage": stage} | sizes | about)
    return pd.DataFrame(rows)


def draw_flow(table: pd.DataFrame) -> Figure:
    sets = list(table.groupby("data", sort=False))
    figure, grid = new_figure(len(sets), size=(6, 3.3 * len(sets)))
    for axes, (name, stages) in zip(grid.flat, sets, strict=True):
        axes.set(xlim=(0, 1), ylim=(len(stages) - 0.7, -0.3))
        axes.set_title(str(name), loc="left", weight="bold")
        axes.set_axis_off()
        for place, row in enumerate(stages.to_dict("records")):
            text = f"{row['stage']}\n{row['stays']:,} stays of {row['patients']:,} patients"
            axes.text(0.22, place, text, ha="center", va="center", bbox=_BOX)
            if place == 0:
                continue
            axes.annotate("", (0.22, place), (0.22, place - 1), zorder=1, arrowprops=_ARROW)
            losses = [textwrap.fill(loss, 44) for loss in row["left_out"].split("; ")]
            axes.plot([0.22, 0.5], [place - 0.5] * 2, color="black", lw=1)
            axes.text(
                0.48, place - 0.5, "\n".join(["Left out", *losses]), va="center", size=9, bbox=_BOX
            )
    return figure
