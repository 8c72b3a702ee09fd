"""Which models meet which sets, and the files of their jobs. Light: the Snakefile imports it."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from icualarms.errors import InputError, suggest
from icualarms.evaluation.model_spec import ModelSpec, model_specs
from icualarms.evaluation.seeds import study_seeds
from icualarms.planning.datasets import DataSet, DataSets
from icualarms.planning.settings import load_settings
from icualarms.triage import paths

BUILTIN, KEEP_ALL = "triage", "keep_all"
BUILTIN_ADAPTER = "triage.benchmark.builtin:BuiltinAdapter"
CROSS_VALIDATED, UNSEEN, OFFICIAL = "cross-validated", "unseen set", "official split"
SHIPPED = "shipped"
# Built-in models that run just as a user's class does.
_CLASSES = {"attention": ("AttentionNetwork", "icualarms.attention.model")}
_BUILT_IN = (BUILTIN, KEEP_ALL, *_CLASSES)
_PROTOCOL = ("folds", "sensitivity", "copies", "keep_other_arrhythmias")
_SET_FILES = ("alarms", "strips", "stretches", "stretch_strips")


class Benchmark:
    """`files_of` gives the reader's outputs for a set's name. `job` is a job's wildcards."""

    def __init__(
        self, settings: dict[str, Any], sets: DataSets, files_of: Callable[[str], dict[str, str]]
    ) -> None:
        self.settings, self.sets, self._files_of = settings["triage"], sets, files_of
        self.folder = str(Path(settings["results"], "triage"))
        self.models = _models(self.settings)
        study = settings["attention"]
        self._defaults = {
            BUILTIN: self.settings["learning"],
            "attention": study["training"]
            | {key: study[key] for key in ("seconds", "inner_folds")},
        }
        self._builtin = [key for key, model in self.models.items() if model.name == BUILTIN]
        self._repeats = len(study_seeds(settings, self.settings["repeats"]))
        self._seeds = len(study_seeds(settings)) if sets.training else 1
        if sets and not sets.training and len(self.models) > 1:
            raise InputError(
                "config: triage.models names a model to train, but every alarm set has the role "
                "test. Give one the role train."
            )
        self.unseen_job = "jobs:judge_unseen" if sets.training else "final:judge_by_shipped"
        self.protocol = {name: self.settings[name] for name in _PROTOCOL}
        self.protocol["seed"] = settings["seed"]
        noise, annotated = self.settings["noise"], self.settings["detector"]["annotated"]
        self.noise_set = None if noise is None else _data_set(noise, "noise")
        self.annotated = [_data_set(path, "detector.annotated") for path in annotated]
        if annotated and not sets.training:
            raise InputError(
                "config: triage.detector.annotated trains a detector, which needs a classifier "
                "of its own. Name an alarm set with the role train."
            )
        networks = [f"{self.folder}/detector/{kind}" for kind in self.settings["detector"]["steps"]]
        self.detector = {"detector": networks} if annotated else {}
        self.noise = {"noise": f"{self.folder}/noise.npz"} if self.noise_set else {}

    def name(self, job: Any) -> str:
        return self._model(job).name

    def entry(self, job: Any) -> dict[str, Any]:
        """Return the fields of a `jobs.Entry`."""
        model = named = self._model(job)
        model = replace(model, settings=self._defaults.get(model.name, {}) | model.settings)
        if model.name in _CLASSES:
            name, place = _CLASSES[model.name]
            model = replace(model, name=name, place=place)
        return {"id": named.id, "model": model, "sets": self._sets(job), "protocol": self.protocol}

    def measuring(self, label: str) -> dict[str, Any]:
        """Return the fields of a `features.Measuring`."""
        chosen = {name: self.settings[name] for name in ("copies", "seconds_after")}
        return chosen | {"data": label, "seed": self.protocol["seed"]}

    def builtin_entries(self, _: Any) -> list[dict[str, Any]]:
        return [self.entry({"model": key}) for key in self._builtin]

    def uses(self, job: Any) -> tuple[str, ...]:
        return (BUILTIN_ADAPTER,) if self.name(job) == BUILTIN else ()

    def inputs(self, job: Any) -> dict[str, Any]:
        sets = self._sets(job)
        if not sets:
            raise InputError("this target needs an alarm set with the role train.")
        files = {kind: [self._files_of(name)[kind] for name in sets] for kind in _SET_FILES}
        if self.name(job) == BUILTIN:
            files["features"] = [self.set_file(name, "features.parquet") for name in sets]
        tested = job.get("dataset")
        if tested and tested not in self.sets.training:
            files["held_out"] = self._calibration(job["model"], int(job["repeat"]))
        return files | self.noise

    def builtin_held_out(self) -> list[str]:
        return [file for key in self._builtin for file in self._calibration(key, 0)]

    def shipped(self, _: Any) -> str | None:
        """Return a digest of the package's model, unless the run trains a detector of its own."""
        file = paths.SHIPPED / "model.json"
        if self.annotated or not file.exists():
            return None
        return hashlib.sha256(file.read_bytes()).hexdigest()

    def saved(self) -> list[str]:
        return [f"{self.folder}/model"] if self.sets.training else []

    def set_file(self, name: str, file: str) -> str:
        return f"{self.folder}/measured/{name}/{file}"

    def held_out(self, key: str) -> list[str]:
        repeats = range(self._repeats if self.sets.training else 0)
        return [f"{self.folder}/jobs/{key}/repeat{repeat}.parquet" for repeat in repeats]

    def scoring_inputs(self) -> dict[str, list[str]]:
        unseen = [
            f"{self.folder}/jobs/{key}/sets/{name}/repeat{repeat}.parquet"
            for key in self.models
            for repeat in range(self._seeds)
            for name in self.sets
        ]
        return {
            "judged": [file for key in self.models for file in self.held_out(key)] + unseen,
            "counts": [self.set_file(name, "quality.csv") for name in self.sets],
        }

    def names(self) -> dict[str, Any]:
        """Return the fields of a `scoring.Names`."""
        return {
            "ours": [model.name for model in self.models.values() if model.place is None],
            "labels": {name: data.label for name, data in self.sets.items()},
        }

    def _calibration(self, key: str, repeat: int) -> list[str]:
        """Return what calibrates a model of all training sets. More `seeds` do not change it."""
        files = self.held_out(key)
        return files[: self.settings["repeats"]] if repeat == 0 else [files[repeat]]

    def _model(self, job: Any) -> ModelSpec:
        key = job.get("model") or self._builtin[0]
        if key not in self.models:
            raise InputError(f"triage.models has no '{key}'. {suggest(key, self.models)}")
        return self.models[key]

    def _sets(self, job: Any) -> list[str]:
        """Return the sets to train on, and then the one to test on, if the job has one."""
        tested = job.get("dataset")
        training = [name for name in self.sets.training if name != tested]
        return [*training, tested] if tested else training


def _models(settings: dict[str, Any]) -> dict[str, ModelSpec]:
    """Return the models that need jobs: ours always, and never the baseline."""
    names = [BUILTIN, *settings["models"]]
    models = model_specs("triage", names, settings["per_model"], _BUILT_IN)
    for model in models.values():
        if model.name == BUILTIN and model.settings:
            try:
                load_settings({"triage": {"learning": model.settings}})
            except InputError as error:
                raise InputError(f"{error} It is set under triage.per_model.triage.") from None
    known = [*_BUILT_IN, *(model.name for model in models.values())]
    for name in settings["resources"]:
        if name not in known:
            raise InputError(f"config: triage.resources names '{name}'. {suggest(name, known)}")
    return {key: model for key, model in models.items() if model.name != KEEP_ALL}


def _data_set(given: object, key: str) -> DataSet:
    path = Path(str(given)).expanduser().absolute()
    if not path.exists():
        raise InputError(f"{given}: no such file or folder (config key triage.{key}).")
    return DataSet("alarm_sets", key, str(path))
