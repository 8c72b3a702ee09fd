# Settings, paths and helpers that all rule files share.

import gc
import sys
from contextlib import contextmanager
from pathlib import Path

# Otherwise the collector walks all that Snakemake has imported, again and again while planning.
gc.freeze()

# A checkout runs its own code, whichever copy of the package is installed.
sys.path.insert(0, str(Path(str(workflow.current_basedir)).resolve().parent / "src"))

from icualarms.evaluation.model_spec import ModelSpec, model_specs
from icualarms.errors import InputError
from icualarms.evaluation.seeds import study_seeds
from icualarms.planning.datasets import SIMULATED_LOG, DataSet, DataSets, data_sets
from icualarms.planning.estimates import Estimates
from icualarms.planning.registry import Item, Study
from icualarms.planning.settings import load_settings, without_paths
from icualarms.planning.tasks import model_resources, model_threads, task


def stop(message):
    """End the run with one message. Snakemake would print an exception with a traceback."""
    sys.exit(f"icualarms: {message}")


@contextmanager
def plain_errors():
    try:
        yield
    except InputError as error:
        stop(error)


with plain_errors():
    SETTINGS = load_settings(config)

RESULTS = str(Path(SETTINGS["results"]))
LOGS = f"{RESULTS}/logs"
FORECAST_OUT = f"{RESULTS}/forecast"
SEED = SETTINGS["seed"]
SEEDS = study_seeds(SETTINGS)
SIMULATED = SETTINGS["simulated"]
ALARM_SETS = data_sets(SETTINGS, "alarm_sets")
VITAL_SETS = data_sets(SETTINGS, "vital_sets")
ALARM_LOGS = data_sets(SETTINGS, "alarm_logs")
STUDIES = []
ESTIMATES = Estimates(SETTINGS)
RESOURCES = {"mem_mb": ESTIMATES.mem_mb, "runtime": ESTIMATES.runtime}


wildcard_constraints:
    dataset=r"[\w-]+",
    folder=r"(sets/[\w-]+/)?",
    seed_folder=r"(seed\d+/)?",


def alarm_set(wildcards):
    """The set that a job's `dataset` or `folder` wildcard names."""
    return named_set(ALARM_SETS, wildcards, "challenge2015")


def vital_set(wildcards):
    return named_set(VITAL_SETS, wildcards, "chartevents")


def alarm_log(wildcards):
    if wildcards.dataset not in ALARM_LOGS:
        stop(f"this target needs data: add {wildcards.dataset} to alarm_logs.")
    return ALARM_LOGS[wildcards.dataset]


def named_set(sets, wildcards, short_form):
    name = wildcards.get("dataset") or Path(wildcards.get("folder") or short_form).name
    if name not in sets:
        stop(f"this target needs data: add --config {name}=PATH.")
    return sets[name]


def item_files(item):
    return {suffix: f"{RESULTS}/paper/{item.name}.{suffix}" for suffix in item.formats}


def study_files(study):
    items = (path for item in study.items for path in item_files(item).values())
    return [*study.outputs, *items, *shared_patients(study.sets)]


def waveform_files(dataset):
    """The alarm table of a waveform data set, and the signals around its alarms."""
    folder = f"{RESULTS}/waveforms/{dataset}"
    return {"alarms": f"{folder}/alarms.parquet", "strips": f"{folder}/strips.npz"}


def waveform_quality(dataset):
    return f"{RESULTS}/waveforms/{dataset}/quality.csv"


def log_files(dataset):
    """An alarm log's tables of alarms, stays and events, and the account of how it was read."""
    files = {"alarms": "alarms.parquet", "stays": "stays.parquet", "reading": "reading.json"}
    files["events"] = "events.parquet"
    return {name: f"{RESULTS}/alarm_logs/{dataset}/{file}" for name, file in files.items()}


def shared_patients(sets):
    """The table of patients who are in two of these sets: a list of one file, or of none."""
    kinds = {data.kind for data in sets.values()}
    is_needed = len(sets) > 1 and sets.training
    return [f"{RESULTS}/{SHARED_PATIENTS}/{kind}.csv" for kind in kinds if is_needed]


def log_tables(*names):
    return {name: f"{LOG_OUT}/{name}.csv" for name in names}


def log_inputs(logs):
    return [file for name in logs for file in log_files(name).values()]


def log_model_name(wildcards):
    return LOG_PLAN.models[wildcards.get("model", HISTORY)].name


def sliced(folder):
    return {name: f"{FORECAST_OUT}/{folder}sliced/{name}.parquet" for name in ("events", "counts")}


def prepared(folder):
    """The cleaned tables of the set that has this `folder`."""
    names = ("alarms", "hours", "settings", "distributions")
    tables = {name: f"{FORECAST_OUT}/{folder}{name}.parquet" for name in names}
    return tables | {"steps": f"{FORECAST_OUT}/{folder}preparation.csv"}


def download(name):
    server = {key: SETTINGS["download"][key] for key in ("base_url", "retries", "timeout")}
    checksum = SETTINGS["download"]["checksums"][name]
    return task(f"sources.downloads:download_{name}", server=server, checksum=checksum)


def simulate(name, writer, **arguments):
    return task(
        f"sources.simulation.{writer}", seed=SEED, **arguments, **SETTINGS["simulate"][name]
    )


def data_for(study):
    """An input that stops a target without data. Snakemake would offer an earlier run's files."""
    message = f"this target needs data: add --config {study.needs[0]}=PATH."
    return lambda wildcards: [] if study.sets else stop(message)


def reported_files(study, item):
    """The item's files, one of them marked for `snakemake --report`."""
    files, shown = item_files(item), "csv" if item.is_table else "png"
    caption = "../report/item.rst"
    return files | {
        shown: report(files[shown], caption, category=study.name, labels={"item": item.name})
    }
