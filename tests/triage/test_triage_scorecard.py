"""The scorecard against cases worked by hand, and the way from a review's labels to it."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest
from sklearn.metrics import cohen_kappa_score

from icualarms.errors import InputError
from icualarms.sources.simulation.formats import write_challenge_record
from icualarms.sources.simulation.waveforms import simulate_strip
from icualarms.sources.waveforms.reading import find_alarms
from icualarms.sources.waveforms.reviews import alarm_code
from icualarms.triage import command
from icualarms.triage.scorecard.summary import summarise
from icualarms.triage.scorecard.tables import scorecard_tables


def tables_of(types, advice, *labels, populations=None, probability=0.5):
    verdicts = pd.DataFrame({"alarm_type": types, "advice": advice, "probability": probability})
    verdicts = verdicts.assign(record=verdicts.index.map("r{}".format), time=300.0, reason="")
    population = verdicts["alarm_type"].map(populations or {}).astype(float)
    reviews = {
        name: verdicts.assign(true=pd.array(true, dtype="boolean"), population=population)
        for name, true in zip("AB", labels, strict=False)
    }
    tables = scorecard_tables(verdicts, reviews)
    return tables, summarise(tables, verdicts, [])


def test_counts_and_bounds_equal_a_plain_recount():
    rng = np.random.default_rng(0)
    types, true = rng.choice(["ASY", "VTA"], 200), rng.random(200) < 0.4
    advice = rng.choice(["sound", "lower", "suppress"], 200)
    card = tables_of(types, advice, true)[0]["scorecard"].set_index("alarm_type")
    for name, row in card.iterrows():
        pairs = [(t, a) for k, t, a in zip(types, true, advice, strict=True) if name in (k, "all")]
        kept = pairs.count((True, "sound")) + pairs.count((True, "lower"))
        total = kept + pairs.count((True, "suppress"))
        assert (row.true_alarms, row.true_kept) == (total, kept)
        assert row.false_alarms == len(pairs) - total
        assert row.false_suppressed == pairs.count((False, "suppress"))
        assert row.false_lowered == pairs.count((False, "lower"))
        low = 100 * binomtest(kept, total).proportion_ci().low
        assert (row.kept_low, row.true_kept_percent_low) == pytest.approx((low, low))


@pytest.mark.parametrize(("kept", "lost", "more"), [(0, 0, 368), (40, 0, 328), (40, 1, 514)])
def test_the_true_alarms_still_needed_just_bring_the_bound_over_99(kept, lost, more):
    advice = ["sound"] * kept + ["suppress"] * (lost + 1)
    tables, summary = tables_of("VTA", advice, [True] * (kept + lost) + [False])
    assert tables["scorecard"]["more_true_needed"].tolist() == [more, more]
    assert f"review {more} more" in summary
    bounds = [binomtest(kept + n, kept + lost + n).proportion_ci().low for n in (more - 1, more)]
    assert bounds[0] < 0.99 < bounds[1]


def test_enough_true_alarms_show_the_loss_to_be_small():
    assert "is below 1%" in tables_of("VTA", ["sound"] * 368, [True] * 368)[1]


def test_a_rare_type_that_fills_half_the_sample_counts_for_little():
    types, true = ["ASY"] * 20 + ["VTA"] * 20, [True, False] * 20
    advice = ["sound", "suppress"] * 10 + ["sound", "sound"] * 10
    tables, summary = tables_of(types, advice, true, populations={"ASY": 100, "VTA": 900})
    total = tables["scorecard"].iloc[-1]
    assert (total.false_suppressed, total.false_alarms) == (10, 20)
    assert total.false_suppressed_percent == pytest.approx(10)
    # Ten weights of 5 and ten of 45 are worth 500 ** 2 / 20,500 alarms.
    assert total.true_kept_percent_low == pytest.approx(100 * 0.025 ** (20_500 / 500**2))
    assert total.more_true_needed > 368
    assert "false alarms suppressed: 10.0%" in summary


def test_a_disagreement_counts_as_true_and_an_unsure_reviewer_abstains():
    first = [True, True, False, False, False, None, None]
    second = [True, False, True, False, False, False, None]
    tables, summary = tables_of("ASY", ["suppress"] * 7, first, second)
    total = tables["scorecard"].iloc[-1]
    assert (total.true_alarms, total.false_alarms, total.unsure_suppressed) == (3, 3, 1)
    assert tables["disagreements"]["record"].tolist() == ["r1", "r2"]
    assert tables["agreement"]["kappa"][0] == pytest.approx(
        cohen_kappa_score(first[:5], second[:5])
    )
    assert "disagree on 2 of 5" in summary


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("label", [None, False])
def test_without_a_true_alarm_nothing_is_claimed(label):
    tables, summary = tables_of("ASY", ["sound"] * 2, [label] * 2, [label] * 2)
    assert np.isnan(tables["scorecard"]["kept_low"]).all()
    assert "0 of 0 kept, " in summary
    assert "kappa is undefined" in summary


def test_calibration_is_weighted_and_leaves_out_unreadable_records():
    tables, _ = tables_of(
        ["ASY", "VTA", "ETC"],
        "sound",
        [True, False, True],
        populations={"ASY": 1, "VTA": 3, "ETC": 1},
        probability=[0.3, 0.4, np.nan],
    )
    found = tables["calibration"][["alarms", "predicted", "observed"]].to_numpy()
    np.testing.assert_allclose(found, [[2, 0.375, 0.25]])


@pytest.fixture
def run(study, tmp_path, monkeypatch):
    """Runs the command on a true and a false asystole."""
    monkeypatch.chdir(tmp_path)
    Path("records").mkdir()
    for number, true in ((1, True), (2, False)):
        strip = simulate_strip("ASY", true, 100)
        write_challenge_record(Path("records"), number, strip, "ASY", true)
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    words = ["records", "--model", str(study.model)]
    return lambda more: command.run(parser.parse_args([*words, *more.split()]))


def test_coded_and_plain_labels_lead_to_a_scorecard(run):
    with find_alarms(["records"], labelled=False) as alarms:
        first, second = map(alarm_code, alarms)
    Path("A.csv").write_text(f"record,true,population\n{second},false,2\n{first},true,2\n")
    Path("B.csv").write_text("record,true\na2l,true\n")
    run("--labels A.csv B.csv --scorecard card")
    total = pd.read_csv("card/scorecard.csv").iloc[-1]
    assert (total.alarm_type, total.true_alarms, total.true_kept) == ("all", 2, 1)
    assert pd.read_csv("card/disagreements.csv")["record"].tolist() == ["a2l"]
    run("--scorecard card")
    total = pd.read_csv("card/scorecard.csv").iloc[-1]
    assert (total.true_kept, total.false_suppressed) == (1, 1)
    assert not Path("card/disagreements.csv").exists()


def test_labels_are_never_overwritten_and_faulty_ones_leave_nothing(run):
    Path("reviewed.csv").write_text("record,true\na1l,true\n")
    for options in ("--scorecard .", "--out reviewed.csv"):
        with pytest.raises(InputError, match="overwrite this input"):
            run(f"--labels reviewed.csv {options}")
    Path("reviewed.csv").write_text("record,true\na9l,true\n")
    with pytest.raises(InputError, match="line 2: the records hold no such alarm"):
        run("--labels reviewed.csv --scorecard card")
    assert sorted(path.name for path in Path().iterdir()) == ["records", "reviewed.csv"]


def test_verdicts_keep_the_other_columns_of_the_labels(run):
    Path("records/labels.csv").write_text(
        "record,time,alarm_type,bed,alarm_time,verdict\n"
        "a2l,300,ASY,007,2026-01-05 10:00:00,artefact\n"
        "a1l,300,ASY,12,2026-01-06 11:00:00,\n"
    )
    run("")
    table = pd.read_csv("verdicts.csv", dtype=str).set_index("record").loc["a2l"]
    shown = table[["verdict", "bed", "alarm_time", "label_verdict"]].tolist()
    assert shown == ["suppress", "007", "2026-01-05 10:00:00", "artefact"]
