import json

import numpy as np
import pandas as pd
import pytest

from icualarms.errors import InputError
from icualarms.report.claims import Claim
from icualarms.report.latex import latex_table
from icualarms.report.page.tables import as_cells
from icualarms.storage.atomic import atomic_path
from icualarms.storage.stored_model import StoredModel, load_model, save_model
from icualarms.storage.tables import read_csv, write_csv


@pytest.fixture
def folder(tmp_path):
    model = StoredModel("direct", {"lags": 12}, {"patients": 3}, {"weights": np.eye(3)[:, ::2]})
    save_model(model, tmp_path / "model")
    return tmp_path / "model"


def test_a_model_comes_back_whole(folder):
    model = load_model(folder, "direct")
    assert (model.settings, model.training_data) == ({"lags": 12}, {"patients": 3})
    assert model.arrays["weights"].tolist() == [[1, 0], [0, 0], [0, 1]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "format version 2"),
        ({"kind": "triage"}, "a 'triage' model"),
        ({"arrays_sha256": ""}, "damaged"),
    ],
)
def test_a_model_that_cannot_be_used_is_refused(folder, change, message):
    file = folder / "model.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_model(folder, "direct")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    target = tmp_path / "table.csv"
    target.write_text("old")
    with pytest.raises(ZeroDivisionError), atomic_path(target) as scratch:
        scratch.write_text("half")
        raise ZeroDivisionError
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("table.csv", "old")]


def test_a_spreadsheet_runs_no_cell(tmp_path):
    write_csv(
        pd.DataFrame({"=name": ["=1+1", " @x", "None"], "number": [-1, 2, 3]}), tmp_path / "t.csv"
    )
    assert read_csv(tmp_path / "t.csv").to_dict("list") == {
        "'=name": ["'=1+1", "' @x", "None"],
        "number": [-1, 2, 3],
    }


def test_latex_runs_no_cell():
    text = latex_table(as_cells(pd.DataFrame({"a#b": [r"\input{x} 5% & $"]})), "#1", "odd")
    assert r"\textbackslash{}input\{x\} 5\% \& \$ \\" in text
    assert r"a\#b" in text
    assert r"\caption{\#1}" in text


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [(0.1, 0.3, "holds"), (-0.3, -0.1, "does not hold"), (-0.1, 0.3, "too little data to tell")],
)
def test_the_interval_gives_the_verdict(low, high, verdict):
    claim = Claim("claim", "published", "measure", (low + high) / 2, low, high)
    assert claim.verdict(simulated=False) == verdict
    assert claim.verdict(simulated=True) == "no verdict on simulated data"
