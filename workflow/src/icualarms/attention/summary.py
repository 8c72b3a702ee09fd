"""The study's files for people: scores, the losses compared, how training went, and repairs."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from icualarms.attention.cohorts import SIGNALS, cohort
from icualarms.attention.scoring import RUN_KEYS, read_histories
from icualarms.errors import InputError
from icualarms.evaluation.metrics import roc_auc
from icualarms.tables import write_csv

_ROLES = ("training", "validation", "test")


def summarise(
    cases: Path,
    repairs: Path,
    predictions: list[Path],
    table_scores: list[Path],
    loss_scores: Path,
    experiments: list[str],
    source: str,
    data: str,
    scores: Path,
    losses: Path,
    folds: Path,
    quality: Path,
) -> None:
    """`table_scores` are those of Tables III to VI, and `source` is the user's data path."""
    every_case, histories = pd.read_parquet(cases), read_histories(predictions)
    if histories.empty:
        raise InputError(
            f"{source}: too few alarms for the folds of any attention experiment (found "
            f"{len(every_case)}). Add data, or lower attention.type_folds and subset_folds."
        )
    by_table = {number: pd.read_parquet(path) for number, path in enumerate(table_scores, 3)}
    filled = {number: table for number, table in by_table.items() if len(table)}
    leaderboard = pd.concat(filled or by_table, names=["table"]).reset_index("table")
    per_fold = describe_folds(histories)
    counts = pd.DataFrame(
        _counts(every_case, pd.read_parquet(repairs), per_fold, experiments),
        columns=["step", "reason", "count"],
    )
    counts.insert(0, "dataset", "challenge2015")
    for table, path in (
        (leaderboard.drop(columns="loss"), scores),
        (pd.read_parquet(loss_scores), losses),
        (per_fold, folds),
        (counts, quality),
    ):
        write_csv(table.round(4).assign(data=data), path)


def describe_folds(histories: pd.DataFrame) -> pd.DataFrame:
    """A row per trained model: its epochs, and each role's alarms and ROC AUC at the chosen one."""
    rows = []
    for keys, history in histories.groupby([*RUN_KEYS, "fold"], sort=False):
        chosen = history[history["chosen"]]
        row = dict(zip([*RUN_KEYS, "fold"], keys, strict=True))
        row |= {"epochs": history["epoch"].max(), "chosen_epoch": chosen["epoch"].iloc[0]}
        for role in _ROLES:
            alarms = chosen[chosen["role"] == role]
            row[f"{role}_true"] = alarms["true"].sum()
            row[f"{role}_false"] = (~alarms["true"]).sum()
            row[f"{role}_auc"] = roc_auc(alarms["true"], alarms["probability"])
        rows.append(row)
    return pd.DataFrame(rows)


def _counts(
    cases: pd.DataFrame, repairs: pd.DataFrame, folds: pd.DataFrame, experiments: list[str]
) -> Iterator[tuple[str, str, int]]:
    yield "windows", "alarms without an ECG: left out", (~cases["II"]).sum()
    incomplete = ~cases[list(SIGNALS)].all(axis=1)
    yield "windows", "alarms that lack a signal: not in the three-signal subset", incomplete.sum()
    for reason, count in repairs.itertuples(index=False):
        yield "windows", reason, count
    for experiment in experiments:
        own = folds[folds["experiment"] == experiment].drop_duplicates("fold")
        fate = "alarms used" if len(own) else "alarms left unscored: too few for the folds"
        yield experiment, fate, len(cohort(cases, experiment))
        for role in _ROLES:
            if lacking := (own[[f"{role}_true", f"{role}_false"]] == 0).any(axis=1).sum():
                yield experiment, f"folds whose {role} alarms lack a class", lacking
