"""Attention and the stacked LSTM over a sequence of segments.

Attention reads the previous hidden state, which rules out PyTorch's fused LSTM. Tensors are laid
out steps x batch x ..., and gates are ordered input, forget, output, candidate.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from icualarms.attention import kernels
from icualarms.runtime.matrices import linear_gradients


def attention_lstm(
    features: Tensor, drive: Tensor, query: Tensor, *parameters: Tensor
) -> tuple[Tensor, Tensor]:
    """Apply Equations 1 and 2 and the LSTM. Return the top layer's last state, and the attention.

    `features` is steps x batch x parts x maps, `drive` is W_c (1 x maps), `query` is W_h
    (units x parts), and `parameters` are each layer's weight and bias, lowest first. A weight is
    (inputs + units) x (4 * units).
    """
    if features.device.type != "cpu" or features.dtype != torch.float32:
        return _with_autograd(features, drive, query, *parameters)
    state, attention = _Compiled.apply(features, drive, query, *parameters)
    return state, attention


def _with_autograd(
    features: Tensor, drive: Tensor, query: Tensor, *parameters: Tensor
) -> tuple[Tensor, Tensor]:
    """Do the same in plain PyTorch, for a GPU or for other types than float32."""
    layers = list(zip(parameters[::2], parameters[1::2], strict=True))
    zeros = drive.new_zeros(features.shape[1], len(query))
    hidden, cells, attention = [zeros] * len(layers), [zeros] * len(layers), []
    for parts, driven in zip(features, features @ drive[0], strict=True):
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
        steps, batch, parts, _ = features.shape
        energy, weights = np.empty((2, steps, batch, parts), np.float32)
        attention = kernels.Attention(
            _array(features), _array(drive)[0], _array(query).T.copy(), energy, weights
        )
        pairs = zip(parameters[::2], parameters[1::2], strict=True)
        layers = [
            kernels.start_layer(_array(weight), _array(bias), steps, batch)
            for weight, bias in pairs
        ]
        kernels.forward(attention, *layers)
        ctx.attention, ctx.layers = attention, layers
        state, attended = layers[-1].joined[-1, :, -len(query) :], torch.from_numpy(weights)
        ctx.mark_non_differentiable(attended)
        return torch.from_numpy(state.copy()), attended

    @staticmethod
    def backward(ctx: Any, *output_gradients: Tensor) -> tuple[Tensor, ...]:
        attention, d_state = ctx.attention, _array(output_gradients[0]).copy()
        d_features = np.zeros_like(attention.features)
        kernels.backward(attention, *ctx.layers, d_state, d_features)
        states = _by_row(ctx.layers[-1].joined[:-1, :, -d_state.shape[1] :])
        d_drive = attention.energy.reshape(1, -1) @ _by_row(attention.features)
        gradients = [d_features, d_drive, states.T @ _by_row(attention.energy)]
        for layer in ctx.layers:
            gradients += linear_gradients(_by_row(layer.joined[:-1]), _by_row(layer.gates))
        return tuple(map(torch.from_numpy, gradients))


def _array(tensor: Tensor) -> np.ndarray:
    return np.ascontiguousarray(tensor.numpy(force=True))


def _by_row(array: np.ndarray) -> np.ndarray:
    return array.reshape(-1, array.shape[-1])
