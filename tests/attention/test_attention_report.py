"""From saved probabilities to scores, tables, claims and figures, with no training."""

import re

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from icualarms.attention import scoring
from icualarms.attention.cohorts import cohort
from icualarms.attention.plan import SIGNALS
from icualarms.attention.scoring import BASELINE, CrossValidation
from icualarms.attention.summary import describe_training, gather_scores
from icualarms.errors import InputError
from icualarms.report.attention import examples, tables, weights
from icualarms.report.attention.claims import judge_claims
from icualarms.report.attention.published import AUTHORS, published_scores
from icualarms.report.claims import FAILS, HOLDS, UNDECIDED, UNTESTED
from icualarms.sources.waveforms.store import write_strips
from icualarms.sources.waveforms.strip import Strip
from icualarms.storage.tables import read_csv

# True and false alarms. There is no ETC alarm at all.
COUNTS = {"VTA": (20, 40), "VFB": (1, 9), "ASY": (0, 8), "EBR": (1, 1)}
CASES = pd.DataFrame(
    [(name, at < true) for name, (true, false) in COUNTS.items() for at in range(true + false)],
    columns=["alarm_type", "true"],
).assign(alarm_id=range(80), patient=range(80), derived=False, **dict.fromkeys(SIGNALS, True))
GROUPS = ("types", "subset_all", "subset_VTA", "losses")
TYPE_RUNS = [CrossValidation(name, "II", "mfe") for name in (*COUNTS, "ETC")]


def history(run, right, cases=CASES):
    """One fold and one epoch. `right` says, by alarm_id, which verdicts are right."""
    alarms = cohort(cases, run.experiment)[["alarm_id", "true"]]
    probability = np.where(alarms["true"] == right(alarms["alarm_id"]), 0.9, 0.2)
    alarms = alarms.assign(
        probability=probability, seed=0, fold=0, epoch=1, chosen=True, **vars(run)
    )
    roles = [("test", "validation"), ("validation", "validation")]
    roles += [("leaked", "test"), ("leaked", "shuffled")]
    return pd.concat(alarms.assign(role=role, selection=name) for role, name in roles)


def saved(folder, **frames):
    for name, frame in frames.items():
        frame.to_parquet(folder / name)
    return [folder / name for name in frames]


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scored")
    trained = pd.concat(history(run, lambda ids: ids % 4 > 0) for run in TYPE_RUNS[:3])
    repairs = pd.DataFrame({"reason": ["II: flat: zeros"], "count": [2]})
    saved(folder, cases=CASES, trained=trained, untrained=pd.DataFrame(), repairs=repairs)
    predictions = [folder / "trained", folder / "untrained"]
    scoring.score_runs(folder / "cases", predictions, TYPE_RUNS, 0, folder / "types.parquet")
    for group in GROUPS[1:]:
        scoring.score_runs(folder / "cases", [], [], 0, folder / f"{group}.parquet")
    return folder


def summary(folder, *predictions):
    """A data set for each of `predictions`."""
    outputs = {name: folder / f"{name}.csv" for name in ("scores", "losses", "folds", "quality")}
    sets = {f"set{number}": "made up" for number in range(len(predictions))}
    cases, repairs = [folder / "cases"] * len(sets), [folder / "repairs"] * len(sets)
    jobs, experiments = [folder / name for name in predictions], [*COUNTS, "ETC"]
    describe_training(cases, repairs, jobs, sets, experiments, outputs["folds"], outputs["quality"])
    groups = [folder / f"{group}.parquet" for group in GROUPS] * len(sets)
    gather_scores(cases, groups, sets, outputs["scores"], outputs["losses"])
    return {name: read_csv(path) for name, path in outputs.items()}


def test_metrics_equal_scikit_learn_s():
    rng = np.random.default_rng(0)
    true, probability = rng.random(200) < 0.3, rng.random(200).round(1)
    kept = probability >= 0.5
    tn, fp, fn, tp = metrics.confusion_matrix(true, kept).ravel()
    expected = {
        "sensitivity": 100 * metrics.recall_score(true, kept),
        "specificity": 100 * metrics.recall_score(~true, ~kept),
        "precision": 100 * metrics.precision_score(true, kept),
        "f1": 100 * metrics.f1_score(true, kept),
        "accuracy": 100 * metrics.accuracy_score(true, kept),
        "score": 100 * (tp + tn) / (tp + tn + fp + 5 * fn),
        "balanced_accuracy": 100 * metrics.balanced_accuracy_score(true, kept),
        "auc": metrics.roc_auc_score(true, probability),
    }
    verdicts = pd.DataFrame({"true": true, "probability": probability, "kept": kept})
    draws = scoring.measure(verdicts, verdicts.index.to_series(), 0)
    measured = {name: draws[name][0] for name in scoring.METRICS}
    assert measured == pytest.approx(expected)


def test_a_cutoff_from_validation_alarms_rescues_a_model_that_ranks_well(tmp_path):
    """Every probability lies below 0.5. The best cut-off for the test alarms would be lower."""
    rows = history(TYPE_RUNS[0], lambda ids: ids >= 0).reset_index(drop=True)
    rows["probability"] = np.where(rows["true"], 0.1, 0.001)
    rows.loc[(rows["role"] == "test") & (rows["alarm_id"] < 5), "probability"] = 0.002
    cases, predictions = saved(tmp_path, cases=CASES, predictions=rows)
    scoring.score_runs(cases, [predictions], TYPE_RUNS[:1], 0, tmp_path / "scores")
    row = pd.read_parquet(tmp_path / "scores").iloc[0]
    assert list(row[["sensitivity", "tuned_sensitivity", "tuned_specificity"]]) == [0, 75, 100]


@pytest.mark.parametrize("seed", range(5))
def test_the_best_cutoff_is_the_peak_of_scikit_learn_s_roc_curve(seed):
    rng = np.random.default_rng(seed)
    true = rng.random(30) < 0.3
    probability = (rng.random(30) + 0.4 * true).clip(0.1, 1).round(1) ** 20
    kept = probability >= scoring.balanced_cutoff(true, probability)
    false_rate, true_rate, _ = metrics.roc_curve(true, probability)
    assert kept[true].mean() - kept[~true].mean() == pytest.approx(max(true_rate - false_rate))


def test_shuffled_rows_are_scored_on_the_shuffled_labels(tmp_path):
    rows = history(TYPE_RUNS[0], lambda ids: ids >= 0)
    shuffled = (rows["selection"] == "shuffled").to_numpy()
    rows.loc[shuffled, "true"] = np.roll(rows["true"][shuffled], 10)
    cases, predictions = saved(tmp_path, cases=CASES, predictions=rows)
    scoring.score_runs(cases, [predictions], TYPE_RUNS[:1], 0, tmp_path / "scores")
    scores = pd.read_parquet(tmp_path / "scores").query("signals == 'II'").set_index("selection")
    assert scores["sensitivity"].to_dict() == {"validation": 100, "test": 100, "shuffled": 50}


def scores_of(folder, *histories):
    cases, predictions = saved(folder, cases=CASES, predictions=pd.concat(histories))
    scoring.score_runs(cases, [predictions], TYPE_RUNS[:1], 0, folder / "scores")
    return pd.read_parquet(folder / "scores").iloc[0]


def test_scores_are_means_over_seeds_whose_spread_widens_the_interval(tmp_path):
    rights = [lambda ids: ids % 2 > 0, lambda ids: ids % 4 > 0, lambda ids: ids % 20 > 0]
    seeds = [history(TYPE_RUNS[0], right).assign(seed=at) for at, right in enumerate(rights)]
    row = scores_of(tmp_path, *seeds)
    assert row["balanced_accuracy"] == pytest.approx(np.mean([50, 75, 95]))
    assert row["seed_sd"] == pytest.approx(np.std([50, 75, 95], ddof=1))
    assert (row["seeds"], row["n"], row["tp"]) == (3, 60, pytest.approx(44 / 3))
    alike = scores_of(tmp_path, *(seeds[1].assign(seed=at) for at in range(3)))
    widths = [each["accuracy_high"] - each["accuracy_low"] for each in (row, alike)]
    assert widths[0] > 1.5 * widths[1]


def test_a_class_without_an_error_gets_an_exact_interval(tmp_path):
    row = scores_of(tmp_path, history(TYPE_RUNS[0], lambda ids: ids >= 0))
    # All of n are right with a chance of 2.5% at a rate of 0.025 ** (1 / n).
    kept, suppressed = 100 * 0.025 ** (1 / 20), 100 * 0.025 ** (1 / 40)
    assert row["sensitivity_low"] == row["tuned_sensitivity_low"] == pytest.approx(kept)
    assert row["balanced_accuracy_low"] == pytest.approx((kept + suppressed) / 2)
    assert row["sensitivity_high"] == 100
    cells = tables.compare_scores(tmp_path / "scores", 5).query("alarm_type == 'VTA'")
    assert cells["sensitivity"].iloc[1] == "100.0 (83.2 to 100.0)"
    assert not re.search(r"\((\S+) to \1\)", cells.to_csv())


def test_a_set_with_too_few_alarms_does_not_stop_the_others(scored, caplog):
    files = summary(scored, "untrained", "trained")
    assert caplog.messages == [
        "set0: too few alarms for attention's VTA, VFB, ASY, EBR, ETC.",
        "set1: too few alarms for attention's EBR, ETC.",
    ]
    assert set(files["folds"]["dataset"]) == {"set1"}
    assert set(files["scores"]["dataset"]) == set(files["quality"]["dataset"]) == {"set0", "set1"}


def test_only_the_authors_auc_is_taken_as_balanced_accuracy():
    scores = pd.concat(map(published_scores, (3, 4, 5, 6)))
    mean = scores[["sensitivity", "specificity"]].mean(axis=1)
    own = scores["method"] == AUTHORS
    np.testing.assert_allclose(scores["balanced_accuracy"][own], mean[own], atol=0.03)
    assert scores["balanced_accuracy"][~own].isna().all()
    assert list(scores.query("method == 'Lehman et al.'")["auc"]) == [0.87, 0.91]


def test_scores_stand_beside_the_baseline_and_are_empty_where_undefined(scored):
    files = summary(scored, "trained")
    scores = files["scores"].set_index(["table", "selection", "signals", "alarm_type"]).sort_index()
    assert scores.index.is_unique
    ours, baseline = (scores.loc[6, "validation", signals] for signals in ("II", BASELINE))
    assert list(ours.loc["VTA", ["n", "tp", "fp", "fn", "tn"]]) == [60, 15, 10, 5, 30]
    assert 50 < ours.at["VTA", "sensitivity_low"] < 75 < ours.at["VTA", "sensitivity_high"] < 100
    assert list(baseline.loc["VTA", ["tp", "fp", "specificity", "auc"]]) == [20, 40, 0, 0.5]

    assert ours.loc["ASY", ["sensitivity", "auc", "balanced_accuracy"]].isna().all()
    assert ours.at["ASY", "specificity"] == 75
    assert ours.loc["VFB"].filter(like="_low").isna().all()
    assert ours.loc[["EBR", "ETC"], list(scoring.METRICS)].isna().all(axis=None)
    assert ours["note"].dropna().to_dict() == {
        "ASY": "no true alarm",
        "EBR": "too few alarms for the folds",
        "ETC": "too few alarms for the folds",
        "VFB": "fewer than 5 patients in a class: no intervals",
    }
    counts = files["quality"].set_index(["step", "reason"])["count"]
    assert counts["EBR", "alarms left unscored: too few for the folds"] == 2
    assert counts["ASY", "folds whose test alarms lack a class"] == 1


def test_too_few_alarms_for_every_experiment_is_an_error(scored):
    with pytest.raises(InputError, match=r"set0: too few alarms"):
        summary(scored, "untrained")


def test_tables_put_ours_beside_theirs(scored):
    table = tables.compare_scores(scored / "types.parquet", 6).query("alarm_type == 'VTA'")
    assert [cell.split()[0] for cell in table["sensitivity"]] == ["90.71", *["75.0"] * 4, "100.0"]
    assert list(table["n"]) == [341, *[60] * 5]
    left_out = tables.compare_scores(scored / "losses.parquet", 3).query("source == 'ours'")
    assert list(left_out["sensitivity"]) == [""] * 4
    counts = tables.alarm_counts(scored / "cases").set_index("alarm_type")
    assert list(counts.loc["all"]) == [80, 58, 22, 750, 456, 294]


def test_claims_get_their_verdicts_from_the_intervals(tmp_path):
    runs = [
        history(CrossValidation("subset_all", signal, "mfe"), lambda ids: ids % 4 > 0)
        for signal in SIGNALS
    ]
    runs.append(history(CrossValidation("subset_all", "fused", "mfe"), lambda ids: ids >= 0))
    runs.append(history(CrossValidation("VTA", "II", "mfe"), lambda ids: ids % 2 > 0))
    # A clear lead, but on one true alarm.
    runs.append(history(CrossValidation("VFB", "II", "mfe"), lambda ids: ids >= 0))
    runs.append(history(CrossValidation("VFB", "II", "mse"), lambda ids: ids < 0))
    cases, predictions = saved(tmp_path, cases=CASES, predictions=pd.concat(runs))
    judge_claims(cases, [predictions], "mfe", "VFB", 0, False, tmp_path / "claims.csv")
    claims = read_csv(tmp_path / "claims.csv")
    assert list(claims["verdict"]) == [HOLDS, UNTESTED, HOLDS, FAILS, UNDECIDED]
    # Each single signal is right on 16 of 22 true alarms and 44 of 58 false ones.
    assert claims["estimate"][0] == pytest.approx(100 - 50 * (16 / 22 + 44 / 58))


def verdicts_at(folder, true_and_false, rates_of):
    """The verdicts when each run is right on the shares of the classes that `rates_of` gives."""
    true, false = true_and_false
    cases = pd.DataFrame({"true": np.arange(true + false) < true, "alarm_type": "VTA"})
    cases = cases.assign(alarm_id=cases.index, patient=cases.index, derived=False)
    cases = cases.assign(**dict.fromkeys(SIGNALS, True))
    place = np.r_[np.arange(true) + 0.5, np.arange(false) + 0.5] / np.repeat(
        [true, false], [true, false]
    )
    tables = {"subset_all": 3, "subset_VTA": 4, "VTA": 6}
    runs = []
    for experiment, number in tables.items():
        theirs = published_scores(number).query("method == @AUTHORS")
        for _, row in theirs[theirs["alarm_type"].isin(["all", "VTA"])].iterrows():
            right = 100 * place < np.where(cases["true"], *rates_of(row))
            runs.append(
                history(CrossValidation(experiment, row["signals"], "mfe"), right.take, cases)
            )
    runs.append(history(CrossValidation("VTA", "II", "mse"), (place < 0.3).take, cases))
    files = saved(folder, cases=cases, predictions=pd.concat(runs))
    judge_claims(files[0], files[1:], "mfe", "VTA", 0, False, folder / "claims.csv")
    return list(read_csv(folder / "claims.csv")["verdict"])


def test_a_run_that_equals_the_published_figures_reproduces(tmp_path):
    published = verdicts_at(tmp_path, (49, 151), lambda row: row[["sensitivity", "specificity"]])
    assert published == [HOLDS] * 5
    claims = read_csv(tmp_path / "claims.csv")
    beats = claims["claim"].str.contains("beats") | claims["label"].str.contains("beats")
    assert list(beats) == [True, False, False, False, True]
    assert (claims["low"][beats] > 0).all()
    assert set(claims["remark"]) == {"rests on one seed"}


@pytest.mark.parametrize("rates", [(100, 0), (0, 100)], ids=["keeps all", "suppresses all"])
def test_doing_nothing_passes_no_claim(tmp_path, rates):
    assert verdicts_at(tmp_path, (10, 20), lambda row: rates) == [FAILS] * 5


def fused_claims(folder, fused):
    """Fusion and its headline, beside single signals that are right on three alarms in four."""
    runs = [
        history(CrossValidation("subset_all", name, "mfe"), lambda ids: ids % 4 > 0)
        for name in SIGNALS
    ]
    cases, predictions = saved(folder, cases=CASES, predictions=pd.concat([*runs, fused]))
    judge_claims(cases, [predictions], "mfe", "VTA", 0, False, folder / "claims.csv")
    return read_csv(folder / "claims.csv").iloc[[0, 2]]


def test_one_published_rate_without_the_other_passes_no_claim(tmp_path):
    right = ~CASES["true"] | (CASES["alarm_id"] % 5 < 2)
    claims = fused_claims(
        tmp_path, history(CrossValidation("subset_all", "fused", "mfe"), right.to_numpy().take)
    )
    assert HOLDS not in set(claims["verdict"])
    assert claims["verdict"][2] == FAILS


def test_a_misplaced_cutoff_fails_no_claim(tmp_path):
    fused = history(CrossValidation("subset_all", "fused", "mfe"), lambda ids: ids >= 0)
    claims = fused_claims(tmp_path, fused.assign(probability=fused["probability"] / 10))
    assert list(claims["verdict"]) == [HOLDS, HOLDS]


def test_attention_weights_lie_over_their_samples(scored, tmp_path):
    np.savez(tmp_path / "windows.npz", II=np.zeros((80, 350)))
    parts = pd.MultiIndex.from_product([range(80), range(2), range(5)])
    attention = parts.to_frame(index=False, name=["alarm_id", "segment", "part"]).assign(weight=0.2)
    no_true_alarm = history(CrossValidation("ASY", "II", "mfe"), lambda ids: ids % 4 > 0)
    files = saved(tmp_path, predictions=no_true_alarm, attention=attention)

    chart = weights.attention_weights(tmp_path / "windows.npz", files[:1], files[1:])

    times = chart.table.query("series == 'weight'")["seconds"]
    assert list(times.iloc[[0, 4, 5, 9]]) == pytest.approx([-1.32, -0.68, -0.72, -0.08])
    assert set(chart.table["probability"]) == {0.2}
    assert [len(axes.texts) for axes in chart.draw(chart.table).axes] == [1, 1, 0, 0]
    empty = weights.attention_weights(tmp_path / "windows.npz", [scored / "untrained"], [])
    assert all(axes.texts for axes in empty.draw(empty.table).axes)


def test_figures_say_when_the_data_has_no_example(tmp_path):
    (alarms,) = saved(tmp_path, alarms=CASES.head(1))
    write_strips(tmp_path / "strips", [Strip(("II",), np.sin(np.arange(3000))[None], 250, 3000)])
    for figure, expected in (
        (examples.three_signals, [1, 1, 1]),
        (examples.five_alarms, [1, 1, 1, 0, 1]),
    ):
        chart = figure(alarms, tmp_path / "strips")
        assert [len(axes.texts) for axes in chart.draw(chart.table).axes] == expected
