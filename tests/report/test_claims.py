from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from icualarms.report.claims import (
    FAILS,
    HOLDS,
    NO_VERDICT,
    UNDECIDED,
    UNTESTED,
    Claim,
    write_claims,
)


def kept(estimate, low, high, **options):
    return Claim("Keeps 94%", "93.88%", "kept", estimate, low, high, 93.88, tolerance=5, **options)


def suppressed(estimate, low, high):
    return Claim("suppresses some", "", "suppressed", estimate, low, high)


@pytest.mark.parametrize(
    ("measured", "verdict"),
    [
        ((93.88, 85.7, 100), HOLDS),  # the published 46 of 49, with its own interval
        ((93.88, 93.87, 93.89), HOLDS),
        ((89, 88.5, 89.5), HOLDS),
        ((100, 100, 100), HOLDS),
        ((93.88, 60, 100), UNDECIDED),
        ((87, 84, 90), UNDECIDED),
        ((87, 86, 88), FAILS),
        ((93.88, np.nan, np.nan), UNDECIDED),
    ],
)
def test_a_published_figure_is_judged_within_its_tolerance(measured, verdict):
    assert kept(*measured).verdict(simulated=False) == verdict


@pytest.mark.parametrize(
    ("proviso", "verdict"),
    [((30, 20, 40), HOLDS), ((2, 0, 5), UNDECIDED), ((0, 0, 0), FAILS)],
)
def test_keeping_every_true_alarm_counts_only_if_some_false_ones_go(proviso, verdict):
    claim = kept(100, 100, 100, provided=(suppressed(*proviso),))
    assert claim.verdict(simulated=False) == verdict


def test_a_proviso_cannot_rescue_a_claim():
    assert kept(50, 40, 60, provided=(suppressed(30, 20, 40),)).verdict(False) == FAILS


def test_an_untestable_claim_gets_no_verdict():
    claim = replace(kept(94, 93, 95), untestable="needs 30 lags")
    assert claim.verdict(simulated=False) == UNTESTED
    assert claim.verdict(simulated=True) == NO_VERDICT


def test_the_table_keeps_its_first_columns_and_names_each_proviso(tmp_path):
    write_claims([kept(100, 100, 100, provided=(suppressed(0, 0, 0),))], False, tmp_path / "c.csv")
    table = pd.read_csv(tmp_path / "c.csv")
    first = ["claim", "published", "measure", "estimate", "low", "high", "bound", "verdict"]
    assert list(table)[:8] == first
    assert table.loc[0, ["verdict", "tolerance", "provided"]].tolist() == [
        FAILS,
        5,
        "suppresses some (does not hold)",
    ]
