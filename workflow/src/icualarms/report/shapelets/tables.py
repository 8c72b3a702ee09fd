"""Tables I, III and IV and one of sigma, each with the published figures beside ours."""

from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.report.shapelets import published
from icualarms.report.shapelets.scores import (
    GROUP,
    MEASURE_NAMES,
    against_best_baseline,
    read_scores,
)
from icualarms.shapelets.methods import BEHAR_FILTERED, KEEP_ALL, METHODS, ONE_SIDED
from icualarms.shapelets.splits import concat_splits
from icualarms.storage.tables import read_csv

_PUBLISHED = "published (MIMIC-II)"


def table1(scores: Path) -> pd.DataFrame:
    """Table I: WAcc at beta 3 beside the filtered baseline's, which Table IV repeats."""
    table = read_scores(scores)
    if table.empty:
        return table
    return pd.DataFrame(
        {
            **row[[*GROUP, "method"]],
            MEASURE_NAMES["wacc3"]: _measured(row, "wacc3"),
            "95% interval": _interval(row, "wacc3"),
            _PUBLISHED: _published(row["alarm_type"], row["method"], "wacc3"),
        }
        for _, row in table[table["method"].isin([BEHAR_FILTERED, ONE_SIDED, KEEP_ALL])].iterrows()
    )


def table3(cases: list[Path]) -> pd.DataFrame:
    """Table III: the true and false alarms of each type."""
    table = concat_splits([pd.read_parquet(file, columns=[*GROUP, "true"]) for file in cases])
    counts = [
        (dataset, alarm_type, "ours", true.sum(), (~true).sum())
        for (dataset, alarm_type), true in table.groupby(GROUP)["true"]
    ]
    counts += [("mimic2", kind, "published", *pair) for kind, pair in published.ALARMS.items()]
    found = pd.DataFrame(counts, columns=[*GROUP, "source", "true", "false"])
    found.insert(3, "total", found["true"] + found["false"])
    shares = {f"{name} (%)": 100 * found[name] / found["total"] for name in ("true", "false")}
    return found.assign(**shares).round(1)


def table4(scores: Path, comparisons: Path) -> pd.DataFrame:
    """Table IV: every method's measures, and the paired test against the best baseline."""
    compared, rows = read_csv(comparisons), []
    for (dataset, alarm_type), group in read_scores(scores).groupby(GROUP):
        by_method = group.set_index("method")
        for measure, name in MEASURE_NAMES.items():
            about = {"dataset": dataset, "alarm_type": alarm_type, "measure": name}
            best = against_best_baseline(group, compared, measure)
            ours = {method: _measured(by_method.loc[method], measure) for method in METHODS}
            theirs = {method: _published(alarm_type, method, measure) for method in METHODS}
            tested = {
                f"{ONE_SIDED}, 95% interval": _interval(by_method.loc[ONE_SIDED], measure),
                "best baseline": best["against"],
                "p_value": best["p_value"],
            }
            rows.append(about | {"source": "ours"} | ours | tested)
            if alarm_type in published.ALARMS:
                p_value = published.P_VALUES.get((alarm_type, measure), np.nan)
                rows.append(about | {"source": _PUBLISHED} | theirs | {"p_value": p_value})
    return pd.DataFrame(rows or pd.DataFrame(columns=GROUP))


def sigma_table(sigma_scores: Path) -> pd.DataFrame:
    """Tabulate 1-MEDSCU's measures under each estimate of sigma, and as published."""
    names = MEASURE_NAMES | {
        "decided_early": "decided before the alarm",
        "fas_at_published_tad": "FAS at the published TAD",
    }
    rows = []
    for (dataset, alarm_type), group in read_scores(sigma_scores).groupby(GROUP):
        about = {"dataset": dataset, "alarm_type": alarm_type}
        for _, row in group.iterrows():
            ours = {
                name + end: row[measure + end]
                for measure, name in names.items()
                for end in ("", "_low", "_high")
            }
            rows.append(about | {"sigma": row["sigma"]} | ours)
        if alarm_type in published.ALARMS:
            theirs = {name: published.one_sided(alarm_type, key) for key, name in names.items()}
            rows.append(about | {"sigma": _PUBLISHED} | theirs)
    return pd.DataFrame(rows or pd.DataFrame(columns=GROUP))


def _measured(row: pd.Series, measure: str) -> str:
    return _with_deviation(row[measure], row[f"{measure}_sd"])


def _published(alarm_type: str, method: str, measure: str) -> str:
    return _with_deviation(*published.SCORES.get((alarm_type, method, measure), (np.nan, np.nan)))


def _with_deviation(mean: float, deviation: float) -> str:
    return " ± ".join(f"{value:.2f}" for value in (mean, deviation) if not np.isnan(value))


def _interval(row: pd.Series, measure: str) -> str:
    low, high = row[f"{measure}_low"], row[f"{measure}_high"]
    return "" if np.isnan(low) else f"{low:.1f} to {high:.1f}"
