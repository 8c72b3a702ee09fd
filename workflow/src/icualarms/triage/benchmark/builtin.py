"""The built-in model in the benchmark. It reads cached measurements, and never a strip."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from icualarms.triage.benchmark import views
from icualarms.triage.benchmark.adapters import BATCH, Predictor
from icualarms.triage.decision.fitting import Hyperparameters
from icualarms.triage.learner import Triage


@dataclass(frozen=True)
class _Row(Mapping[str, float]):
    """A row of features by name. Dictionaries would take ten times the memory."""

    places: dict[str, int]
    numbers: np.ndarray

    def __getitem__(self, name: str) -> float:
        return self.numbers[self.places[name]]

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


@dataclass(frozen=True)
class _Measured:
    alarm_type: str
    measured: _Row
    augmented: bool


class BuiltinAdapter:
    """Trains and applies the built-in model. `features` has a file for each set, in their order.

    An alarm with a time error has a row for each time, and the one that speaks most for it counts.
    """

    learnt: ClassVar[tuple[str, ...]] = views.BUILTIN_LEARNT
    scored: ClassVar[tuple[str, ...]] = views.BUILTIN_SCORED

    def __init__(
        self, features: list[Path], settings: dict[str, Any], keep_other_arrhythmias: bool = False
    ) -> None:
        self.learning, self._keeps_others = Hyperparameters(**settings), keep_other_arrhythmias
        table = pd.concat(map(pd.read_parquet, features), keys=range(len(features)))
        is_first = ~table.pop("case").droplevel(1).reset_index().duplicated()
        self._starts = np.append(np.flatnonzero(is_first), len(table))
        self._later = table.pop("has_later_samples").to_numpy(bool)
        self._places = {name: place for place, name in enumerate(table.columns)}
        self._numbers = table.to_numpy(float)

    def fit(self, rows: pd.DataFrame, seed: int) -> Triage:
        weights = np.where(rows["view"] == views.REALTIME, 1, self.learning.fewer_channels_weight)
        true = rows["true"].to_numpy(bool)
        return Triage(self.learning, seed).fit(
            self._alarms(rows, self._starts[rows.index]), true, weights
        )

    @contextmanager
    def trained(self, rows: pd.DataFrame, seed: int) -> Iterator[Predictor]:
        yield partial(self.assess, self.fit(rows, seed))

    def assess(self, model: Triage, rows: pd.DataFrame) -> pd.DataFrame:
        starts, counts = self._starts[rows.index], np.diff(self._starts)[rows.index]
        firsts = np.cumsum(counts) - counts
        places = np.repeat(starts - firsts, counts) + np.arange(counts.sum())
        alarms = self._alarms(rows.iloc[np.repeat(np.arange(len(rows)), counts)], places)
        parts = (alarms[start : start + BATCH] for start in range(0, len(alarms), BATCH))
        raw = np.concatenate([[], *map(model.predict, parts)])

        def highest(each_time: np.ndarray) -> np.ndarray:
            return np.maximum.reduceat(each_time, firsts)

        other = highest(self._flag("other_arrhythmia", places))
        kept_for_other = other & self._keeps_others
        return rows.assign(
            raw=highest(raw),
            raw_with_witness=highest(np.where(self._flag("witness", places), raw, 0)),
            always_kept=highest(model.must_keep(alarms)) | kept_for_other,
            never_lowered=highest(model.never_lowered(alarms)) | kept_for_other,
            other_arrhythmia=other,
            unanswered=False,
            usable=self._flag("usable", starts),
            has_later_samples=self._later[starts],
        )

    def _flag(self, name: str, places: np.ndarray) -> np.ndarray:
        return self._numbers[places, self._places[name]] > 0

    def _alarms(self, rows: pd.DataFrame, places: np.ndarray) -> list[_Measured]:
        return [
            _Measured(alarm_type, _Row(self._places, self._numbers[place]), view != views.REALTIME)
            for place, alarm_type, view in zip(
                places, rows["alarm_type"], rows["view"], strict=True
            )
        ]
