"""From saved probabilities to scores, tables, claims and figures, with no training."""

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from icualarms.attention import scoring
from icualarms.attention.cohorts import SIGNALS, cohort
from icualarms.attention.scoring import BASELINE, Run
from icualarms.attention.summary import summarise
from icualarms.errors import InputError
from icualarms.report.claims import FAILS, HOLDS, UNDECIDED
from icualarms.report.mousavi import examples, tables, weights
from icualarms.report.mousavi.claims import judge_claims
from icualarms.sources.waveforms.store import write_strips
from icualarms.sources.waveforms.strip import Strip
from icualarms.tables import read_csv

# True and false alarms. There is no ETC alarm at all.
COUNTS = {"VTA": (20, 40), "VFB": (1, 9), "ASY": (0, 8), "EBR": (1, 1)}
CASES = pd.DataFrame(
    [(name, at < true) for name, (true, false) in COUNTS.items() for at in range(true + false)],
    columns=["alarm_type", "true"],
).assign(alarm_id=range(80), patient=range(80), **dict.fromkeys(SIGNALS, True))
TYPE_RUNS = [Run(name, "II", "mfe") for name in (*COUNTS, "ETC")]


def history(run, right):
    """One fold and one epoch. `right` says, by alarm_id, which verdicts are right."""
    alarms = cohort(CASES, run.experiment)[["alarm_id", "true"]]
    probability = np.where(alarms["true"] == right(alarms["alarm_id"]), 0.9, 0.2)
    return alarms.assign(
        probability=probability, role="test", fold=0, epoch=1, chosen=True, **vars(run)
    )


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
    scoring.score_runs(folder / "cases", predictions, TYPE_RUNS, 0, folder / "types")
    scoring.score_runs(folder / "cases", [], [], 0, folder / "none")
    return folder


def summary(folder, predictions):
    outputs = {name: folder / f"{name}.csv" for name in ("scores", "losses", "folds", "quality")}
    summarise(
        *(folder / "cases", folder / "repairs", [folder / predictions]),
        table_scores=[folder / name for name in ("none", "none", "types", "types")],
        loss_scores=folder / "none",
        experiments=[run.experiment for run in TYPE_RUNS],
        source="training.zip",
        data="made up",
        **outputs,
    )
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
    measured = dict(zip(scoring.METRICS, scoring.measure(true, probability), strict=True))
    assert measured == pytest.approx(expected)


def test_each_selection_takes_its_own_epoch_in_each_fold():
    # Each fold tests a true and two false alarms. Validation chose epoch 1.
    probabilities = {
        (0, 1): [0.4, 0.1, 0.1],  # the most accurate, but it misses the true alarm
        (0, 2): [0.6, 0.6, 0.4],
        (1, 1): [0.9, 0.1, 0.1],
        (1, 2): [0.6, 0.4, 0.4],  # as right as epoch 1, but less sure
    }
    rows = [
        (fold, epoch, epoch == 1, "test", 3 * fold + at, at == 0, probability)
        for (fold, epoch), values in probabilities.items()
        for at, probability in enumerate(values)
    ]
    names = ["fold", "epoch", "chosen", "role", "alarm_id", "true", "probability"]
    recorded = pd.DataFrame(rows, columns=names)
    assert list(scoring.select_epochs(recorded, "validation")["epoch"]) == [1] * 6
    assert list(scoring.select_epochs(recorded, "test")["epoch"]) == [2, 2, 2, 1, 1, 1]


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
        "VFB": "only one true alarm: no intervals",
    }
    counts = files["quality"].set_index(["step", "reason"])["count"]
    assert counts["EBR", "alarms left unscored: too few for the folds"] == 2
    assert counts["ASY", "folds whose test alarms lack a class"] == 1


def test_too_few_alarms_for_every_experiment_is_an_error(scored):
    with pytest.raises(InputError, match=r"training\.zip: too few alarms"):
        summary(scored, "untrained")


def test_tables_put_ours_beside_theirs(scored):
    table = tables.compare_scores(scored / "types", 6).query("alarm_type == 'VTA'")
    assert [cell.split()[0] for cell in table["sensitivity"]] == ["90.71", "75.0", "75.0", "100.0"]
    assert list(table["n"]) == [341, 60, 60, 60]
    left_out = tables.compare_scores(scored / "none", 3).query("source == 'ours'")
    assert list(left_out["sensitivity"]) == [""] * 4
    counts = tables.alarm_counts(scored / "cases").set_index("alarm_type")
    assert list(counts.loc["all"]) == [80, 58, 22, 750, 456, 294]


def test_claims_get_their_verdicts_from_the_intervals(tmp_path):
    runs = [
        history(Run("subset_all", signal, "mfe"), lambda ids: ids % 2 > 0) for signal in SIGNALS
    ]
    runs.append(history(Run("subset_all", "fused", "mfe"), lambda ids: ids >= 0))
    runs.append(history(Run("VTA", "II", "mfe"), lambda ids: ids % 2 > 0))
    # A clear lead, but on one true alarm.
    runs.append(history(Run("VFB", "II", "mfe"), lambda ids: ids >= 0))
    runs.append(history(Run("VFB", "II", "mse"), lambda ids: ids < 0))
    cases, predictions = saved(tmp_path, cases=CASES, predictions=pd.concat(runs))
    judge_claims(cases, [predictions], "mfe", "VFB", 0, False, tmp_path / "claims.csv")
    claims = read_csv(tmp_path / "claims.csv")
    assert list(claims["verdict"]) == [HOLDS, UNDECIDED, HOLDS, HOLDS, FAILS, FAILS, UNDECIDED]
    # Each single signal is right on 10 of 22 true alarms and 30 of 58 false ones.
    assert claims["estimate"][0] == pytest.approx(100 - 50 * (10 / 22 + 30 / 58))


def test_attention_weights_lie_over_their_samples(scored, tmp_path):
    np.savez(tmp_path / "windows.npz", II=np.zeros((80, 350)))
    parts = pd.MultiIndex.from_product([range(80), range(2), range(5)])
    attention = parts.to_frame(index=False, name=["alarm_id", "segment", "part"]).assign(weight=0.2)
    no_true_alarm = history(Run("ASY", "II", "mfe"), lambda ids: ids % 4 > 0)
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
