"""The job that trains `onset`: one member for each fold, on the patients of the other folds."""

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.evaluation.horizons import HORIZONS
from icualarms.evaluation.seeds import derive_seed
from icualarms.forecast.splits import patient_folds
from icualarms.forecast.vitals import Vital, VitalNames
from icualarms.onset.examples import Examples, examples
from icualarms.onset.fitting import OnsetSettings, fit
from icualarms.onset.model import KIND, Onset
from icualarms.onset.timeline import COLUMNS, HourlyTimeline
from icualarms.storage.stored_model import StoredModel
from icualarms.storage.stored_model import save_model as store


@dataclass(frozen=True)
class OnsetTraining:
    """The settings of training. `source` names the data in messages and in the stored model."""

    vitals: dict[str, Vital]
    vital_names: dict[str, VitalNames]
    gap_minutes: float
    learning: OnsetSettings
    seed: int
    source: str


def save_model(
    hours: list[Path], inputs: list[Path], folds: list[Path], experiment: OnsetTraining, model: Path
) -> None:
    """Train and store `onset`. Each list has a file for each training set."""
    measured = _vitals_in(hours)
    vitals = {name: vital for name, vital in experiment.vitals.items() if name in measured}
    context = sorted(_vitals_in(inputs))
    parts, counts = zip(
        *(
            _read(*files, list(vitals), context, experiment)
            for files in zip(hours, inputs, folds, strict=True)
        ),
        strict=True,
    )
    known = Examples.joined(parts)
    del parts
    useful = ~np.isnan(known.extremes).all(axis=(1, 2, 3))
    members = []
    for fold in range(max(pd.read_parquet(path)["fold"].max() for path in folds) + 1):
        rows = np.flatnonzero(useful & (known.folds != fold))
        if not len(rows):
            raise InputError(
                f"{experiment.source}: too few hours for the folds: in a training set of `onset`, "
                f"no value follows another within {max(HORIZONS)} hours. Add data."
            )
        members.append(
            fit(known, rows, experiment.learning, derive_seed(experiment.seed, KIND, fold))
        )

    settings = asdict(experiment.learning) | {
        "horizons": HORIZONS,
        "gap_minutes": experiment.gap_minutes,
        "seed": experiment.seed,
        "context": context,
        "vitals": {
            name: asdict(vital) | asdict(experiment.vital_names[name])
            for name, vital in vitals.items()
        },
    }
    totals = {name: sum(count[name] for count in counts) for name in counts[0]}
    arrays = Onset(vitals, context, members, experiment.learning.cutoff).to_arrays()
    store(StoredModel(KIND, settings, {"data": experiment.source, **totals}, arrays), model)


def _vitals_in(paths: list[Path]) -> set[str]:
    tables = (pd.read_parquet(path, columns=["vital"], read_dictionary=["vital"]) for path in paths)
    return {name for table in tables for name in table["vital"].unique()}


def _read(
    hours: Path,
    inputs: Path,
    folds: Path,
    vitals: list[str],
    context: list[str],
    experiment: OnsetTraining,
) -> tuple[Examples, dict[str, int]]:
    table = pd.read_parquet(hours, columns=["patient_id", *COLUMNS])
    timeline = HourlyTimeline.of(table, pd.read_parquet(inputs, columns=COLUMNS))
    places, first = np.unique(timeline.places[: len(table)], return_index=True)
    rng = np.random.default_rng(derive_seed(experiment.seed, KIND, "hours"))
    sample = np.sort(rng.permutation(len(places))[: experiment.learning.max_hours])
    fold = patient_folds(folds, table["patient_id"].take(first[sample]).to_numpy())
    counts = {
        "patients": table["patient_id"].nunique(),
        "stays": table["stay_id"].nunique(),
        "hours": len(places),
        "hours_sampled": len(sample),
    }
    return examples(timeline, places[sample], fold, vitals, context), counts
