"""The built-in model in the benchmark. It reads cached measurements, and never a strip."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from icualarms.triage.benchmark import views
from icualarms.triage.benchmark.adapters import Predictor
from icualarms.triage.decision.fitting import LearningSettings
from icualarms.triage.learner import Triage


class BuiltinAdapter:
    """Trains and applies the built-in model. `features` has a file for each set, in their order.

    An alarm with a time error has a row for each time, and the one that speaks most for it counts.
    """

    learnt: ClassVar[tuple[str, ...]] = views.BUILTIN_LEARNT
    scored: ClassVar[tuple[str, ...]] = views.BUILTIN_SCORED

    def __init__(
        self, features: list[Path], settings: dict[str, Any], keep_other_arrhythmias: bool = False
    ) -> None:
        self.learning, self._keeps_others = LearningSettings(**settings), keep_other_arrhythmias
        table = pd.concat(map(pd.read_parquet, features), keys=range(len(features)), names=["set"])
        # Numbered through all sets, as in `AlarmCases.table`.
        table.index = pd.Index(table.groupby(["set", "case"]).ngroup().to_numpy())
        self._all_times = table.drop(columns=["case", "has_later_samples"])
        self._logged_time = table[~table.index.duplicated()]

    def fit(self, rows: pd.DataFrame, seed: int) -> Triage:
        is_copy = (rows["view"] != views.REALTIME).to_numpy()
        weights = np.where(is_copy, self.learning.fewer_channels_weight, 1)
        measured = self._logged_time.loc[rows.index, self._all_times.columns]
        return Triage(self.learning, seed).fit(measured, rows["true"], weights, is_copy)

    @contextmanager
    def trained(self, rows: pd.DataFrame, seed: int) -> Iterator[Predictor]:
        yield partial(self.assess, self.fit(rows, seed))

    def assess(self, model: Triage, rows: pd.DataFrame) -> pd.DataFrame:
        measured = self._all_times.loc[rows.index]
        raw, other = model.predict(measured), measured["other_arrhythmia"].to_numpy() > 0
        kept_for_other = other & self._keeps_others
        each_time = {
            "raw": raw,
            "raw_with_witness": np.where(measured["witness"] > 0, raw, 0),
            "always_kept": model.must_keep(measured) | kept_for_other,
            "never_lowered": model.never_lowered(measured) | kept_for_other,
            "other_arrhythmia": other,
        }
        highest = pd.DataFrame(each_time, measured.index).groupby(level=0).max()
        logged = self._logged_time[["usable", "has_later_samples"]] > 0
        return rows.join(highest).join(logged).assign(unanswered=False)
