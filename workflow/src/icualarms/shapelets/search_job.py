"""The job that learns the shapelets of some repeats, and finds their matches in the test alarms."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.runtime.progress import progress
from icualarms.shapelets.learning import SearchSettings, learn_shapelets
from icualarms.shapelets.matching import Matcher
from icualarms.shapelets.search_results import SearchResult, read_searches, write_searches
from icualarms.shapelets.splits import Protocol, each_split


@dataclass(frozen=True)
class SearchJob:
    """How the cases are split, and how each split is searched."""

    protocol: Protocol
    search: SearchSettings
    seed: int


def search_repeats(
    cases: Path,
    first: int,
    last: int,
    job: SearchJob,
    folder: Path,
    training_cases: Sequence[Path] = (),
    learned: Sequence[Path] = (),
    threads: int = 1,
) -> None:
    """Write the shapelets and matches of each split of the repeats `first` to `last`.

    A test-only set learns none. It takes those that were `learned` from the `training_cases`.
    """
    training_sets = [pd.read_parquet(file) for file in training_cases]
    known = {tuple(result.keys.values()): result.shapelets for result in read_searches(learned)}
    repeats = range(first, last + 1)
    splits = list(
        each_split(pd.read_parquet(cases), job.protocol, job.seed, repeats, training_sets)
    )
    results = []
    for keys, train, test in progress(splits, f"Shapelets, repeats {first}-{last}", unit="split"):
        series, alarms = np.stack(train["series"]), test.assign(training=False)
        if training_cases:
            named = known[tuple((keys | {"dataset": train["dataset"].iloc[0]}).values())]
        else:
            found = learn_shapelets(series, train["true"].to_numpy(), job.search, threads)
            found["source"] = train["alarm_id"].to_numpy()[found["source"]]
            named = found.rename(columns={"source": "alarm_id"}).reset_index(names="shapelet")
            alarms = pd.concat([train.assign(training=True), alarms])
        source = pd.Index(train["alarm_id"]).get_indexer(pd.Index(named["alarm_id"]))
        matches = Matcher(named.assign(source=source), series).matches(test["series"])
        results.append(SearchResult(keys, alarms[["alarm_id", "true", "training"]], named, matches))
    write_searches(results, folder)
