"""Which cross-validations the settings ask for, and the folders of their jobs."""

from dataclasses import dataclass
from typing import Any

SIGNALS = ("II", "ABP", "PPG")
FUSED = "fused"
SUBSET = "subset_"
# Runs are scored in groups, so that a table needs only its own.
TABLE_GROUPS = {3: "subset_all", 4: "subset_VTA", 5: "types", 6: "types"}
Runs = list[dict[str, str]]


@dataclass(frozen=True)
class Plan:
    """A run is one cross-validation (an experiment, a signal and a loss); each fold is a job."""

    settings: dict[str, Any]
    seed: int

    @property
    def experiments(self) -> list[str]:
        return [name for name, signals in self.settings["experiments"].items() if signals]

    @property
    def groups(self) -> dict[str, Runs]:
        compared = self.settings["compare_losses"]
        losses = dict.fromkeys([self.settings["training"]["loss"], *compared["losses"]])
        lead_ii = self.lead_ii(compared["experiment"])
        return {
            "subset_all": self.runs("subset_all"),
            "subset_VTA": self.runs("subset_VTA"),
            "types": self.runs("ASY", "EBR", "ETC", "VTA", "VFB"),
            "losses": [run | {"loss": loss} for run in lead_ii for loss in losses],
        }

    def runs(self, *experiments: str) -> Runs:
        loss = self.settings["training"]["loss"]
        return [
            {"experiment": experiment, "signal": signal, "loss": loss}
            for experiment in experiments
            for signal in self.settings["experiments"][experiment]
        ]

    def lead_ii(self, *experiments: str) -> Runs:
        return [run for run in self.runs(*experiments) if run["signal"] == "II"]

    def design(self, experiment: str) -> dict[str, Any]:
        return {
            "experiment": experiment,
            "folds": self.settings[f"{SUBSET if experiment.startswith(SUBSET) else 'type_'}folds"],
            "inner_folds": self.settings["inner_folds"],
            "seed": self.seed,
        }

    def files(self, folder: str, runs: Runs | None = None, name: str = "predictions") -> list[str]:
        """The table `name` of each job of `runs`, or of every run."""
        if runs is None:
            runs = [run for group in self.groups.values() for run in group]
        paths = (
            f"{folder}jobs/{run['experiment']}/{run['signal']}/{run['loss']}/{fold}/{name}.parquet"
            for run in runs
            for fold in range(self.design(run["experiment"])["folds"])
        )
        return list(dict.fromkeys(paths))
