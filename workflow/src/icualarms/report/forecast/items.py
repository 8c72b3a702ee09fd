"""Declares the tables and figures of Chromik et al."""

from functools import partial
from typing import Any

from icualarms.forecast.catalogue import PAPER_BOUNDS
from icualarms.forecast.plan import Forecasters
from icualarms.planning.registry import Item


def paper_items(
    plan: Forecasters, vital_names: dict[str, Any], tables: dict[str, str]
) -> list[Item]:
    """All show the vital set `plan.shown`, whose prepared files `tables` holds by name."""
    label = plan.shown.label if plan.shown else ""
    arguments = {"vitals": plan.vitals, "vital_names": vital_names, "label": label}
    item = partial(Item, arguments=arguments, labeller="report.forecast.tables:data_label")

    def inputs(*names: str) -> dict[str, Any]:
        return {name: tables[name] for name in (*names, "hours")}  # the labeller reads `hours`

    def tallies(*families: str) -> dict[str, Any]:
        """The baseline's and these families'. Only ARIMA by itself is shown at every lag."""
        lags = plan.lags if families == ("arima",) else plan.lags[:1]
        return {"tallies": plan.tallies([plan.shown], ["simple", *families], lags)} | inputs()

    return [
        item(
            "chromik_table1",
            "The items kept from the chart events.",
            "report.forecast.tables:item_ids",
        ),
        item(
            "chromik_table2",
            "The valid range of each vital, inclusive.",
            "report.forecast.tables:ranges",
        ),
        item(
            "chromik_table3",
            "The ARIMA and ARIMAX models.",
            "report.forecast.tables:statistical_models",
            arguments=arguments | {"lags": plan.lags},
        ),
        item("chromik_table4", "The network models.", "report.forecast.tables:networks"),
        item(
            "chromik_fig1",
            "Measurements and limits before cleaning.",
            "report.forecast.distributions:before",
            inputs("distributions"),
        ),
        item(
            "chromik_fig2",
            "Measurements and limits within the valid range.",
            "report.forecast.distributions:after",
            inputs("distributions"),
        ),
        item(
            "chromik_fig3",
            "An exact swap of limits, and its repair.",
            "report.forecast.repairs:swap",
            inputs("settings", "events"),
        ),
        item(
            "chromik_fig4",
            "Overlapping limits, and their removal.",
            "report.forecast.repairs:overlap",
            inputs("settings", "events"),
        ),
        item(
            "chromik_fig5",
            "Statistical models by input size. Each size has its own windows.",
            "report.forecast.comparisons:by_lags",
            tallies("arima"),
        ),
        item(
            "chromik_fig6",
            "Statistical models on high and low alarms.",
            "report.forecast.comparisons:statistical_by_direction",
            tallies("arima"),
        ),
        item(
            "chromik_fig7",
            "Networks by cell type.",
            "report.forecast.comparisons:by_cell",
            tallies("network"),
        ),
        item(
            "chromik_fig8",
            "Networks by scaling.",
            "report.forecast.comparisons:by_scaling",
            tallies("network", PAPER_BOUNDS),
        ),
        item(
            "chromik_fig9",
            "Networks on high and low alarms.",
            "report.forecast.comparisons:networks_by_direction",
            tallies("network"),
        ),
        item(
            "chromik_fig10",
            "The best statistical model and the best network. As in the paper, they are picked by "
            "the score shown, which flatters them.",
            "report.forecast.comparisons:best_scores",
            tallies("arima", "network"),
        ),
        item(
            "chromik_fig11",
            "Confusion counts of the models in Figure 10.",
            "report.forecast.comparisons:best_counts",
            tallies("arima", "network"),
        ),
    ]
