"""The job that scores every method on every data set."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import interval
from icualarms.evaluation.seeds import derive_seed
from icualarms.shapelets.methods import KEEP_ALL, METHODS, ONE_SIDED, PAPER_BASELINES, Sigma
from icualarms.shapelets.plan import TABLES
from icualarms.shapelets.scoring import MEASURES, Scorer, Scores, compare, when_keeping
from icualarms.shapelets.series import POINTS
from icualarms.storage.tables import write_csv

_VERDICT = ["repeat", "partition", "alarm_id", "true", "keep", "time"]
_Rows = Iterator[tuple[str, dict[str, Any]]]  # each with the name of its table


@dataclass(frozen=True)
class ScoreSettings:
    """`labels` names each set's data, and `published_tad` is the paper's for each alarm type."""

    labels: dict[str, str]
    sigma: Sigma
    confidence: float
    published_tad: dict[str, float]
    seed: int


def score_methods(
    cases: list[Path],
    decisions: list[Path],
    baselines: list[Path],
    sweeps: list[Path],
    counts: list[Path],
    settings: ScoreSettings,
    **offered: Any,
) -> None:
    """Write each of `TABLES` to its path in `offered`. The first four lists hold a file per set."""
    rows = defaultdict(list)
    for case_file, *verdict_files in zip(cases, decisions, baselines, sweeps, strict=True):
        for (dataset, kind), typed in pd.read_parquet(case_file).groupby(["dataset", "alarm_type"]):
            origin = typed.iloc[0][["trained_on", "derived"]].to_dict()
            for table, row in _rows(typed, verdict_files, settings):
                rows[table].append({"dataset": dataset, "alarm_type": kind} | row | origin)
    empty = pd.DataFrame(columns=["dataset", "alarm_type"])
    for name in TABLES:
        table = _quality(counts) if name == "quality" else pd.DataFrame(rows[name] or empty)
        write_csv(table.assign(data=table["dataset"].map(settings.labels)), offered[name])


def _rows(cases: pd.DataFrame, verdict_files: list[Path], settings: ScoreSettings) -> _Rows:
    """Yield all rows of one set's alarms of one type."""
    decisions, baselines, sweep = verdict_files
    alarm_type = cases["alarm_type"].iloc[0]

    def read(file: Path, *keys: str) -> pd.DataFrame:
        return pd.read_parquet(
            file, columns=[*_VERDICT, *keys], filters=[("alarm_type", "=", alarm_type)]
        )

    swept = read(sweep, "sigma", "level")
    if swept.empty:
        return  # Every patient had a training alarm in every split.
    verdicts = pd.concat([read(decisions, "method"), read(baselines, "method")])
    by_method = dict(list(verdicts.groupby("method")))
    by_method[KEEP_ALL] = by_method[ONE_SIDED].assign(keep=True, time=POINTS)
    scorer = Scorer(cases, derive_seed(settings.seed, "shapelets", "intervals"))
    scored = {method: scorer.score(by_method[method]) for method in METHODS}
    curves = {
        name: {level: scorer.score(at) for level, at in curve.groupby("level")}
        for name, curve in swept.groupby("sigma")
    }
    published_tad = settings.published_tad.get(alarm_type)
    yield from _method_rows(scored, len(cases))
    yield from _sweep_rows(curves, settings.sigma)
    yield from _sigma_rows(curves, scored, cases["true"], settings.confidence, published_tad)


def _method_rows(scored: dict[str, Scores], alarms: int) -> _Rows:
    for method, scores in scored.items():
        sizes = {"n": alarms, "splits": len(scores.splits)}
        yield "scores", {"method": method, **sizes, **scores.summary()}
        for split in scores.splits.reset_index().to_dict("records"):
            yield "split_scores", {"method": method, **split}
        if method == ONE_SIDED:
            continue
        for measure in MEASURES:
            gap = compare(scored[ONE_SIDED], scores, measure)
            yield "comparisons", {"method": ONE_SIDED, "against": method, "measure": measure, **gap}


def _sweep_rows(curves: dict[str, dict[float, Scores]], chosen: Sigma) -> _Rows:
    for sigma, curve in curves.items():
        for level, scores in curve.items():
            row = {"method": ONE_SIDED, "confidence": level, **scores.summary(), "sigma": sigma}
            yield "sigma_sweep", row
            if sigma == chosen:
                yield "sweep", row


def _sigma_rows(
    curves: dict[str, dict[float, Scores]],
    scored: dict[str, Scores],
    true: pd.Series,
    confidence: float,
    published_tad: float | None,
) -> _Rows:
    """Yield the figures that the paper's claims rest on, under each estimate of sigma."""
    rival = max(PAPER_BASELINES, key=lambda method: scored[method].splits["wacc3"].mean())
    best = np.fmax.reduce([scored[method].resampled["wacc3"] for method in PAPER_BASELINES])
    for sigma, curve in curves.items():
        ours = curve[confidence]
        lead = compare(ours, scored[rival], "wacc3")["difference"]
        matched = when_keeping([*curve.values(), scored[KEEP_ALL]], published_tad or np.nan)
        figures = {
            "beyond_chance": ours.beyond_chance(),
            "fas_at_published_tad": (
                matched.splits["fas"].mean(),
                *interval(matched.resampled["fas"]),
            ),
            "beyond_chance_at_published_tad": matched.beyond_chance(),
            "lead": (lead, *interval(ours.resampled["wacc3"] - best)),
        }
        row = {"sigma": sigma, "confidence": confidence, "true": true.sum(), "false": (~true).sum()}
        for name, values in figures.items():
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))
        yield "sigma_scores", row | {"against": rival} | ours.summary()


def _quality(counts: list[Path]) -> pd.DataFrame:
    table = pd.concat(part for part in map(pd.read_parquet, counts) if len(part))
    return table.sort_values(["dataset", "step"], kind="stable")
