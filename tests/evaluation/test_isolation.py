"""A user's model in a process of its own, and the check of what it returns."""

import operator
import resource
import time

import numpy as np
import pytest

from icualarms.errors import InputError
from icualarms.evaluation.isolation import ModelError, ModelProcess, checked_probabilities
from icualarms.evaluation.model_spec import ModelSpec
from icualarms.runtime import usage

SOURCE = """
import os, random
class Mine:
    made = []
    def __init__(self, seed):
        self.made.append(seed)
        self.drawn = random.random()
    def fit(self):
        return 1 / 0
    def predict(self):
        os._exit(3)
"""
GREEDY = """
import time
class Mine:
    def fit(self):
        self.memory = b"x" * 300_000_000
        return time.process_time()
    predict = fit
"""


@pytest.fixture
def host(tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE)
    with ModelProcess(ModelSpec("Mine", str(tmp_path / "mine.py"))) as started:
        yield started


def test_instances_share_nothing_and_are_seeded(host):
    seen = []
    for seed in (1, 2, 1):
        with host.instance(seed) as model:
            seen.append(model.run(operator.attrgetter("made", "drawn")))
    assert [made for made, _ in seen] == [[1], [2], [1]]
    assert seen[0][1] == seen[2][1] != seen[1][1]


def test_the_users_exception_keeps_its_traceback(host):
    words = r'(?s)model Mine.*mine.py", line 9, in fit.*1 / 0.*ZeroDivisionError'
    with pytest.raises(ModelError, match=words), host.instance(0) as model:
        model.run(operator.methodcaller("fit"))


def test_a_process_that_dies_is_named(host):
    with pytest.raises(InputError, match=r"model Mine.*status 3"), host.instance(0) as model:
        model.run(operator.methodcaller("predict"))


def test_a_failed_import_is_one_message(host, tmp_path):
    (tmp_path / "mine.py").write_text("import no_such_library")
    with pytest.raises(InputError, match="model Mine: cannot import"), host.instance(0):
        pass


@pytest.mark.parametrize("given", [[0, 1, 0.5], np.array([[0], [1], [0.5]])])
def test_lists_and_columns_are_probabilities(given):
    assert checked_probabilities(given, 3, "Mine").tolist() == [0, 1, 0.5]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (None, "NoneType"),
        (["a", "b", "c"], "list that holds no such numbers"),
        (0.5, r"shape \(\)"),
        (np.zeros((3, 2)), r"shape \(3, 2\).*\[:, 1\]"),
        ([0, np.nan, 1], "NaN for 1"),
        ([0, np.inf, 1], "from 0 to inf"),
        ([-0.1, 0, 1], "from -0.1 to 1"),
    ],
)
def test_other_returns_get_one_message(given, words):
    with pytest.raises(InputError, match=f"model Mine: .*{words}"):
        checked_probabilities(given, 3, "Mine")


def test_a_job_s_time_and_memory_include_its_model_s(tmp_path, monkeypatch):
    monkeypatch.setattr(usage, "_model_peaks", [0])
    (tmp_path / "mine.py").write_text(GREEDY)
    before = usage.cpu_seconds() - time.process_time()
    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * usage._MB_PER_UNIT
    with ModelProcess(ModelSpec("Mine", str(tmp_path / "mine.py"))) as host, host.instance(0):
        spent = host.run(operator.methodcaller("fit"))
    assert usage.cpu_seconds() - time.process_time() - before >= spent
    assert usage.peak_mb() > own + 300


def test_slow_libraries_are_imported_once_for_all_instances(tmp_path):
    (tmp_path / "mine.py").write_text(
        f"import sys\nloaded = 'scipy.version' in sys.modules\nimport scipy.version\n{SOURCE}"
        "Mine.loaded = loaded"
    )
    with ModelProcess(ModelSpec("Mine", str(tmp_path / "mine.py"))) as host, host.instance(0):
        assert host.run(operator.attrgetter("loaded"))
