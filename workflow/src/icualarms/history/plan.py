"""Which models a run scores on which logs. It is light, since the Snakefile imports it."""

from typing import Any

from icualarms.errors import InputError
from icualarms.evaluation.model_spec import ModelSpec, model_specs
from icualarms.history.paths import BASELINE, KIND
from icualarms.planning.datasets import DataSet, DataSets


class LogForecastPlan:
    """A training log is cross-validated. A test log meets all training logs together."""

    def __init__(self, settings: dict[str, Any], logs: DataSets, folder: str) -> None:
        own = settings["log_forecast"]
        if builtin := sorted({KIND, BASELINE} & own["per_model"].keys()):
            raise InputError(
                f"config: log_forecast.per_model is for your own classes, not '{builtin[0]}'. "
                f"The settings of {KIND} are under log_forecast.{KIND}."
            )
        named = model_specs("log_forecast", own["models"], own["per_model"], (KIND, BASELINE))
        self.models = {KIND: ModelSpec(KIND, settings=own[KIND])}
        self.models |= {key: model for key, model in named.items() if model.place}
        self.logs, self.predictions = logs, f"{folder}/jobs/{{dataset}}/{{model}}.parquet"
        self._validation = {name: own[name] for name in ("folds", "inner_folds")}
        self._seed = settings["seed"]

    def training_for(self, log: DataSet) -> DataSets:
        """Return the other logs that a model trains on, before it forecasts `log`."""
        return DataSets() if log.role == "train" else self.logs.training

    def experiment(self, model: str, log: DataSet | None = None) -> dict[str, Any]:
        """Return the fields of a `job.Experiment`. Without `log`, for all training logs."""
        source = log.label if log and log.role == "train" else self.logs.training.label
        return self._validation | {
            "model": self.models[model],
            "seed": self._seed,
            "source": source,
        }

    def scored(self, log: DataSet, alarms: str) -> dict[str, Any]:
        """Return the fields of a `scoring.ScoredLog`."""
        trained_on = log.name if log.role == "train" else "+".join(self.logs.training) or "shipped"
        files = {
            model.id: self.predictions.format(dataset=log.name, model=key)
            for key, model in self.models.items()
        }
        names = {"tested_on": log.name, "trained_on": trained_on, "data": log.label}
        return names | {"alarms": alarms, "predictions": files}
