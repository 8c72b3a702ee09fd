"""Lists the cross-validations that the settings ask for, and the files of their jobs."""

from dataclasses import dataclass, replace
from typing import Any

SIGNALS = ("II", "ABP", "PPG")
FUSED = "fused"
SUBSET = "subset_"
# Runs are scored in groups, so that a table needs only its own.
TABLE_GROUPS = {3: "subset_all", 4: "subset_VTA", 5: "types", 6: "types"}
Runs = list[dict[str, str]]


@dataclass(frozen=True)
class AttentionPlan:
    """The study's runs and their files.

    A run is one cross-validation, named by its experiment, signal and loss. Each fold is a job,
    for each of the `seeds`, which `study_seeds` gives.
    """

    settings: dict[str, Any]
    seeds: dict[str, int]

    @property
    def experiments(self) -> list[str]:
        """The experiments that have any signal to run on."""
        return [name for name, signals in self.settings["experiments"].items() if signals]

    @property
    def groups(self) -> dict[str, Runs]:
        """The runs that are scored together, by the group's name."""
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
        """Return a run for each signal of these experiments, with the configured loss."""
        loss = self.settings["training"]["loss"]
        return [
            {"experiment": experiment, "signal": signal, "loss": loss}
            for experiment in experiments
            for signal in self.settings["experiments"][experiment]
        ]

    def lead_ii(self, *experiments: str) -> Runs:
        """Return those runs of these experiments that use lead II alone."""
        return [run for run in self.runs(*experiments) if run["signal"] == "II"]

    def folds(self, experiment: str) -> int:
        return self.settings["subset_folds" if experiment.startswith(SUBSET) else "type_folds"]

    def job(self, experiment: str, signal: str, fold: str, seed_folder: str) -> dict[str, Any]:
        """Return the fields of a `TrainingJob`, given its wildcards."""
        return {
            "experiment": experiment,
            "folds": self.folds(experiment),
            "inner_folds": self.settings["inner_folds"],
            "seed": self.seeds[seed_folder],
            "signal": signal,
            "fold": int(fold),
        }

    def first_seed(self) -> "AttentionPlan":
        return replace(self, seeds={"": self.seeds[""]})

    def files(self, folder: str, runs: Runs | None = None, name: str = "predictions") -> list[str]:
        """Return the table `name` of each job of `runs`, or of every run."""
        if runs is None:
            runs = [run for group in self.groups.values() for run in group]
        paths = (
            f"{folder}jobs/{seed_folder}{run['experiment']}/{run['signal']}/{run['loss']}/{fold}/"
            f"{name}.parquet"
            for seed_folder in self.seeds
            for run in runs
            for fold in range(self.folds(run["experiment"]))
        )
        return list(dict.fromkeys(paths))
