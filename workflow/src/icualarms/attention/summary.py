"""The study's files for people: scores, the losses compared, how training went, and repairs."""

import logging
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from icualarms.attention.cohorts import cohort
from icualarms.attention.plan import SIGNALS, TABLE_GROUPS
from icualarms.attention.scoring import RUN_KEYS, read_histories
from icualarms.attention.selection import BY_VALIDATION, SELECTIONS
from icualarms.errors import InputError
from icualarms.evaluation.metrics import roc_auc
from icualarms.storage.tables import write_csv

logger = logging.getLogger("icualarms")
_JOB_KEYS = [*RUN_KEYS, "fold", "seed"]
_ROLES = ("training", "validation", "test")


def summarise(
    cases: list[Path],
    repairs: list[Path],
    predictions: list[Path],
    group_scores: list[Path],
    sets: dict[str, str],
    experiments: list[str],
    scores: Path,
    losses: Path,
    folds: Path,
    quality: Path,
) -> None:
    """Write the study's CSV files for all sets.

    `sets` has each set's name and label. Each list has their files, one set after another. A file
    of `group_scores` is named after its group.
    """
    found: dict[Path, list[pd.DataFrame]] = {path: [] for path in (scores, losses, folds, quality)}
    unscored = {}
    for number, (name, label) in enumerate(sets.items()):
        jobs, groups = (
            files[number * len(files) // len(sets) : (number + 1) * len(files) // len(sets)]
            for files in (predictions, group_scores)
        )
        by_group = {path.stem: pd.read_parquet(path) for path in groups}
        every_case, per_fold = pd.read_parquet(cases[number]), describe_folds(read_histories(jobs))
        by_table = {table: by_group[group] for table, group in TABLE_GROUPS.items()}
        filled = {table: rows for table, rows in by_table.items() if len(rows)} or by_table
        leaderboard = pd.concat(filled, names=["table"]).reset_index("table").drop(columns="loss")
        counts = pd.DataFrame(
            _counts(every_case, pd.read_parquet(repairs[number]), per_fold, experiments),
            columns=["step", "reason", "count"],
        )
        counts.insert(0, "dataset", name)
        unscored[name] = [each for each in experiments if each not in set(per_fold["experiment"])]
        derived = bool(len(every_case) and every_case["derived"].all())
        tables = (leaderboard, by_group["losses"], per_fold, counts)
        for path, table in zip(found, tables, strict=True):
            found[path].append(table.assign(data=label, dataset=name, derived=derived))
    if all(table.empty for table in found[folds]):
        raise InputError(
            f"{' and '.join(sets)}: too few alarms for the folds of any attention experiment. "
            "Add data, or lower attention.type_folds and subset_folds."
        )
    for name, left in unscored.items():
        if left:
            logger.warning("%s: too few alarms for attention's %s.", name, ", ".join(left))
    for path, parts in found.items():
        write_csv(pd.concat([part for part in parts if len(part)] or parts).round(4), path)


def describe_folds(histories: pd.DataFrame) -> pd.DataFrame:
    """Return a row per job, with each selection's epoch, and each role's alarms and AUC."""
    rows = []
    for keys, whole in histories.groupby(_JOB_KEYS, sort=False):
        chosen = whole[whole["selection"] == BY_VALIDATION]
        row = dict(zip(_JOB_KEYS, keys, strict=True))
        row |= {"epochs": chosen["epochs"].iloc[0], "chosen_epoch": chosen["epoch"].iloc[0]}
        for role in _ROLES:
            alarms = chosen[chosen["role"] == role]
            row[f"{role}_true"] = alarms["true"].sum()
            row[f"{role}_false"] = (~alarms["true"]).sum()
            row[f"{role}_auc"] = roc_auc(alarms["true"], alarms["probability"])
        epochs = whole.groupby("selection")["epoch"].first()
        rows.append(row | {f"{name}_epoch": epochs[name] for name in SELECTIONS[1:]})
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=_JOB_KEYS)


def _counts(
    cases: pd.DataFrame, repairs: pd.DataFrame, folds: pd.DataFrame, experiments: list[str]
) -> Iterator[tuple[str, str, int]]:
    yield "windows", "alarms without an ECG: left out", (~cases["II"]).sum()
    incomplete = ~cases[list(SIGNALS)].all(axis=1)
    yield "windows", "alarms that lack a signal: not in the three-signal subset", incomplete.sum()
    if cases["derived"].any():
        fate = "used" if cases["derived"].all() else "left out"
        yield "windows", f"derived alarms, which no monitor raised: {fate}", cases["derived"].sum()
    for reason, count in repairs.itertuples(index=False):
        yield "windows", reason, count
    for experiment in experiments:
        own = folds[folds["experiment"] == experiment].drop_duplicates(["fold", "seed"])
        fate = "alarms used" if len(own) else "alarms left unscored: too few for the folds"
        yield experiment, fate, len(cohort(cases, experiment))
        for role in _ROLES if len(own) else ():
            if lacking := (own[[f"{role}_true", f"{role}_false"]] == 0).any(axis=1).sum():
                yield experiment, f"folds whose {role} alarms lack a class", lacking
