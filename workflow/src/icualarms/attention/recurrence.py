"""Attention and the stacked LSTM over a sequence of segments.

Attention reads the previous hidden state, which rules out PyTorch's fused LSTM. Tensors are laid
out steps x batch x ..., and gates are ordered input, forget, output, candidate.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from icualarms.attention import kernels


def attention_lstm(
    features: Tensor, drive: Tensor, query: Tensor, *parameters: Tensor
) -> tuple[Tensor, Tensor]:
    """Apply Equations 1 and 2 and the LSTM. Return the top layer's last state, and the attention.

    `features` is steps x batch x parts x maps, `drive` is W_c C (steps x batch x parts), `query`
    is W_h (units x parts), and `parameters` are each layer's weight and bias, lowest first. A
    weight is (inputs + units) x (4 * units).
    """
    if features.device.type != "cpu" or features.dtype != torch.float32:
        return _with_autograd(features, drive, query, *parameters)
    batch = features.shape[1]
    if batch % kernels.ROWS:
        rows = torch.arange(batch + -batch % kernels.ROWS) % batch
        features, drive = features[:, rows], drive[:, rows]
    state, attention = _Compiled.apply(features, drive, query, *parameters)
    return state[:batch], attention[:, :batch]


def _with_autograd(
    features: Tensor, drive: Tensor, query: Tensor, *parameters: Tensor
) -> tuple[Tensor, Tensor]:
    """Do the same in plain PyTorch, for a GPU or for other types than float32."""
    layers = list(zip(parameters[::2], parameters[1::2], strict=True))
    zeros = drive.new_zeros(drive.shape[1], len(query))
    hidden, cells, attention = [zeros] * len(layers), [zeros] * len(layers), []
    for parts, driven in zip(features, drive, strict=True):
        attention.append((driven + hidden[-1] @ query).tanh().softmax(dim=1))
        below = (attention[-1].unsqueeze(2) * parts).sum(dim=1)
        for level, (weight, bias) in enumerate(layers):
            gates = torch.cat((below, hidden[level]), dim=1) @ weight + bias
            in_gate, forget, out_gate, candidate = gates.chunk(4, dim=1)
            cells[level] = forget.sigmoid() * cells[level] + in_gate.sigmoid() * candidate.tanh()
            below = hidden[level] = out_gate.sigmoid() * cells[level].tanh()
    return hidden[-1], torch.stack(attention).detach()


class _Compiled(torch.autograd.Function):
    """The compiled kernels as an autograd function.

    The backward loop carries only the state's gradient, and each weight's is then one product.
    """

    @staticmethod
    def forward(
        ctx: Any, features: Tensor, drive: Tensor, query: Tensor, *parameters: Tensor
    ) -> tuple[Tensor, Tensor]:
        energy = _array(drive).copy()
        attention = kernels.Attention(_array(features), _array(query.T), energy, 0 * energy)
        pairs = zip(parameters[::2], parameters[1::2], strict=True)
        layers = [_layer(weight, bias, *drive.shape[:2]) for weight, bias in pairs]
        kernels.forward(attention, *layers)
        ctx.attention, ctx.layers = attention, layers
        ctx.save_for_backward(*parameters[::2])
        weights = torch.from_numpy(attention.weights)
        ctx.mark_non_differentiable(weights)
        return torch.tensor(layers[-1].joined[-1, :, -len(query) :]), weights

    @staticmethod
    def backward(ctx: Any, *output_gradients: Tensor) -> tuple[Tensor, ...]:
        attention, d_state = ctx.attention, _array(output_gradients[0]).copy()
        pairs = zip(ctx.layers, ctx.saved_tensors, strict=True)
        layers = [layer._replace(weight=_array(weight)) for layer, weight in pairs]
        d_features = np.zeros_like(attention.features)
        kernels.backward(attention, *layers, d_state, d_features)
        d_parameters = []
        for layer in layers:
            joined, d_gates = _by_row(layer.joined[:-1]), _by_row(layer.gates)
            d_parameters += [joined.T @ d_gates, d_gates.sum(dim=0)]
        d_query = joined[:, -d_state.shape[1] :].T @ _by_row(attention.energy)
        d_inputs = map(torch.from_numpy, (d_features, attention.energy))
        return *d_inputs, d_query, *d_parameters


def _layer(weight: Tensor, bias: Tensor, steps: int, batch: int) -> kernels.Layer:
    units = len(bias) // 4
    return kernels.Layer(
        _array(weight.T),
        _array(bias),
        joined=np.zeros((steps + 1, batch, len(weight)), np.float32),
        cells=np.zeros((steps + 1, batch, units), np.float32),
        squashed=np.empty((steps, batch, units), np.float32),
        gates=np.empty((steps, batch, 4 * units), np.float32),
    )


def _array(tensor: Tensor) -> np.ndarray:
    return tensor.detach().contiguous().numpy()


def _by_row(array: np.ndarray) -> Tensor:
    return torch.from_numpy(array).flatten(0, 1)
