import pandas as pd
import pytest

from icualarms.report import items
from icualarms.report.style import new_figure
from icualarms.storage.tables import read_csv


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


@pytest.mark.parametrize("side", ["upper", "lower"])
def test_a_legend_covers_neither_the_axes_nor_the_note(tmp_path, side):
    figure, grid = new_figure(size=(3, 2))
    grid[0, 0].plot([0, 1], label="a line")
    legend = figure.legend(loc=f"outside {side} right")
    chart = items.Chart(pd.DataFrame({"n": [1]}), lambda _: figure)
    items.save_chart(chart, "a ward", *(tmp_path / f"a.{form}" for form in ("csv", "png", "pdf")))
    figure.draw_without_rendering()
    assert not any(
        legend.get_tightbbox().overlaps(other.get_tightbbox())
        for other in [*figure.axes, *figure.texts]
    )
