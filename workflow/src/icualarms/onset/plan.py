"""Lists the `onset` models that a run trains, and the sets that each is scored on."""

import re
from dataclasses import dataclass
from typing import Any

from icualarms.onset.paths import SHIPPED
from icualarms.planning.datasets import DataSet, DataSets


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

    def training_files(self, pattern: str, trained_on: str, seed_folder: str = "") -> list[str]:
        """Return the file `pattern` of each set that the model trains on."""
        sets = self.sources(trained_on).values()
        return [pattern.format(folder=data.folder, seed_folder=seed_folder) for data in sets]

    def model_for(self, data: DataSet, seed_folder: str) -> list[str]:
        """Return the folder of the model that forecasts this set, if `onset` runs."""
        if not self.runs:
            return []
        trained = f"{self.folder}/{seed_folder}{self._trained_on(data)}"
        return [trained if self.sets.training else str(SHIPPED)]

    def comparison(self, data: DataSet, rivals: list[dict[str, Any]]) -> dict[str, Any]:
        """Return the fields of a `scoring.ComparedModels`: `onset` and others on this set."""
        names = {"trained_on": self._trained_on(data), "tested_on": data.name}
        return names | {"label": data.label, "rivals": rivals}

    @property
    def _all_training(self) -> str:
        return "+".join(self.sets.training) or ("shipped" if self.runs else "nothing")

    def _trained_on(self, data: DataSet) -> str:
        """Return a training set's own name, since it is cross-validated, or else all of them."""
        return data.name if data.role == "train" else self._all_training
