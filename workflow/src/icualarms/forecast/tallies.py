"""Per-window predictions to counts per alarm type, with a bootstrap over patients."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import MIN_PATIENTS, Bootstrap
from icualarms.evaluation.metrics import outcome_flags
from icualarms.evaluation.seeds import derive_seed
from icualarms.forecast.catalogue import forecasts_extremes
from icualarms.forecast.preparation.metadata import metadata_of
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.forecast.windows import margin

# all: every window with a limit. new: those with no such alarm in the hour before.
# shared: those that are scored at every configured lag.
# unclipped: all, with each forecast as the model gave it, which is how the paper scored.
SUBSETS = ("all", "new", "shared", "unclipped")
SUMS = ("tp", "fp", "fn", "tn", "error")
NOT_RUN = "not run: with one value an hour it repeats its 01 sibling"


@dataclass(frozen=True)
class Origin:
    """The names of the training and the tested set, and the latter's label."""

    trained_on: str
    tested_on: str
    data: str


def save_tallies(
    hours: Path,
    predictions: list[Path],
    family: str,
    models: list[str],
    origin: Origin,
    vitals: list[str],
    lags: int,
    longest_lags: int,
    seed: int,
    tallies: Path,
    fallbacks: Path,
) -> None:
    """Save one row per model, alarm type and subset. Each of SUMS is an array in it.

    An array holds the observed sum and then the resampled ones. Every job draws the same
    resamples, so differences between any two rows are paired. `scored` and `alarmed` number the
    first few patients with a window and with an alarm.
    """
    patients = pd.Index(pd.read_parquet(hours, columns=["patient_id"])["patient_id"].unique())
    patients, facts = patients.sort_values(), metadata_of(hours)
    repeats = [model for model in models if facts.one_value_an_hour and forecasts_extremes(model)]
    models = [model for model in models if model not in repeats]
    sums: dict[tuple[str, ...], np.ndarray] = defaultdict(
        lambda: np.zeros((len(patients), len(SUMS)))
    )
    outcomes = [(model, "", "", NOT_RUN, 1) for model in repeats]
    for path in predictions:
        saved = pd.read_parquet(path)
        if family == "onset":  # its own job knows nothing of sampled chunks
            saved = saved.merge(pd.read_parquet(hours, columns=["vital", "stay_id", "hour"]))
        for (model, vital), table in saved.groupby(["model", "vital"], observed=True):
            for direction in DIRECTIONS:
                scored = table[table[f"limit_{direction}"].notna()]
                for subset, part in _sum_by_patient(
                    scored, direction, patients, longest_lags
                ).items():
                    sums[model, vital, direction, subset] += part
                if f"outcome_{direction}" in scored:
                    counted = scored[f"outcome_{direction}"].value_counts()
                    outcomes += [(model, vital, direction, how, n) for how, n in counted.items()]

    keys = ["model", "vital", "direction", "subset"]
    rows = pd.MultiIndex.from_product([models, vitals, DIRECTIONS, SUBSETS], names=keys)
    blocks = [sums.pop(row) if row in sums else sums[()] for row in rows]
    per_patient = np.hstack([np.zeros((len(patients), 0)), *blocks])
    bootstrap = Bootstrap(patients, derive_seed(seed, "forecast intervals"))
    draws = bootstrap.sums(patients, per_patient).T
    columns = {name: list(draws[offset :: len(SUMS)]) for offset, name in enumerate(SUMS)}
    for name, counted in (("alarmed", ["tp", "fn"]), ("scored", SUMS[:4])):
        columns[name] = [_first_patients(block, counted) for block in blocks]
    about = asdict(origin) | {
        "data": facts.label(origin.data),
        "limits": "assumed" if facts.assumed else "charted",
        "lags": lags,
        "family": family,
    }
    pd.DataFrame(columns, index=rows).assign(**about).reset_index().to_parquet(tallies)

    counts = pd.DataFrame(outcomes, columns=[*keys[:3], "outcome", "count"]).astype({"count": int})
    totals = counts.groupby([*keys[:3], "outcome"], as_index=False).sum()
    totals[totals["count"] > 0].assign(**about).to_parquet(fallbacks, index=False)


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
            [np.bincount(patient[rows], of[rows], len(patients)) for of in columns]
        )

    beyond = np.where(np.isnan(unclipped), said, margin(unclipped, limit, direction) > 0)
    return {
        "all": sums(slice(None)),
        "new": sums(~scored[f"sounding_{direction}"].to_numpy()),
        "shared": sums(scored["hours_before"].to_numpy() >= longest_lags),
        "unclipped": sums(slice(None), beyond),
    }
