from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import torch
from safetensors.numpy import load_file, save_file

from icualarms.attention.cohorts import TrainingJob, cohort, inner_roles, with_roles
from icualarms.attention.fitting import Training, fit
from icualarms.attention.jobs import FUSION_KIND, NETWORK_KIND, train_fusion, train_network
from icualarms.attention.network import Classifier, SignalNetwork
from icualarms.attention.plan import SIGNALS
from icualarms.attention.selection import SELECTIONS, SelectionOnTestFold
from icualarms.errors import InputError
from icualarms.evaluation.metrics import roc_auc
from icualarms.storage.stored_model import load_model

JOB = TrainingJob("subset_all", folds=3, inner_folds=4, seed=0, signal="fused", fold=0)
TRAINING = Training(
    loss="mfe",
    epochs=6,
    earliest_epoch=1,
    patience=4,
    batch_size=10,
    learning_rate=0.001,
    dropout=0.5,
    l2=0.001,
    first_mean_square=0.001,
    initialisation="band_pass",
)
CASES = pd.DataFrame(
    {"alarm_id": range(48), "patient": range(48), "alarm_type": "VTA", "derived": False}
    | {"true": np.arange(48) % 3 == 0}
    | dict.fromkeys(SIGNALS, True)
)
ROLES = with_roles(CASES, JOB)
TESTED = (ROLES["role"] == "test").to_numpy(copy=True)


def waves():
    """True alarms are fast waves and false ones slow, in noise."""
    rng = np.random.default_rng(0)
    hertz = np.where(CASES["true"], 12, 2)[:, None]
    cycles = hertz * np.arange(350) / 250 + rng.random((3, 48, 1))
    signals = 0.5 + 0.3 * np.sin(2 * np.pi * cycles) + rng.normal(0, 0.05, cycles.shape)
    return dict(zip(SIGNALS, signals.astype("float32"), strict=True))


def run_fold(folder, windows, cases=CASES):
    """Both steps. Returns each network's bytes from before the second."""
    cases.to_parquet(folder / "cases")
    np.savez(folder / "windows.npz", **windows)
    shared = {"cases": folder / "cases", "training": TRAINING}

    def outputs(signal, *names):
        return {name: folder / f"{signal}.{name}" for name in ("predictions", "model", *names)}

    for signal in SIGNALS:
        own = outputs(signal, "attention", "features")
        train_network(
            job=replace(JOB, signal=signal), windows=folder / "windows.npz", **shared, **own
        )
    before = [weights(folder, signal) for signal in SIGNALS]
    features = [folder / f"{signal}.features" for signal in SIGNALS]
    train_fusion(job=JOB, features=features, **shared, **outputs("fused"))
    return before


def weights(folder, signal):
    return [file.read_bytes() for file in (folder / f"{signal}.model").glob("*.safetensors")]


def chosen_test_rows(folder, signal):
    return pd.read_parquet(folder / f"{signal}.predictions").query("chosen and role == 'test'")


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fold")
    return folder, run_fold(folder, waves())


@pytest.mark.parametrize("signal", [*SIGNALS, "fused"])
def test_a_planted_difference_is_learned(trained, signal):
    rows = chosen_test_rows(trained[0], signal)
    assert roc_auc(rows["true"], rows["probability"]) > 0.95


def load_network(folder):
    stored = load_model(folder, NETWORK_KIND)
    network = SignalNetwork(stored.settings["dropout"])
    network.load_state_dict({name: torch.tensor(array) for name, array in stored.arrays.items()})
    return network.eval()


def test_fusion_leaves_the_three_networks_unchanged(trained):
    """The saved head, on the mean features of the networks of step 1, gives the predictions."""
    folder, before = trained
    assert [weights(folder, signal) for signal in SIGNALS] == before
    features = [
        load_network(folder / f"{signal}.model").features(torch.tensor(windows[TESTED]))
        for signal, windows in waves().items()
    ]
    head = load_model(folder / "fused.model", FUSION_KIND).arrays
    mean = (sum(features) / 3).detach().numpy()
    hidden = np.maximum(mean @ head["dense.weight"].T + head["dense.bias"], 0)
    false, true = (hidden @ head["output.weight"].T + head["output.bias"]).T
    saved = chosen_test_rows(folder, "fused")["probability"]
    np.testing.assert_allclose(saved, 1 / (1 + np.exp(false - true)), atol=1e-5)


def test_the_test_fold_s_signals_reach_no_model(trained, tmp_path):
    altered = waves()
    for windows in altered.values():
        windows[TESTED] = 1 - windows[TESTED][::-1] ** 2
    run_fold(tmp_path, altered)
    for signal in (*SIGNALS, "fused"):
        assert weights(tmp_path, signal) == weights(trained[0], signal)
        assert not chosen_test_rows(tmp_path, signal).equals(chosen_test_rows(trained[0], signal))


def fit_head(cases, selections=SELECTIONS, **changes):
    torch.manual_seed(0)
    features, head = torch.randn(len(cases), 256), Classifier(dropout=0.5)
    return head, features, fit(head, features, cases, replace(TRAINING, **changes), selections)[0]


def honest_rows(history):
    return history[history["selection"] == "validation"]


def chosen_epoch(history, selection):
    (epoch,) = set(history["epoch"][history["chosen"] & (history["selection"] == selection)])
    return epoch


def test_the_test_fold_s_verdicts_reach_no_choice():
    honest = fit_head(ROLES, epochs=30)[2]
    flipped = fit_head(ROLES.assign(true=ROLES["true"] ^ TESTED), epochs=30)[2]
    first, second = (honest_rows(history).drop(columns="true") for history in (honest, flipped))
    pd.testing.assert_frame_equal(first, second)
    assert chosen_epoch(honest, "test") != chosen_epoch(flipped, "test")


def test_validation_chooses_as_if_training_had_stopped_and_the_others_see_every_epoch():
    stopped, whole = (fit_head(ROLES, ways, epochs=30)[2] for ways in (["validation"], SELECTIONS))
    pd.testing.assert_frame_equal(stopped, honest_rows(whole))
    assert stopped["epoch"].max() < 30
    for selection in ("test", "shuffled"):
        seen = whole[whole["selection"] == selection]
        assert set(seen["epoch"]) == set(range(1, 31))
        right = (seen["probability"] >= 0.5) == seen["true"]
        merit = right.groupby([seen["epoch"], seen["true"]]).sum().unstack() @ [1 / 32, 1 / 16]
        assert merit[chosen_epoch(whole, selection)] == merit.max() > merit.min()


def test_peeking_weighs_the_classes_alike_and_then_prefers_the_surer_epoch():
    cases = pd.DataFrame({"role": "test", "true": [True, False, False]})
    peeking = SelectionOnTestFold.at(cases, "test")
    epochs = [[0.4, 0.1, 0.1], [0.6, 0.6, 0.4], [0.9, 0.6, 0.1], [0.6, 0.9, 0.1]]
    preferred = [peeking.prefers(at, np.array(epoch)) for at, epoch in enumerate(epochs, 1)]
    assert preferred == [True, True, True, False]


def test_only_the_test_fold_s_labels_are_shuffled():
    changed = ROLES["shuffled"] != ROLES["true"]
    assert changed[TESTED].any()
    assert not changed[~TESTED].any()
    assert ROLES["shuffled"].sum() == ROLES["true"].sum()


def test_each_fusion_stands_on_the_networks_of_its_own_selection(trained, tmp_path):
    """Only the test-selected networks' features show the labels."""
    rng = np.random.default_rng(0)
    features = {name: rng.random((48, 256), dtype="float32") for name in SELECTIONS}
    features["test"][CASES["true"], :128] += 1
    save_file(features, tmp_path / "features")
    outputs = tmp_path / "predictions", tmp_path / "model"
    train_fusion(trained[0] / "cases", [tmp_path / "features"] * 3, JOB, TRAINING, *outputs)
    rows = pd.read_parquet(outputs[0]).query("chosen and role in ['test', 'leaked']")
    true = CASES["true"][TESTED]
    auc = {name: roc_auc(true, own["probability"]) for name, own in rows.groupby("selection")}
    assert auc["test"] == 1 > max(auc["validation"], auc["shuffled"]) + 0.1


def test_a_selection_s_features_are_those_of_its_epoch(trained):
    folder = trained[0]
    features, history = (
        load_file(folder / "II.features"),
        pd.read_parquet(folder / "II.predictions"),
    )
    epochs = {name: chosen_epoch(history, name) for name in SELECTIONS}
    assert len(set(epochs.values())) > 1
    for first, second in combinations(SELECTIONS, 2):
        same = np.array_equal(features[first], features[second])
        assert same == (epochs[first] == epochs[second])


def test_divergence_is_named():
    with pytest.raises(InputError, match="diverged"):
        fit_head(ROLES, learning_rate=1e30)


def test_derived_alarms_never_mix_with_real_ones():
    assert len(cohort(CASES.assign(derived=CASES["alarm_id"] < 8), "VTA")) == 40
    assert len(cohort(CASES.assign(derived=True), "VTA")) == 48


def test_a_rare_class_is_mostly_left_for_training():
    cases = pd.DataFrame({"patient": np.arange(40) // 4, "true": np.isin(range(40), [0, 1, 2, 9])})
    roles = inner_roles(cases, 5, seed=0)
    assert list(roles[cases["true"]]) == ["training"] * 3 + ["validation"]


@pytest.mark.parametrize("earliest", [1, 12])
def test_training_stops_and_returns_to_the_lowest_validation_loss(earliest):
    head, features, history = fit_head(ROLES, epochs=60, earliest_epoch=earliest, patience=3)
    validation = history.query("role == 'validation' and epoch >= @earliest")
    errors = (validation["probability"] - validation["true"]) ** 2
    best = errors.groupby([validation["epoch"], validation["true"]]).mean().unstack().sum(axis=1)
    assert chosen_epoch(history, "validation") == best.idxmin()
    assert honest_rows(history)["epoch"].max() == best.idxmin() + 3
    now = head(features[TESTED]).softmax(dim=1)[:, 1].detach()
    np.testing.assert_allclose(now, history.query("chosen and role == 'test'")["probability"])


def test_attention_is_saved_for_the_test_alarms(trained):
    sums = pd.read_parquet(trained[0] / "II.attention").groupby(["alarm_id", "segment"])["weight"]
    assert set(sums.groups) == {(alarm, step) for alarm in TESTED.nonzero()[0] for step in (0, 1)}
    np.testing.assert_allclose(sums.sum(), 1, atol=1e-6)


@pytest.mark.parametrize(
    ("cases", "trains"),
    [
        (CASES.head(4), True),
        (CASES.head(6).assign(true=False), True),
        (CASES.head(3), False),
        (CASES.assign(ABP=False), False),
    ],
    ids=["fewest alarms", "no true alarm", "too few alarms", "empty cohort"],
)
def test_rare_classes_and_small_cohorts_do_not_stop_a_job(tmp_path, cases, trains):
    run_fold(tmp_path, waves(), cases)
    history = pd.read_parquet(tmp_path / "fused.predictions")
    assert history["probability"].between(0, 1).all() if trains else history.empty
