"""The colours and the style that all figures share."""

from collections.abc import Iterable
from typing import Any

import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#777777",
)


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float], **options: Any
) -> tuple[Figure, Any]:
    """Return a figure of `size` inches and its axes, always as a rows x columns array."""
    # Users' text, such as a vital's name, must not be read as a formula.
    look = {"text.parse_math": False, "pdf.fonttype": 42, "grid.color": "0.9"}
    sns.set_theme("paper", "whitegrid", list(PALETTE), font="DejaVu Sans", font_scale=1.1, rc=look)
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def legend_entries(panels: Iterable[Axes]) -> dict[str, Artist]:
    """Return a handle for each distinct label of the panels."""
    entries: dict[str, Artist] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    return entries


def say_no_example(axes: Axes, message: str) -> None:
    """Fill a panel with a message, where the data holds nothing to show."""
    axes.text(0.5, 0.5, message, ha="center", va="center", transform=axes.transAxes, wrap=True)
    axes.grid(visible=False)
    axes.tick_params(labelbottom=False, labelleft=False)


def blank_figure(message: str, size: tuple[float, float] = (7, 1.5)) -> Figure:
    """Return a small figure that holds only a message."""
    figure, grid = new_figure(size=size)
    say_no_example(grid[0, 0], message)
    return figure
