"""The job that turns saved matches into decisions, so that no confidence needs relearning."""

from collections import Counter
from itertools import product
from pathlib import Path

import pandas as pd

from icualarms.shapelets.methods import EDSC, ONE_SIDED, SIGMA_COLUMNS, TWO_SIDED, Sigma
from icualarms.shapelets.search_results import SearchResult, read_searches
from icualarms.shapelets.splits import concat_splits


def decide_alarms(
    cases: Path,
    searches: list[Path],
    sigma: Sigma,
    confidence: float,
    levels: list[float],
    decisions: Path,
    sweep: Path,
    counts: Path,
) -> None:
    """Write each method's verdicts, 1-MEDSCU's at each confidence level, and counts of the splits.

    `confidence` and the sweep's `levels` are percentages, like the decisions' confidence. The
    decisions use `sigma`. The sweep covers both estimates.
    """
    usable = pd.read_parquet(cases, columns=["alarm_type"])["alarm_type"].value_counts()
    explained, swept = [], []
    tally: Counter[tuple[str, str, str]] = Counter()
    for result in read_searches(searches):
        evidence = {name: result.evidence(name) for name in SIGMA_COLUMNS}
        tested = result.tested.assign(**result.keys)
        verdicts = {
            method: evidence[sigma].explain(method, confidence / 100)
            for method in (EDSC, TWO_SIDED, ONE_SIDED)
        }
        explained += [
            tested.join(table).assign(method=name, confidence=100 * table["confidence"])
            for name, table in verdicts.items()
        ]
        for name, level in product(evidence, sorted({*levels, confidence})):
            keep, _, time = evidence[name].decide(ONE_SIDED, level / 100)
            swept.append(tested.assign(sigma=name, level=level, keep=keep, time=time))
        dataset, alarm_type = result.keys["dataset"], result.keys["alarm_type"]
        for reason, count in _count(result, verdicts[ONE_SIDED], usable[alarm_type]).items():
            tally[dataset, alarm_type, reason] += count
    concat_splits(explained).to_parquet(decisions, index=False)
    concat_splits(swept).to_parquet(sweep, index=False)
    rows = [(*key, count) for key, count in tally.items()]
    pd.DataFrame(rows, columns=["dataset", "step", "reason", "count"]).to_parquet(counts)


def _count(result: SearchResult, verdicts: pd.DataFrame, usable: int) -> dict[str, int]:
    """Return one split's contribution to each count in quality.csv."""
    return {
        "splits": 1,
        "splits without a test alarm of each class": int(result.tested["true"].nunique() < 2),
        "splits without a shapelet of each class": int(result.shapelets["true"].nunique() < 2),
        "training alarms, summed over splits": int(result.alarms["training"].sum()),
        "untested since the patient is in training, summed over splits": usable
        - len(result.alarms),
        "test alarms, summed over splits": len(verdicts),
        f"test alarms that {ONE_SIDED} kept as undecided, summed over splits": int(
            (~verdicts["decided"]).sum()
        ),
    }
