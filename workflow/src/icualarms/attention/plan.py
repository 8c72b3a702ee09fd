"""Lists the cross-validations that the settings ask for, and the files of their jobs."""

from dataclasses import dataclass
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

    A run is one cross-validation, named by its experiment, signal and loss. Each fold is a job.
    """

    settings: dict[str, Any]
    seed: int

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

    def design(self, experiment: str) -> dict[str, Any]:
        """Return an experiment's numbers of folds and its seed, as a job's argument."""
        return {
            "experiment": experiment,
            "folds": self.settings[f"{SUBSET if experiment.startswith(SUBSET) else 'type_'}folds"],
            "inner_folds": self.settings["inner_folds"],
            "seed": self.seed,
        }

    def files(self, folder: str, runs: Runs | None = None, name: str = "predictions") -> list[str]:
        """Return the table `name` of each job of `runs`, or of every run."""
        if runs is None:
            runs = [run for group in self.groups.values() for run in group]
        paths = (
            f"{folder}jobs/{run['experiment']}/{run['signal']}/{run['loss']}/{fold}/{name}.parquet"
            for run in runs
            for fold in range(self.design(run["experiment"])["folds"])
        )
        return list(dict.fromkeys(paths))
