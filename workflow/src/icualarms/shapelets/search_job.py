"""The job that learns the shapelets of some repeats, and finds their matches in the test alarms."""

from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.progress import progress
from icualarms.shapelets.learning import Search, learn_shapelets
from icualarms.shapelets.matching import Matcher
from icualarms.shapelets.searches import SearchResult, write_searches
from icualarms.shapelets.splits import Protocol, each_split


def search_repeats(
    cases: Path,
    first: int,
    last: int,
    protocol: Protocol,
    search: Search,
    seed: int,
    folder: Path,
    threads: int = 1,
) -> None:
    splits = list(each_split(pd.read_parquet(cases), protocol, seed, range(first, last + 1)))
    results = []
    for keys, train, test in progress(splits, f"Shapelets, repeats {first}-{last}", unit="split"):
        series = np.stack(train["series"])
        shapelets = learn_shapelets(series, train["true"].to_numpy(), search, threads)
        matches = Matcher(shapelets, series).matches(test["series"])
        named = shapelets.assign(source=train["alarm_id"].to_numpy()[shapelets["source"]])
        alarms = pd.concat([train.assign(training=True), test.assign(training=False)])
        results.append(
            SearchResult(
                keys,
                alarms[["alarm_id", "true", "training"]],
                named.rename(columns={"source": "alarm_id"}).reset_index(names="shapelet"),
                matches,
            )
        )
    write_searches(results, folder)
