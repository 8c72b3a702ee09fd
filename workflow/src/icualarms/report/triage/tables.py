"""The triage study's tables. Published scores stand only beside those of the same test."""

from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.evaluation.binomial import exact_interval
from icualarms.storage.tables import read_csv
from icualarms.triage.benchmark.plan import CROSS_VALIDATED, OFFICIAL, SHIPPED

# physionetchallenges.github.io/2015, and Au-Yeung et al. 2019 (PMC6728371).
_OFFICIAL = [
    ("Plesinger et al.", 81.39, 84.96),
    ("Kalidas and Tamil", 79.44, None),
    ("Couto et al.", 79.02, 78.28),
    ("Fallet et al.", 76.11, 85.04),
    ("Au-Yeung et al. (after the Challenge)", 83.08, None),
]
_DIFFERENCE = {
    "versus": "versus",
    "difference": "difference",
    "difference_low": "from",
    "difference_high": "to",
}
# Lehman et al., NeurIPS 2023, Table 4, and the README of arXiv:2609.08992's repository.
_VTAC = [
    ("Fully convolutional network (Lehman et al.)", "80.08", "0.949"),
    ("The Challenge 2015 winner's rules, unchanged (Lehman et al.)", "67.32", ""),
    ("arXiv:2609.08992", "85.08", ""),
]


def by_alarm_type(scores: Path) -> pd.DataFrame:
    """Table 1: the rates, score and AUC of each alarm type."""
    table = read_csv(scores)
    shown = table[["setting", "alarm_type", "n"]].join(_rates(table))
    return shown.assign(auc=_with_interval(table, "auc", 3), data=table["data"])


def by_variant(scores: Path, sensitive: Path, variants: Path) -> pd.DataFrame:
    """Table 2: all alarms together, at each cut-off, set of channels and setting."""

    def overall(path: Path, name: str) -> pd.DataFrame:
        rows = read_csv(path).query("setting == 'realtime' and alarm_type == 'all'")
        return rows.assign(variant=name)

    parts = [overall(scores, "realtime"), overall(sensitive, "realtime, sensitive cut-off")]
    table = pd.concat([*parts, read_csv(variants)], ignore_index=True)
    return (
        table[["variant", "n", "cutoff"]].join(_rates(table)).join(table[["auc", "data"]]).round(3)
    )


def official_scores() -> pd.DataFrame:
    """Table 3: the published scores of Challenge 2015."""
    table = pd.DataFrame(_OFFICIAL, columns=["entry", "realtime", "retrospective"])
    return table.assign(test="published; the Challenge's 500 hidden records")


def overall_scores(leaderboard: Path) -> pd.DataFrame:
    """Return the leaderboard's rows for all alarm types together."""
    return _with_test(leaderboard).query("alarm_type == 'all'").reset_index(drop=True)


def ranking(leaderboard: Path) -> pd.DataFrame:
    """Table 4: every model on every set, with its difference in score from our best model."""
    table = overall_scores(leaderboard)
    rates = _rates(table).drop(columns="score of keeping every alarm")
    shown = table[["test", "model", "n"]].join(rates).assign(auc=_with_interval(table, "auc", 3))
    # As numbers, since a spreadsheet would take text with a leading minus for a formula.
    rivals = table.loc[table["model"] != table["versus"], list(_DIFFERENCE)]
    return shown.join(rivals.round(1).rename(columns=_DIFFERENCE))


def losses(faults: Path) -> pd.DataFrame:
    """Table 5: the true alarms lost under each fault, summed over the sets."""
    counts = ["alarms", "lost_without_fault", "lost", "newly_lost", "unanswered", "lowered"]
    table = read_csv(faults).groupby(["model", "fault"], sort=False)[counts].sum().astype(float)
    shares = {f"{name} (%)": 100 * table[name] / table["alarms"] for name in ("lost", "newly_lost")}
    shares["lost, at most (%)"] = 100 * exact_interval(table["lost"], table["alarms"])[1]
    shown = table.round(1).assign(**shares).round(2).reset_index()
    return shown.rename(columns=lambda name: name.replace("_", " "))


def suppressed(spoilt: Path) -> pd.DataFrame:
    """Table 6: the share suppressed of false alarms that were made by spoiling a lead."""
    table = _with_test(spoilt)
    shown = table[["test", "model", "rhythm", "spoilt_by", "alarms"]]
    shown = shown.assign(**{"suppressed (%)": _with_interval(table, "suppressed_percent", 1)})
    return shown.rename(columns={"spoilt_by": "spoilt by"})


def official_split(official: Path) -> pd.DataFrame:
    """Table 7: scores on a set's official split, beside VTaC's. Empty without such a split."""
    ours = ranking(official).drop(columns=list(_DIFFERENCE.values()))
    published = pd.DataFrame(_VTAC, columns=["model", "score", "auc"])
    published = published.assign(test="published, on VTaC's official test split")
    both = pd.concat([ours, published], ignore_index=True).astype({"n": "Int64"})
    return both if len(ours) else ours


def by_advice(scores: Path) -> pd.DataFrame:
    """Table 8: the true and the false alarms under each advice."""
    table = read_csv(scores).query("setting == 'realtime'")
    counts = {
        "true: sound": table["tp"] - table["true_lowered"],
        "true: lower": table["true_lowered"],
        "true: suppress": table["fn"],
        "true kept, at least (%)": np.floor(10 * table["kept_low"]) / 10,
        "false: sound": table["fp"] - table["false_lowered"],
        "false: lower": table["false_lowered"],
        "false: suppress": table["tn"],
    }
    return table[["alarm_type"]].assign(**counts, data=table["data"]).round(1)


def _with_test(path: Path) -> pd.DataFrame:
    """Read a table and add `test`, which says in words what was scored and trained on."""
    table = read_csv(path)
    how = {
        CROSS_VALIDATED: "cross-validated",
        OFFICIAL: "trained on its own split",
        SHIPPED: "shipped model",
    }
    tests = [
        f"{row.tested_on}{' (derived)' if row.derived else ''}, "
        + how.get(row.validation, f"trained on {row.trained_on}")
        for row in table.itertuples()
    ]
    return table.assign(test=pd.Series(tests, dtype=object))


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
    """Format a column as "value (low to high)"."""

    def text(value: float, low: float, high: float) -> str:
        if pd.isna(value):
            return ""
        bounds = "" if pd.isna(low) else f" ({low:.{digits}f} to {high:.{digits}f})"
        return f"{value:.{digits}f}{bounds}"

    return [text(*row) for row in table[[column, f"{column}_low", f"{column}_high"]].to_numpy()]
