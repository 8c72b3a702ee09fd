"""Verdicts on constructed decisions, of about as many alarms as the paper had."""

import numpy as np
import pandas as pd
import pytest

from icualarms.report.claims import FAILS, HOLDS, UNDECIDED
from icualarms.report.shapelets import published
from icualarms.report.shapelets.claims import judge_claims
from icualarms.shapelets.methods import EDSC, ONE_SIDED, PAPER_BASELINES, TWO_SIDED
from icualarms.shapelets.plan import TABLES
from icualarms.shapelets.score_job import ScoreSettings, score_methods
from icualarms.shapelets.scoring import Scores, when_keeping
from icualarms.storage.tables import read_csv

SPLITS = 20


def as_published(kind, method=ONE_SIDED):
    return [published.SCORES[kind, method, name][0] for name in ("tad", "fas", "time_left")]


def judge(folder, kind, curves):
    """`curves` has TAD, FAS and the time left by sigma and confidence. Rivals are as published."""
    true = np.repeat([True, False], published.ALARMS[kind])
    cases = pd.DataFrame({"dataset": "x", "alarm_type": kind, "true": true})
    cases = cases.assign(alarm_id=cases.index, patient=cases.index, trained_on="x", derived=False)
    tested = cases.merge(pd.DataFrame({"repeat": range(SPLITS), "partition": 0}), how="cross")
    # Equal draws at every level, so that a higher confidence keeps all that a lower one does.
    lot = pd.Series(np.random.default_rng(0).random(len(tested))).groupby(tested["true"])
    rank = 100 * lot.rank(pct=True)

    def decisions(tad, fas, time_left):
        keep = np.where(tested["true"], rank > 100 - tad, rank > fas)
        return tested.assign(keep=keep, time=round(2.5 * (100 - time_left)))

    methods = {name: as_published(kind, name) for name in PAPER_BASELINES}
    methods |= {TWO_SIDED: methods[EDSC], ONE_SIDED: curves["all"][99]}
    decided = pd.concat(decisions(*rates).assign(method=name) for name, rates in methods.items())
    swept = pd.concat(
        decisions(*rates).assign(sigma=sigma, level=level)
        for sigma, curve in curves.items()
        for level, rates in curve.items()
    )
    counts = pd.DataFrame({"dataset": ["x"], "step": kind, "reason": "", "count": 0})
    ours = decided["method"] == ONE_SIDED
    inputs = [[folder / f"in{number}"] for number in range(5)]
    parts = (cases, decided[ours], decided[~ours], swept, counts)
    for (file,), table in zip(inputs, parts, strict=True):
        table.to_parquet(file, index=False)
    outputs = {name: folder / name for name in TABLES}
    score_methods(*inputs, ScoreSettings({"x": "X"}, "all", 99, published.TAD, 0), **outputs)
    judge_claims(outputs["sigma_scores"], {"x": "X"}, False, folder / "claims")
    claims = read_csv(folder / "claims")
    return claims.set_index(claims["label"].str.removeprefix(f"{kind}: "))


@pytest.mark.parametrize("kind", ["ASY", "VTA"])
def test_a_run_that_equals_the_published_figures_reproduces(tmp_path, kind):
    curve = {0: as_published(kind, EDSC), 99: as_published(kind)}
    assert judge(tmp_path, kind, {"all": curve})["verdict"].tolist() == [HOLDS] * 4


@pytest.mark.parametrize(
    "rates",
    [(100, 0, 0), (100, 0, 98), (99.5, 0.9, 40)],
    ids=["never decides", "keeps at once", "suppresses at random"],
)
def test_keeping_every_alarm_passes_no_claim(tmp_path, rates):
    assert judge(tmp_path, "VTA", {"all": {99: rates}})["verdict"].tolist() == [FAILS] * 4


def test_suppression_is_judged_at_the_papers_share_of_true_alarms(tmp_path):
    claims = judge(tmp_path, "VTA", {"all": {80: (95.7, 19.4, 30), 99: (98.8, 5.7, 21)}})
    assert claims.loc["false alarms suppressed", "verdict"] == HOLDS
    assert claims.loc["false alarms suppressed", "estimate"] == pytest.approx(19.4, abs=0.3)


def test_suppression_bought_with_true_alarms_does_not_count(tmp_path):
    claims = judge(tmp_path, "VTA", {"all": {99: (70, 40, 40)}})
    assert claims.loc["false alarms suppressed", "verdict"] == FAILS


def test_leaving_half_the_alarms_undecided_is_not_early(tmp_path):
    claims = judge(tmp_path, "VTA", {"all": {99: (95.67, 20.32, 39.96 / 2)}})
    assert claims.loc[["true alarms kept", "time left at decision"], "verdict"].tolist() == [
        HOLDS,
        FAILS,
    ]


def test_a_lead_over_the_others_must_not_trail_keeping_every_alarm(tmp_path):
    lead = judge(tmp_path, "VTA", {"all": {99: (96.5, 14, 40)}}).loc["lead over the others"]
    assert lead["estimate"] > 0
    assert lead["provided"].endswith(f"by keeping every alarm ({UNDECIDED})")


def test_a_claim_gets_the_sigma_that_serves_it_best(tmp_path):
    curves = {"all": {99: (100, 0, 0)}, "matching": {99: as_published("ASY")}}
    claims = judge(tmp_path, "ASY", curves)
    assert claims["measure"].str.contains("sigma from matching").all()
    assert claims.loc["true alarms kept", "verdict"] == HOLDS


@pytest.mark.parametrize(
    ("tad", "fas"), [(50, 60), (85, 50), (90, 40), (95, 20), (100, 0), (np.nan, np.nan)]
)
def test_the_curve_is_straight_between_levels(tad, fas):
    points = [
        pd.DataFrame({"tad": [x], "fas": [y]}) for x, y in [(80, 60), (90, 40), (90, 40), (100, 0)]
    ]
    curve = [Scores(point, point) for point in points]
    assert when_keeping(curve, tad).splits["fas"][0] == pytest.approx(fas, nan_ok=True)
