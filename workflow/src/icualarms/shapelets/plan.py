"""Lists the files that the shapelet study makes. The Snakefile imports it, so it stays light."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from icualarms.planning.datasets import DataSets

DETAIL_TABLES = ("split_scores", "comparisons", "sweep", "sigma_scores", "sigma_sweep")
TABLES = ("scores", "quality", *DETAIL_TABLES)


@dataclass(frozen=True)
class ShapeletPlan:
    """The study's files below `folder`, for the `given` alarm sets. A repeat is one seed."""

    folder: str
    given: DataSets
    settings: dict[str, Any]
    seeds: int

    @property
    def sets(self) -> DataSets:
        """The sets that are scored: none, unless one of them is for training."""
        return self.given if self.given.training else DataSets()

    @property
    def titles(self) -> dict[str, str]:
        """Each set's title in figures."""
        return {
            name: f"Simulated {data.title}" if data.origin == "simulated" else data.title
            for name, data in self.sets.items()
        }

    @property
    def searches(self) -> list[str]:
        """The folder of each search job, which runs a range of repeats."""
        repeats, step = self.settings["repeats"], self.settings["repeats_per_job"]
        ranges = [(first, min(first + step, repeats) - 1) for first in range(0, repeats, step)]
        # Each further seed has a job of its own, so that one more reruns no other.
        ranges += [(repeat, repeat) for repeat in range(repeats, self.seeds)]
        return [f"search/{first}-{last}" for first, last in ranges]

    @property
    def tables(self) -> dict[str, str]:
        """The CSV files of the scoring job, by name."""
        return {name: f"{self.folder}/{name}.csv" for name in TABLES}

    def files(self, *names: str, training_only: bool = False) -> list[str]:
        """Return these files of every set."""
        # Without any data, the reader of the first set says what to add.
        sets = list(self.sets.training if training_only else self.sets) or ["challenge2015"]
        return [f"{self.folder}/{dataset}/{name}" for dataset in sets for name in names]

    def from_training_sets(self, pattern: str) -> Callable[[Any], list[str]]:
        """Return an input function: for a test-only set, this file of every training set."""

        def paths(wildcards: Any) -> list[str]:
            training = (
                self.sets.training if wildcards.dataset in self.sets.with_role("test") else ()
            )
            return [pattern.format_map({**wildcards, "dataset": name}) for name in training]

        return paths
