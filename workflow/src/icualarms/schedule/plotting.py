"""Draws one stay over time: its vitals, limits and alarms, and the risk that was forecast."""

import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from icualarms.errors import RESEARCH_ONLY
from icualarms.forecast.preparation.metadata import SourceMetadata
from icualarms.forecast.vitals import DIRECTIONS, VitalNames
from icualarms.onset.timeline import HOUR
from icualarms.sources.tables.zones import MINUTE, offset_name
from icualarms.storage.atomic import atomic_path
from icualarms.storage.outputs import check_plot

_COLOURS = {"high": "#D55E00", "low": "#0072B2"}
_LONGEST_NAME, _LONGEST_NAME_BYTES = 80, 160  # file systems allow 255 bytes


@dataclass(frozen=True)
class StayPlotter:
    """Draws stays, with the risk of an alarm within `horizon` hours against the `cutoff`."""

    vital_names: dict[str, VitalNames]
    facts: SourceMetadata
    horizon: int
    cutoff: float
    limits: str = "charted"  # where the limits come from, unless they are assumed

    def draw_all(
        self,
        stays: list,
        folder: Path,
        hours: pd.DataFrame,
        alarms: pd.DataFrame,
        risks: pd.DataFrame,
    ) -> None:
        """Save a picture of each of the `stays` in `folder`."""
        tables = [table[table["stay_id"].isin(stays)] for table in (hours, alarms, risks)]
        for stay, name in file_names(stays).items():
            figure = self.draw(stay, *(table[table["stay_id"] == stay] for table in tables))
            check_plot(folder / name)
            with atomic_path(folder / name) as scratch:
                figure.savefig(scratch, dpi=100)

    def draw(
        self, stay: object, hours: pd.DataFrame, alarms: pd.DataFrame, risks: pd.DataFrame
    ) -> Figure:
        """Return the figure of one stay, from its own rows of the three tables."""
        if "hour" not in alarms:
            alarms = alarms.assign(hour=alarms["time"].dt.floor("h"))
        if clock := self.facts.clock:
            # The last hour's offset holds throughout, so that the axis never runs backwards.
            offset = clock.offsets_of((hours["hour"] + HOUR).nlargest(1).to_numpy())[0]
            shift = offset - clock.base * MINUTE
            figure = replace(self, facts=replace(self.facts, clock=None)).draw(
                stay,
                hours.assign(hour=hours["hour"] + shift),
                alarms.assign(hour=alarms["hour"] + shift),
                risks.assign(hour=risks["hour"] + shift),
            )
            figure.axes[-1].set_xlabel(f"Time ({offset_name(offset // MINUTE)})")
            return figure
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
        limits = "assumed" if self.facts.assumed else self.limits
        title = f"Stay {stay}: {limits} limits, and the risk of an alarm in the coming {ahead}"
        figure.suptitle(_drawable(title), size=11, parse_math=False)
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
                is_assumed = hours[f"assumed_{side}"].any()
                label = f"assumed {side} limit" if is_assumed else f"{side} limit"
                times = shown(hours["hour"] + HOUR)
                axes.step(times, limit, "--", where="post", color=colour, lw=1, label=label)
            events = alarms[alarms["direction"] == side]
            if len(events):
                times, label = shown(events["hour"]), f"{side} alarm"
                axes.plot(times, events["value"], "o", color=colour, ms=5, label=label)
        if not np.isfinite(axes.dataLim.intervaly).all():
            axes.set_yticks([])  # a log may hold nothing of this vital

    def _draw_risks(self, axes: Axes, risks: pd.DataFrame) -> None:
        for side, rows in risks.groupby("direction"):
            line = _broken_at_gaps(rows)
            times, colour = self.facts.shown_hours(line["hour"]), _COLOURS[side]
            axes.plot(times, line["probability"], ".-", c=colour, label=f"{side} risk", ms=2, lw=1)
        axes.axhline(self.cutoff, color="0.4", lw=0.8, ls=":", label="cut-off")
        axes.set(ylim=(-0.04, 1.04), yticks=[0, 0.5, 1], ylabel="Risk")


def file_names(stays: list) -> dict[object, str]:
    """Return a distinct file name for each stay, with the letters of its id in any script."""

    def stem(stay: object) -> str:
        kept = (c if unicodedata.category(c)[0] in "LMN" or c == "-" else "_" for c in str(stay))
        short = "".join(kept)[:_LONGEST_NAME].encode()[:_LONGEST_NAME_BYTES]
        return short.decode(errors="ignore")

    names, taken = {}, set()
    # An id that needs no change keeps its name. No other stem has a point, so none ends in .2.
    for stay in sorted(stays, key=lambda stay: (stem(stay) != str(stay), str(stay))):
        name, count = stem(stay), 1
        # Some file systems ignore case.
        while (key := unicodedata.normalize("NFKC", name).casefold()) in taken:
            count += 1
            name = f"{stem(stay)}.{count}"
        taken.add(key)
        names[stay] = f"stay_{name}.png"
    return names


def _drawable(text: str) -> str:
    """Return the text with its code in place of each character that the font lacks."""
    font = get_font(findfont(FontProperties()))
    return "".join(c if font.get_char_index(ord(c)) else f"[U+{ord(c):04X}]" for c in text)


def _broken_at_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with an empty one in each gap, so that no line suggests values there."""
    gaps = np.setdiff1d(rows["hour"] + HOUR, rows["hour"])[:-1]
    return pd.concat([rows, pd.DataFrame({"hour": gaps})]).sort_values("hour")
