import base64
import io
import json
import shlex
from dataclasses import replace
from html.parser import HTMLParser
from unittest.mock import MagicMock
from xml.etree.ElementTree import TreeBuilder

import numpy as np
import pandas as pd
import pytest
import yaml
from PIL import Image
from snakemake.cli import parse_config

from icualarms import audit_log
from icualarms.history.premise import SHOWN_HOURLY, SOUNDED
from icualarms.report.claims import Claim, write_claims
from icualarms.report.page import job
from icualarms.report.page.files import ItemFile, StudyFiles
from icualarms.report.page.job import write_page
from icualarms.report.page.numbers import Measured, number_text
from icualarms.report.page.overview import draw_overview
from icualarms.runtime.fingerprint import PACKAGE, dependencies
from icualarms.storage.tables import read_csv, write_csv

MARKUP = '<script>alert("x")</script> & {{ 7 * 7 }}'
CLAIMS = [
    Claim(
        "Fusion wins", "92 against 88", "Gain", 4.2513, 1.5, 7.0, label="Fusion", published_value=4
    ),
    Claim(
        "Nearly all are kept",
        "-0.5 points",
        "Kept",
        80.0,
        70.0,
        89.0,
        95,
        tolerance=5,
        published_value=95,
        label="Keeps",
        unit="%",
    ),
    Claim("Scaling hurts", "a plot", "Loss in score", np.nan, np.nan, np.nan, label="Scaling"),
    Claim("30 lags beat 12", "a plot", "Gain", 1, 0, 2, label="Lags", untestable="needs 30 lags"),
]


class Tree(HTMLParser):
    """The page as elements. It fails on tags that are not closed in order."""

    def __init__(self, text):
        super().__init__()
        self.builder = TreeBuilder()
        self.feed(text)
        self.root = self.builder.close()

    def handle_starttag(self, tag, attributes):
        self.builder.start(tag, dict(attributes))
        if tag in ("meta", "img"):
            self.builder.end(tag)

    def handle_endtag(self, tag):
        assert self.builder.end(tag).tag == tag

    def handle_data(self, data):
        self.builder.data(data)


def text(element):
    return " ".join("".join(element.itertext()).split())


def rows(element):
    return [[text(cell) for cell in row] for row in element.iter("tr")]


def part(page, name):
    return page.find(f".//*[@id='{name}']")


def save(path, **columns):
    write_csv(pd.DataFrame(columns), path)
    return path


def save_quality(path, dataset, reason, count):
    return save(path, dataset=[dataset], step="read", reason=reason, count=count, data="real")


@pytest.fixture
def study(tmp_path):
    write_claims(CLAIMS, False, tmp_path / "claims.csv")
    Image.new("RGB", (30, 20), "blue").save(tmp_path / "figure.png")
    scores = {
        "table": [3, 3, 3, 3, 4, 3],
        "alarm_type": "all",
        "selection": ["validation", "validation", "validation", "test", "validation", "shuffled"],
        "signals": ["None", "II", "fused", "fused", "ABP", "fused"],
        "n": [7, 7, 12345, 7, 7, 7],
        "balanced_accuracy": [50, 50, 65, 83, 50, 66],
        "sensitivity": 40.0,
        "specificity": 90.0,
        "score": [np.nan, 60, 81.256, 99, 90, 50],
        "score_low": [np.nan, 50, 75, np.nan, np.nan, np.nan],
        "score_high": [np.nan, 70, 86.5, np.nan, np.nan, np.nan],
        "dataset": "challenge2015",
    }
    return StudyFiles(
        "attention",
        {"challenge2015": "Challenge 2015"},
        [save(tmp_path / "scores.csv", **scores, data="real")],
        [save_quality(tmp_path / "quality.csv", "challenge2015", "alarms read", 600)] * 2,
        tmp_path / "claims.csv",
        [
            ItemFile("mousavi_table2", "Counts.", save(tmp_path / "table.csv", n=[3])),
            ItemFile("mousavi_fig4", "Curves.", tmp_path / "figure.png"),
        ],
    )


@pytest.fixture
def render(tmp_path, monkeypatch):
    # Drawing is slow, and has a test of its own.
    monkeypatch.setattr(job, "draw_overview", lambda _: MagicMock())

    def run(*studies, overrides=None, without_data=None, simulated=False, audits=None):
        source = "/home/someone/secret/training.zip"
        provenance = {
            "command_config": overrides or {},
            "settings": {
                "challenge2015": source,
                "mimic2": None,
                "results": "/home/someone/out",
                "alarm_sets": {
                    "ward": {"path": "/home/someone/ward", "labels": ["/home/someone/a"]}
                },
            },
            "seed": 41,
            "program": "icualarms run",
            "preset": "paper",
            "code": {"version": "0.1.0", "commit": None, "digest": "c0ffee"},
            "python": "3.11.7",
            "packages": {"numpy": "2.1.3"},
            "inputs": [
                {"key": "challenge2015", "path": source, "files": 1, "bytes": 9, "sha256": "ab12"}
            ],
        }
        file, page = tmp_path / "provenance.json", tmp_path / "report.html"
        file.write_text(json.dumps(provenance))
        beside = {form: tmp_path / f"all.{form}" for form in ("csv", "png", "pdf")}
        beside |= {"findings": tmp_path / "findings.txt", "audits": audits}
        write_page(list(studies), without_data or {}, simulated, file, page, **beside)
        return Tree(page.read_text(encoding="utf-8")).root

    return run


def test_the_page_opens_with_data_findings_and_one_figure_and_folds_the_rest(study, render):
    page = render(study)
    header, opening, *rest = page.find(".//main")
    assert "Challenge 2015: 600 alarms" in text(header) and "For research only" in text(header)
    assert "network keeps 40% of the true alarms and suppresses 90% of the false" in text(opening)
    assert "their mean from 65 to 83, and gives 66 on shuffled labels" in text(opening)
    assert [figure.get("id") for figure in opening.iter("figure")] == ["overview"]
    assert [one.get("id") for one in rest] == [
        "claims",
        "leaderboards",
        "items",
        "quality",
        "provenance",
    ]
    folded = [child for section in rest for child in section.find("div")]
    assert all(child.tag == "details" and "open" not in child.attrib for child in folded)
    assert "imulated" not in text(page)


def test_the_figure_puts_each_mark_where_its_number_says(study, render, tmp_path):
    page = render(study)
    gain, kept = (page.find(f".//div[@class='row {style}']") for style in ("holds", "fails"))
    assert [text(span) for span in gain.findall("span")] == ["Fusion", "+4", "+4", "holds"]
    assert [text(span) for span in kept.findall("span")] == ["Keeps", "80%", "95%", "does not hold"]
    marks = {"circle": "cx", "svg": "x", "rect": "x", "line[@class='range']": "x1"}
    places = [kept.find(f"svg/{mark}").get(name) for mark, name in marks.items()]
    assert places == ["80.0%", "95.0%", "90.0%", "70.0%"]
    assert gain.find("svg/rect").get("x") == "50.0%"
    assert read_csv(tmp_path / "all.csv")["estimate"].tolist() == [4.2513, 80]
    said = (tmp_path / "findings.txt").read_text()
    assert said.startswith("attention: On 12,345 alarms of Challenge 2015, the fused network")
    assert said.endswith("Of the paper's claims, 1 holds and 1 does not hold.\n")


def test_the_figure_is_drawn_from_its_saved_table(study, render, tmp_path):
    render(study)
    table = read_csv(tmp_path / "all.csv")
    (axes,) = draw_overview(table).axes
    said = [label.get_text() for label in axes.texts]
    assert said[2] == "Mousavi et al., on Challenge 2015"
    assert said[-5:-1] == ["Keeps", "80%", "95%", "does not hold"]
    assert said[-1] == "Scales: percent from 0 to 100, differences around 0."
    assert axes.lines[-1].get_xdata() == [0.8]
    assert "no claim" in draw_overview(table[:0]).axes[0].texts[0].get_text()


def test_a_published_score_is_no_difference(study, render):
    level = replace(CLAIMS[0], estimate=0.25, low=0.15, high=0.36, bound=0.18, tolerance=0.05)
    write_claims([replace(level, published_value=0.18)], False, study.claims)
    row = render(study).find(".//div[@class='row holds']")
    assert [text(span) for span in row.findall("span")][1:3] == ["0.25", "0.18"]
    assert row.find("svg/circle").get("cx") == "25.0%"


def test_a_verdict_that_a_proviso_decides_is_marked(study, render):
    write_claims([replace(CLAIMS[0], provided=(CLAIMS[1],))], False, study.claims)
    page = render(study)
    assert "+4 +4 does not hold*" in text(part(page, "overview"))
    assert "provided that it Nearly all are kept (does not hold)." in text(part(page, "claims"))


def test_claims_show_both_figures_and_untestable_ones_are_left_out(study, render):
    page = render(study)
    holds, fails = map(text, page.iter("article"))
    assert "Published 92 against 88 This run 4 (95% interval 2 to 7), on Challenge 2015" in holds
    assert holds.endswith("more than 0. holds")
    assert "Published -0.5 points" in fails and fails.endswith("tolerance of 5. does not hold")
    assert "Scaling" not in text(page) and "ags" not in text(page)


@pytest.mark.parametrize(
    ("measured", "said"),
    [
        ((-0.008039, -0.0312, 0.0151), "-0.01 (-0.03 to 0.02)"),
        ((-0.008039, -0.11, 0.09), "-0.01 (-0.11 to 0.09)"),
        ((-0.004, -0.11, 0.09), "0.00 (-0.11 to 0.09)"),
        ((81.256, 75.1, 86.4), "81 (75 to 86)"),
        ((99.62, 93.0, 100.0), "99.6 (93.0 to 100.0)"),
        ((100.0, 100.0, 100.0), "100"),
        ((0.04, 0.003, 0.09), "0.040 (0.003 to 0.090)"),
        ((0.123456,), "0.123"),
        ((np.nan,), "undefined"),
    ],
)
def test_numbers_have_the_digits_that_their_intervals_support(measured, said):
    assert Measured(*measured).text() == said


def test_numbers_without_an_interval():
    cells = [12345, 2024, 99.99, 81.256, -0.008039, 3.1e-9, True, "007"]
    said = ["12,345", "2024", "99.9", "81.3", "-0.008", "3e-09", "True", "007"]
    assert [number_text(cell) for cell in cells] == said


def test_a_column_keeps_its_decimals(study, render):
    ends = {"score_low": [0.2, 0.2, 0.1], "score_high": [0.4, 0.4, 0.5]}
    save(study.items[0].file, times=[1.5, 0.955, 0.002], score=[0.28, 0.3, 0.31], **ends)
    assert rows(part(render(study), "mousavi_table2"))[1:] == [
        ["1.50", "0.28 0.20 to 0.40"],
        ["0.95", "0.30 0.20 to 0.40"],
        ["0.002", "0.31 0.10 to 0.50"],
    ]


def test_measurements_of_one_claim_stand_under_one_heading(study, render):
    write_claims([*CLAIMS[:2], replace(CLAIMS[0], estimate=6)], False, study.claims)
    claims = part(render(study), "claims")
    assert [text(heading) for heading in claims.iter("h4")] == [one.claim for one in CLAIMS[:2]]
    assert [text(ours) for ours in claims.findall(".//article//strong")] == ["4", "6", "80"]


def test_simulated_data_is_announced_and_gets_no_verdict(study, render, tmp_path):
    write_claims(CLAIMS, True, study.claims)
    save_quality(study.quality[0], "challenge2015", "alarms read", 750)
    page = render(study, simulated=True)
    assert text(page.find("body")).startswith("Simulated data.")
    verdicts = {text(verdict) for verdict in page.findall(".//*[@class='verdict']")}
    assert verdicts == {"no verdict on simulated data"} and "hold" not in text(
        part(page, "overview")
    )
    assert "The data differs" in text(page) and "had simulated Challenge 2015" in text(page)
    assert (tmp_path / "findings.txt").read_text().startswith("Simulated data")


@pytest.mark.parametrize(
    ("name", "dataset", "reason", "count", "said"),
    [
        ("attention", "challenge2015", "alarms read", 600, "The data differs"),
        ("attention", "challenge2015", "alarms read", 750, "as many records as the paper"),
        ("shapelets", "challenge2015", "alarms read", 750, "The data differs"),
        ("shapelets", "mimic2", "alarms read", 890, "The data may differ"),
        ("forecast", "chartevents", "stays used", 75, "The data differs"),
    ],
)
def test_the_data_is_compared_with_the_papers(study, render, name, dataset, reason, count, said):
    save_quality(study.quality[0], dataset, reason, count)
    save(study.tables[0], dataset=[])
    claims = text(part(render(replace(study, name=name, datasets={dataset: "X"})), "claims"))
    assert said in claims and f"This run had X: {count} {reason.split()[0]}." in claims


def test_studies_without_data_claims_or_scores(study, render):
    save(study.tables[0], dataset=[])
    page = render(replace(study, claims=None), without_data={"shapelets": ["mimic2", "other"]})
    assert "shapelets. Set mimic2 or other." in text(page) and "gave no score" in text(page)
    assert part(page, "claims") is None and part(page, "overview") is None
    assert all(part(page, link.get("href")[1:]) is not None for link in page.iter("a"))


def test_a_leaderboard_ranks_like_with_like_and_joins_intervals(study, render):
    page = render(study)
    assert [row[:2] + row[4:] for row in rows(part(page, "leaderboards"))] == [
        ["signals", "score", "n"],
        ["On Challenge 2015, cross-validated · table 3 · alarm type all"],
        ["fused", "81 75 to 86", "12,345"],
        ["II", "60 50 to 70", "7"],
        ["None", "", "7"],
        ["On Challenge 2015, cross-validated · table 4 · alarm type all"],
        ["ABP", "90", "7"],
    ]
    assert rows(part(page, "quality"))[1:] == [
        ["Dataset challenge2015 · step read"],
        ["alarms read", "600"],
    ]


def test_triage_shows_a_users_model_unseen_sets_and_faults(study, render, tmp_path):
    board = save(
        tmp_path / "leaderboard.csv",
        model=[MARKUP, "triage", "triage"],
        trained_on=["challenge2015+ward"] * 2 + ["challenge2015"],
        tested_on=["challenge2015", "challenge2015", "007"],
        alarm_type="all",
        derived=[False, False, True],
        n=[600, 600, 900],
        score=[70.0, 88.0, 91.0],
        keep_all_score=39.0,
        sensitivity=[90.0, 100.0, 100.0],
        tp=57,
        fn=0,
        specificity=[60.0, 85.0, np.nan],
        versus="triage",
        difference=[-18.2, 0, 0],
        difference_low=[-25.0, 0, 0],
        difference_high=[-11.0, 0, 0],
        data="",
    )
    faults = save(tmp_path / "faults.csv", model=["triage"], family="all", alarms=236, lost=1)
    sets = {"challenge2015": "Challenge 2015", "007": "007"}
    page = render(StudyFiles("triage", sets, [board, faults], study.quality, test_only=["007"]))
    assert text(part(page, "findings").find(".//p")) == (
        "On Challenge 2015, triage keeps all 57 true alarms (95% bound: 93.7%) and suppresses 85% "
        "of the false ones, and scores 88 where keeping every alarm scores 39. Of true alarms in "
        "sets left out of training, it keeps 57 of 57 (95% bound: 93.7%) on 007 (derived alarms). "
        f"Your {MARKUP} differs from triage by -18 (-25 to -11)."
    )
    shown = rows(part(page, "leaderboards"))
    assert shown[2][:4] == ["triage", "88", "", ""]
    assert shown[3][:4] == [MARKUP, "70", "-18 -25 to -11", "triage"]
    assert ["triage", "236", "1"] in shown
    assert shown[4] == ["On 007 (derived alarms), trained on Challenge 2015"]
    assert "007: test only" in text(page.find(".//header")) and page.find(".//script") is None


def test_forecasts_say_where_limits_are_assumed(study, render, tmp_path):
    where = {"trained_on": "a", "limits": "assumed", "data": ""}
    board = save(
        tmp_path / "leaderboard.csv",
        model=["A_01_12", "GR_01_n", "direct(c=2)", "persistence"],
        score=[0.2, 0.25, 0.3, 0.1],
        **dict.fromkeys(["tp", "fn", "lags"], 12),
        **where | {"tested_on": "a"},
    )
    summary = save(
        tmp_path / "new_alarms_summary.csv",
        horizon=[4, 4, 1],
        tested_on=["a", "b", "b"],
        times_margin=[1.6, 1.4, 1.9],
        **where | {"model": "onset", "types": 5},
    )
    write_csv(read_csv(study.claims).assign(tested_on="a"), study.claims)
    page = render(
        StudyFiles("forecast", {"a": "a", "b": "b"}, [board, summary], study.quality, study.claims)
    )
    new, paper, _ = (text(finding) for finding in part(page, "findings").iter("p"))
    assert new.startswith("Up to 4 h ahead on b (assumed limits), trained on a ")
    assert "has 1.4 times the average precision" in new
    assert paper == (
        "An hour ahead on a (assumed limits), the best of the paper's models (GR_01_n) scores "
        "0.25, our direct(c=2) model 0.3 and repeating the last value 0.1."
    )
    for place in (page.find(".//header"), part(page, "overview"), part(page, "leaderboards")):
        assert "a (assumed limits)" in text(place)


def test_log_forecasts_and_the_premise_are_findings(study, render, tmp_path):
    where = {"trained_on": "a", "tested_on": "a", "data": "a"}
    board = save(
        tmp_path / "leaderboard.csv",
        model=["history", "recent", "history"],
        horizon=[1, 1, 4],
        score=[0.19, 0.16, 0.5],
        new_times_recent=[1.4, 1, 1.2],
        **where | {"alarms": 9},
    )
    of = [SHOWN_HOURLY, SOUNDED]
    shares = save(tmp_path / "premise.csv", of=of, percent=[21, 32], stays=[22, 14], **where)
    page = render(StudyFiles("log_forecast", {"a": "a"}, [board, shares], study.quality))
    forecast, premise, _ = (text(finding) for finding in part(page, "findings").iter("p"))
    assert (
        "scores 0.19, and expecting a recent alarm again 0.16. On new alarms it has 1.4" in forecast
    )
    assert premise.startswith("On 22 stays of a,") and premise.endswith("that sounded is 32%.")
    assert "hourly values show is 21%, and that minute values show undefined" in premise


def test_an_audit_is_summed_up_and_linked(study, render, tmp_path):
    times = pd.date_range("2024-03-01", periods=361, freq="4min")
    audit_log(pd.DataFrame({"stay_id": "Bed9", "time": times, "text": "** HR 122 > 120"}), tmp_path)
    page = render(study, audits={"ward": tmp_path})
    said = (
        "361 alarms, 361 per bed and day. A hold-off of 10 minutes would save 66.5% of the yellow"
    )
    assert said in text(part(page, "findings")) and said in (tmp_path / "findings.txt").read_text()
    assert part(page, "audits").find(".//a").get("href") == "audit/ward/index.html"
    assert ["hold_off_10", "121"] in [row[:2] for row in rows(part(page, "audits"))]
    assert "Bed9" not in text(page)


def test_patients_in_two_sets_are_a_warning_and_equal_ids_are_not(study, render, tmp_path):
    shared = save(
        tmp_path / "shared.csv",
        tested_on=["b", "c", "elsewhere"],
        trained_on="challenge2015",
        shared=[3, 0, 1],
        equal_ids_only=[1, 7, 0],
        warning=["3 patients are in both.", "", "Of another study."],
    )
    sets = study.datasets | {"b": "b", "c": "c"}
    page = render(replace(study, datasets=sets, shared_patients=[shared]))
    for place in (page.find(".//header"), part(page, "leaderboards")):
        assert text(place).count("Warning:") == 1 and "3 patients are in both." in text(place)
    assert "warning: 3 patients are in both.\n" in (tmp_path / "findings.txt").read_text()
    assert "7 ids of c also occur in Challenge 2015" in text(part(page, "quality"))


@pytest.mark.parametrize(("length", "folded"), [(1, False), (30, False), (31, True)])
def test_long_tables_are_folded_but_whole(study, render, length, folded):
    save(study.items[0].file, n=range(length), data="real")
    item = part(render(study), "mousavi_table2")
    assert rows(item)[1:] == [[str(number)] for number in range(length)]
    assert (item.find("details") is not None) == folded


def test_an_empty_table_is_left_out(study, render):
    save(study.items[0].file, n=[])
    assert part(render(study), "mousavi_table2") is None


def test_the_page_needs_nothing_outside_itself(study, render):
    page = render(study)
    (image,) = page.iter("img")
    png = base64.b64decode(image.get("src").removeprefix("data:image/png;base64,"))
    assert png == study.items[1].file.read_bytes()
    assert Image.open(io.BytesIO(png)).size == (int(image.get("width")), int(image.get("height")))
    targets = [tag.get(name) for tag in page.iter() for name in ("src", "href") if tag.get(name)]
    assert all(target.startswith(("#", "data:")) for target in targets)
    assert "url(" not in text(page.find(".//style"))


def test_users_text_stays_text(study, render):
    write_claims(
        [replace(CLAIMS[0], claim=MARKUP, label=MARKUP, dataset=MARKUP)], False, study.claims
    )
    save(study.items[0].file, **{MARKUP: [MARKUP, "=1+1"]})
    items = [replace(item, caption=MARKUP) for item in study.items]
    page = render(replace(study, items=items), overrides={"results": MARKUP})
    assert page.find(".//script") is None
    assert rows(part(page, "mousavi_table2")) == [[MARKUP], [MARKUP], ["=1+1"]]
    assert page.find(".//img").get("alt") == text(page.find(".//h4")) == MARKUP


def test_ids_folders_and_passwords_stay_off_the_page(study, render):
    save(study.items[0].file, stay_id=[2001], subject_id=[1006], record=["a40017"], n=[3])
    page = render(study, overrides={"download": {"base_url": "http://me:pa55@127.0.0.1/"}})
    assert rows(part(page, "mousavi_table2")) == [["n"], ["3"]]
    assert "someone" not in text(page) and "pa55" not in text(page)
    for fact in ("training.zip", "ab12", "c0ffee", "Seed41", "numpy 2.1.3"):
        assert fact in text(part(page, "provenance"))


@pytest.mark.parametrize("path", ["a/b.zip", 'my data/it\'s "x" $(y).zip', "ü, [1].zip", "~/a"])
def test_snakemake_reads_a_command_back_as_the_users_config(study, render, path):
    overrides = {"challenge2015": path, "seed": 3, "download": {"sets": ["chartevents"]}}
    page = render(study, overrides=overrides | {"mimic2": None})
    words = shlex.split(part(page, "mousavi_fig4").find(".//code").text)
    assert words[:6] == ["icualarms", "run", "--cores", "2", "mousavi_fig4", "--config"]
    assert parse_config(words[6:]) == overrides


@pytest.mark.parametrize(
    "overrides", [{"forecast": {"lags": list(range(300))}}, {"results": "a: b"}, {"results": "'a'"}]
)
def test_a_config_that_suits_no_command_line_is_shown_as_a_file(study, render, overrides):
    page = render(study, overrides=overrides)
    assert text(part(page, "mousavi_fig4").find(".//code")).endswith("fig4 --configfile run.yaml")
    assert (
        yaml.safe_load(part(page, "provenance").find(".//details//details/pre").text) == overrides
    )


def test_editing_a_template_or_the_style_rebuilds_the_page():
    files, _ = dependencies(["report.page.job"])
    assert {file for file in (PACKAGE / "report" / "page").iterdir() if file.is_file()} <= files
