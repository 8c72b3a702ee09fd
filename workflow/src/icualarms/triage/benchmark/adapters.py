"""A class with `fit` and `predict`, as the harness trains it and asks it."""

import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import ClassVar, Protocol

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.evaluation.isolation import ModelError, ModelProcess, ProcessEndedError
from icualarms.triage.benchmark import model_io, views
from icualarms.triage.benchmark.cases import AlarmCases

logger = logging.getLogger("icualarms")
BATCH = 128
# From rows of cases to the same rows with `raw` (a probability), `always_kept`, `unanswered`,
# `never_lowered` and `raw_with_witness` (the highest `raw` at a time that has a witness, or 0).
Predictor = Callable[[pd.DataFrame], pd.DataFrame]


class Adapter(Protocol):
    """`learnt` and `scored` are the views that it takes."""

    learnt: ClassVar[tuple[str, ...]]
    scored: ClassVar[tuple[str, ...]]

    def trained(self, rows: pd.DataFrame, seed: int) -> AbstractContextManager[Predictor]: ...


@dataclass(frozen=True)
class SubprocessAdapter:
    """Any class that reads the strips itself. It gets a new process for each training."""

    host: ModelProcess
    cases: AlarmCases
    threads: int
    failures: set[str] = field(default_factory=set)
    learnt: ClassVar[tuple[str, ...]] = views.LEARNT
    scored: ClassVar[tuple[str, ...]] = views.SCORED

    @contextmanager
    def trained(self, rows: pd.DataFrame, seed: int) -> Iterator[Predictor]:
        rng = np.random.default_rng(seed)
        rows = rows.iloc[rng.permutation(len(rows))]
        true, groups = rows["true"].to_numpy(bool), pd.factorize(rows["patient"])[0]
        # The instance's seed is its own, so that it cannot undo the shuffles.
        with self.host.instance(int(rng.integers(2**31)), threads=self.threads) as model:
            with tempfile.TemporaryDirectory(prefix="icualarms-") as scratch:
                file = Path(scratch, "samples")
                layout = model_io.spill(self._alarms(rows), file)
                model.run(model_io.fit, file, layout, true.copy(), groups)
            yield partial(self._predict, rng=rng)

    def _predict(self, rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        calls = list(batches(rows, rng))
        asked = pd.concat(calls or [rows])
        alarms, raw = self._alarms(asked), []
        for call in calls:
            batch = list(islice(alarms, len(call)))
            raw += self._ask(batch, call["fault"].tolist())
        unanswered = np.isnan(raw)
        return asked.assign(
            raw=np.where(unanswered, 1, raw),
            always_kept=unanswered,
            unanswered=unanswered,
            never_lowered=True,  # it tells of no veto
            raw_with_witness=0.0,
        ).loc[rows.index]

    def _ask(self, alarms: list[model_io.AlarmInput], faults: list[str]) -> list[float]:
        """Ask for predictions. A failure on a fault that we made is counted, not raised."""
        try:
            return self.host.run(model_io.predict, alarms, self.host.spec.id).tolist()
        except (InputError, ModelError) as error:
            if not all(faults) or isinstance(error, ProcessEndedError):
                raise
            if len(alarms) > 1:
                pairs = zip(alarms, faults, strict=True)
                return [self._ask([alarm], [fault])[0] for alarm, fault in pairs]
            if faults[0] not in self.failures:
                self.failures.add(faults[0])
                logger.warning("Unanswered, and so kept, under '%s': %s", faults[0], error)
            return [np.nan]

    def _alarms(self, rows: pd.DataFrame) -> Iterator[model_io.AlarmInput]:
        return map(model_io.AlarmInput, rows["alarm_type"], self.cases.strips(rows))


def batches(rows: pd.DataFrame, rng: np.random.Generator) -> Iterator[pd.DataFrame]:
    """Split the calls of `predict`, in an order that tells no verdict and no future.

    A record's later alarms hold samples from after its earlier ones, so they come in later calls.
    Only true alarms get faults, so those copies come after every alarm has been judged.
    """
    for view in views.SCORED:
        part = rows[rows["view"] == view]
        part = part.iloc[rng.permutation(len(part))]
        turn = part.groupby(["set", "record"])["time"].rank(method="dense")
        for _, together in part.groupby(turn):
            for start in range(0, len(together), BATCH):
                yield together.iloc[start : start + BATCH]
