"""The compiled networks and their training, against PyTorch's own."""

import numpy as np
import pytest
import torch

from charts import prepared, wandering_stays
from icualarms.forecast.networks.fitting import OneCycleAdam
from icualarms.forecast.networks.forecaster import RecurrentForecaster
from icualarms.forecast.networks.model import Architecture, StockNetwork, as_array
from icualarms.forecast.windows import complete_windows

BRIEF = {"hidden": 6, "batch": 16, "epochs": 3, "min_steps": 10, "learning_rate": 0.02}


@pytest.fixture(scope="module")
def hours():
    return prepared(wandering_stays(stays=8))["hours"]


@pytest.mark.parametrize("cell", ["RN", "GR", "LS"])
@pytest.mark.parametrize(
    ("count", "lags", "series", "units"),
    [(1, 1, 1, 1), (96, 12, 1, 25), (131, 30, 2, 7), (40, 3, 1, 50)],
)
def test_forecasts_and_gradients_equal_autograd_s(cell, count, lags, series, units):
    torch.manual_seed(count)
    architecture = Architecture(cell, series, units)
    stock = architecture.stock
    weights = torch.nn.utils.parameters_to_vector(stock.parameters())
    inputs, targets = 3 * torch.randn(count, lags, series), torch.randn(count)
    (stock(inputs) - targets).square().sum().backward()
    expected = torch.cat([parameter.grad.flatten() for parameter in stock.parameters()])

    torch.testing.assert_close(architecture.forecast(weights, inputs), stock(inputs))
    found = architecture.gradient(*map(as_array, (weights, inputs, targets)))
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4)
    # The route that a GPU takes.
    torch.testing.assert_close(architecture.gradient(weights, inputs, targets), expected)


@pytest.mark.parametrize("steps", [10, 20, 130])
def test_the_optimiser_is_adam_under_one_cycle(steps):
    torch.manual_seed(0)
    weights, peaks = torch.zeros(2), [0.1, 0.003]
    theirs = [torch.zeros((), requires_grad=True) for _ in peaks]
    ours = OneCycleAdam(weights, torch.tensor(peaks), steps)
    adam = torch.optim.Adam([{"params": [weight]} for weight in theirs])
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        adam, peaks, total_steps=steps, pct_start=0.15, cycle_momentum=False
    )
    for gradient in torch.randn(steps, 2):
        ours.descend(gradient.numpy())
        theirs[0].grad, theirs[1].grad = gradient
        adam.step()
        schedule.step()
    torch.testing.assert_close(weights, torch.stack(theirs))


def test_a_network_is_the_same_whatever_is_trained_beside_it(hours):
    alone, *together = (RecurrentForecaster("LS_02_s2", seed, **BRIEF) for seed in (1, 0, 1))
    windows = complete_windows(alone.prepare(hours), 12)
    few = windows.select(windows.last("stay_id") < 4)
    alone.fit(few)
    RecurrentForecaster.fit_together(together, [windows, few])
    np.testing.assert_equal(together[1].arrays(), alone.arrays())
    assert not np.array_equal(together[0].predict(few).low, alone.predict(few).low)


@pytest.mark.parametrize("model", ["GR_01_n", "LS_01_s1", "RN_01_s2"])
def test_networks_learn_about_as_well_as_persistence(model):
    network = RecurrentForecaster(
        model, hidden=25, batch=96, epochs=2, min_steps=120, learning_rate=0.02
    )
    windows = complete_windows(network.prepare(prepared(wandering_stays(stays=20))["hours"]), 12)
    known, tested = (windows.select(windows.last("stay_id") % 2 == half) for half in (0, 1))
    network.fit(known)
    forecasts = network.predict(tested).high, tested.last("median")
    ours, persistence = np.abs(np.array(forecasts) - tested.following("median")).mean(axis=1)
    assert ours < 1.1 * persistence


def test_the_saved_arrays_give_the_forecasts_in_stock_layers(hours):
    network, windows = RecurrentForecaster("GR_01_s1", **BRIEF), complete_windows(hours, 12)
    network.fit(windows)
    arrays = {name.removeprefix("median."): array for name, array in network.arrays().items()}
    mean, deviation = arrays.pop("mean_and_deviation")
    stock = StockNetwork("GR", 1, BRIEF["hidden"]).requires_grad_(False)
    stock.load_state_dict({name: torch.tensor(array) for name, array in arrays.items()})
    inputs = torch.tensor((windows.values("median") - mean) / deviation).float().unsqueeze(2)
    expected = stock(inputs).numpy() * deviation + mean
    np.testing.assert_allclose(network.predict(windows).high, expected, rtol=1e-5)
    assert network.predict(windows.select(slice(0))).high.shape == (0,)
