"""A model that tries every kind of peeking gets nothing."""

import json
import shutil
import zlib

import numpy as np
import pandas as pd
import pytest

from icualarms.errors import InputError
from icualarms.evaluation.metrics import roc_auc
from icualarms.sources.waveforms.store import load_strips
from icualarms.triage.benchmark import views
from icualarms.triage.benchmark.adapters import batches

SPY = """
import gc, json, sys, zlib
from pathlib import Path
import numpy as np

LEARNT = {}  # every label that any instance has been given

def mark(alarm):
    return zlib.crc32(np.nan_to_num(alarm.strip.samples[:, -500:]).tobytes())

def reach(array):
    while getattr(array, "base", None) is not None:
        array = array.base
    return memoryview(array).nbytes

class Mine:
    def fit(self, alarms, true, groups):
        self.log(call="fit", before=len(LEARNT), marks=list(map(mark, alarms)), true=true.tolist(),
                 groups=groups.tolist(), spare=reach(alarms[0].strip.samples)
                 - sum(alarm.strip.samples.nbytes for alarm in alarms))
        LEARNT.update(zip(map(mark, alarms), true))
        true[:] = False
        self.ruin(alarms)

    def predict(self, alarms):
        frame, names = sys._getframe(), set()
        while frame := frame.f_back:
            names |= set(frame.f_locals)
        self.log(
            call="predict",
            marks=list(map(mark, alarms)),
            known=sum(mark(alarm) in LEARNT for alarm in alarms),
            fields=sorted({name for a in alarms for name in (*vars(a), *vars(a.strip))}),
            shapes=list({(a.strip.samples.shape[1], a.strip.alarm_index) for a in alarms}),
            spare=max(reach(a.strip.samples) - a.strip.samples.nbytes for a in alarms),
            tables=sum(type(item).__name__ == "DataFrame" for item in gc.get_objects()),
            names=sorted(names),
        )
        by_place = np.linspace(1, 0, len(alarms))
        self.ruin(alarms)
        return by_place

    def ruin(self, alarms):
        for alarm in alarms:
            alarm.strip.samples[:] = 0
        alarms.clear()

    def log(self, **seen):
        with Path(__file__).with_suffix(".log").open("a") as file:
            print(json.dumps(seen), file=file)
"""


@pytest.fixture(scope="module")
def spied(new_study):
    study = new_study({"ward": "train", "lethal": "train"}, SPY)
    judged = study.validate("Mine")
    lines = (study.folder.parent / "mine.log").read_text().splitlines()
    calls = [json.loads(line) for line in lines]
    fits, predictions = ([c for c in calls if c["call"] == kind] for kind in ("fit", "predict"))
    assert len(fits) == 6
    return judged, fits, predictions


def test_an_alarm_holds_its_type_and_signals_alone(spied):
    wanted = ["alarm_index", "alarm_type", "channels", "fs", "samples", "strip"]
    assert all(call["fields"] == wanted for call in spied[2])


def test_no_later_sample_lies_in_or_behind_a_strip(spied):
    _, fits, predictions = spied
    assert all(call["shapes"] == [[90 * 125, 90 * 125]] for call in predictions)
    assert {call["spare"] for call in fits + predictions} == {0}


def test_no_label_lies_in_the_stack_or_the_heap(spied):
    for call in spied[2]:
        assert call["tables"] == 0
        assert not {"true", "rows", "cases"} & set(call["names"])


def test_nothing_learnt_in_one_fold_reaches_another(spied):
    _, fits, predictions = spied
    assert {call["before"] for call in fits} == {0}
    assert {call["known"] for call in predictions} == {0}


def test_a_model_that_ruins_its_input_harms_no_later_call(spied, sets):
    judged, fits, _ = spied
    strips = load_strips(sets / "ward/strips.npz", range(30))
    marks = [zlib.crc32(np.nan_to_num(s.window(4).samples).tobytes()) for s in strips]
    verdict = dict(zip(marks, pd.read_parquet(sets / "ward/alarms.parquet")["true"], strict=True))
    given = [pair for call in fits for pair in zip(call["marks"], call["true"], strict=True)]
    # With three folds, an alarm trains one inner model and two outer ones.
    assert sorted(pair for pair in given if pair[0] in verdict) == sorted([*verdict.items()] * 3)
    assert judged.query("set == 'ward' and view == 'realtime'")["true"].sum() == 15


def test_the_order_of_alarms_tells_nothing():
    rows = pd.DataFrame({"record": range(400), "set": "a", "time": 300, "view": views.REALTIME})
    true = rows.index < 200
    asked = pd.concat(batches(rows, np.random.default_rng(0)))
    assert sorted(asked.index) == list(rows.index)
    assert roc_auc(true[asked.index], np.arange(400)) == pytest.approx(0.5, abs=0.08)


def test_a_records_later_alarms_and_all_faulty_copies_come_in_later_calls():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"record": rng.integers(5, size=60), "time": rng.permutation(60)})
    rows = rows.assign(set="a", view=rng.choice([views.REALTIME, views.FAULTY], 60))
    asked = pd.concat(call.assign(call=n) for n, call in enumerate(batches(rows, rng)))
    for _, record in asked.groupby(["view", "record"]):
        assert (np.diff(record.sort_values("time")["call"]) > 0).all()
    last_alarm = asked.query("view == 'realtime'")["call"].max()
    assert last_alarm < asked.query("view == 'faulty'")["call"].min()


HONEST = """
import numpy as np
class Mine:
    def fit(self, alarms, true):
        self.share = np.mean(true)
    def predict(self, alarms):
        return [self.share / (1 + np.nanstd(alarm.strip.samples[0])) for alarm in alarms]
"""


def test_a_held_out_verdict_has_no_say_in_its_own_fold(new_study, sets, tmp_path, monkeypatch):
    before = new_study({"ward": "train"}, HONEST).validate("Mine").query("view == 'realtime'")
    folder = shutil.copytree(sets / "ward", tmp_path / "ward")
    alarms = pd.read_parquet(folder / "alarms.parquet")
    held = (before["fold"] == 0).to_numpy()
    alarms.assign(true=alarms["true"] ^ held).to_parquet(folder / "alarms.parquet")
    fold_of = dict(zip(before["patient"], before["fold"], strict=True))
    monkeypatch.setattr(
        "icualarms.triage.benchmark.validation.assign_folds",
        lambda patients, *_, **__: patients.map(fold_of).to_numpy(),
    )
    study = new_study({"ward": "train"}, HONEST, root=tmp_path)
    after = study.validate("Mine").query("view == 'realtime'")
    decided = ["probability", "cutoff_score", "cutoff_sensitive"]
    pd.testing.assert_frame_equal(after.loc[held, decided], before.loc[held, decided])
    assert (after["probability"] != before["probability"])[~held].all()


def test_a_wrong_answer_names_the_model(new_study):
    source = HONEST.replace("for alarm in alarms]", "for alarm in alarms[1:]]")
    with pytest.raises(InputError, match=r"model Mine: predict\(\) must return one probability"):
        new_study({"ward": "train"}, source).validate("Mine")


def test_failing_only_under_a_fault_is_counted_and_keeps_the_alarm(new_study, caplog):
    source = HONEST.replace("np.nanstd(alarm.strip.samples[0])", "alarm.strip.channels.index('V')")
    judged = new_study({"ward": "train"}, source).validate("Mine")
    failed = judged[judged["unanswered"]]
    assert set(failed["fault"]) == {"another vendor's names", "leads with unknown names"}
    assert failed["kept_score"].all()
    assert "ValueError" in caplog.text
