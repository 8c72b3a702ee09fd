"""Figures 3 and 4: a faulty pair of limits before and after cleaning. They show no id or date."""

from functools import partial
from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from icualarms.forecast.vitals import DIRECTIONS, Vital, VitalNames
from icualarms.report.forecast.distributions import SERIES, axis_label
from icualarms.report.items import Chart
from icualarms.report.style import GREY, blank_figure, new_figure

_REACH_HOURS = 24
_CANDIDATES = 20
_COLUMNS = ["stage", "series", "hours", "value", "vital"]


def swap(
    settings: Path, events: Path, vitals: dict[str, Vital], vital_names: dict[str, VitalNames]
) -> Chart:
    """Figure 3: an exact swap of the high and the low limit."""
    table = _best_example(settings, events, vitals, "swapped")
    return Chart(table, partial(_draw, vital_names=vital_names, fault="exact swap of limits"))


def overlap(
    settings: Path, events: Path, vitals: dict[str, Vital], vital_names: dict[str, VitalNames]
) -> Chart:
    """Figure 4: a low limit that is not below the high one."""
    table = _best_example(settings, events, vitals, "overlapping")
    return Chart(table, partial(_draw, vital_names=vital_names, fault="overlap of limits"))


def _best_example(
    settings: Path, events: Path, vitals: dict[str, Vital], fault: str
) -> pd.DataFrame:
    """Return that of the first few faults which has the most values around it."""
    faults = pd.read_parquet(settings, filters=[(fault, "==", True)]).head(_CANDIDATES)
    examples = [
        _example(settings, events, found.stay_id, found.vital, vitals[found.vital], found.time)
        for found in faults.itertuples()
    ]
    return max(examples, key=_values_on_both_sides, default=pd.DataFrame(columns=_COLUMNS))


def _values_on_both_sides(example: pd.DataFrame) -> int:
    limits = example[example["series"] != "measurement"]
    measured = example[example["series"] == "measurement"]
    both_sides = int(limits["hours"].min() < 0) + int(limits["hours"].max() > 0)
    return both_sides * measured["hours"].round().nunique()


def _example(
    settings: Path, events: Path, stay: int, name: str, vital: Vital, time: pd.Timestamp
) -> pd.DataFrame:
    """Return the limits and measurements within a day of `time`, before and after cleaning."""
    limits = pd.read_parquet(settings, filters=[("stay_id", "==", stay), ("vital", "==", name)])
    measured = pd.read_parquet(events, filters=[("stay_id", "==", stay), ("vital", "==", name)])
    measured = measured[
        measured["series"].eq("measurement") & measured["value"].between(*vital.range)
    ]
    stages = {
        "before": limits.assign(high=limits["charted_high"], low=limits["charted_low"]),
        "after": limits[~limits["overlapping"]],
    }
    parts = []
    for stage, rows in stages.items():
        series = {side: rows.assign(value=rows[side]).dropna(subset="value") for side in DIRECTIONS}
        for kind, values in (series | {"measurement": measured}).items():
            hours = (values["time"] - time) / pd.Timedelta(hours=1)
            # The last earlier limit is still in force where the figure starts.
            carried = (hours == hours[hours <= -_REACH_HOURS].max()) & (kind != "measurement")
            shown = values.assign(hours=hours.clip(lower=-_REACH_HOURS), stage=stage, series=kind)
            parts.append(shown[(hours.abs() <= _REACH_HOURS) | carried])
    return pd.concat(parts).assign(vital=name)[_COLUMNS]


def _draw(table: pd.DataFrame, vital_names: dict[str, VitalNames], fault: str) -> Figure:
    if table.empty:
        return blank_figure(f"The data holds no {fault}.", size=(8, 2))
    figure, axes = new_figure(2, size=(8, 5.5), sharex=True, sharey=True)
    for panel, stage in zip(axes[:, 0], ("before", "after"), strict=True):
        _draw_stage(panel, table[table["stage"] == stage], table["hours"].max())
        title = f"{fault.capitalize()}, {stage} cleaning"
        panel.set(title=title, ylabel=axis_label(vital_names[table["vital"].iloc[0]]))
    axes[1, 0].set_xlabel("Time from the faulty setting (h)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _draw_stage(axes: Axes, rows: pd.DataFrame, end: float) -> None:
    for side, dashes in zip(DIRECTIONS, ("-", "--"), strict=True):
        limit, (label, colour) = rows[rows["series"] == side], SERIES[side]
        if len(limit):
            values = [*limit["value"], limit["value"].iloc[-1]]
            axes.step(
                [*limit["hours"], end], values, dashes, where="post", color=colour, label=label
            )
    measured = rows[rows["series"] == "measurement"]
    sns.scatterplot(
        measured, x="hours", y="value", color=GREY, label="Measurement", legend=False, ax=axes
    )
