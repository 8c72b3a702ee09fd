"""Which files the study makes, and its paper items. Planning imports this, so it stays light."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from icualarms.planning.datasets import DataSets
from icualarms.planning.registry import Item, Study

_TABLES = ("split_scores", "comparisons", "sweep", "sigma_scores", "sigma_sweep")


@dataclass(frozen=True)
class ShapeletPlan:
    folder: str
    given: DataSets
    settings: dict[str, Any]

    @property
    def sets(self) -> DataSets:
        """Test-only sets need a training set beside them."""
        return self.given if self.given.training else DataSets()

    @property
    def titles(self) -> dict[str, str]:
        return {
            name: f"Simulated {data.title}" if data.origin == "simulated" else data.title
            for name, data in self.sets.items()
        }

    @property
    def searches(self) -> list[str]:
        repeats, step = self.settings["repeats"], self.settings["repeats_per_job"]
        return [f"search/{at}-{min(at + step, repeats) - 1}" for at in range(0, repeats, step)]

    @property
    def tables(self) -> dict[str, str]:
        return {name: f"{self.folder}/{name}.csv" for name in ("scores", "quality", *_TABLES)}

    def files(self, *names: str, training_only: bool = False) -> list[str]:
        # Without any data, the reader of the first set says what to add.
        sets = list(self.sets.training if training_only else self.sets) or ["challenge2015"]
        return [f"{self.folder}/{dataset}/{name}" for dataset in sets for name in names]

    def lent(self, pattern: str) -> Callable[[Any], list[str]]:
        """An input that is this file of every training set for a test-only set, else nothing."""

        def paths(wildcards: Any) -> list[str]:
            lenders = self.sets.training if wildcards.dataset in self.sets.with_role("test") else ()
            return [pattern.format_map({**wildcards, "dataset": name}) for name in lenders]

        return paths

    def study(self) -> Study:
        tables = self.tables
        return Study(
            "shapelets",
            self.sets,
            ("challenge2015", "mimic2", "alarm_sets"),
            self._items(),
            scores=tables["scores"],
            quality=tables["quality"],
            claims=f"{self.folder}/claims.csv",
            files=[tables[name] for name in _TABLES],
        )

    def _items(self) -> list[Item]:
        def item(name: str, builder: str, caption: str, inputs: dict[str, Any], *used: str) -> Item:
            arguments = {key: (self.settings | {"titles": self.titles})[key] for key in used}
            builder = f"report.shapelets.{builder}"
            return Item(f"roychoudhury_{name}", caption, builder, inputs, arguments)

        def tables(*names: str) -> dict[str, str]:
            return {name: self.tables[name] for name in names}

        examples = {
            "cases": self.files("cases.parquet", training_only=True),
            "searches": self.files(self.searches[0], training_only=True),
        }
        return [
            item(
                "table1",
                "tables:table1",
                "Weighted accuracy in percent: mean and deviation over the splits.",
                tables("scores"),
            ),
            item(
                "table3",
                "tables:table3",
                "Alarms with 20 s of lead II and no missing sample.",
                {"cases": self.files("cases.parquet")},
            ),
            item(
                "table4",
                "tables:table4",
                "True alarm detection (TAD), false alarm suppression (FAS), earliness and weighted "
                "accuracy (WAcc) in percent: mean and deviation over the splits. The paired t-test "
                "compares 1-MEDSCU with the best of the paper's baselines; the splits share their "
                "data, so its p-values are too small.",
                tables("scores", "comparisons"),
            ),
            item(
                "table_sigma",
                "tables:sigma_table",
                "1-MEDSCU, in percent, with Equation 4's sigma from all training series and from "
                "the matching ones. The paper does not say which it used.",
                tables("sigma_scores"),
            ),
            item(
                "fig1",
                "examples:figure1",
                "The best shapelet (black) of each class in the first split, in the alarm that it "
                "comes from.",
                examples,
                "titles",
            ),
            item(
                "fig2",
                "sweeps:figure2",
                "True alarms kept and false alarms suppressed by 1-MEDSCU, by the confidence "
                "needed to suppress. The baselines, at the right, use no confidence.",
                tables("sigma_sweep", "scores"),
                "titles",
                "sigma",
            ),
            item(
                "fig3",
                "sweeps:figure3",
                "How early 1-MEDSCU decides, by the confidence needed to suppress. Higher is "
                "earlier.",
                tables("sigma_sweep", "scores"),
                "titles",
                "sigma",
            ),
            item(
                "fig4",
                "examples:figure4",
                "A true alarm that EDSC suppresses and 1-MEDSCU keeps: of those in the first "
                "repeat, the one with the longest wait between the two decisions.",
                examples,
                "titles",
                "sigma",
                "confidence",
            ),
        ]
