"""Lists the `onset` models that a run trains, and the sets that each is scored on."""

import re
from dataclasses import dataclass
from typing import Any

from icualarms.onset.paths import SHIPPED
from icualarms.planning.datasets import DataSet, DataSets

Predictions = list[dict[str, Any]]


@dataclass(frozen=True)
class OnsetPlan:
    """The `onset` models below `folder`.

    `runs` is whether `onset` is among the run's models. Its baseline is scored in any case.
    """

    sets: DataSets
    runs: bool
    folder: str

    @property
    def pattern(self) -> str:
        """The regular expression that the wildcard `trained_on` must match."""
        return "|".join(map(re.escape, [*self.sets.training, self._all_training]))

    @property
    def trained(self) -> list[str]:
        """The model of all training sets together, if there is one."""
        return [f"{self.folder}/{self._all_training}"] if self.runs and self.sets.training else []

    def sources(self, trained_on: str) -> DataSets:
        """Return the sets that a model's name, such as "a+b", stands for."""
        return DataSets({name: self.sets[name] for name in trained_on.split("+")})

    def training_files(self, pattern: str, trained_on: str) -> list[str]:
        """Return the file `pattern` of each set that the model trains on."""
        return [pattern.format(folder=data.folder) for data in self.sources(trained_on).values()]

    def model_for(self, data: DataSet) -> list[str]:
        """Return the folder of the model that forecasts this set, if `onset` runs."""
        if not self.runs:
            return []
        return [f"{self.folder}/{self._trained_on(data)}" if self.sets.training else str(SHIPPED)]

    def comparison(self, data: DataSet, others: Predictions) -> dict[str, Any]:
        """Return the fields of a `scoring.Comparison` of `onset` with other models on this set."""
        other_models = [
            (of["model"], of["trained_on"]) for of in others if of["tested_on"] == data.name
        ]
        names = {"trained_on": self._trained_on(data), "tested_on": data.name}
        return names | {"label": data.label, "other_models": other_models}

    def rival_files(self, data: DataSet, others: Predictions) -> list[str]:
        """Return the other models' predictions on this set."""
        return [file for of in others if of["tested_on"] == data.name for file in of["files"]]

    @property
    def _all_training(self) -> str:
        return "+".join(self.sets.training) or ("shipped" if self.runs else "nothing")

    def _trained_on(self, data: DataSet) -> str:
        """Return a training set's own name, since it is cross-validated, or else all of them."""
        return data.name if data.role == "train" else self._all_training
