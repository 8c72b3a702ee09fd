import re

import pandas as pd
import pytest

from icualarms.planning.settings import load_settings, without_paths
from icualarms.report.claims import Claim, write_claims
from icualarms.report.latex import latex_table
from icualarms.report.manuscript import job
from icualarms.report.page.files import StudyFiles
from icualarms.report.page.tables import as_cells
from icualarms.storage.tables import read_csv, write_csv

COUNTS = [
    ("stays", "stays in the source", 1300),
    ("stays", "stays used", 75),
    ("stays", "left out: every value out of range", 1225),
    ("patients", "patients in the source", 99),
    ("patients", "patients used", 50),
    ("scoring at 30 lags", "stays left out: under 31 hours in a row", 35),
    ("scoring at 30 lags", "stays scored", 40),
    ("scoring at 30 lags", "patients scored", 30),
    ("scoring at 12 lags", "stays left out: under 13 hours in a row", 8),
    ("scoring at 12 lags", "stays scored", 67),
    ("scoring at 12 lags", "patients scored", 45),
]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manuscript")
    where = {"trained_on": "icu_2", "tested_on": "icu_2", "data": "icu_2"}
    board = {
        "model": ["Net_1(h=5)", "Net_1", "persistence"],
        "lags": 12,
        "score": [0.9, 0.314, 0.2],
    }
    board |= {"score_low": [0.8, 0.25, 0.1], "score_high": [1, 0.38, 0.3], "new_score": 0.01}
    cohort = {"attribute": ["all"], "group": "all", "patients": 45, "listed": True}
    quality = pd.DataFrame(COUNTS, columns=["step", "reason", "count"]).assign(dataset="icu_2")
    tables = {
        "leaderboard": pd.DataFrame(board | where),
        "cohort": pd.DataFrame(cohort | where | {"database": "MIMIC-III"}),
        "quality": quality,
    }
    files = [folder / f"{name}.csv" for name in (*tables, "claims")]
    for table, file in zip(tables.values(), files, strict=False):
        write_csv(table, file)
    claim = Claim("Nets win", "by 5%", "gain", -0.2, -0.3, -0.1, dataset="icu_2", seeds=1)
    write_claims([claim], False, files[3])
    study = StudyFiles("forecast", {"icu_2": "icu_2"}, files[:2], [files[2]], files[3])
    config = {"seed": 7, "forecast": {"folds": 3}, "triage": {"folds": 4}}
    settings = without_paths(load_settings(config | {"vital_sets": {"icu_2": folder}}))
    names = ("tables", "numbers", "methods", "references", "csv", "png", "pdf")
    outputs = {name: folder / f"out.{name}" for name in names}
    sections = {"forecast": ["seed", "forecast", "vital_sets"]}
    job.write_manuscript([study], settings, sections, {"forecast": {"icu_2": "a.csv"}}, **outputs)
    return outputs


def test_a_table_has_a_label_and_names_its_data_size_and_changed_settings(written):
    text = (written["tables"] / "forecast_leaderboard.tex").read_text()
    assert r"\label{tab:forecast_leaderboard}" in text and "Score on new" in text
    assert r"Data: icu\_2: 75 stays, of which 67 (45 patients) were scored." in text
    assert "defaults: seed = 7; forecast.folds = 3.}" in text
    assert r"Net\_1 & 0.31 {\scriptsize (0.25 to 0.38)}" in text and "h=5" not in text
    claims = (written["tables"] / "forecast_claims.tex").read_text()
    assert r"by 5\%" in claims and "does not hold; rests on one seed" in claims


def test_macros_have_only_letters_and_the_tables_numbers(written):
    lines = written["numbers"].read_text().splitlines()
    macros = dict(re.fullmatch(r"\\newcommand\{\\([A-Za-z]+)\}\{(.*)\}", x).groups() for x in lines)
    assert len(macros) == len(lines)
    assert macros["forecastIcuTwoPatientsScored"] == "45"
    assert macros["forecastIcuTwoNetOneLagsTwelveScore"] == "0.31"
    assert macros["forecastIcuTwoClaimNetsWinInterval"] == "$-$0.30 to $-$0.10"


def test_the_methods_follow_the_settings_and_the_references_are_those_cited(written):
    methods = written["methods"].read_text()
    assert "with the seed 7." in methods and "in 3 folds of patients" in methods
    cited = ",".join(re.findall(r"\\cite\{(.*?)\}", methods)).split(",")
    entries = re.findall(r"@\w+\{(\w+),", written["references"].read_text())
    assert sorted(entries) == sorted(cited) and "johnson2016" in cited
    assert "mousavi2020" not in cited


def test_every_key_that_can_be_cited_has_an_entry():
    template, bib = ((job._HERE / name).read_text() for name in (job._METHODS, job._REFERENCES))
    keys = ",".join(re.findall(r"\\cite\{([\w,]+)\}", template)).split(",")
    assert {*keys, *job._CITED, "goldberger2000"} == set(re.findall(r"@\w+\{(\w+),", bib))


def test_the_flow_ends_at_the_patients_who_were_scored(written):
    assert read_csv(written["csv"]).iloc[:, :4].to_numpy().tolist() == [
        ["In the source", 1300, 99, "none"],
        ["With usable values", 75, 50, "1,225 stays: every value out of range"],
        ["Scored at 12 lags", 67, 45, "8 stays: under 13 hours in a row"],
    ]


def test_a_long_table_keeps_every_row_and_repeats_its_heading():
    rows = pd.DataFrame({"ward": "a", "model": [f"m{n}" for n in range(70)]})
    text = latex_table(as_cells(rows, ["ward"]), "Scores.", "long")
    assert re.findall(r"^m\d+", text, re.MULTILINE) == rows["model"].tolist()
    assert text.count(r"\begin{table}") == text.count("Ward a") == 3
    assert text.count(r"\label") == text.count(r"\caption") == 1
