"""The job that learns the shapelets of some repeats, and finds their matches in the test alarms."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.runtime.progress import progress
from icualarms.shapelets.learning import Search, learn_shapelets
from icualarms.shapelets.matching import Matcher
from icualarms.shapelets.searches import SearchResult, read_searches, write_searches
from icualarms.shapelets.splits import Protocol, each_split


def search_repeats(
    cases: Path,
    first: int,
    last: int,
    protocol: Protocol,
    search: Search,
    seed: int,
    folder: Path,
    lenders: Sequence[Path] = (),
    learned: Sequence[Path] = (),
    threads: int = 1,
) -> None:
    """A test-only set takes the shapelets that were `learned` from the cases of its `lenders`."""
    lent = [pd.read_parquet(file) for file in lenders]
    known = {tuple(result.keys.values()): result.shapelets for result in read_searches(learned)}
    splits = list(each_split(pd.read_parquet(cases), protocol, seed, range(first, last + 1), lent))
    results = []
    for keys, train, test in progress(splits, f"Shapelets, repeats {first}-{last}", unit="split"):
        series, alarms = np.stack(train["series"]), test.assign(training=False)
        if lenders:
            named = known[tuple((keys | {"dataset": train["dataset"].iloc[0]}).values())]
        else:
            found = learn_shapelets(series, train["true"].to_numpy(), search, threads)
            found["source"] = train["alarm_id"].to_numpy()[found["source"]]
            named = found.rename(columns={"source": "alarm_id"}).reset_index(names="shapelet")
            alarms = pd.concat([train.assign(training=True), alarms])
        source = pd.Index(train["alarm_id"]).get_indexer(pd.Index(named["alarm_id"]))
        matches = Matcher(named.assign(source=source), series).matches(test["series"])
        results.append(SearchResult(keys, alarms[["alarm_id", "true", "training"]], named, matches))
    write_searches(results, folder)
