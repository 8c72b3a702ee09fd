import pandas as pd
import pytest

from icualarms.report import items
from icualarms.tables import read_csv


@pytest.mark.parametrize(
    ("own", "labeller", "said"),
    [({}, "", "the study's"), ({}, "label", "ward 7"), ({"data": "its own"}, "label", "its own")],
)
def test_an_item_says_what_its_data_is(monkeypatch, tmp_path, own, labeller, said):
    def label(ward: int):
        return f"ward {ward}"

    functions = {"build": lambda: pd.DataFrame({"n": [1]} | own), "label": label}
    monkeypatch.setattr(items, "find_function", functions.get)
    csv, tex = tmp_path / "csv", tmp_path / "tex"
    items.save_table("build", "Counts.", "the study's", csv, tex, labeller=labeller, ward=7)
    assert read_csv(csv).to_dict("records") == [{"n": 1, "data": said}]
    assert f"Counts. Data: {said}." in tex.read_text()
