"""The cohort and the subgroups against plain recounts."""

import numpy as np
import pandas as pd
import pytest

from forecasting import built_in, predicted, wandering
from icualarms.forecast.preparation.cleaning import save_tables
from icualarms.forecast.preparation.patients import save_patients
from icualarms.forecast.preparation.recipe import recipe_for
from icualarms.forecast.preparation.slicing import save_events
from icualarms.forecast.subgroups import PredictionFiles, ScoredSet, save_subgroups
from icualarms.planning.settings import load_settings
from icualarms.storage.tables import read_csv


def counted(folder, runs):
    """Run the job on the folder's `hours` and `patients`. `runs` has each seed's tables."""
    parts = []
    for number, (family, tables) in enumerate(runs):
        files = [folder / f"{number}.{n}" for n in range(len(tables))]
        for table, file in zip(tables, files, strict=True):
            table.to_parquet(file)
        parts.append(PredictionFiles(family, 12, "ward", files))
    data = ScoredSet("ward", "ward", folder / "hours", folder / "patients", parts)
    save_subgroups([data], 0, folder / "cohort.csv", folder / "subgroups.csv")
    return read_csv(folder / "cohort.csv"), read_csv(folder / "subgroups.csv")


def recount(table):
    tp = fp = fn = 0
    for side in ("high", "low"):
        cases = table[table[f"limit_{side}"].notna()]
        alarm, said = cases[f"alarm_{side}"], cases[f"predicted_{side}"]
        tp, fp, fn = tp + sum(alarm & said), fp + sum(~alarm & said), fn + sum(alarm & ~said)
    score = tp / (tp + 5 * fp + fn) if tp + fp + fn else np.nan
    return [table["patient_id"].nunique(), tp, fp, fn, score]


def test_eicus_subgroups_equal_a_plain_recount(shared_data, tmp_path):
    raw, recipe = shared_data / "eicu-demo" / "hourly.parquet", recipe_for(load_settings())
    sliced = {name: tmp_path / name for name in ("events", "stays", "reading")}
    names = ("alarms", "hours", "inputs", "settings", "distributions", "steps", "left_out")
    save_events(raw, recipe.channels, {}, 1, counts=tmp_path / "counts", **sliced)
    save_tables(*sliced.values(), recipe, "eicu", 1, **{name: tmp_path / name for name in names})
    files = (tmp_path / name for name in ("stays", "hours", "patients"))
    save_patients(raw, recipe.channels, {}, [], *files)
    hours = pd.read_parquet(tmp_path / "hours").query("vital == 'hr'").reset_index(drop=True)
    table = predicted(hours.assign(fold=0), built_in("persistence"))
    cohort, scores = counted(tmp_path, [("simple", [table])])

    source = pd.read_csv(raw.with_name("patient.csv.gz"), index_col="patientunitstayid")
    age = source["age"].replace("> 89", "90").astype(float)
    bands = ["under 45", "45 to 64", "65 to 79", "80 and over"]
    groups = {
        "age": pd.cut(age, [-1, 44, 64, 79, 200], labels=bands).astype(object),
        "sex": source["gender"].str.lower(),
        "unit": source["unittype"],
        "hospital": source["hospitalid"].astype(str),
    }
    for attribute, labels in groups.items():
        own = scores[scores["attribute"] == attribute].set_index("group").sort_index()
        parts = table.groupby(table["stay_id"].map(labels.fillna("unknown")))
        assert list(own.index) == list(parts.groups)
        found = own[["patients", "tp", "fp", "fn", "score"]].to_numpy()
        np.testing.assert_allclose(found, [recount(part) for _, part in parts])
        sizes = cohort[cohort["attribute"] == attribute].set_index("group")["stays"].dropna()
        assert sizes.to_dict() == parts["stay_id"].nunique().to_dict()
    assert cohort["median"].dropna().item() == age[table["stay_id"].unique()].median()


@pytest.fixture
def ward(tmp_path):
    """Thirty patients' predictions. The odd ones are women, and three lie on the unit b."""
    hours, ids = wandering(patients=30, hours=40), np.arange(1, 31)
    hours.to_parquet(tmp_path / "hours")
    stays = pd.DataFrame({"patient_id": ids, "stay_id": ids, "weight": 50.0 + ids})
    stays["sex"], stays["unit"] = np.where(ids % 2, "f", "m"), np.where(ids > 3, "a", "b")
    stays["name"] = [f"Person {n}" for n in ids]
    stays.attrs["database"] = "made up"
    stays.to_parquet(tmp_path / "patients")
    return predicted(hours, built_in("persistence")).assign(fold=0)


def guessing(table, model, seed, **columns):
    risks = np.random.default_rng(seed).random((2, len(table)))
    for side, risk in zip(("high", "low"), risks, strict=True):
        table = table.assign(**{f"probability_{side}": risk, f"predicted_{side}": risk > 0.5})
    return table.assign(model=model, **columns)


def test_scores_and_calibration_are_means_over_seeds_of_the_tuned_row(ward, tmp_path):
    best = [guessing(ward, "Mine(k=2)", seed, inner_score=0.9) for seed in (1, 2)]
    worse = guessing(ward, "Mine(k=1)", 3, inner_score=0.1)
    _, scores = counted(tmp_path, [("simple", [ward]), *(("user", [worse, b]) for b in best)])
    scores = scores.set_index(["model", "group"])
    assert set(scores.index.unique("model")) == {"persistence", "Mine"}
    row, each = scores.loc["Mine", "f"], [table[table["stay_id"] % 2 == 1] for table in best]
    alarms = each[0].filter(like="alarm_").to_numpy()
    risks = [table.filter(like="probability_").to_numpy() for table in each]
    assert row["seeds"] == 2
    assert row["score"] == pytest.approx(np.mean([recount(table)[-1] for table in each]))
    assert row["calibration"] == pytest.approx(np.mean([alarms.sum() / r.sum() for r in risks]))
    assert row["brier"] == pytest.approx(np.mean([(risk - alarms) ** 2 for risk in risks]))
    assert row["calibration_low"] < row["calibration"] < row["calibration_high"]
    assert np.isnan(scores.loc[("persistence", "f"), "calibration"])


def test_an_interval_is_that_of_a_naive_bootstrap_and_needs_five_patients(ward, tmp_path):
    cohort, scores = counted(tmp_path, [("simple", [ward])])
    scores, women = scores.set_index("group"), ward[ward["stay_id"] % 2 == 1]
    counts = np.array([recount(own)[1:4] for _, own in women.groupby("patient_id")])
    tp, fp, fn = counts[np.random.default_rng(0).integers(15, size=(4000, 15))].sum(axis=1).T
    naive = np.percentile(tp / (tp + 5 * fp + fn), [2.5, 97.5])
    assert scores.loc["f", ["score_low", "score_high"]].tolist() == pytest.approx(naive, abs=0.02)
    assert scores.loc["b", "patients"] == 3 and np.isnan(scores.loc["b", "score_low"])
    weights = cohort.loc[cohort["attribute"] == "weight", "group"].tolist()
    assert weights == ["51 to 58", "59 to 65", "66 to 72", "73 to 80", "all"]
    assert "name" not in set(cohort["attribute"])


def test_a_set_without_a_scored_window_has_an_empty_score(ward, tmp_path):
    cohort, scores = counted(tmp_path, [("simple", [ward[:0]])])
    assert scores["patients"].tolist() == [0] and scores["score"].isna().all()
    assert cohort["patients"].iloc[0] == 0
