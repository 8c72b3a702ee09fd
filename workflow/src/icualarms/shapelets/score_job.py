"""The job that scores every method on every data set."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import interval
from icualarms.evaluation.seeds import derive_seed
from icualarms.shapelets.methods import KEEP_ALL, METHODS, ONE_SIDED, PAPER_BASELINES, Sigma
from icualarms.shapelets.scoring import MEASURES, Scorer, Scores, compare, when_keeping
from icualarms.shapelets.series import POINTS
from icualarms.storage.tables import write_csv

_VERDICT = ["repeat", "partition", "alarm_id", "true", "keep", "time"]
_Rows = Iterator[tuple[str, dict[str, Any]]]  # each with the name of its table


def score_methods(
    cases: list[Path],
    decisions: list[Path],
    baselines: list[Path],
    sweeps: list[Path],
    counts: list[Path],
    labels: dict[str, str],
    sigma: Sigma,
    confidence: float,
    published_tad: dict[str, float],
    seed: int,
    scores: Path,
    split_scores: Path,
    comparisons: Path,
    sweep: Path,
    sigma_scores: Path,
    sigma_sweep: Path,
    quality: Path,
) -> None:
    """Write the score tables. The first four lists hold a file per set; `labels` names its data."""
    rows = defaultdict(list)
    for case_file, *verdict_files in zip(cases, decisions, baselines, sweeps, strict=True):
        for (dataset, kind), typed in pd.read_parquet(case_file).groupby(["dataset", "alarm_type"]):
            scorer = Scorer(typed, derive_seed(seed, "shapelets", "intervals"))
            by_method, swept = _read_verdicts(kind, *verdict_files)
            if swept.empty:
                continue  # Every patient had a training alarm in every split.
            scored = {method: scorer.score(by_method[method]) for method in METHODS}
            curves = {
                name: {level: scorer.score(at) for level, at in curve.groupby("level")}
                for name, curve in swept.groupby("sigma")
            }
            for table, row in (
                *_method_rows(scored, len(typed)),
                *_sweep_rows(curves, sigma),
                *_sigma_rows(curves, scored, typed["true"], confidence, published_tad.get(kind)),
            ):
                origin = typed.iloc[0][["trained_on", "derived"]].to_dict()
                rows[table].append({"dataset": dataset, "alarm_type": kind} | row | origin)
    tables = {
        "scores": scores,
        "split_scores": split_scores,
        "comparisons": comparisons,
        "sweep": sweep,
        "sigma_scores": sigma_scores,
        "sigma_sweep": sigma_sweep,
    }
    empty = pd.DataFrame(columns=["dataset", "alarm_type"])
    found = {path: pd.DataFrame(rows[name] or empty) for name, path in tables.items()}
    found[quality] = _quality(counts)
    for path, frame in found.items():
        write_csv(frame.assign(data=frame["dataset"].map(labels)), path)


def _read_verdicts(
    alarm_type: str, decisions: Path, baselines: Path, sweep: Path
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    def read(file: Path, *keys: str) -> pd.DataFrame:
        return pd.read_parquet(
            file, columns=[*_VERDICT, *keys], filters=[("alarm_type", "=", alarm_type)]
        )

    swept = read(sweep, "sigma", "level")
    if swept.empty:
        return {}, swept
    verdicts = pd.concat([read(decisions, "method"), read(baselines, "method")])
    by_method = dict(list(verdicts.groupby("method")))
    by_method[KEEP_ALL] = by_method[ONE_SIDED].assign(keep=True, time=POINTS)
    return by_method, swept


def _method_rows(scored: dict[str, Scores], alarms: int) -> _Rows:
    for method, scores in scored.items():
        sizes = {"n": alarms, "splits": len(scores.splits)}
        yield "scores", {"method": method, **sizes, **scores.summary()}
        for split in scores.splits.reset_index().to_dict("records"):
            yield "split_scores", {"method": method, **split}
        for measure in MEASURES if method != ONE_SIDED else ():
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
    for sigma, curve in curves.items():
        ours = curve[confidence]
        lead = compare(ours, scored[rival], "wacc3")
        matched = when_keeping([*curve.values(), scored[KEEP_ALL]], published_tad or np.nan)
        figures = {
            "beyond_chance": ours.beyond_chance(),
            "fas_at_published_tad": (
                matched.splits["fas"].mean(),
                *interval(matched.resampled["fas"]),
            ),
            "beyond_chance_at_published_tad": matched.beyond_chance(),
            "lead": (lead["difference"], lead["low"], lead["high"]),
        }
        row = {"sigma": sigma, "confidence": confidence, "true": true.sum(), "false": (~true).sum()}
        for name, values in figures.items():
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))
        yield "sigma_scores", row | {"against": rival} | ours.summary()


def _quality(counts: list[Path]) -> pd.DataFrame:
    table = pd.concat(part for part in map(pd.read_parquet, counts) if len(part))
    return table.sort_values(["dataset", "step"], kind="stable")
