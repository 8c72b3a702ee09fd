import re
import sys
from pathlib import Path

import pytest

from icualarms.errors import InputError
from icualarms.evaluation.model_spec import ModelSpec, model_specs
from icualarms.runtime.fingerprint import user_code_digest

MODEL = """
class Mine:
    def __init__(self, width=1):
        self.width = width
    def fit(self, *data): ...
    def predict(self, data): ...
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine.py").write_text(MODEL)


def named(*names, **per_model):
    return model_specs("triage", names, per_model, built_in=["triage"])


def test_lists_of_values_multiply():
    found = named("triage", "mine.py:Mine", Mine={"width": [1, "a/b"], "sizes": [[2, 3]], "c": 4})
    assert [model.id for model in found.values()] == [
        "triage",
        "Mine(width=1, sizes=[2, 3])",
        "Mine(width=a/b, sizes=[2, 3])",
    ]
    assert all(re.fullmatch(r"[\w-]+", key) for key in found)
    assert list(found.values())[1].settings == {"width": 1, "sizes": [2, 3], "c": 4}


@pytest.mark.parametrize("place", ["mine.py", "mine"])
def test_settings_become_keyword_arguments(place):
    assert ModelSpec("Mine", place, {"width": 7}).build(seed=0).width == 7
    sys.modules.pop("mine", None)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["triag"], "Did you mean 'triage'"),
        (["mine.py"], "Name the class too"),
        (["absent.py:Mine"], "model Mine: absent.py: no such file"),
        (["mine.py:Mine", "other:Mine"], "two triage models are named 'Mine'"),
        (["mine.py:triage"], "built-in"),
    ],
)
def test_a_wrong_name_is_explained(names, message):
    with pytest.raises(InputError, match=message):
        named(*names)


@pytest.mark.parametrize(
    ("code", "settings", "message"),
    [
        ("import not_installed", {}, "cannot import mine.py .*not_installed"),
        ("class Mine(", {}, "cannot import mine.py .*line 1"),
        (MODEL.replace("Mine", "Mines"), {}, "mine.py has no such class. Did you mean 'Mines'"),
        (MODEL.replace("predict", "guess"), {}, r"the class in mine.py has no predict\(\)"),
        (MODEL, {"widht": 1}, "its settings .*widht"),
    ],
)
def test_an_unusable_class_is_named(code, settings, message):
    Path("mine.py").write_text(code)
    with pytest.raises(InputError, match=f"model Mine: {message}"):
        ModelSpec("Mine", "mine.py", settings).build()


def test_the_users_own_error_is_left_alone():
    Path("mine.py").write_text("1 / 0")
    with pytest.raises(ZeroDivisionError):
        ModelSpec("Mine", "mine.py").build()


@pytest.mark.parametrize("place", ["lab/net.py", "lab.net"])
def test_the_digest_follows_the_users_own_imports(tmp_path, place):
    Path("lab").mkdir()
    Path("lab/__init__.py").touch()
    Path("lab/net.py").write_text("import layers" if ".py" in place else "from . import layers")

    def digest_with(**files):
        for name, text in files.items():
            Path(f"lab/{name}.py").write_text(text)
        for cached in vars(sys.modules[user_code_digest.__module__]).values():
            getattr(cached, "cache_clear", lambda: None)()
        return user_code_digest(place)

    before = digest_with(layers="A = 1")
    assert digest_with(unrelated="B = 1") == before
    assert digest_with(layers="A = 2") != before
