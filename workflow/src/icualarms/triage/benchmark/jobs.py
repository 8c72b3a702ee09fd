"""The jobs of every arrhythmia model: cross-validation, and each set that it never trained on."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from icualarms.evaluation.isolation import ModelProcess
from icualarms.evaluation.model_spec import ModelSpec
from icualarms.evaluation.seeds import derive_seed
from icualarms.runtime.calls import find_function
from icualarms.triage.benchmark import views
from icualarms.triage.benchmark.adapters import SubprocessAdapter
from icualarms.triage.benchmark.cases import AlarmCases, Copies
from icualarms.triage.benchmark.plan import BUILTIN_ADAPTER, CROSS_VALIDATED, OFFICIAL, UNSEEN
from icualarms.triage.benchmark.validation import TooFewAlarmsError, Validation

logger = logging.getLogger("icualarms")


@dataclass(frozen=True)
class SharedSettings:
    """What is the same for every model."""

    folds: int
    sensitivity: float
    copies: Copies
    keep_other_arrhythmias: bool
    seed: int


@dataclass(frozen=True)
class Entry:
    """One model on some sets. `id` is its name in the tables."""

    id: str
    model: ModelSpec
    sets: list[str]
    protocol: SharedSettings

    def cases(self, alarms: list[Path], noise: Path | None) -> AlarmCases:
        folders = {name: file.parent for name, file in zip(self.sets, alarms, strict=True)}
        return AlarmCases(folders, self.protocol.copies, self.protocol.seed, noise)

    @contextmanager
    def validation(
        self, cases: AlarmCases, features: list[Path] | None, threads: int, purpose: object
    ) -> Iterator[Validation]:
        protocol = self.protocol
        seed = derive_seed(protocol.seed, "triage", purpose)
        if features:
            # By name, so that a change to our model reruns no other.
            builtin = find_function(BUILTIN_ADAPTER)(
                features, self.model.settings, protocol.keep_other_arrhythmias
            )
            yield Validation(builtin, protocol.folds, protocol.sensitivity, seed)
            return
        with ModelProcess(self.model) as host:
            adapter = SubprocessAdapter(host, cases, threads)
            yield Validation(adapter, protocol.folds, protocol.sensitivity, seed)


def cross_validate(
    entry: Entry,
    alarms: list[Path],
    repeat: int,
    predictions: Path,
    features: list[Path] | None = None,
    noise: Path | None = None,
    threads: int = 1,
) -> None:
    """Validate a model on all training sets together, in nested folds."""
    cases = entry.cases(alarms, noise)
    with entry.validation(cases, features, threads, repeat) as validation:
        judged = validation.nested(cases.table)
    labelled(judged, entry, entry.sets, CROSS_VALIDATED, repeat).to_parquet(predictions)


def judge_unseen(
    entry: Entry,
    alarms: list[Path],
    repeat: int,
    predictions: Path,
    held_out: list[Path] | None = None,
    features: list[Path] | None = None,
    noise: Path | None = None,
    threads: int = 1,
) -> None:
    """Judge the last of the sets by a model trained on the others.

    A test set brings `held_out`, the cross-validation of those others. A training set does not,
    and is also scored on its official split, if it has one.
    """
    cases = entry.cases(alarms, noise)
    *others, name = entry.sets
    is_tested = cases.table["set"] == name
    training, tested = cases.table[~is_tested], cases.table[is_tested]
    parts = []
    purpose = f"final/{repeat}" if repeat else "final"
    with entry.validation(cases, features, threads, purpose) as validation:
        if others and len(tested):
            with _unless_too_few(f"No model that never saw {name}"):
                if held_out:
                    inner, asked = pd.concat(map(pd.read_parquet, held_out)), tested
                else:
                    inner = validation.held_out(training)
                    asked = tested[tested["view"] != views.FAULTY]  # its folds have those
                judged = validation.transfer(training, inner, asked)
                parts.append(labelled(judged, entry, others, UNSEEN, repeat))
        if not held_out and {"train", "test"} <= set(tested["split"]):
            with _unless_too_few(f"No score on the official split of {name}"):
                judged = validation.official(tested)
                parts.append(labelled(judged, entry, [name], OFFICIAL, repeat))
    pd.concat(parts or [pd.DataFrame()]).to_parquet(predictions)


@contextmanager
def _unless_too_few(what: str) -> Iterator[None]:
    try:
        yield
    except TooFewAlarmsError as error:
        logger.warning("%s. %s", what, error)


def labelled(
    judged: pd.DataFrame, entry: Entry, trained_on: list[str], validation: str, repeat: int = 0
) -> pd.DataFrame:
    return judged.reset_index(drop=True).assign(
        model=entry.id, trained_on="+".join(trained_on), validation=validation, repeat=repeat
    )
