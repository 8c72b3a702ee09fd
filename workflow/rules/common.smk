# Settings, paths and helpers that all rule files share.

import gc
import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path

# Otherwise the collector walks all that Snakemake has imported, again and again while planning.
gc.freeze()

# A checkout runs its own code, whichever copy of the package is installed.
sys.path.insert(0, str(Path(workflow.basedir, "workflow", "src")))

from icualarms.errors import InputError
from icualarms.pipeline.fingerprint import data_signature
from icualarms.pipeline.ownership import ledger_for, take_over
from icualarms.pipeline.registry import Item, Study
from icualarms.pipeline.settings import DATA_KEYS, load_settings
from icualarms.pipeline.tasks import scaled, task


def stop(message):
    """Snakemake would print an exception with a traceback."""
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
LEDGER = ledger_for(RESULTS)
LOGS = f"{RESULTS}/logs"
SEED = SETTINGS["seed"]
SIMULATED = SETTINGS["simulated"]
SCRIPT = "../scripts/run_task.py"
ENVIRONMENT = "../../envs/environment.yaml"
DATA_NAMES = {
    "chartevents": "chart events",
    "challenge2015": "Challenge 2015",
    "mimic2": "MIMIC-II",
}
STUDIES = []


def raw_path(key):
    """Where a data set lies: given by the user, downloaded or simulated. None without data."""
    if SETTINGS[key]:
        return str(Path(SETTINGS[key]))
    name = "CHARTEVENTS.csv" if key == "chartevents" else key
    if key in SETTINGS["download"]["sets"]:
        return f"{RESULTS}/downloads/{name}"
    return f"{RESULTS}/simulated/{name}" if SIMULATED else None


def available(*keys):
    return [key for key in keys if raw_path(key)]


def raw_input(key):
    """The input of a rule that reads raw data, or a clear message if there is none."""
    if not raw_path(key):
        stop(f"this target needs data: add --config {key}=PATH.")
    return raw_path(key)


@cache
def raw_signature(key):
    """Reruns a reader when the user's files change in a way that their dates do not show."""
    return data_signature(Path(raw_path(key))) if SETTINGS[key] else None


def data_label(*keys):
    """What tables and figures say about their data."""
    if SIMULATED:
        return "simulated"
    return " and ".join(DATA_NAMES[key] for key in available(*keys) or keys)


def waveform_files(dataset):
    """The alarm table of a waveform data set, and the signals around its alarms."""
    folder = f"{RESULTS}/waveforms/{dataset}"
    return {"alarms": f"{folder}/alarms.parquet", "strips": f"{folder}/strips.npz"}


def item_files(item):
    return {suffix: f"{RESULTS}/paper/{item.name}.{suffix}" for suffix in item.formats}


def study_files(study):
    return [*study.outputs, *(path for item in study.items for path in item_files(item).values())]
