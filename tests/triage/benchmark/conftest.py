"""Three small simulated sets, and the study's jobs run as the workflow plans them."""

import json
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from icualarms.planning.datasets import data_sets
from icualarms.planning.settings import load_settings
from icualarms.planning.tasks import task
from icualarms.runtime.calls import call, find_function
from icualarms.sources.simulation.waveforms import Recording, simulate_strip
from icualarms.sources.waveforms.store import write_strips
from icualarms.sources.waveforms.strip import ALARM_TYPES, Strip
from icualarms.triage.benchmark.plan import Benchmark

CHANNELS = ("II", "V", "ABP")
TRIAGE = {
    "folds": 3,
    "repeats": 1,
    "copies": {"per_fault": 1, "to_learn": 2, "stretches": 14},
    "learning": {"extra_trees": 10, "boosted_trees": 10, "learning_rate": 0.3},
}
TABLES = (
    *("leaderboard", "official", "faults", "spoilt", "verdicts", "scores"),
    *("by_seed", "sensitive", "variants", "predictions", "quality"),
)


@pytest.fixture(scope="module", autouse=True)
def few_resamples():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("icualarms.evaluation.intervals.RESAMPLES", 100)
        yield


def write_set(folder, alarms, stretches=0):
    """A true alarm's record goes on past the alarm, so that a strip's length would betray it."""
    folder.mkdir()
    alarms = pd.DataFrame(alarms).rename_axis("alarm_id").reset_index()
    alarms.to_parquet(folder / "alarms.parquet")
    strips = [
        simulate_strip(
            row.alarm_type, row.true, row.Index, Recording(CHANNELS, 125, 60, 5 * row.true)
        )
        for row in alarms.itertuples()
    ]
    write_strips(folder / "strips.npz", strips)
    calm = pd.DataFrame({"alarm_id": range(stretches)})
    calm.assign(
        record=(calm.index % 3).map("calm{}".format),
        patient=(calm.index % 3).map("calm{}".format),
        time=100.0 * calm.index,
        rhythm="N",
        beat_times=[[0.0] * (n % 2) for n in range(stretches)],
    ).to_parquet(folder / "stretches.parquet")
    write_strips(folder / "stretches.npz", ordinary(stretches))


def ordinary(count):
    """The minute that ends 30 s before an alarm, with leads that share a name."""
    for seed in range(count):
        strip = simulate_strip("ASY", True, seed, Recording(CHANNELS, 125, 90, 0))
        yield Strip(("ECG", "ECG", "ABP"), strip.samples[:, : 60 * 125], 125, 60 * 125)


def alarm(record, patient, alarm_type, true, **more):
    about = {"record": record, "patient": patient, "alarm_type": alarm_type, "true": true}
    return about | {"time": 300.0, "derived": False, "split": ""} | more


@pytest.fixture(scope="session")
def sets(tmp_path_factory):
    """`ward` has every type, `lethal` only derived true alarms, and `vt` one type and a split."""
    root = tmp_path_factory.mktemp("sets")
    kinds = [(kind, true) for true in (True, False) for kind in ALARM_TYPES for _ in range(3)]
    write_set(root / "ward", [alarm(f"w{n}", f"p{n % 10}", *kind) for n, kind in enumerate(kinds)])
    write_set(
        root / "lethal",
        [
            alarm(f"l{n % 2}", f"l{n % 2}", "VFB", True, time=60.0 * n, derived=True)
            for n in range(6)
        ],
        stretches=14,
    )
    splits = ["train"] * 6 + ["val"] * 4 + ["test"] * 4
    write_set(
        root / "vt",
        [alarm(f"v{n}", f"v{n // 2}", "VTA", n % 2 == 0, split=s) for n, s in enumerate(splits)],
    )
    return root


class Study:
    def __init__(self, root, results, roles, seeds=1, **triage):
        named = {name: {"path": root / name, "role": role} for name, role in roles.items()}
        settings = load_settings(
            {"results": results, "seeds": seeds, "alarm_sets": named, "triage": TRIAGE | triage}
        )
        files = {
            "alarms": "alarms.parquet",
            "strips": "strips.npz",
            "stretches": "stretches.parquet",
            "stretch_strips": "stretches.npz",
        }
        self.files = lambda name: {kind: str(root / name / file) for kind, file in files.items()}
        self.plan = Benchmark(settings, data_sets(settings, "alarm_sets"), self.files)
        self.folder = Path(self.plan.folder)

    def described(self, function, **job):
        """What Snakemake compares, to decide whether a model's job runs again."""
        return task(f"triage.benchmark.{function}", self.plan.uses, entry=self.plan.entry)(job)

    def run(self, function, offered, outputs, **arguments):
        for path in outputs.values():
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        text = task(f"triage.benchmark.{function}", **arguments)(offered)
        found = find_function(f"triage.benchmark.{function}")
        call(found, json.loads(text)["arguments"] | outputs, offered)

    def measure(self):
        for name in self.plan.sets:
            outputs = {
                "features": self.plan.set_file(name, "features.parquet"),
                "quality": self.plan.set_file(name, "quality.csv"),
            }
            offered = self.files(name) | {"dataset": name}
            self.run("features:measure_cases", offered, outputs, how=self.plan.measuring(name))

    def validate(self, model, repeat=0):
        job, file = {"model": model, "repeat": repeat}, self.plan.held_out(model)[repeat]
        offered = self.plan.inputs(job) | job
        self.run("jobs:cross_validate", offered, {"predictions": file}, entry=self.plan.entry)
        return pd.read_parquet(file)

    def unseen(self, model, name, repeat=0):
        job = {"model": model, "dataset": name, "repeat": repeat}
        file = str(self.folder / f"jobs/{model}/sets/{name}/repeat{repeat}.parquet")
        offered = self.plan.inputs(job) | job
        self.run(self.plan.unseen_job, offered, {"predictions": file}, entry=self.plan.entry)
        return pd.read_parquet(file)

    def score(self):
        files = {name: self.folder / f"{name}.csv" for name in TABLES}
        inputs = self.plan.scoring_inputs()
        self.run("scoring:score_models", inputs, files, names=self.plan.names(), seed=0)
        return SimpleNamespace(**files)

    def run_all(self):
        self.measure()
        for model in self.plan.models:
            for repeat in range(self.plan.settings["repeats"]):
                self.validate(model, repeat)
            for name in self.plan.sets:
                self.unseen(model, name)
        self.train()
        return self.score()

    def train(self):
        offered = self.plan.inputs({}) | {"held_out": self.plan.builtin_held_out()}
        outputs = {"model": self.folder / "model"}
        entries = self.plan.builtin_entries
        self.run("final:train_model", offered, outputs, entries=entries, data="simulated")


@pytest.fixture(scope="session")
def new_study(sets, tmp_path_factory):
    """Takes each set's role, and settings under `triage`. A `source` defines the class `Mine`."""

    def make(roles, source=None, root=sets, **triage):
        results = tmp_path_factory.mktemp("results")
        if source:
            (results / "mine.py").write_text(source)
            triage["models"] = [f"{results}/mine.py:Mine"]
        return Study(root, results, roles, **triage)

    return make
