"""Splits the cases (Section V): balanced training sets, each from one partition of true alarms."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from icualarms.evaluation.folds import assign_folds
from icualarms.evaluation.seeds import derive_seed

SPLIT_KEYS = ["dataset", "alarm_type", "repeat", "partition"]


@dataclass(frozen=True)
class Protocol:
    """The settings `shapelets.protocol`. `max_per_class` caps a training set."""

    partitions: int = 4
    split_by: Literal["patient", "alarm"] = "patient"
    max_per_class: int = 60


class SplitRows(NamedTuple):
    """The rows of the table of cases that one split trains on, and those that it tests on."""

    train: np.ndarray
    test: np.ndarray


def each_split(
    cases: pd.DataFrame,
    protocol: Protocol,
    seed: int,
    repeats: Iterable[int],
    training_sets: Sequence[pd.DataFrame] = (),
) -> Iterator[tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]]:
    """Yield the SPLIT_KEYS, training cases and test cases of every split of every alarm type.

    With `training_sets`, all `cases` are tested on each split of the set in their `trained_on`.
    """
    for repeat in repeats:
        for group, alarms in cases.groupby(SPLIT_KEYS[:2]):
            own = alarms
            if training_sets:
                names = alarms.iloc[0][["trained_on", "alarm_type"]].tolist()
                own = concat_splits(
                    [part[(part[SPLIT_KEYS[:2]] == names).all(axis=1)] for part in training_sets]
                )
            for partition, split in enumerate(make_splits(own, protocol, seed, repeat)):
                keys = dict(zip(SPLIT_KEYS, (*group, repeat, partition), strict=True))
                yield (
                    keys,
                    own.iloc[split.train],
                    alarms if training_sets else alarms.iloc[split.test],
                )


def concat_splits(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate the splits' tables, even if there is none, as for a set with too few alarms."""
    filled = [part for part in parts if len(part)] or parts
    return pd.concat(filled) if filled else pd.DataFrame(columns=SPLIT_KEYS)


def make_splits(cases: pd.DataFrame, protocol: Protocol, seed: int, repeat: int) -> list[SplitRows]:
    """Return one split per partition. No patient with a training alarm has a test alarm."""
    true, groups = cases["true"].to_numpy(), _groups(cases, protocol)
    rng = np.random.default_rng(derive_seed(seed, "shapelets", repeat))
    # False alarms come first from the partition's own patients, so that few leave the test set.
    partition_of = rng.integers(protocol.partitions, size=groups.max() + 1)
    partition_of[groups[true]] = _partition(groups[true], protocol, int(rng.integers(2**32)))
    splits = []
    for partition in range(protocol.partitions):
        in_partition = partition_of[groups] == partition
        false = rng.permutation(np.flatnonzero(~true))
        false = false[np.argsort(~in_partition[false], kind="stable")]
        chosen = rng.permutation(np.flatnonzero(true & in_partition))
        size = min(len(chosen), len(false) // 2, protocol.max_per_class)
        train = np.sort(np.concatenate([chosen[:size], false[:size]]))
        splits.append(SplitRows(train, np.flatnonzero(~np.isin(groups, groups[train]))))
    return splits


def has_enough(cases: pd.DataFrame, protocol: Protocol) -> bool:
    """Whether every partition gets the two training alarms of each class that a threshold needs."""
    true = cases["true"].to_numpy(dtype=bool)
    groups = _groups(cases, protocol)[true]
    # The seed changes who is in a partition, but not the partitions' sizes.
    return bool(
        len(np.unique(groups)) >= protocol.partitions
        and np.bincount(_partition(groups, protocol, 0)).min() >= 2
        and (~true).sum() >= 4
    )


def _groups(cases: pd.DataFrame, protocol: Protocol) -> np.ndarray:
    return pd.factorize(cases["patient" if protocol.split_by == "patient" else "alarm_id"])[0]


def _partition(groups: np.ndarray, protocol: Protocol, seed: int) -> np.ndarray:
    return assign_folds(groups, protocol.partitions, seed, what="patients with true alarms")
