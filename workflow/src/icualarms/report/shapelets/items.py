"""Declares the tables and figures of Roychoudhury et al."""

from icualarms.planning.registry import Item
from icualarms.shapelets.plan import ShapeletPlan


def paper_items(plan: ShapeletPlan) -> list[Item]:
    """The tables and sweeps show every set. The examples come from the training sets."""

    def inputs(*names: str) -> dict[str, str]:
        return {name: plan.tables[name] for name in names}

    examples = {
        "cases": plan.files("cases.parquet", training_only=True),
        "searches": plan.files(plan.searches[0], training_only=True),
    }
    titles = {"titles": plan.titles}
    with_sigma = titles | {"sigma": plan.settings["sigma"]}
    return [
        Item(
            "roychoudhury_table1",
            "Weighted accuracy in percent: mean and deviation over the splits.",
            "report.shapelets.tables:table1",
            inputs("scores"),
        ),
        Item(
            "roychoudhury_table3",
            "Alarms with 20 s of lead II and no missing sample.",
            "report.shapelets.tables:table3",
            {"cases": plan.files("cases.parquet")},
        ),
        Item(
            "roychoudhury_table4",
            "True alarm detection (TAD), false alarm suppression (FAS), earliness and weighted "
            "accuracy (WAcc) in percent: mean and deviation over the splits. The paired t-test "
            "compares 1-MEDSCU with the best of the paper's baselines; the splits share their "
            "data, so its p-values are too small.",
            "report.shapelets.tables:table4",
            inputs("scores", "comparisons"),
        ),
        Item(
            "roychoudhury_table_sigma",
            "1-MEDSCU, in percent, with Equation 4's sigma from all training series and from "
            "the matching ones. The paper does not say which it used.",
            "report.shapelets.tables:sigma_table",
            inputs("sigma_scores"),
        ),
        Item(
            "roychoudhury_fig1",
            "The best shapelet (black) of each class in the first split, in the alarm that it "
            "comes from.",
            "report.shapelets.examples:figure1",
            examples,
            titles,
        ),
        Item(
            "roychoudhury_fig2",
            "True alarms kept and false alarms suppressed by 1-MEDSCU, by the confidence "
            "needed to suppress. The baselines, at the right, use no confidence.",
            "report.shapelets.sweeps:figure2",
            inputs("sigma_sweep", "scores"),
            with_sigma,
        ),
        Item(
            "roychoudhury_fig3",
            "How early 1-MEDSCU decides, by the confidence needed to suppress. Higher is earlier.",
            "report.shapelets.sweeps:figure3",
            inputs("sigma_sweep", "scores"),
            with_sigma,
        ),
        Item(
            "roychoudhury_fig4",
            "A true alarm that EDSC suppresses and 1-MEDSCU keeps: of those in the first "
            "repeat, the one with the longest wait between the two decisions.",
            "report.shapelets.examples:figure4",
            examples,
            with_sigma | {"confidence": plan.settings["confidence"]},
        ),
    ]
