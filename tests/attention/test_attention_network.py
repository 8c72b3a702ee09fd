import math

import pytest
import torch

from attention.plain_network import in_plain_layout, plain_copy
from icualarms.attention.initialisation import initialise
from icualarms.attention.losses import LOSSES
from icualarms.attention.network import SignalNetwork
from icualarms.attention.optimiser import rmsprop
from icualarms.attention.recurrence import attention_lstm


def started(windows, method="band_pass"):
    network = SignalNetwork(dropout=0.5)
    initialise(network, method, windows)
    return network.eval()


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.mark.parametrize(
    ("loss", "expected"),
    # The false alarms' squared errors are 0.01, 0.04 and 0.25, and the true one's is 0.16.
    [("mfe", 0.1 + 0.16), ("msfe", 0.01 + 0.0256), ("mse", 0.46 / 4)],
)
def test_losses_by_hand(loss, expected):
    probability, true = torch.tensor([0.1, 0.2, 0.5, 0.6]), torch.tensor([0.0, 0, 0, 1])
    assert LOSSES[loss](probability, true).item() == pytest.approx(expected)


@pytest.mark.parametrize(("loss", "expected"), [("mfe", 0.1), ("msfe", 0.01)])
def test_a_class_that_the_batch_lacks_adds_nothing(loss, expected):
    probability = torch.tensor([0.1, 0.2, 0.5], requires_grad=True)
    value = LOSSES[loss](probability, torch.zeros(3))
    value.backward()
    assert value.item() == pytest.approx(expected)
    assert probability.grad.isfinite().all()


def test_attention_by_hand():
    """Two steps, two parts, one map and one LSTM unit, whose gates all stand half open."""
    features = torch.tensor([[[[6.0], [-6.0]]], [[[0.0], [0.0]]]])
    half_ln_3 = math.atanh(math.log(3) / 2)
    drive = torch.tensor([[half_ln_3 / 6]])
    query = torch.tensor([[2.0, 0.0]])
    weight = torch.tensor([[0, 0, 0, 0.1], [0, 0, 0, 0]])

    tensors = features, drive, query, weight, torch.zeros(4)
    state, attention = attention_lstm(*(tensor.double() for tensor in tensors))

    # Energies that lie ln 3 apart give weights of 3 to 1, and so a context of 3.
    assert attention[0, 0].tolist() == pytest.approx([0.75, 0.25])
    cell = math.tanh(0.1 * 3) / 2
    # The second step's parts are equal: only the previous state tells them apart.
    odds = math.exp(math.tanh(2 * math.tanh(cell) / 2))
    assert attention[1, 0].tolist() == pytest.approx([odds / (odds + 1), 1 / (odds + 1)])
    assert state.item() == pytest.approx(math.tanh(cell / 2) / 2)


# float32 takes the compiled route, and float64 the one that a GPU takes.
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize(("batch", "samples"), [(1, 200), (10, 800), (16, 500)])
def test_outputs_and_gradients_equal_a_plain_loop(batch, samples, dtype):
    windows = torch.rand(batch, samples)
    fast = started(windows).to(dtype)
    plain = plain_copy(fast)
    windows, direction = windows.to(dtype), torch.randn(batch, 2, dtype=dtype)

    logits, (expected_logits, expected_attention) = fast(windows), plain(windows)
    logits.backward(direction)
    expected_logits.backward(direction)

    close = (
        {"rtol": 1e-4, "atol": 1e-5} if dtype == torch.float32 else {"rtol": 1e-9, "atol": 1e-12}
    )
    torch.testing.assert_close(logits, expected_logits, **close)
    torch.testing.assert_close(fast.attend(windows)[1], expected_attention, **close)
    gradients = in_plain_layout({name: value.grad for name, value in fast.named_parameters()})
    for name, gradient in gradients.items():
        torch.testing.assert_close(gradient, plain.get_parameter(name).grad, **close)


def test_a_step_stays_on_the_device_of_the_weights():
    """Like a GPU, the meta device refuses NumPy and tensors left on the CPU."""
    network = SignalNetwork(dropout=0.5).to("meta")
    probability = network(torch.empty(10, 350, device="meta")).softmax(dim=1)[:, 1]
    LOSSES["mfe"](probability, torch.empty(10, device="meta")).backward()
    assert {parameter.grad.device.type for parameter in network.parameters()} == {"meta"}


def test_the_optimiser_is_rmsprop_on_the_loss_plus_l2():
    ours, theirs = torch.nn.Linear(6, 3), torch.nn.Linear(6, 3)
    theirs.load_state_dict(ours.state_dict())
    fused = rmsprop(ours, learning_rate=0.01, l2=0.2, first_mean_square=0)
    stock = torch.optim.RMSprop(theirs.parameters(), lr=0.01, alpha=0.9, eps=1e-5)
    for inputs in torch.randn(20, 4, 6):
        penalty = 0.2 / 2 * theirs.weight.square().sum()
        for optimiser, model, extra in ((fused, ours, 0), (stock, theirs, penalty)):
            optimiser.zero_grad()
            (model(inputs).square().mean() + extra).backward()
            optimiser.step()
    torch.testing.assert_close(ours.state_dict(), theirs.state_dict())


def test_band_pass_filters_ignore_the_level_and_have_unit_spread():
    windows = 0.5 + 0.05 * torch.randn(8, 800)
    network = started(windows)
    maps, raised = (
        network.first_convolution(network.first_inputs(windows + level))[:, :, :-1].flatten(0, 2)
        for level in (0, 0.3)
    )
    torch.testing.assert_close(maps, raised, atol=1e-4, rtol=0)
    torch.testing.assert_close(maps.std(dim=0), torch.ones(32), atol=0.01, rtol=0)


@pytest.mark.parametrize("method", ["glorot", "band_pass"])
def test_flat_training_signals_give_a_usable_start(method):
    assert started(torch.zeros(1, 200), method)(torch.rand(2, 200)).abs().max() < 10
