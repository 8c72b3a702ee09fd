"""Figures 5 to 11: the models' scores beside those of persistence."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.evaluation.tuning import is_ranked
from icualarms.forecast.catalogue import (
    BASELINE,
    CELLS,
    NETWORKS,
    PAPER_BOUNDS,
    SCALINGS,
    STATISTICAL,
)
from icualarms.forecast.scores import read_tallies, score_table
from icualarms.forecast.vitals import VitalNames
from icualarms.report.forecast.bars import draw_panels
from icualarms.report.forecast.published import best_models
from icualarms.report.forecast.tables import INPUTS
from icualarms.report.items import Chart

_SHOWN = ["model", "lags", "vital", "direction", "score", "score_low", "score_high"]
_PLACE = ["panel", "group", "hue"]
_INTERVALS = "Lines: 95% intervals over patients and seeds."
NamesByVital = dict[str, VitalNames]


def by_lags(tallies: list[Path], vital_names: NamesByVital) -> Chart:
    """Figure 5: the statistical models at each input size."""
    rows = _scores(tallies, vital_names, "statistical", BASELINE)
    rows = rows.assign(
        panel=rows["alarm"], group=rows["id"], hue=rows["lags"].map("{} lags".format)
    )
    return _chart(rows, 2, f"Statistical models by input size. {_INTERVALS}")


def statistical_by_direction(tallies: list[Path], vital_names: NamesByVital) -> Chart:
    """Figure 6: the statistical models on high and low alarms."""
    return _by_direction(tallies, vital_names, "statistical", "Statistical models")


def networks_by_direction(tallies: list[Path], vital_names: NamesByVital) -> Chart:
    """Figure 9: the networks on high and low alarms."""
    return _by_direction(tallies, vital_names, "network", "Networks")


def by_cell(tallies: list[Path], vital_names: NamesByVital) -> Chart:
    """Figure 7: the networks by cell type."""
    rows = _networks(tallies, vital_names)
    rows = rows.assign(group=rows["input"] + "\n" + rows["scaling"], hue=rows["cell"])
    return _chart(
        rows, 2, f"Networks{_at_lags(rows)} by cell type. {_INTERVALS}", "persistence_score"
    )


def by_scaling(tallies: list[Path], vital_names: NamesByVital) -> Chart:
    """Figure 8: the networks by scaling."""
    rows = _networks(tallies, vital_names)
    rows = rows.assign(group=rows["cell"] + "\n" + rows["input"], hue=rows["scaling"])
    return _chart(
        rows, 2, f"Networks{_at_lags(rows)} by scaling. {_INTERVALS}", "persistence_score"
    )


def best_scores(tallies: list[Path], vital_names: NamesByVital) -> Chart:
    """Figure 10: the best model of each kind, beside the published ones."""
    ours = _best(tallies, vital_names).assign(panel="This run")
    theirs = _named(best_models(), vital_names).assign(panel="Published, on other data", lags=12)
    rows = pd.concat([ours, theirs], ignore_index=True)
    rows = rows.assign(group=rows["alarm"], hue=rows["family"].map(_best_of))
    rows["note"] = rows["model"].where(rows["family"] != BASELINE)
    return _chart(rows, 1, f"The best model of each kind{_at_lags(ours)}. {_INTERVALS}", "note")


def best_counts(tallies: list[Path], vital_names: NamesByVital) -> Chart:
    """Figure 11: the confusion counts of the best model of each kind."""
    best = _best(tallies, vital_names)
    rows = best.melt(["model", "lags", "alarm", "family"], ["tp", "fp", "fn"], "group", "count")
    names = {"tp": "true positives", "fp": "false positives", "fn": "false negatives"}
    rows = rows.assign(
        panel=rows["alarm"],
        group=rows["group"].map(names),
        hue=rows["family"].map(_best_of),
        note=rows["count"],
    )
    title = f"Counts of the best model of each kind{_at_lags(best)}"
    table = rows[[*_PLACE, "model", "lags", "count", "note"]]
    return Chart(table, partial(draw_panels, columns=2, title=title, value="count"))


def _chart(rows: pd.DataFrame, columns: int, title: str, *extra: str) -> Chart:
    return Chart(
        rows[[*_PLACE, *_SHOWN, *extra]], partial(draw_panels, columns=columns, title=title)
    )


def _scores(tallies: list[Path], vital_names: NamesByVital, *families: str) -> pd.DataFrame:
    """Return the scores of these families' models by vital and direction, family by family."""
    table = read_tallies(tallies)
    table = table[table["model"].map(is_ranked)]
    table = table.assign(model=table["model"] + np.where(table["family"] == PAPER_BOUNDS, "p", ""))
    rows = score_table(table, ["vital", "direction"])
    rows["id"] = rows["model"].str.replace(r"^(A_\d\d)_\d+$", r"\1", regex=True)
    family_of = dict.fromkeys(STATISTICAL, "statistical") | {BASELINE: BASELINE}
    family_of |= {name + suffix: "network" for name in NETWORKS for suffix in ("", "p")}
    rows["family"] = rows["id"].map(family_of)
    rows = rows[rows["family"].isin(families)]
    return _named(
        rows.sort_values("family", key=lambda column: column.map(families.index), kind="stable"),
        vital_names,
    )


def _named(rows: pd.DataFrame, vital_names: NamesByVital) -> pd.DataFrame:
    """Add the columns `label` (the vital's) and `alarm` (with the direction)."""
    rows = rows[rows["vital"].isin(vital_names)]
    labels = rows["vital"].map(lambda vital: vital_names[vital].label).astype(str)
    return rows.assign(label=labels, alarm=labels + " " + rows["direction"])


def _networks(tallies: list[Path], vital_names: NamesByVital) -> pd.DataFrame:
    """Return the networks' scores, with their cell, input and scaling in words."""
    rows = _scores(tallies, vital_names, "network")
    parts = rows["model"].str.extract(r"(\w+)_(\d+)_(\w+)")
    names = {
        "cell": CELLS,
        "input": INPUTS,
        "scaling": SCALINGS | {"s2p": "Min-Max, the paper's bounds"},
    }
    named = {
        name: parts[part].map(words).astype(str) for part, (name, words) in enumerate(names.items())
    }
    return rows.assign(panel=rows["alarm"], **named)


def _by_direction(tallies: list[Path], vital_names: NamesByVital, family: str, name: str) -> Chart:
    rows = _scores(tallies, vital_names, family, BASELINE)
    best = rows["score"].where(rows["family"] == family).groupby(rows["alarm"]).transform("max")
    group = rows["model"].where(
        rows["family"] == family, rows["lags"].map(f"{BASELINE} {{}}".format)
    )
    faint = (rows["score"] != best) | (rows["family"] != family)
    rows = rows.assign(
        panel=rows["label"], group=group, hue=rows["direction"] + " alarms", faint=faint
    )
    return _chart(
        rows, 1, f"{name}{_at_lags(rows)}, the best in full colour. {_INTERVALS}", "faint"
    )


def _best(tallies: list[Path], vital_names: NamesByVital) -> pd.DataFrame:
    """Return the row of the best-scoring model of each family, for each alarm type."""
    rows = _scores(tallies, vital_names, "statistical", "network", BASELINE)
    return rows.loc[
        rows["score"].fillna(-1).groupby([rows["family"], rows["alarm"]], sort=False).idxmax()
    ]


def _best_of(family: str) -> str:
    return {"statistical": "best statistical model", "network": "best network"}.get(family, family)


def _at_lags(rows: pd.DataFrame) -> str:
    return f" at {rows['lags'].iloc[0]} lags" if rows["lags"].nunique() == 1 else ""
