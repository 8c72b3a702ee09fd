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


def gather_scores(
    cases: list[Path], group_scores: list[Path], sets: dict[str, str], scores: Path, losses: Path
) -> None:
    """Write the scores of all sets.

    `sets` has each set's name and label. Each list has their files, one set after another. A file
    of `group_scores` is named after its group.
    """
    leaderboards, compared = [], []
    for groups in _by_set(group_scores, len(sets)):
        by_group = {path.stem: pd.read_parquet(path) for path in groups}
        by_table = {table: by_group[group] for table, group in TABLE_GROUPS.items()}
        filled = {table: rows for table, rows in by_table.items() if len(rows)} or by_table
        leaderboard = pd.concat(filled, names=["table"]).reset_index("table")
        leaderboards.append(leaderboard.drop(columns="loss"))
        compared.append(by_group["losses"])
    _write_sets(leaderboards, cases, sets, scores)
    _write_sets(compared, cases, sets, losses)


def describe_training(
    cases: list[Path],
    repairs: list[Path],
    predictions: list[Path],
    sets: dict[str, str],
    experiments: list[str],
    folds: Path,
    quality: Path,
) -> None:
    """Write how each job's training went, and what was repaired or left out, for all sets."""
    per_fold = [describe_folds(read_histories(jobs)) for jobs in _by_set(predictions, len(sets))]
    if all(table.empty for table in per_fold):
        raise InputError(
            f"{' and '.join(sets)}: too few alarms for the folds of any attention experiment. "
            "Add data, or lower attention.type_folds and subset_folds."
        )
    counts = []
    for name, own_cases, own_repairs, jobs in zip(sets, cases, repairs, per_fold, strict=True):
        left = [each for each in experiments if each not in set(jobs["experiment"])]
        if left:
            logger.warning("%s: too few alarms for attention's %s.", name, ", ".join(left))
        rows = _counts(pd.read_parquet(own_cases), pd.read_parquet(own_repairs), jobs, experiments)
        named = [(name, *row) for row in rows]
        counts.append(pd.DataFrame(named, columns=["dataset", "step", "reason", "count"]))
    _write_sets(per_fold, cases, sets, folds)
    _write_sets(counts, cases, sets, quality)


def _by_set(files: list[Path], sets: int) -> list[list[Path]]:
    each = len(files) // sets
    return [files[number * each : (number + 1) * each] for number in range(sets)]


def _write_sets(
    tables: list[pd.DataFrame], cases: list[Path], sets: dict[str, str], path: Path
) -> None:
    """Write a table of each set as one, with columns that say which set a row is from."""
    parts = []
    for table, own_cases, (name, label) in zip(tables, cases, sets.items(), strict=True):
        derived = pd.read_parquet(own_cases)["derived"]
        all_derived = bool(len(derived) and derived.all())
        parts.append(table.assign(data=label, dataset=name, derived=all_derived))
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
        if own.empty:
            continue
        for role in _ROLES:
            lacking = sum((own[f"{role}_true"] == 0) | (own[f"{role}_false"] == 0))
            if lacking:
                yield experiment, f"folds whose {role} alarms lack a class", lacking
