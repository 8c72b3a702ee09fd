"""The jobs in a row, from MIMIC-II files that wfdb wrote to the paper's items."""

import shutil

import numpy as np
import pandas as pd
import pytest
import wfdb

from icualarms.report.claims import UNTESTED
from icualarms.report.shapelets import examples, sweeps, tables
from icualarms.report.shapelets.claims import judge_claims
from icualarms.report.shapelets.published import TAD
from icualarms.shapelets.baseline_job import decide_by_quality
from icualarms.shapelets.cases import GAPS, NO_LEAD, UNTRAINED, USED, prepare_cases
from icualarms.shapelets.decide_job import decide_alarms
from icualarms.shapelets.learning import SearchSettings
from icualarms.shapelets.methods import KEEP_ALL, METHODS, ONE_SIDED
from icualarms.shapelets.score_job import ScoreSettings, score_methods
from icualarms.shapelets.search_job import SearchJob, search_repeats
from icualarms.shapelets.search_results import read_searches
from icualarms.shapelets.splits import Protocol
from icualarms.sources.waveforms.alarms import ReadingSettings
from icualarms.sources.waveforms.prepare import WaveformSet, prepare_alarms
from icualarms.storage.tables import read_csv

FS, SEGMENT, PATIENTS = 125, 15 * 125, 8
PROTOCOL, SEARCH = Protocol(partitions=2), SearchSettings(5, 25)
TITLES = {"mimic2": "MIMIC-II", "2024": "Ward", "lethal": "Lethal", "unseen": "Unseen"}
ALARMS = [
    ("***ASYSTOLE", True),
    ("***ASYSTOLE", False),
    ("*** V-TACH", True),
    ("*** V-TACH", False),
]


def write_record(folder, number):
    """Two segments per alarm. True alarms end in a slow wave, and false ones show a fast one."""
    rng, name, clock = np.random.default_rng(number), folder.name, np.arange(2 * SEGMENT) / FS
    folder.mkdir(parents=True)
    segments = []
    for position, (_, true) in enumerate(ALARMS):
        ecg = rng.normal(0, 0.05, len(clock))
        ecg += (clock > 20) * np.sin(2 * np.pi * (1 if true else 3) * clock + rng.random())
        if (number, position) == (0, 1):
            ecg[-500] = np.nan
        lead = "V" if (number, position) == (1, 1) else "II"
        for part, gain in zip(np.split(ecg, 2), (200.0, 500.0), strict=True):
            segments.append(f"{name}_{len(segments):04d}")
            scale = {"fmt": ["16"], "adc_gain": [gain], "baseline": [0]}
            wfdb.wrsamp(segments[-1], FS, ["mV"], [lead], part[:, None], write_dir=folder, **scale)
    layout = "".join(f"~ 0 200/mV 16 0 0 0 0 {lead}\n" for lead in ("V", "II"))
    (folder / f"{name}_layout.hea").write_text(f"{name}_layout 2 {FS} 0\n{layout}")
    wfdb.MultiRecord(
        record_name=name,
        n_sig=2,
        fs=FS,
        sig_len=1000 + SEGMENT * len(segments),
        seg_name=[f"{name}_layout", "~", *segments],
        seg_len=[0, 1000, *[SEGMENT] * len(segments)],
        segments=[None] * (len(segments) + 2),
    ).wrheader(write_dir=str(folder))
    wfdb.wrann(
        name,
        "alM",
        1000 + 2 * SEGMENT * np.arange(1, len(ALARMS) + 1) - 1,
        symbol=['"'] * len(ALARMS),
        chan=np.array([1 if true else 3 for _, true in ALARMS]),
        aux_note=[text for text, _ in ALARMS],
        write_dir=str(folder),
    )


def run_set(source, out, name="mimic2", training=(), sigma="all"):
    """One set's jobs. `source` and the `training` are folders that hold alarms and strips."""
    out.mkdir(exist_ok=True)
    cases, strips = out / "cases", source / "strips"
    their_cases, learned, their_strips = (
        [folder / file for folder in training] for file in ("cases", "search", "strips")
    )
    types = ["ASY", "VTA"]
    prepare_cases(
        source / "alarms", strips, name, types, PROTOCOL, cases, out / "dropped", their_cases
    )
    search_repeats(
        cases, 0, 1, SearchJob(PROTOCOL, SEARCH, 0), out / "search", their_cases, learned
    )
    decided = (out / file for file in ("decisions", "swept", "counts"))
    decide_alarms(cases, [out / "search"], sigma, 99, [0, 50, 100], *decided)
    decide_by_quality(cases, strips, PROTOCOL, 2, 0, out / "baselines", their_cases, their_strips)
    return out


def score(out, *folders):
    kinds = ("cases", "decisions", "baselines", "swept")
    inputs = ([folder / kind for folder in folders] for kind in kinds)
    counts = [folder / kind for folder in folders for kind in ("dropped", "counts")]
    tables = ("scores", "splits", "comparisons", "sweep", "sigma_scores", "sigma_sweep", "quality")
    files = {name.replace("splits", "split_scores"): out / name for name in tables}
    score_methods(*inputs, counts, ScoreSettings(TITLES, "all", 99, TAD, 0), **files)
    judge_claims(out / "sigma_scores", TITLES, False, out / "claims")


def charts(out, *folders):
    found = ([folder / name for folder in folders] for name in ("cases", "search"))
    shown, swept = (*found, TITLES), (out / "sigma_sweep", out / "scores", TITLES, "all")
    return [
        examples.figure1(*shown),
        sweeps.figure2(*swept),
        sweeps.figure3(*swept),
        examples.figure4(*shown, sigma="all", confidence=99),
    ]


def variant(out, folder, change):
    """The fixture's signals under an altered table of alarms."""
    folder.mkdir()
    shutil.copy(out / "strips", folder)
    change(pd.read_parquet(out / "alarms")).to_parquet(folder / "alarms")
    return folder


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("shapelets")
    for number in range(PATIENTS):
        write_record(out / "raw" / f"a4000{number}", number)
    read = (out / name for name in ("alarms", "strips", "read", "skipped"))
    prepare_alarms(out / "raw", WaveformSet("mimic2", "MIMIC-II", ReadingSettings()), *read)
    score(out, run_set(out, out))
    return out


def test_scores_follow_from_the_decisions(out):
    scores = read_csv(out / "scores").set_index(["dataset", "alarm_type", "method"])
    assert list(scores.index) == [("mimic2", kind, m) for kind in ("ASY", "VTA") for m in METHODS]
    assert set(scores["data"]) == {"MIMIC-II"}
    verdicts = pd.concat(pd.read_parquet(out / name) for name in ("decisions", "baselines"))
    for key, rows in verdicts.groupby(list(scores.index.names)):
        kept = rows.groupby(["true", "repeat", "partition"])["keep"].mean()
        expected = [100 * kept[True].mean(), 100 - 100 * kept[False].mean()]
        assert scores.loc[key, ["tad", "fas"]].tolist() == pytest.approx(expected)
    trivial = scores.loc[("mimic2", "VTA", KEEP_ALL), ["tad", "fas", "earliness", "wacc3"]]
    assert trivial.tolist() == [100, 0, 100, 50]


def test_the_sweep_trades_suppression_for_detection(out):
    for _, sweep in read_csv(out / "sweep").groupby("alarm_type"):
        assert sweep["confidence"].tolist() == [0, 50, 99, 100]
        assert sweep["tad"].is_monotonic_increasing
        assert sweep["fas"].is_monotonic_decreasing
        assert sweep["fas"].iloc[0] > sweep["fas"].iloc[-1] == 0


def test_dropped_alarms_are_counted(out):
    counts = read_csv(out / "quality").set_index(["step", "reason"])["count"]
    assert counts["ASY"][[USED, NO_LEAD, GAPS]].tolist() == [14, 1, 1]
    assert counts["VTA"][[USED, NO_LEAD, GAPS]].tolist() == [16, 0, 0]


def test_test_alarms_and_job_size_do_not_reach_the_model(out, tmp_path):
    first = next(result for result in read_searches([out / "search"]) if result.keys["repeat"] == 1)
    cases = pd.read_parquet(out / "cases")
    tested = cases["alarm_id"].isin(first.tested["alarm_id"])
    assert set(cases["patient"][tested]).isdisjoint(
        cases["patient"][cases["alarm_id"].isin(first.shapelets["alarm_id"])]
    )
    cases["series"] = [
        x[::-1] if flip else x for x, flip in zip(cases["series"], tested, strict=True)
    ]
    cases.to_parquet(tmp_path / "cases")
    search_repeats(tmp_path / "cases", 1, 1, SearchJob(PROTOCOL, SEARCH, 0), tmp_path / "search")
    again = next(read_searches([tmp_path / "search"]))
    pd.testing.assert_frame_equal(again.shapelets, first.shapelets)
    assert not again.matches.equals(first.matches)


def test_tables_stand_beside_the_published_figures(out):
    assert tables.table3([out / "cases"])["total"].tolist() == [14, 16, 261, 629]
    assert tables.table1(out / "scores")["published (MIMIC-II)"][1] == "65.05 ± 7.55"
    tad = read_csv(out / "scores").query("method == @ONE_SIDED")["tad"].tolist()
    ours, theirs = tables.table4(out / "scores", out / "comparisons")[ONE_SIDED][:2]
    assert (ours.split()[0], theirs) == (f"{tad[0]:.2f}", "99.12 ± 3.25")


def test_figures_draw_with_and_without_examples(out):
    drawn = charts(out, out)
    for chart in drawn:
        assert not {"patient", "record", "alarm_id"} & set(chart.table)
        assert chart.draw(chart.table).axes[0].get_title().startswith("MIMIC-II: ASY")
    for chart in (drawn[0], drawn[3]):
        assert all(axes.texts for axes in chart.draw(chart.table[:0]).axes)


def test_sigma_is_a_setting_and_both_estimates_are_shown(out, tmp_path):
    decided = (tmp_path / file for file in ("decisions", "swept", "counts"))
    decide_alarms(out / "cases", [out / "search"], "matching", 99, [], *decided)
    shown = tables.sigma_table(out / "sigma_scores").set_index(["alarm_type", "sigma"])
    assert list(shown.loc["VTA"].index) == ["all", "matching", "published (MIMIC-II)"]
    assert shown["FAS"]["VTA", "all"] != shown["FAS"]["VTA", "matching"]
    for sigma, folder in (("all", out), ("matching", tmp_path)):
        false = pd.read_parquet(folder / "decisions").query(
            "alarm_type == 'VTA' and method == @ONE_SIDED and not true"
        )
        kept = false.groupby(["repeat", "partition"])["keep"].mean().mean()
        assert shown["FAS"]["VTA", sigma] == pytest.approx(100 - 100 * kept)


def test_a_test_only_set_meets_the_training_sets_models(out, tmp_path):
    # These are the training set's own signals, so each must get the decision that it got there.
    ward = variant(out, tmp_path / "ward", lambda alarms: alarms.assign(true=~alarms["true"]))
    score(tmp_path, out, run_set(ward, ward, "2024", training=[out]))
    for name in ("decisions", "baselines"):
        own, applied = (pd.read_parquet(folder / name) for folder in (out, ward))
        both = own.merge(applied, on=["repeat", "partition", "alarm_id", "method"])
        assert len(own) == len(both) < len(applied)
        assert both["keep_x"].equals(both["keep_y"]) and both["time_x"].equals(both["time_y"])
    scores = read_csv(tmp_path / "scores")
    assert set(scores["dataset"]) == {"mimic2", "2024"} and set(scores["trained_on"]) == {"mimic2"}


def test_sets_that_lack_a_type_or_a_class_leave_the_rest_whole(out, tmp_path):
    lethal = variant(out, tmp_path / "lethal", lambda alarms: alarms[alarms["true"]])
    ward = variant(out, tmp_path / "ward", lambda alarms: alarms.query("alarm_type == 'VTA'"))
    trained = [run_set(lethal, lethal, "lethal"), run_set(ward, ward, "2024")]
    score(tmp_path, *trained, run_set(lethal, tmp_path / "unseen", "unseen", training=trained))
    scores = read_csv(tmp_path / "scores").query("method == @ONE_SIDED")
    assert scores["dataset"].tolist() == ["2024", "unseen"] and set(scores["alarm_type"]) == {"VTA"}
    assert scores["tad"].notna().all() and scores["fas"].isna().tolist() == [False, True]
    quality = read_csv(tmp_path / "quality")
    assert quality["reason"].str.contains("8 true .from 8 patients. and 0 false").sum() == 2
    assert (
        quality.set_index(["dataset", "step", "reason"])["count"]["unseen", "ASY", UNTRAINED] == 8
    )
    assert set(read_csv(tmp_path / "claims").query("dataset == 'Unseen'")["verdict"]) == {UNTESTED}
    assert len(tables.table4(tmp_path / "scores", tmp_path / "comparisons")) == 20
    for chart in charts(tmp_path, *trained):
        assert chart.draw(chart.table).axes[0].get_title().startswith("Ward: VTA")


@pytest.mark.parametrize("rows", [0, 3])
def test_with_too_few_alarms_of_every_type_the_tables_are_empty(out, tmp_path, rows):
    few = variant(out, tmp_path / "few", lambda alarms: alarms[:rows])
    score(few, run_set(few, few))
    assert read_csv(few / "claims").empty and tables.table1(few / "scores").empty
    assert tables.table4(few / "scores", few / "comparisons").empty
    assert tables.sigma_table(few / "sigma_scores").empty
    assert tables.table3([few / "cases"])["source"].tolist() == ["published"] * 2
    assert read_csv(few / "quality")["count"].sum() == rows
    assert all(chart.draw(chart.table).axes[0].texts for chart in charts(few, few))


def test_derived_alarms_stay_out_of_a_real_set(out, tmp_path):
    mixed = variant(out, tmp_path / "mixed", lambda rows: rows.assign(derived=rows.index >= 28))
    files = (mixed / "alarms", mixed / "strips", "x", ["VTA"], PROTOCOL)
    prepare_cases(*files, tmp_path / "cases", tmp_path / "counts")
    assert pd.read_parquet(tmp_path / "cases")["alarm_id"].max() == 27
