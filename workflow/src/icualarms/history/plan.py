"""Which models a run scores on which logs. It is light, since the Snakefile imports it."""

from itertools import product
from typing import Any

from icualarms.errors import InputError
from icualarms.evaluation.model_spec import ModelSpec, jobs_by_row, model_specs
from icualarms.evaluation.seeds import study_seeds
from icualarms.history.paths import BASELINE, KIND
from icualarms.planning.datasets import DataSet, DataSets


class LogForecastPlan:
    """A training log is cross-validated. A test log meets all training logs together."""

    def __init__(self, settings: dict[str, Any], logs: DataSets, folder: str) -> None:
        own = settings["log_forecast"]
        builtin = sorted({KIND, BASELINE} & own["per_model"].keys())
        if builtin:
            raise InputError(
                f"config: log_forecast.per_model is for your own classes, not '{builtin[0]}'. "
                f"The settings of {KIND} are under log_forecast.{KIND}."
            )
        named = model_specs("log_forecast", own["models"], own["per_model"], (KIND, BASELINE))
        self.models = {KIND: ModelSpec(KIND, settings=own[KIND])}
        self.models |= {key: model for key, model in named.items() if model.place}
        self.logs = logs
        self.predictions = f"{folder}/jobs/{{dataset}}/{{seed_folder}}{{model}}.parquet"
        self._validation = {name: own[name] for name in ("folds", "inner_folds")}
        # The shipped model forecasts once.
        self._seeds = study_seeds(settings) if logs.training else {"": settings["seed"]}

    def training_for(self, log: DataSet) -> DataSets:
        """Return the other logs that a model trains on, before it forecasts `log`."""
        return DataSets() if log.role == "train" else self.logs.training

    def experiment(
        self, model: str, log: DataSet | None = None, seed_folder: str = ""
    ) -> dict[str, Any]:
        """Return the fields of a `job.LogExperiment`. Without `log`, for all training logs."""
        source = log.label if log and log.role == "train" else self.logs.training.label
        return self._validation | {
            "model": self.models[model],
            "seed": self._seeds[seed_folder],
            "source": source,
        }

    def scored(self, log: DataSet, alarms: str) -> dict[str, Any]:
        """Return the fields of a `scoring.ScoredLog`."""
        trained_on = log.name if log.role == "train" else "+".join(self.logs.training) or "shipped"
        files = {
            model: [
                [self._file(log, key, seed_folder) for key in keys] for seed_folder in self._seeds
            ]
            for model, keys in jobs_by_row(self.models).items()
        }
        names = {"tested_on": log.name, "trained_on": trained_on, "data": log.label}
        return names | {"alarms": alarms, "predictions": files}

    @property
    def files(self) -> list[str]:
        """The predictions of every model and seed, on every log."""
        return [self._file(*job) for job in product(self.logs.values(), self.models, self._seeds)]

    def _file(self, log: DataSet, key: str, seed_folder: str) -> str:
        return self.predictions.format(dataset=log.name, model=key, seed_folder=seed_folder)
