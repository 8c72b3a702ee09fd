"""Per-window predictions to counts per alarm type, with a bootstrap over patients."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import MIN_PATIENTS, Bootstrap
from icualarms.evaluation.metrics import outcome_flags
from icualarms.evaluation.seeds import derive_seed
from icualarms.evaluation.tuning import is_ranked, tuned_rows
from icualarms.forecast.catalogue import forecasts_extremes, name_of
from icualarms.forecast.preparation.metadata import metadata_of
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import margin, read_hours

# all: every window with a limit. new: those with no such alarm in the hour before.
# shared: those that are scored at every configured lag.
# unclipped: all, with each forecast as the model gave it, which is how the paper scored.
SUBSETS = ("all", "new", "shared", "unclipped")
SUMS = ("tp", "fp", "fn", "tn", "error")
NOT_RUN = "not run: with one value an hour it repeats its 01 sibling"


@dataclass(frozen=True)
class TallyJob:
    """The `models` of one family, with one lag and one `seed`. `first_seed` draws the resamples."""

    family: str
    lags: int
    models: list[str]
    origin: dict[str, str]  # trained_on, tested_on, and the tested set's label as data
    vitals: list[str]
    longest_lags: int
    seed: int = 0
    first_seed: int = 0


def read_predictions(hours: Path, files: list[Path], family: str) -> Iterator[pd.DataFrame]:
    """Yield one seed's predictions, a table for each model and vital.

    The tuned row of each list of settings comes last. Its column `chosen` names the values.
    """
    candidates = defaultdict(list)
    for file in files:
        saved = pd.read_parquet(file)
        if family == "onset":  # its own job knows nothing of sampled chunks
            saved = saved.merge(pd.read_parquet(hours, columns=["vital", "stay_id", "hour"]))
        for (model, vital), table in saved.groupby(["model", "vital"], observed=True):
            yield table
            if not is_ranked(str(model)):
                candidates[name_of(str(model)), str(vital)].append(file)
    for (name, vital), paths in candidates.items():
        tuned = read_tuned(paths, vital)
        yield tuned.assign(model=name, chosen=tuned["model"])


def read_tuned(files: list[Path], vital: str) -> pd.DataFrame:
    """Return a vital's predictions: in each fold, by the best of the settings that `files` hold."""
    return tuned_rows(pd.concat([read_hours(file, vital) for file in files]), ["fold"])


def save_tallies(
    hours: Path, predictions: list[Path], job: TallyJob, tallies: Path, fallbacks: Path
) -> None:
    """Save one row per model, alarm type and subset, with the draws of each of SUMS.

    Every job draws the same resamples, so differences between any two rows are paired. `scored`
    and `alarmed` number the first few patients with a window and with an alarm.
    """
    patients = pd.Index(pd.read_parquet(hours, columns=["patient_id"])["patient_id"].unique())
    patients, facts = patients.sort_values(), metadata_of(hours)
    not_run = list(filter(forecasts_extremes, job.models)) if facts.one_value_an_hour else []
    models = [model for model in job.models if model not in not_run]
    nothing = np.zeros((len(patients), len(SUMS)))
    sums: dict[tuple[str, ...], np.ndarray] = defaultdict(nothing.copy)
    outcomes = [(model, "", "", NOT_RUN, 1) for model in not_run]
    for table in read_predictions(hours, predictions, job.family):
        model, vital = table["model"].iloc[0], table["vital"].iloc[0]
        for direction in DIRECTIONS:
            scored = table[table[f"limit_{direction}"].notna()]
            subsets = _sum_by_patient(scored, direction, patients, job.longest_lags)
            for subset, part in subsets.items():
                sums[model, vital, direction, subset] += part
            outcomes += [(model, vital, direction, *pair) for pair in _outcomes(scored, direction)]

    keys = ["model", "vital", "direction", "subset"]
    rows = pd.MultiIndex.from_product([models, job.vitals, DIRECTIONS, SUBSETS], names=keys)
    blocks = [sums.pop(row, nothing) for row in rows]
    per_patient = np.hstack([np.zeros((len(patients), 0)), *blocks])
    bootstrap = Bootstrap(patients, derive_seed(job.first_seed, "forecast intervals"))
    draws = bootstrap.sums(patients, per_patient).T
    by_sum = draws.reshape(len(rows), len(SUMS), draws.shape[1])
    columns = {name: list(by_sum[:, at]) for at, name in enumerate(SUMS)}
    for name, counted in (("alarmed", ["tp", "fn"]), ("scored", ["tp", "fp", "fn", "tn"])):
        columns[name] = [_first_patients(block, counted) for block in blocks]
    about = job.origin | {
        "data": facts.label(job.origin["data"]),
        "limits": "assumed" if facts.assumed else "charted",
        "lags": job.lags,
        "family": job.family,
        "seed": job.seed,
    }
    pd.DataFrame(columns, index=rows).assign(**about).reset_index().to_parquet(tallies)

    kinds = ["model", "vital", "direction", "outcome"]
    counts = pd.DataFrame(outcomes, columns=[*kinds, "count"]).astype({"count": int})
    totals = counts.groupby(kinds, as_index=False).sum()
    totals[totals["count"] > 0].assign(**about).to_parquet(fallbacks, index=False)


def _outcomes(scored: pd.DataFrame, direction: str) -> Iterator[tuple[Any, int]]:
    """Count the windows by how their fit ended, and by the settings that were chosen for them."""
    if f"outcome_{direction}" in scored:
        yield from scored[f"outcome_{direction}"].value_counts().items()
    if "chosen" in scored:
        for model, count in scored["chosen"].value_counts().items():
            yield f"chosen in the training folds: {model}", count


def _first_patients(per_patient: np.ndarray, counted: Sequence[str]) -> np.ndarray:
    """Return just enough of the counted patients to tell whether any sum of rows has too few."""
    has_any = per_patient[:, [SUMS.index(name) for name in counted]].any(axis=1)
    return np.flatnonzero(has_any)[:MIN_PATIENTS]


def _sum_by_patient(
    scored: pd.DataFrame, direction: str, patients: pd.Index, longest_lags: int
) -> dict[str, np.ndarray]:
    names = [f"{name}_{direction}" for name in ("forecast", "observed", "unclipped", "limit")]
    forecast, observed, unclipped, limit = scored.reindex(columns=names).to_numpy(dtype=float).T
    said = scored[f"predicted_{direction}"].to_numpy(dtype=bool)
    patient = patients.get_indexer(scored["patient_id"])

    def sums(rows: np.ndarray | slice, decisions: np.ndarray = said) -> np.ndarray:
        flags = outcome_flags(scored[f"alarm_{direction}"], decisions)
        columns = (*flags.T, np.abs(forecast - observed))
        return np.column_stack(
            [np.bincount(patient[rows], column[rows], len(patients)) for column in columns]
        )

    beyond = np.where(np.isnan(unclipped), said, margin(unclipped, limit, direction) > 0)
    return {
        "all": sums(slice(None)),
        "new": sums(~scored[f"sounding_{direction}"].to_numpy()),
        "shared": sums(scored["hours_before"].to_numpy() >= longest_lags),
        "unclipped": sums(slice(None), beyond),
    }
