"""Our scores, and in a table of their own those of the Challenge's hidden test."""

from pathlib import Path

import pandas as pd

from icualarms.tables import read_csv

# physionetchallenges.github.io/2015, and Au-Yeung et al. 2019 (PMC6728371).
_OFFICIAL = [
    ("Plesinger et al.", 81.39, 84.96),
    ("Kalidas and Tamil", 79.44, None),
    ("Couto et al.", 79.02, 78.28),
    ("Fallet et al.", 76.11, 85.04),
    ("Au-Yeung et al. (after the Challenge)", 83.08, None),
]


def by_alarm_type(scores: Path) -> pd.DataFrame:
    table = read_csv(scores)
    shown = table[["setting", "alarm_type", "n"]].join(_rates(table))
    return shown.assign(auc=_with_interval(table, "auc", 3))


def by_variant(scores: Path, sensitive: Path, variants: Path) -> pd.DataFrame:
    def overall(path: Path, name: str) -> pd.DataFrame:
        rows = read_csv(path).query("setting == 'realtime' and alarm_type == 'all'")
        return rows.assign(variant=name)

    parts = [overall(scores, "realtime"), overall(sensitive, "realtime, sensitive cut-off")]
    table = pd.concat([*parts, read_csv(variants)], ignore_index=True)
    return table[["variant", "n", "cutoff"]].join(_rates(table)).join(table["auc"]).round(3)


def official_scores() -> pd.DataFrame:
    table = pd.DataFrame(_OFFICIAL, columns=["entry", "realtime", "retrospective"])
    return table.assign(test="published; the Challenge's 500 hidden records")


def _rates(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "true alarms kept (%)": _with_interval(table, "sensitivity", 1),
            "false alarms suppressed (%)": _with_interval(table, "specificity", 1),
            "score": _with_interval(table, "score", 1),
            "score of keeping every alarm": table["keep_all_score"].round(1),
        }
    )


def _with_interval(table: pd.DataFrame, column: str, digits: int) -> list[str]:
    def text(value: float, low: float, high: float) -> str:
        if pd.isna(value):
            return ""
        bounds = "" if pd.isna(low) else f" ({low:.{digits}f} to {high:.{digits}f})"
        return f"{value:.{digits}f}{bounds}"

    return [text(*row) for row in table[[column, f"{column}_low", f"{column}_high"]].to_numpy()]
