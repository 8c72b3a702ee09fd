"""What a forecasting job is to do, and the windows that each of its fits learns and forecasts."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.model_spec import ModelSpec
from icualarms.evaluation.seeds import derive_seed
from icualarms.forecast.vitals import Vital
from icualarms.forecast.windows import Windows, complete_windows, scored_windows, with_limit


@dataclass(frozen=True)
class Experiment:
    """The model and settings of one job. `source` names the training data in messages."""

    model: ModelSpec
    family: str
    vitals: dict[str, Vital]
    lags: int
    protocol: Literal["strict", "published"] = "strict"
    seed: int = 0
    inner_folds: int = 3
    source: str = ""
    shards: int = 1  # jobs that share the windows

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return {name: vital.range for name, vital in self.vitals.items()}

    @property
    def split_by(self) -> str:
        return "chunk" if (self.family, self.protocol) == ("network", "published") else "patient_id"


@dataclass(frozen=True)
class Split:
    """The windows that one fit learns from and is tested on. On another set, `fold` is "all"."""

    fold: int | str
    seed: int
    known: Windows
    tested: Windows


def outer_splits(
    hours: pd.DataFrame, training: pd.DataFrame | None, experiment: Experiment
) -> list[Split]:
    """Return the splits to score: by the column `fold`, or with `training` hours, across sets."""
    known = complete_windows(hours if training is None else training, experiment.lags)
    scored = scored_windows(hours, experiment.lags)
    parts = {vital: (known.of(vital), scored.of(vital)) for vital in experiment.vitals}
    if experiment.family == "direct":
        parts = {"direct": (with_first_hours(known), scored)}
    splits = []
    for name, (learnt, tested) in parts.items():
        if training is not None:
            splits.append(Split("all", derive_seed(experiment.seed, name, "all"), learnt, tested))
            continue
        for fold in np.unique(tested.last("fold")).tolist():
            others = learnt.select(learnt.last("fold") != fold)
            own = tested.select(tested.last("fold") == fold)
            splits.append(Split(fold, derive_seed(experiment.seed, name, fold), others, own))
    return splits


def inner_splits(split: Split, count: int) -> list[Split]:
    """Divide a split's training patients into `count` folds. A lone patient gives none."""
    patients = split.known.last("patient_id")
    count = min(count, len(pd.unique(patients)))
    if count < 2:
        return []
    folds = assign_folds(patients, count, split.seed, what="inner folds")
    return [
        Split(
            split.fold,
            derive_seed(split.seed, fold),
            split.known.select(folds != fold),
            with_limit(split.known.select(folds == fold)),
        )
        for fold in range(count)
    ]


def with_first_hours(windows: Windows) -> Windows:
    """Add the windows at each chunk's start, which `direct` needs to learn from small data."""
    return replace(complete_windows(windows.hours, 1), lags=windows.lags)
