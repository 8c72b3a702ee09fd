import base64
import io
import json
import shlex
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np
import pandas as pd
import pytest
import yaml
from PIL import Image
from snakemake.cli import parse_config

from icualarms.pipeline.fingerprint import PACKAGE, dependencies
from icualarms.report.claims import Claim, write_claims
from icualarms.report.page.job import ItemFile, StudyFiles, write_page
from icualarms.tables import write_csv

MARKUP = '<script>alert("x")</script> & {{ 7 * 7 }}'
CLAIMS = [
    Claim("Fusion beats one signal", "92 against 88", "Gain in score", 4.25, 1.5, 7.0),
    Claim("Nearly all are kept", "-0.5 points", "Kept", 80.0, 70.0, 90.0, bound=95),
    Claim("Scaling hurts", "a plot", "Loss in score", np.nan, np.nan, np.nan),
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
        "table": [3, 3, 3, 3, 4],
        "alarm_type": "all",
        "selection": ["validation", "validation", "validation", "test", "validation"],
        "signals": ["None", "II", "fused", "II", "ABP"],
        "n": [7, 7, 12345, 7, 7],
        "tp": 1,
        "score": [np.nan, 60, 81.256, 99, 90],
        "score_low": [np.nan, 50, 75, np.nan, np.nan],
        "score_high": [np.nan, 70, 86.5, np.nan, np.nan],
        **dict.fromkeys(["dataset", "wacc2", "lags"], 1),  # what the other studies rank by
    }
    return StudyFiles(
        "attention",
        {"challenge2015": "Challenge 2015"},
        save(tmp_path / "scores.csv", **scores, data="real"),
        [save_quality(tmp_path / "quality.csv", "challenge2015", "alarms read", 600)] * 2,
        tmp_path / "claims.csv",
        [
            ItemFile("mousavi_table2", "Counts.", save(tmp_path / "table.csv", n=[3])),
            ItemFile("mousavi_fig4", "Curves.", tmp_path / "figure.png"),
        ],
    )


@pytest.fixture
def render(tmp_path):
    def run(*studies, overrides=None, without_data=None, simulated=False):
        source = "/home/someone/secret/training.zip"
        provenance = {
            "command_config": overrides or {},
            "settings": {"challenge2015": source, "mimic2": None, "results": "/home/someone/out"},
            "seed": 41,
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
        write_page(list(studies), without_data or {}, simulated, file, page)
        return Tree(page.read_text(encoding="utf-8")).root

    return run


def test_claims_come_first_with_both_figures_and_the_verdict(study, render):
    page = render(study)
    sections = [section.get("id") for section in page.iter("section")]
    assert sections == ["claims", "leaderboards", "items", "quality", "provenance"]
    holds, fails, undecided = map(text, page.iter("article"))
    assert "Published 92 against 88 This run 4.25 (95% interval 1.5 to 7) Gain in score" in holds
    assert holds.endswith("more than 0. holds")
    assert "Published -0.5 points" in fails and fails.endswith("more than 95. does not hold")
    assert "too little data to tell" in undecided and "undefined (no interval)" in undecided
    assert "For research only" in text(page) and "imulated" not in text(page)


def test_measurements_of_one_claim_stand_under_one_heading(study, render):
    write_claims([*CLAIMS[:2], replace(CLAIMS[0], estimate=5.5)], False, study.claims)
    page = render(study)
    assert [text(heading) for heading in page.iter("h4")] == [claim.claim for claim in CLAIMS[:2]]
    assert [text(ours) for ours in page.findall(".//article//strong")] == ["4.25", "5.5", "80"]


def test_simulated_data_is_announced_and_gets_no_verdict(study, render):
    write_claims(CLAIMS, True, study.claims)
    save_quality(study.quality[0], "challenge2015", "alarms read", 750)
    page = render(study, simulated=True)
    assert text(page.find("body")).startswith("Simulated data.")
    verdicts = {text(verdict) for verdict in page.findall(".//*[@class='verdict']")}
    assert verdicts == {"no verdict on simulated data"}
    assert "The data differs" in text(page) and "had simulated Challenge 2015" in text(page)


@pytest.mark.parametrize(
    ("name", "dataset", "reason", "count", "said"),
    [
        ("attention", "challenge2015", "alarms read", 600, "The data differs"),
        ("attention", "challenge2015", "alarms read", 750, "as many records as the paper"),
        ("shapelets", "challenge2015", "alarms read", 750, "The data differs"),
        ("shapelets", "mimic2", "alarms read", 890, "The data may differ"),
        ("forecast", "chartevents", "chunks", 2000, "The data differs"),
    ],
)
def test_the_data_is_compared_with_the_papers(study, render, name, dataset, reason, count, said):
    save_quality(study.quality[0], dataset, reason, count)
    claims = text(part(render(replace(study, name=name, datasets={dataset: "X"})), "claims"))
    assert said in claims and f"This run had X ({count} {reason})." in claims


def test_equal_counts_of_two_vitals_both_appear(study, render):
    counts = {"step": "resampling", "reason": "chunks", "vital": ["hr", "spo2"], "count": 9}
    quality = [save(study.quality[0], dataset="chartevents", **counts)]
    page = render(replace(study, datasets={"chartevents": "X"}, quality=quality))
    assert "X (9 hr chunks, 9 spo2 chunks)" in text(part(page, "claims"))


def test_studies_without_data_or_without_claims(study, render):
    page = render(replace(study, claims=None), without_data={"shapelets": ["mimic2", "other"]})
    assert "(Roychoudhury et al.): set mimic2=PATH or other=PATH" in text(page)
    assert part(page, "claims") is None
    assert all(part(page, link.get("href")[1:]) is not None for link in page.iter("a"))


def test_a_leaderboard_ranks_like_with_like_and_joins_intervals(study, render):
    page = render(study)
    assert rows(part(page, "leaderboards")) == [
        ["signals", "score", "n"],
        ["table: 3, alarm type: all"],
        ["fused", "81.26 75 to 86.5", "12,345"],
        ["II", "60 50 to 70", "7"],
        ["None", "", "7"],
        ["table: 4, alarm type: all"],
        ["ABP", "90", "7"],
    ]
    assert "Data: real" in text(part(page, "leaderboards"))
    assert rows(part(page, "quality"))[1:] == [
        ["dataset: challenge2015, step: read"],
        ["alarms read", "600"],
    ]


@pytest.mark.parametrize(("length", "folded"), [(0, False), (30, False), (31, True)])
def test_long_tables_are_folded_but_whole(study, render, length, folded):
    save(study.items[0].file, n=range(length), data="real")
    item = part(render(study), "mousavi_table2")
    assert rows(item)[1:] == [[str(number)] for number in range(length)]
    assert (item.find("details") is not None) == folded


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
    write_claims([replace(CLAIMS[0], claim=MARKUP)], False, study.claims)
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
    assert words[:5] == ["snakemake", "--cores", "2", "mousavi_fig4", "--config"]
    assert parse_config(words[5:]) == overrides


@pytest.mark.parametrize(
    "overrides", [{"forecast": {"lags": list(range(300))}}, {"results": "a: b"}, {"results": "'a'"}]
)
def test_a_config_that_suits_no_command_line_is_shown_as_a_file(study, render, overrides):
    page = render(study, overrides=overrides)
    assert text(part(page, "mousavi_fig4").find(".//code")).endswith("fig4 --configfile run.yaml")
    assert yaml.safe_load(part(page, "provenance").find("details/pre").text) == overrides


def test_editing_a_template_or_the_style_rebuilds_the_page():
    files, _ = dependencies(["report.page.job"])
    assert {file for file in (PACKAGE / "report" / "page").iterdir() if file.is_file()} <= files
