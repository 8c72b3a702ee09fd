"""The paper's tables and figures, all of one vital set. Light, since the Snakefile imports it."""

from collections.abc import Callable
from typing import Any

from icualarms.forecast.catalogue import PAPER_BOUNDS
from icualarms.forecast.plan import Forecasters
from icualarms.planning.registry import Item

_TABLES = {
    "table1": ("tables:item_ids", "The items kept from the chart events."),
    "table2": ("tables:ranges", "The valid range of each vital, inclusive."),
    "table3": ("tables:statistical_models", "The ARIMA and ARIMAX models."),
    "table4": ("tables:networks", "The network models."),
}
_DISTRIBUTIONS = {
    "fig1": ("distributions:before", "Measurements and limits before cleaning."),
    "fig2": ("distributions:after", "Measurements and limits within the valid range."),
}
_REPAIRS = {
    "fig3": ("repairs:swap", "An exact swap of limits, and its repair."),
    "fig4": ("repairs:overlap", "Overlapping limits, and their removal."),
}
_BEST = (
    "The best statistical model and the best network. As in the paper, they are picked by the "
    "score shown, which flatters them."
)
# Each with the families that it shows beside the baseline.
_COMPARISONS = {
    "fig5": (
        "by_lags",
        "Statistical models by input size. Each size has its own windows.",
        "arima",
    ),
    "fig6": ("statistical_by_direction", "Statistical models on high and low alarms.", "arima"),
    "fig7": ("by_cell", "Networks by cell type.", "network"),
    "fig8": ("by_scaling", "Networks by scaling.", "network", PAPER_BOUNDS),
    "fig9": ("networks_by_direction", "Networks on high and low alarms.", "network"),
    "fig10": ("best_scores", _BEST, "arima", "network"),
    "fig11": ("best_counts", "Confusion counts of the models in Figure 10.", "arima", "network"),
}


def paper_items(
    run: Forecasters, vital_names: dict[str, Any], files_of: Callable[[str], dict[str, str]]
) -> list[Item]:
    """`files_of` gives the prepared tables in a set's folder."""
    files = files_of(run.shown.folder if run.shown else "")
    label = run.shown.label if run.shown else ""

    def item(name: str, builder: str, caption: str, inputs: dict[str, Any]) -> Item:
        arguments = {"vitals": run.vitals, "vital_names": vital_names, "label": label}
        return Item(
            f"chromik_{name}",
            caption,
            f"report.forecast.{builder}",
            inputs | {"hours": files["hours"]} if inputs else {},
            arguments | ({"lags": run.lags} if name == "table3" else {}),
            labeller="report.forecast.tables:data_label",
        )

    groups = [
        (_TABLES, ()),
        (_DISTRIBUTIONS, ("distributions",)),
        (_REPAIRS, ("settings", "events")),
    ]
    items = [
        item(name, builder, caption, {table: files[table] for table in tables})
        for group, tables in groups
        for name, (builder, caption) in group.items()
    ]
    for name, (builder, caption, *families) in _COMPARISONS.items():
        lags = run.lags if families == ["arima"] else run.lags[:1]
        tallies = run.tallies([run.shown], ["simple", *families], lags)
        items.append(item(name, f"comparisons:{builder}", caption, {"tallies": tallies}))
    return items
