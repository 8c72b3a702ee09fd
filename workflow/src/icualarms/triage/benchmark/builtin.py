"""Our own model as an adapter. It reads each case's cached measurements, and never a strip."""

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
    """Dictionaries would take ten times the memory."""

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
    """`features` has a file for each set, with a row for each of its cases, in their order."""

    learnt: ClassVar[tuple[str, ...]] = views.BUILTIN_LEARNT
    scored: ClassVar[tuple[str, ...]] = views.BUILTIN_SCORED

    def __init__(self, features: list[Path], settings: dict[str, Any]) -> None:
        self.learning = Hyperparameters(**settings)
        table = pd.concat(map(pd.read_parquet, features), ignore_index=True)
        self._later = table.pop("has_later_samples").to_numpy(bool)
        self._places = {name: place for place, name in enumerate(table.columns)}
        self._numbers = table.to_numpy(float)

    def fit(self, rows: pd.DataFrame, seed: int) -> Triage:
        weights = np.where(rows["view"] == views.REALTIME, 1, self.learning.fewer_channels_weight)
        true = rows["true"].to_numpy(bool)
        return Triage(self.learning, seed).fit(self._alarms(rows), true, weights)

    @contextmanager
    def trained(self, rows: pd.DataFrame, seed: int) -> Iterator[Predictor]:
        yield partial(self.assess, self.fit(rows, seed))

    def assess(self, model: Triage, rows: pd.DataFrame) -> pd.DataFrame:
        alarms = self._alarms(rows)
        parts = (alarms[start : start + BATCH] for start in range(0, len(alarms), BATCH))
        return rows.assign(
            raw=np.concatenate([[], *map(model.predict, parts)]),
            always_kept=model.must_keep(alarms),
            unanswered=False,
            usable=self._numbers[rows.index, self._places["usable"]] > 0,
            has_later_samples=self._later[rows.index],
        )

    def _alarms(self, rows: pd.DataFrame) -> list[_Measured]:
        return [
            _Measured(alarm_type, _Row(self._places, self._numbers[case]), view != views.REALTIME)
            for case, alarm_type, view in rows[["alarm_type", "view"]].itertuples()
        ]
