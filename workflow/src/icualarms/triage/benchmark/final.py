"""The jobs of a saved model: training it on all training sets, and scoring the shipped one."""

from pathlib import Path

import pandas as pd

from icualarms.evaluation.seeds import derive_seed
from icualarms.triage.benchmark import views
from icualarms.triage.benchmark.builtin import BuiltinAdapter
from icualarms.triage.benchmark.jobs import Entry, labelled
from icualarms.triage.benchmark.plan import SHIPPED
from icualarms.triage.benchmark.validation import decide, inner_score, judge, of_views
from icualarms.triage.learner import Triage
from icualarms.triage.model import TriageModel, load_detector


def train_model(
    entries: list[Entry],
    alarms: list[Path],
    features: list[Path],
    held_out: list[Path],
    data: str,
    model: Path,
    detector: list[Path] | None = None,
) -> None:
    """Train and save the model. Held-out predictions choose among `entries`, and calibrate it."""
    seed, sensitivity = entries[0].protocol.seed, entries[0].protocol.sensitivity
    predictions = dict(list(pd.concat(map(pd.read_parquet, held_out)).groupby("model")))
    entry = max(entries, key=lambda each: inner_score(predictions[each.id], sensitivity))
    decision = decide(predictions[entry.id], sensitivity)
    rows = of_views(entry.cases(alarms, None).table, BuiltinAdapter.learnt)
    builtin = BuiltinAdapter(features, entry.model.settings)
    by_set = {
        name: {
            "alarms": int((part["view"] == views.REALTIME).sum()),
            "copies": int((part["view"] != views.REALTIME).sum()),
            "derived": bool(part["derived"].all()),
            "records": " ".join(sorted(set(part["record"]))),
        }
        for name, part in rows.groupby("set", sort=False)
    }
    builtin.fit(rows, derive_seed(seed, "triage", "final")).save(
        model,
        decision,
        load_detector(detector or []),
        {"sensitivity": sensitivity, "seed": seed},
        {"data": data, "sets": by_set},
    )


def judge_by_shipped(
    entry: Entry, alarms: list[Path], features: list[Path], predictions: Path
) -> None:
    """Judge a test set by the shipped model, where no set is for training."""
    builtin = BuiltinAdapter(features, entry.model.settings, entry.protocol.keep_other_arrhythmias)
    shipped = TriageModel.load()
    model = Triage(builtin.learning)
    model.classifier = shipped.classifier
    rows = of_views(entry.cases(alarms, None).table, builtin.scored)
    judged = judge(builtin.assess(model, rows), shipped.decision)
    labelled(judged, entry, [SHIPPED], SHIPPED).to_parquet(predictions)
