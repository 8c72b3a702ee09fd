"""Follows a set's stays and patients on from the cleaned tables to the windows that are scored."""

from pathlib import Path

import pandas as pd

from icualarms.forecast.windows import complete_windows, read_series, scored_windows
from icualarms.storage.tables import read_csv, write_csv


def save_preparation(
    counts: Path, hours: Path, sampled: Path, vitals: list[str], all_lags: list[int], steps: Path
) -> None:
    """Write the `counts` of cleaning, and then who is scored at each lag, the shortest last.

    `sampled` are the hours that the models get, which may be all `hours`.
    """
    every = read_series([hours], vitals)
    chosen = every if sampled == hours else read_series([sampled], vitals)
    rows = []
    for lags in sorted(all_lags, reverse=True):
        long_enough = len(set(complete_windows(every, lags).last("stay_id")))
        limited = len(set(scored_windows(every, lags).last("stay_id")))
        scored = scored_windows(chosen, lags)
        stays, patients = (len(set(scored.last(key))) for key in ("stay_id", "patient_id"))
        too_short = every["stay_id"].nunique() - long_enough
        fates = {
            f"stays left out: under {lags + 1} hours in a row": too_short,
            "stays left out: no limit in such hours": long_enough - limited,
            "stays left out: not among the sampled chunks": limited - stays,
            "stays scored": stays,
            "patients scored": patients,
        }
        rows += [(f"scoring at {lags} lags", reason, count) for reason, count in fates.items()]
    cleaning = read_csv(counts)
    scoring = pd.DataFrame(rows, columns=["step", "reason", "count"])
    write_csv(pd.concat([cleaning, scoring.assign(data=cleaning["data"].iloc[0])]), steps)
