"""Stores each split's shapelets and matches, which suffice to decide at any confidence."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from icualarms.shapelets.classification import Evidence
from icualarms.shapelets.methods import SIGMA_COLUMNS, Sigma
from icualarms.shapelets.series import POINTS
from icualarms.shapelets.splits import SPLIT_KEYS, concat_splits

_TABLES = ("alarms", "shapelets", "matches")


class SearchResult(NamedTuple):
    """One split's alarms, shapelets and matches.

    A match's `case` is a row of `tested`, and its `shapelet` a row of `shapelets`.
    """

    keys: dict[str, Any]
    alarms: pd.DataFrame  # alarm_id, true, and whether it was used for `training`
    shapelets: pd.DataFrame
    matches: pd.DataFrame

    @property
    def tested(self) -> pd.DataFrame:
        """The test alarms' ids and labels."""
        return self.alarms.loc[~self.alarms["training"], ["alarm_id", "true"]].reset_index(
            drop=True
        )

    def evidence(self, sigma: Sigma) -> Evidence:
        """Return the test alarms' evidence under this estimate of sigma."""
        shapelets = self.shapelets.assign(sigma=self.shapelets[SIGMA_COLUMNS[sigma]])
        return Evidence(shapelets, self.matches, len(self.tested), POINTS)


def write_searches(results: list[SearchResult], folder: Path) -> None:
    """Write the splits' alarms, shapelets and matches as three Parquet files."""
    folder.mkdir()
    for name in _TABLES:
        table = concat_splits([getattr(result, name).assign(**result.keys) for result in results])
        table.to_parquet(folder / f"{name}.parquet", index=False)


def read_searches(folders: Iterable[Path]) -> Iterator[SearchResult]:
    """Yield the splits that `write_searches` stored in each folder, in order of their keys."""
    for folder in folders:
        tables = [pd.read_parquet(folder / f"{name}.parquet") for name in _TABLES]
        rows = [table.groupby(SPLIT_KEYS).indices for table in tables]
        for split in sorted(rows[0]):
            parts = (
                table.iloc[found.get(split, [])].drop(columns=SPLIT_KEYS).reset_index(drop=True)
                for table, found in zip(tables, rows, strict=True)
            )
            yield SearchResult(dict(zip(SPLIT_KEYS, split, strict=True)), *parts)
