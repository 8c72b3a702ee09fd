"""Which forecasting jobs a config asks for. Light, since the Snakefile imports it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from icualarms.errors import InputError, suggest
from icualarms.evaluation.model_spec import ModelSpec, jobs_by_row, model_specs
from icualarms.evaluation.seeds import study_seeds
from icualarms.forecast.catalogue import (
    BASELINE,
    CLASSES,
    OURS,
    PAPER_BOUNDS,
    UNTRAINED,
    known_models,
)
from icualarms.planning.datasets import DataSet, DataSets
from icualarms.planning.settings import load_settings
from icualarms.planning.tasks import model_resources

# These have one job for all vitals, and the others one for each.
_ALL_VITALS = ("direct", "onset", "user")


def chosen_models(settings: Mapping[str, Any]) -> dict[str, dict[str, ModelSpec]]:
    """Return the configured models by family and key, each with all its settings."""
    known, names = known_models(), [BASELINE, *settings["models"]]
    if set(names) - set(known) and not set(names) & set(OURS):
        names.append("direct")  # a user's model is compared with one of ours
    # A module's list is one value: `forecast(windows, weights=[...])`.
    whole = [name for name, family in known.items() if family in ("simple", "onset")]
    found = model_specs("forecast", names, settings["per_model"], known, whole)
    named = {*known, *(model.name for model in found.values())}
    for name in settings["resources"].keys() - named:
        raise InputError(f"config: forecast.resources: no model '{name}'. {suggest(name, named)}")
    adjusted = {
        name: given for name, given in settings["per_model"].items() if known.get(name) in settings
    }
    for model in model_specs("forecast", adjusted, adjusted, known, whole).values():
        _check_settings(model, known[model.name])
    families: dict[str, dict[str, ModelSpec]] = {}
    for key, model in found.items():
        family = known.get(model.name, "user")
        model = replace(model, settings=settings.get(family, {}) | model.settings)
        families.setdefault(family, {})[key] = model
        # Only beside its unscaled twin can it show whether scaling hurts.
        twin = model.name.removesuffix("_s2") + "_n"
        if family == "network" and twin in names and settings["protocol"] == "strict":
            rescaled = replace(model, settings=model.settings | {"bounds": "chunk"})
            families.setdefault(PAPER_BOUNDS, {})[f"{key}-{PAPER_BOUNDS}"] = rescaled
    return families


def _check_settings(model: ModelSpec, family: str) -> None:
    try:
        load_settings({"forecast": {family: model.settings}})
    except InputError as error:
        place = f"forecast.per_model.{model.name}"
        raise InputError(str(error).replace(f"forecast.{family}", place)) from None


class Forecasters:
    """The models of a run on its vital sets, and their files below the folder `out`."""

    def __init__(
        self, settings: dict[str, Any], vitals: dict[str, Any], sets: DataSets, out: str
    ) -> None:
        self.settings, self.seed = settings["forecast"], settings["seed"]
        self.vitals, self.sets, self.out = vitals, sets, out
        self._seeds = study_seeds(settings)
        self.lags: list[int] = self.settings["lags"]
        self.families = chosen_models(self.settings)
        self.models = {
            key: model for models in self.families.values() for key, model in models.items()
        }
        self.names = {model.name for model in self.models.values()}
        # Tables and figures show one set, the paper's own if there is one.
        self.shown = sets.get("chartevents") or next(iter((sets.training or sets).values()), None)
        self.hours = f"{out}/{{folder}}{'sampled_' if self.settings['chunks'] else ''}hours.parquet"
        self.model_hours = f"{out}/{{folder}}model_hours.parquet"
        self.folds = f"{out}/{{folder}}{{seed_folder}}folds.parquet"

    def pattern(self, *families: str) -> str:
        """Return a regular expression for the wildcard `model` that matches these families."""
        keys = [key for family in families for key in self.families.get(family, {})]
        return "|".join(keys) or "(?!)"

    def name(self, wildcards: Any) -> str:
        return self.models[wildcards.model].name

    @property
    def runnable(self) -> list[str]:
        """The families that can run: without a training set, the untrained ones and `onset`."""
        ready = (*UNTRAINED, "onset")
        return [family for family in self.families if self.sets.training or family in ready]

    def seeds(self, family: str) -> dict[str, int]:
        """Return a family's seeds by folder. A model that this run does not train runs once."""
        is_trained = family not in UNTRAINED and self.sets.training
        return self._seeds if is_trained else {"": self.seed}

    def trained_on(self, data: DataSet) -> str:
        return data.name if data.role == "train" else "+".join(self.sets.training) or "nothing"

    def origin(self, data: DataSet, family: str) -> dict[str, str]:
        is_shipped = family == "onset" and not self.sets.training
        trained_on = "shipped" if is_shipped else self.trained_on(data)
        return {"trained_on": trained_on, "tested_on": data.name, "data": data.label}

    def resources(self, **defaults: Any) -> dict[str, Any]:
        return model_resources(self.settings["resources"], self.name, **defaults)

    def folds_of(self, data: DataSet, seed_folder: str = "") -> list[str]:
        file = self.folds.format(folder=data.folder, seed_folder=seed_folder)
        return [file] if data.role == "train" else []

    def hours_for(self, key: str, data: DataSet) -> str:
        """Return a model's hourly table. A user's holds the other vitals and attributes too."""
        hours = self.model_hours if self._family(key) == "user" else self.hours
        return hours.format(folder=data.folder)

    def training_for(self, key: str, data: DataSet) -> list[str]:
        sets = self.sets.training.values() if data.role == "test" else ()
        return [self.hours_for(key, other) for other in sets]

    def code(self, wildcards: Any) -> list[str]:
        """Return the modules and classes that the job loads by name."""
        family = self._family(wildcards.model)
        module = [f"forecast.models.{wildcards.model}"] if family == "simple" else []
        return [CLASSES[family], *module] if family in CLASSES else []

    def experiment(self, wildcards: Any, data: DataSet) -> dict[str, Any]:
        """Return the fields of an `Experiment`, with only the settings that bear on this job."""
        model, family = self.models[wildcards.model], self._family(wildcards.model)
        if family == "arima":
            model = replace(model, settings={"engine": model.settings["engine"]})
        names = [wildcards.vital] if wildcards.get("vital") else self.vitals
        experiment = {
            "model": model,
            "family": family,
            "vitals": {name: self.vitals[name] for name in names},
            "lags": int(wildcards.lags),
        }
        if family != "direct":
            experiment["protocol"] = self.settings["protocol"]
        if family == "arima":
            experiment["shards"] = self.shards(wildcards.model, data)
        elif family == "user" or model.varied:
            experiment["inner_folds"] = self.settings["inner_folds"]
        if family not in UNTRAINED:
            source = data.label if data.role == "train" else self.sets.training.label
            experiment |= {"seed": self._seeds[wildcards.seed_folder], "source": source}
        return experiment

    def tally_job(self, wildcards: Any, data: DataSet) -> dict[str, Any]:
        """Return the fields of a `tallies.TallyJob`."""
        return {
            "family": wildcards.family,
            "lags": int(wildcards.lags),
            "models": list(jobs_by_row(self.families[wildcards.family])),
            "origin": self.origin(data, wildcards.family),
            "vitals": list(self.vitals),
            "longest_lags": max(self.lags),
            "seed": self._seeds[wildcards.seed_folder],
            "first_seed": self.seed,
        }

    def direct_training(self) -> dict[str, Any]:
        """Return the fields of the stored `direct` model's `DirectTraining`."""
        chosen = [model.settings for model in self.families.get("direct", {}).values()]
        return {
            "vitals": self.vitals,
            "lags": self.lags[0],
            "candidates": chosen or [self.settings["direct"]],
            "inner_folds": self.settings["inner_folds"],
            "seed": self.seed,
            "source": " and ".join(Path(data.path).name for data in self.sets.training.values()),
        }

    def shards(self, key: str, data: DataSet) -> int:
        """Return the ARIMA jobs per vital and lag."""
        return self.models[key].settings["shards"] or data.default_shards(self.settings["chunks"])

    def predictions(
        self, data: DataSet, family: str, lags: int | str, seed_folder: str = ""
    ) -> list[str]:
        """Return the files of a family's predictions with one seed."""
        keys = self.families[family]
        return [file for key in keys for file in self._files(data, key, lags, seed_folder)]

    def one_hour_predictions(self, data: DataSet) -> list[dict[str, Any]]:
        """Describe the files of `direct` and of users' classes at the first lag, for each seed."""
        return [
            {
                "model": model,
                "trained_on": self.trained_on(data),
                "files": [
                    [file for key in keys for file in self._files(data, key, self.lags[0], folder)]
                    for folder in self._seeds
                ],
            }
            for family in self.runnable
            if family in ("direct", "user")
            for model, keys in jobs_by_row(self.families[family]).items()
        ]

    def tallies(
        self,
        sets: Iterable[DataSet | None],
        families: Iterable[str] | None = None,
        lags: Iterable[int] | None = None,
        suffix: str = "",
    ) -> list[str]:
        """Return the tally files, of all seeds, and by default of all families and lags.

        The paper's bounds run at the first lag alone.
        """
        return [
            f"{self.out}/{data.folder}{seed_folder}tallies/{family}_{size}{suffix}.parquet"
            for data in sets
            if data
            for family in families or self.families
            if family in self.runnable
            for seed_folder in self.seeds(family)
            for size in lags or self.lags
            if family != PAPER_BOUNDS or size == self.lags[0]
        ]

    def _family(self, key: str) -> str:
        return known_models().get(self.models[key].name, "user")

    def _files(self, data: DataSet, key: str, lags: int | str, seed_folder: str) -> list[str]:
        family = self._family(key)
        jobs = [lags] if family in _ALL_VITALS else [f"{vital}_{lags}" for vital in self.vitals]
        parts = [f".{n}" for n in range(self.shards(key, data))] if family == "arima" else [""]
        folder = f"{self.out}/{data.folder}{seed_folder}jobs/{key}"
        return [f"{folder}/{job}/predictions{part}.parquet" for job in jobs for part in parts]
