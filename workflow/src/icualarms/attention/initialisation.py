"""The random weights that a network starts from. The paper does not say how they are drawn."""

import math
from typing import Literal

import torch
from torch import Tensor, nn

from icualarms.attention.network import UNITS, SignalNetwork
from icualarms.attention.segments import FS

Initialisation = Literal["glorot", "band_pass"]
_LOWEST_HZ, _HIGHEST_HZ = 2, 30
_MEASURED_ALARMS = 256  # bounds the memory; enough to estimate a mean and a spread


@torch.no_grad()
def initialise(network: SignalNetwork, method: Initialisation, training_windows: Tensor) -> None:
    """Draw the network's first weights, in place.

    Glorot's method is TensorFlow's default. "band_pass" suits it to signals from 0 to 1: small
    ripples on a large level, which Glorot's filters mostly pass on.
    """
    first, second = network.first_convolution, network.second_convolution
    for weight in (first.weight, second.weight, network.drive.weight, network.query):
        nn.init.xavier_uniform_(weight)
    first.bias.zero_()
    second.bias.zero_()
    for weight, bias in zip(network.lstm_weights, network.lstm_biases, strict=True):
        nn.init.xavier_uniform_(weight)
        bias[UNITS : 2 * UNITS] = 1  # the forget gate starts open
    if method == "band_pass":
        first.weight.copy_(_band_pass_filters(*first.weight.shape))
        _standardise_layers(network, training_windows[:_MEASURED_ALARMS])


def _band_pass_filters(count: int, taps: int) -> Tensor:
    """Return tapered waves of random phase, each with its negative so that ReLU loses nothing."""
    hertz = torch.logspace(math.log10(_LOWEST_HZ), math.log10(_HIGHEST_HZ), count // 2)
    cycles = hertz.outer(torch.arange(taps) / FS) + torch.rand(count // 2, 1)
    waves = torch.cos(2 * math.pi * cycles) * torch.hann_window(taps + 2, periodic=False)[1:-1]
    waves -= waves.mean(dim=1, keepdim=True)
    return torch.cat((waves, -waves))


def _standardise_layers(network: SignalNetwork, windows: Tensor) -> None:
    """Give the convolutions, and the LSTM's gates, inputs of mean 0 and spread 1 on `windows`."""
    first, second = network.first_convolution, network.second_convolution
    # A segment's last step is half padding, and would dominate the spread.
    _standardise(first.weight.T, first.bias, network.first_inputs(windows)[:, :, :-1])
    _standardise(second.weight.T, second.bias, network.second_inputs(windows)[:, :, :-1])
    contexts = network.convolve(windows).mean(dim=2)
    _standardise(network.lstm_weights[0][:-UNITS], network.lstm_biases[0], contexts)


def _standardise(weight: Tensor, bias: Tensor, inputs: Tensor) -> None:
    """Scale a layer (inputs x outputs) to outputs of mean 0 and spread 1, unless constant."""
    outputs = inputs.flatten(0, -2) @ weight
    spread = outputs.std(dim=0, correction=0)
    spread[spread < 1e-3] = 1
    weight /= spread
    bias -= outputs.mean(dim=0) / spread
