"""The job that scores every method on every data set."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from icualarms.evaluation.seeds import derive_seed
from icualarms.shapelets.methods import KEEP_ALL, METHODS, ONE_SIDED
from icualarms.shapelets.scoring import MEASURES, Scorer, compare
from icualarms.shapelets.series import POINTS
from icualarms.tables import write_csv

_VERDICT = ["repeat", "partition", "alarm_id", "true", "keep", "time"]


def score_methods(
    cases: list[Path],
    decisions: list[Path],
    baselines: list[Path],
    sweeps: list[Path],
    counts: list[Path],
    labels: dict[str, str],
    seed: int,
    scores: Path,
    split_scores: Path,
    comparisons: Path,
    sweep: Path,
    quality: Path,
) -> None:
    """The first four lists hold a file per data set. `labels` says what each set's data is."""
    rows = defaultdict(list)
    for case_file, *verdict_files in zip(cases, decisions, baselines, sweeps, strict=True):
        for (dataset, kind), typed in pd.read_parquet(case_file).groupby(["dataset", "alarm_type"]):
            scorer = Scorer(typed, derive_seed(seed, "shapelets", "intervals"))
            *by_method, swept = (
                pd.read_parquet(file, columns=[*_VERDICT, key], filters=[("alarm_type", "=", kind)])
                for file, key in zip(verdict_files, ("method", "method", "level"), strict=True)
            )
            for table, row in _rows(scorer, pd.concat(by_method), swept, len(typed)):
                rows[table].append({"dataset": dataset, "alarm_type": kind} | row)
    tables = {
        "scores": scores,
        "split_scores": split_scores,
        "comparisons": comparisons,
        "sweep": sweep,
    }
    found = {tables[name]: pd.DataFrame(listed) for name, listed in rows.items()}
    found[quality] = _quality(counts)
    for path, frame in found.items():
        write_csv(frame.assign(data=frame["dataset"].map(labels)), path)


def _rows(
    scorer: Scorer, verdicts: pd.DataFrame, swept: pd.DataFrame, alarms: int
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The rows of one alarm type, each with the name of its table."""
    by_method = dict(list(verdicts.groupby("method")))
    by_method[KEEP_ALL] = by_method[ONE_SIDED].assign(keep=True, time=POINTS)
    scored = {method: scorer.score(by_method[method]) for method in METHODS}
    for method, scores in scored.items():
        yield (
            "scores",
            {"method": method, "n": alarms, "splits": len(scores.splits), **scores.summary()},
        )
        for split in scores.splits.reset_index().to_dict("records"):
            yield "split_scores", {"method": method, **split}
        for measure in MEASURES if method != ONE_SIDED else ():
            gap = compare(scored[ONE_SIDED], scores, measure)
            yield "comparisons", {"method": ONE_SIDED, "against": method, "measure": measure, **gap}
    for level, at_level in swept.groupby("level"):
        yield (
            "sweep",
            {"method": ONE_SIDED, "confidence": level, **scorer.score(at_level).summary()},
        )


def _quality(counts: list[Path]) -> pd.DataFrame:
    table = pd.concat(map(pd.read_parquet, counts))
    return table.sort_values(["dataset", "step"], kind="stable")
