from types import SimpleNamespace

import pytest

from icualarms.forecast.preparation.in_memory import prepare_tables
from icualarms.forecast.splits import save_folds
from icualarms.forecast.vitals import as_vital_names, as_vitals
from icualarms.onset import predicting, scoring
from icualarms.onset.fitting import OnsetSettings
from icualarms.onset.training import OnsetTraining, save_model
from icualarms.planning.settings import load_settings
from wards import OPTIONS, saved, ward


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """The files of `onset`'s jobs on one training set, in two folds."""
    folder, entries = tmp_path_factory.mktemp("onset"), load_settings()["forecast"]["vitals"]
    names = ("hours", "inputs", "folds", "model", "cases", "predictions", "scores")
    run = SimpleNamespace(**{name: folder / name for name in names}, vitals=list(entries))
    run.table = ward(stays=120, hours=50)
    tables = prepare_tables(saved(run.table, folder / "ward.csv"), options=OPTIONS)
    tables.hours.to_parquet(run.hours)
    tables.inputs.to_parquet(run.inputs)
    save_folds(run.hours, 2, 0, "ward", run.folds)
    learning = OnsetSettings([24], epochs=3, min_steps=150, max_hours=10_000, cutoff=0.3)
    run.experiment = OnsetTraining(
        as_vitals(entries), as_vital_names(entries), 65, learning, 0, "ward"
    )
    save_model([run.hours], [run.inputs], [run.folds], run.experiment, run.model)
    predicting.save_cases(run.hours, run.inputs, [run.model], [run.folds], run.vitals, run.cases)
    predicting.save_predictions(run.hours, run.cases, run.vitals, 3, run.predictions)
    # Its own one-hour predictions stand in for another model's.
    trial = scoring.ComparedModels(
        "ward", "ward", "ward", [scoring.Rival("twin", "ward", [[run.predictions]])]
    )
    files = (run.hours, [run.cases], [run.predictions])
    scoring.save_scores(*files, trial, run.experiment.vitals, 0, run.scores)
    return run
