"""Tables II to VI, ours beside the published ones."""

from pathlib import Path

import pandas as pd

from icualarms.attention.scoring import BASELINE, TUNED
from icualarms.report.attention.published import ALARM_COUNTS, AUTHORS, published_scores

_HEADINGS = {
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "precision": "precision",
    "f1": "F1",
    "balanced_accuracy": "paper's AUC",
    "accuracy": "accuracy",
    "score": "Challenge score",
    "auc": "ROC AUC",
}
_TABLE_5_METRICS = ("sensitivity", "specificity", "balanced_accuracy", "auc")
_SOURCES = {
    "validation": "ours, validation-selected",
    "test": "ours, test-selected (upper bound)",
    "shuffled": "ours, test-selected on shuffled labels",
}


def alarm_counts(alarms: Path) -> pd.DataFrame:
    """Table II: false and true alarms of each type, beside the published counts."""
    found = pd.read_parquet(alarms, columns=["alarm_type", "true"]).value_counts()
    rows = {}
    for alarm_type, published in ALARM_COUNTS.items():
        ours = [found.get((alarm_type, true), 0) for true in (False, True)]
        rows[alarm_type] = [sum(ours), *ours, sum(published), *published]
    columns = ["alarms", "false", "true", "published_alarms", "published_false", "published_true"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    table.loc["all"] = table.sum()
    return table.reset_index(names="alarm_type")


def compare_scores(scores: Path, number: int) -> pd.DataFrame:
    """Table III, IV, V or VI: each published row and ours, then the baseline and other studies."""
    metrics = _TABLE_5_METRICS if number == 5 else tuple(_HEADINGS)
    measured = pd.read_parquet(scores)
    rows = []

    def add(row: pd.Series, source: str) -> None:
        keys = {"alarm_type": row["alarm_type"], "signals": row["signals"], "source": source}
        cells = {_HEADINGS[metric]: _cell(row, metric) for metric in metrics}
        rows.append(keys | {"n": row.get("n")} | cells | {"note": row.get("note")})

    for alarm_type, published in published_scores(number).groupby("alarm_type", sort=False):
        ours = measured[measured["alarm_type"] == alarm_type]
        for _, theirs in published[published["method"] == AUTHORS].iterrows():
            add(theirs, "published")
            same = ours[ours["signals"] == theirs["signals"]]
            for _, row in same.iterrows():
                add(row, _SOURCES[row["selection"]])
                if pd.notna(row[f"{TUNED}tp"]):
                    add(_tuned(row), "ours, cut-off also chosen on validation")
            if same.empty:
                keys = theirs[["alarm_type", "signals"]].to_dict()
                add(pd.Series(keys | {"note": "not in attention.experiments"}), "ours")
        for _, row in ours[ours["signals"] == BASELINE].head(1).iterrows():
            add(row, "baseline")
        for _, theirs in published[published["method"] != AUTHORS].iterrows():
            add(theirs, f"{theirs['method']}, as cited")
    table = pd.DataFrame(rows).astype({"n": "Int64"})
    return table if table["note"].notna().any() else table.drop(columns="note")


def _tuned(row: pd.Series) -> pd.Series:
    """Return the row with the scores that it has at the cut-off chosen on validation."""
    return pd.Series({name: row.get(f"{TUNED}{name}", value) for name, value in row.items()})


def _cell(row: pd.Series, metric: str) -> str:
    """Format a score and, where it has one, its interval."""
    value, low, high = (row.get(f"{metric}{end}") for end in ("", "_low", "_high"))
    if pd.isna(value):
        return ""
    digits = 2 if metric == "auc" or "method" in row else 1
    # What keeping every alarm scores by its definition needs no interval.
    spread = "" if pd.isna(low) or low == high else f" ({low:.{digits}f} to {high:.{digits}f})"
    return f"{value:.{digits}f}{spread}"
