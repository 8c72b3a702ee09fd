"""The jobs in a row, from MIMIC-II files that wfdb wrote to the paper's items."""

import shutil

import numpy as np
import pandas as pd
import pytest
import wfdb

from icualarms.errors import InputError
from icualarms.report.roychoudhury import examples, sweeps, tables
from icualarms.report.roychoudhury.claims import judge_claims
from icualarms.shapelets.baseline_job import decide_by_quality
from icualarms.shapelets.cases import GAPS, NO_LEAD, USED, prepare_cases
from icualarms.shapelets.decide_job import decide_alarms
from icualarms.shapelets.learning import Search
from icualarms.shapelets.methods import KEEP_ALL, METHODS, ONE_SIDED
from icualarms.shapelets.score_job import score_methods
from icualarms.shapelets.search_job import search_repeats
from icualarms.shapelets.searches import read_searches
from icualarms.shapelets.splits import Protocol
from icualarms.sources.waveforms.alarms import ReadingSettings
from icualarms.sources.waveforms.prepare import Origin, prepare_alarms
from icualarms.tables import read_csv

FS, SEGMENT, PATIENTS = 125, 15 * 125, 8
PROTOCOL, SEARCH, TITLES = Protocol(partitions=2), Search(5, 25), {"mimic2": "MIMIC-II"}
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


def cut_cases(source, out, protocol):
    inputs = (source / "alarms", source / "strips", "mimic2", "my/records")
    prepare_cases(*inputs, ["ASY", "VTA"], protocol, out / "cases", out / "dropped")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("shapelets")
    for number in range(PATIENTS):
        write_record(out / "raw" / f"a4000{number}", number)
    read = (out / name for name in ("alarms", "strips", "read", "skipped"))
    prepare_alarms(out / "raw", Origin("mimic2", "MIMIC-II"), ReadingSettings(), *read)
    cut_cases(out, out, PROTOCOL)
    search_repeats(out / "cases", 0, 1, PROTOCOL, SEARCH, 0, out / "search")
    decided = (out / name for name in ("decisions", "swept", "counts"))
    decide_alarms(out / "cases", [out / "search"], 99, [0, 50, 100], *decided)
    decide_by_quality(out / "cases", out / "strips", PROTOCOL, 2, 0, out / "baselines")
    inputs = ([out / name] for name in ("cases", "decisions", "baselines", "swept"))
    outputs = (out / name for name in ("scores", "splits", "comparisons", "sweep", "quality"))
    score_methods(*inputs, [out / "dropped", out / "counts"], TITLES, 0, *outputs)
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
    search_repeats(tmp_path / "cases", 1, 1, PROTOCOL, SEARCH, 0, tmp_path / "search")
    again = next(read_searches([tmp_path / "search"]))
    pd.testing.assert_frame_equal(again.shapelets, first.shapelets)
    assert not again.matches.equals(first.matches)


def test_tables_and_claims_stand_beside_the_published_figures(out):
    assert tables.table3([out / "cases"])["total"].tolist() == [14, 16, 261, 629]
    assert tables.table1(out / "scores")["published (MIMIC-II)"][1] == "65.05 ± 7.55"
    tad = read_csv(out / "scores").query("method == @ONE_SIDED")["tad"].tolist()
    ours, theirs = tables.table4(out / "scores", out / "comparisons")[ONE_SIDED][:2]
    assert (ours.split()[0], theirs) == (f"{tad[0]:.2f}", "99.12 ± 3.25")
    judge_claims(out / "scores", out / "comparisons", TITLES, False, out / "claims")
    claims = read_csv(out / "claims").query("claim == '1-MEDSCU keeps nearly all true alarms'")
    assert claims["estimate"].tolist() == pytest.approx(tad)


def test_figures_draw_with_and_without_examples(out):
    found = ([out / "cases"], [out / "search"], TITLES)
    charts = [
        examples.figure1(*found),
        sweeps.figure2(out / "sweep", out / "scores", TITLES),
        sweeps.figure3(out / "sweep", out / "scores", TITLES),
        examples.figure4(*found, confidence=99),
    ]
    for chart in charts:
        assert not {"patient", "record", "alarm_id"} & set(chart.table)
        assert chart.draw(chart.table).axes[0].get_title().startswith("MIMIC-II: ASY")
    for chart in (charts[0], charts[3]):
        assert all(axes.texts for axes in chart.draw(chart.table[:0]).axes)


def test_too_few_alarms_give_one_message(out, tmp_path):
    with pytest.raises(InputError, match=r"my/records: too few.*ASY has 8 true.*VTA has 8 true"):
        cut_cases(out, tmp_path, Protocol(partitions=5))


def test_no_alarm_of_the_wanted_types_gives_that_message_too(out, tmp_path):
    shutil.copy(out / "strips", tmp_path)
    pd.read_parquet(out / "alarms").assign(alarm_type="EBR").to_parquet(tmp_path / "alarms")
    with pytest.raises(InputError, match="ASY has 0 true"):
        cut_cases(tmp_path, tmp_path, PROTOCOL)
