"""Which `onset` models a run trains, and which scores which set. Light, for the Snakefile."""

import re
from dataclasses import dataclass
from typing import Any

from icualarms.forecast.onset.paths import SHIPPED
from icualarms.planning.datasets import DataSet, DataSets
from icualarms.planning.registry import Item

Predictions = list[dict[str, Any]]
_FIGURES = {
    "foresight": "New alarms that `onset` foresees against the tasks it raises, and how early. "
    "Each hourly forecast above the cut-off counts as a task. Bands are 95% intervals.",
    "calibration": "Forecast probabilities against what followed, in bins of at least 20 cases.",
    "cutoffs": "The paper's one-hour score against `onset`'s cut-off, on the paper's windows.",
}


@dataclass(frozen=True)
class OnsetPlan:
    """`runs` is whether `onset` is among the models. Its baseline is scored in any case."""

    sets: DataSets
    runs: bool
    folder: str

    @property
    def pattern(self) -> str:
        """For the wildcard `trained_on`."""
        return "|".join(map(re.escape, [*self.sets.training, self._all_training]))

    @property
    def trained(self) -> list[str]:
        """The model of all training sets together, if there is one."""
        return [f"{self.folder}/{self._all_training}"] if self.runs and self.sets.training else []

    def sources(self, trained_on: str) -> DataSets:
        return DataSets({name: self.sets[name] for name in trained_on.split("+")})

    def training_files(self, pattern: str, trained_on: str) -> list[str]:
        return [pattern.format(folder=data.folder) for data in self.sources(trained_on).values()]

    def model_for(self, data: DataSet) -> list[str]:
        if not self.runs:
            return []
        return [f"{self.folder}/{self._trained_on(data)}" if self.sets.training else str(SHIPPED)]

    def trial(self, data: DataSet, others: Predictions) -> dict[str, Any]:
        """A `scoring.Comparison`."""
        rivals = [(of["model"], of["trained_on"]) for of in others if of["tested_on"] == data.name]
        names = {"trained_on": self._trained_on(data), "tested_on": data.name}
        return names | {"label": data.label, "rivals": rivals}

    def rival_files(self, data: DataSet, others: Predictions) -> list[str]:
        return [file for of in others if of["tested_on"] == data.name for file in of["files"]]

    def items(self, scores: list[str], cutoff: float) -> list[Item]:
        inputs, arguments = {"scores": scores}, {"cutoff": cutoff}
        return [
            Item(f"onset_{name}", caption, f"report.onset.figures:{name}", inputs, arguments)
            for name, caption in _FIGURES.items()
            if self.runs
        ]

    @property
    def _all_training(self) -> str:
        return "+".join(self.sets.training) or ("shipped" if self.runs else "nothing")

    def _trained_on(self, data: DataSet) -> str:
        """A training set is cross-validated. A test set meets all training sets together."""
        return data.name if data.role == "train" else self._all_training
