"""Times `onset`'s jobs on a tenth of a set's patients and on all of them.

python tests/benchmarks/onset.py training_setA.zip
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

from icualarms.forecast.preparation.in_memory import prepare_tables
from icualarms.forecast.splits import save_folds
from icualarms.forecast.vitals import as_vital_names, as_vitals
from icualarms.onset import predicting, scoring
from icualarms.onset.fitting import OnsetSettings
from icualarms.onset.training import OnsetTraining, save_model
from icualarms.planning.settings import load_settings

SETTINGS = load_settings({"preset": "paper"})["forecast"]


def timed(job, *arguments):
    started = time.process_time()
    job(*arguments)
    seconds = time.process_time() - started
    print(f"  {job.__name__:<18}{seconds:7.1f} CPU s", flush=True)
    return seconds


def run_jobs(folder):
    names = ("hours", "inputs", "folds", "model", "cases", "windows", "scores")
    hours, inputs, folds, model, cases, windows, scores = (folder / name for name in names)
    entries, learning = SETTINGS["vitals"], OnsetSettings(**SETTINGS["onset"])
    vitals, trial = as_vitals(entries), scoring.ComparedModels("set", "set", "set", [])
    experiment = OnsetTraining(vitals, as_vital_names(entries), 65, learning, 0, "set")
    return (
        timed(save_folds, hours, SETTINGS["folds"], 0, "set", folds)
        + timed(save_model, [hours], [inputs], [folds], experiment, model)
        + timed(predicting.save_cases, hours, inputs, [model], [folds], vitals, cases)
        + timed(predicting.save_predictions, hours, cases, vitals, 12, windows)
        + timed(scoring.save_scores, hours, [cases], [windows], trial, vitals, 0, scores)
    )


def save_shares(vitals, folders):
    tables = prepare_tables(vitals)
    for every, folder in folders.items():
        folder.mkdir()
        patients = tables.hours["patient_id"].unique()[::every]
        for name in ("hours", "inputs"):
            table = getattr(tables, name)
            table[table["patient_id"].isin(patients)].to_parquet(folder / name, index=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vitals", type=Path)
    with tempfile.TemporaryDirectory() as scratch:
        folders = {10: Path(scratch, "tenth"), 1: Path(scratch, "all")}
        save_shares(parser.parse_args().vitals, folders)
        seconds = []
        for folder in folders.values():
            print(folder.name)
            seconds.append(run_jobs(folder))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{seconds[1]:.0f} CPU s, {seconds[1] / seconds[0]:.1f} times a tenth's; {peak:.1f} GB")
