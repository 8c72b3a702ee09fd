"""One stay over time: its vitals, limits and alarms, and the risk that was forecast."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from icualarms.errors import RESEARCH_ONLY
from icualarms.forecast.onset.timeline import HOUR
from icualarms.forecast.preparation.metadata import SourceMetadata
from icualarms.forecast.vitals import DIRECTIONS, VitalNames
from icualarms.storage.atomic import atomic_path

_COLOURS = {"high": "#D55E00", "low": "#0072B2"}


@dataclass(frozen=True)
class StayPlotter:
    vital_names: dict[str, VitalNames]
    facts: SourceMetadata
    horizon: int
    cutoff: float

    def draw_all(
        self,
        stays: list,
        folder: Path,
        hours: pd.DataFrame,
        alarms: pd.DataFrame,
        risks: pd.DataFrame,
    ) -> None:
        tables = [table[table["stay_id"].isin(stays)] for table in (hours, alarms, risks)]
        taken: set[str] = set()
        for stay in stays:
            # An id is any text, and some file systems ignore case.
            name = f"stay_{re.sub(r'[^A-Za-z0-9_-]', '_', str(stay))[:80]}"
            while name.lower() in taken:
                name += "_"
            taken.add(name.lower())
            figure = self.draw(stay, *(table[table["stay_id"] == stay] for table in tables))
            with atomic_path(folder / f"{name}.png") as scratch:
                figure.savefig(scratch, dpi=100)

    def draw(
        self, stay: object, hours: pd.DataFrame, alarms: pd.DataFrame, risks: pd.DataFrame
    ) -> Figure:
        vitals = [vital for vital in self.vital_names if (hours["vital"] == vital).any()]
        figure = Figure(figsize=(12, 1.3 + 2.4 * len(vitals)), layout="constrained")
        panels = figure.subplots(2 * len(vitals), sharex=True, height_ratios=[2, 1] * len(vitals))
        for vital, (above, below) in zip(vitals, panels.reshape(-1, 2), strict=True):
            own = [table[table["vital"] == vital] for table in (hours, alarms, risks)]
            self._draw_values(above, *own[:2])
            self._draw_risks(below, own[2])
            wording = self.vital_names[vital]
            unit = f" ({wording.unit})" if wording.unit else ""
            above.set_ylabel(wording.label + unit, parse_math=False)
        if self.facts.offsets:
            panels[-1].set_xlabel("Hours")
        else:
            panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
        entries: dict[str, Artist] = {}
        for axes in panels:
            handles, labels = axes.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
            axes.grid(color="0.92")
        entries = dict(sorted(entries.items(), key=lambda entry: entry[0].split()[::-1]))
        figure.legend(entries.values(), entries, loc="outside right upper", frameon=False)
        ahead = "hour" if self.horizon == 1 else f"{self.horizon} hours"
        limits = "assumed" if self.facts.assumed else "charted"
        title = f"Stay {stay}: {limits} limits, and the risk of an alarm in the coming {ahead}"
        figure.suptitle(title, size=11, parse_math=False)
        figure.supxlabel(RESEARCH_ONLY, size=8, color="0.3")
        return figure

    def _draw_values(self, axes: Axes, hours: pd.DataFrame, alarms: pd.DataFrame) -> None:
        shown = self.facts.shown_hours
        line = _broken_at_gaps(hours)
        axes.plot(shown(line["hour"]), line["median"], ".-", color="black", ms=3, lw=0.8)
        axes.vlines(shown(hours["hour"]), hours["min"], hours["max"], color="0.6", lw=1)
        for side in DIRECTIONS:
            limit, colour = hours[f"next_limit_{side}"], _COLOURS[side]
            if limit.notna().any():
                label = f"{'assumed ' * bool(hours[f'assumed_{side}'].any())}{side} limit"
                times = shown(hours["hour"] + HOUR)
                axes.step(times, limit, "--", where="post", color=colour, lw=1, label=label)
            if len(events := alarms[alarms["direction"] == side]):
                times, label = shown(events["time"].dt.floor("h")), f"{side} alarm"
                axes.plot(times, events["value"], "o", color=colour, ms=5, label=label)

    def _draw_risks(self, axes: Axes, risks: pd.DataFrame) -> None:
        for side, rows in risks.groupby("direction"):
            line = _broken_at_gaps(rows)
            times, colour = self.facts.shown_hours(line["hour"]), _COLOURS[side]
            axes.plot(times, line["probability"], ".-", c=colour, label=f"{side} risk", ms=2, lw=1)
        axes.axhline(self.cutoff, color="0.4", lw=0.8, ls=":", label="cut-off")
        axes.set(ylim=(-0.04, 1.04), yticks=[0, 0.5, 1], ylabel="Risk")


def _broken_at_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """With an empty row in each gap, so that no line suggests values there."""
    gaps = np.setdiff1d(rows["hour"] + HOUR, rows["hour"])[:-1]
    return pd.concat([rows, pd.DataFrame({"hour": gaps})]).sort_values("hour")
