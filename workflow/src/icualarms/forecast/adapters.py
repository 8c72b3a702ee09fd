"""Builds and fits a model for each split: ours in the job's process, a user's in one apart."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.evaluation.isolation import ModelProcess
from icualarms.evaluation.model_spec import ModelSpec
from icualarms.forecast.catalogue import CLASSES
from icualarms.forecast.experiment import Experiment, Split
from icualarms.forecast.leakage_guard import training_copy
from icualarms.forecast.output_checks import Columns, ask
from icualarms.forecast.windows import OutOfReachError, Windows

Predictor = Callable[[Windows], Columns]


@dataclass
class BuiltIn:
    """Fits a built-in model in this process. `arrays` gathers the weights, if it offers them."""

    experiment: Experiment
    threads: int
    arrays: dict[str, np.ndarray] = field(default_factory=dict)

    def prepare(self, hours: pd.DataFrame) -> pd.DataFrame:
        """Add a network's min-max bounds to `hours`: they reach further back than its windows."""
        is_needed = self.experiment.family == "network" and len(hours)
        return self._build().prepare(hours) if is_needed else hours

    def fitted(self, splits: list[Split]) -> Iterator[Predictor]:
        models = [self._build(seed=split.seed, fold=split.fold) for split in splits]
        together = bool(models) and hasattr(models[0], "fit_together")
        if together:
            models[0].fit_together(models, [split.known for split in splits])
        for model, split in zip(models, splits, strict=True):
            if not together:
                model.fit(split.known)
            if hasattr(model, "arrays"):
                for key, array in model.arrays().items():
                    self.arrays[f"fold{split.fold}.{key}"] = array
            yield partial(ask, model, name=self.experiment.model.id)

    def _build(self, **seed_and_fold: Any) -> Any:
        experiment, model = self.experiment, self.experiment.model
        module, _, name = CLASSES[experiment.family].partition(":")
        settings = {"settings": model.settings} if experiment.family == "simple" else model.settings
        return ModelSpec(name, f"icualarms.{module}", settings).build(
            model=model.name,
            study_seed=experiment.seed,
            threads=self.threads,
            vitals=experiment.vitals,
            source=experiment.source,
            split_by=experiment.split_by,
            bounds="chunk" if experiment.protocol == "published" else "past",
            **seed_and_fold,
        )


@dataclass
class SubprocessModel:
    """Fits a user's class. Each instance has a new process, which holds only what it is sent."""

    host: ModelProcess
    threads: int

    def fitted(self, splits: list[Split]) -> Iterator[Predictor]:
        name = self.host.spec.id
        for split in splits:
            offered = {"vital": split.known.vital, "threads": self.threads}
            with self.host.instance(split.seed, **offered) as instance:
                instance.run(_fit, training_copy(split.known), name)
                yield lambda windows: instance.run(ask, windows, name)


def _fit(model: Any, windows: Windows, name: str) -> None:
    try:
        model.fit(windows)
    except OutOfReachError as error:
        raise InputError(f"model {name}: {error}") from None
