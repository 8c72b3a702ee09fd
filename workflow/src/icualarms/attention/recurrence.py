"""Attention and the stacked LSTM over a sequence of segments, with a hand-written gradient.

Attention reads the previous hidden state, which rules out PyTorch's fused LSTM. Autograd through
a loop of cells builds and adds a full weight gradient at every step. Here the backward loop
carries only the state's gradient, and each weight gradient is one product over all steps.

Tensors are laid out steps x batch x ..., and gates are ordered input, forget, output, candidate.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

_PANEL, _FEW_ROWS = 64, 15


def _multiplier(matrix: Tensor, rows: int) -> Callable[[Tensor], Tensor]:
    """A function that multiplies `rows` rows by `matrix`.

    BLAS repacks a large matrix on every call, which for ten rows costs more than the arithmetic.
    Narrow panels of it go to the small-matrix kernels of NumPy's OpenBLAS, which pack nothing.
    """
    if matrix.device.type != "cpu" or rows > _FEW_ROWS or matrix.shape[1] % _PANEL:
        return lambda left: left @ matrix
    panels = matrix.detach().unflatten(1, (-1, _PANEL)).transpose(0, 1).numpy()
    if matrix.is_contiguous():  # the panels of a transposed matrix already lie together
        panels = panels.copy()

    def multiply(left: Tensor) -> Tensor:
        product = np.empty((rows, len(panels), _PANEL), dtype=panels.dtype)
        np.matmul(left.numpy(), panels, out=product.swapaxes(0, 1))
        return torch.from_numpy(product.reshape(rows, -1))

    return multiply


class _Layer:
    """One LSTM layer's pass over a batch. `weight` is (inputs + units) x (4 * units)."""

    def __init__(self, weight: Tensor, bias: Tensor, steps: int, batch: int) -> None:
        self.weight, self.bias, self.units = weight, bias, len(bias) // 4
        self.times_weight = _multiplier(weight, batch)
        self.joined = weight.new_empty(steps, batch, len(weight))
        self.gates = weight.new_empty(steps, batch, 4 * self.units)
        self.cells = weight.new_zeros(steps + 1, batch, self.units)
        self.hidden = weight.new_zeros(batch, self.units)

    def advance(self, step: int, below: Tensor) -> Tensor:
        joined = torch.cat((below, self.hidden), dim=1, out=self.joined[step])
        gates = torch.add(self.times_weight(joined), self.bias, out=self.gates[step])
        gates[:, : 3 * self.units].sigmoid_()
        admit, keep, show, candidate = gates.chunk(4, dim=1)
        cell = torch.mul(keep, self.cells[step], out=self.cells[step + 1])
        self.hidden = cell.addcmul_(admit, candidate.tanh_()).tanh().mul_(show)
        return self.hidden


class _LayerGradient:
    """The way back through a `_Layer`. Local slopes are computed for all steps beforehand."""

    def __init__(self, layer: _Layer) -> None:
        admit, self.keep, show, candidate = layer.gates.chunk(4, dim=2)
        squashed = layer.cells[1:].tanh()
        sigmoid_slope, tanh_slope = torch.ops.aten.sigmoid_backward, torch.ops.aten.tanh_backward
        slopes = (
            sigmoid_slope(candidate, admit),
            sigmoid_slope(layer.cells[:-1], self.keep),
            sigmoid_slope(squashed, show),
            tanh_slope(admit, candidate),
        )
        self.layer = layer
        self.times_transpose = _multiplier(layer.weight.T, len(layer.hidden))
        self.gates = torch.cat(slopes, dim=2)  # `retreat` turns a step's slopes into gradients
        self.cell_slope = tanh_slope(show, squashed)
        self.cell = torch.zeros_like(layer.hidden)
        self.hidden = torch.zeros_like(layer.hidden)

    def retreat(self, step: int, above: Tensor) -> Tensor:
        """Take the gradient of the step's output, and return that of its input."""
        hidden = above + self.hidden
        cell = self.cell.addcmul_(hidden, self.cell_slope[step])
        gates = self.gates[step].mul_(torch.cat((cell, cell, hidden, cell), dim=1))
        cell.mul_(self.keep[step])
        joined = self.times_transpose(gates)
        self.hidden = joined[:, -self.layer.units :]
        return joined[:, : -self.layer.units]

    def of_parameters(self) -> tuple[Tensor, Tensor]:
        gates = self.gates.flatten(0, 1)
        return self.layer.joined.flatten(0, 1).T @ gates, gates.sum(dim=0)


class AttendAndRemember(torch.autograd.Function):
    """Equations 1 and 2 and the LSTM. Returns the top layer's last state, and the attention.

    `features` is steps x batch x parts x maps, `drive` is W_c C (steps x batch x parts), `query`
    is W_h (units x parts), and `parameters` are each layer's weight and bias, lowest first.
    """

    @staticmethod
    def forward(
        ctx: Any, features: Tensor, drive: Tensor, query: Tensor, *parameters: Tensor
    ) -> tuple[Tensor, Tensor]:
        steps, batch, _ = drive.shape
        pairs = zip(parameters[::2], parameters[1::2], strict=True)
        layers = [_Layer(weight, bias, steps, batch) for weight, bias in pairs]
        energy, attention = torch.empty_like(drive), torch.empty_like(drive)
        state = layers[-1].hidden
        for step in range(steps):
            weights = torch.addmm(drive[step], state, query, out=energy[step]).tanh_().softmax(1)
            attention[step] = weights
            state = (weights.unsqueeze(2) * features[step]).sum(dim=1)
            for layer in layers:
                state = layer.advance(step, state)
        ctx.layers = layers
        ctx.save_for_backward(features, query, energy, attention)
        ctx.mark_non_differentiable(attention)
        # A copy, or the output would refer to itself through `ctx` and never be freed.
        return state.clone(), attention

    @staticmethod
    def backward(ctx: Any, *output_gradients: Tensor) -> tuple[Tensor, ...]:
        features, query, energy, attention = ctx.saved_tensors
        layers = [_LayerGradient(layer) for layer in ctx.layers]
        d_drive = (1 - energy.square()) * attention
        d_contexts = []
        gradient = output_gradients[0]
        for step in reversed(range(len(features))):
            for layer in reversed(layers):
                gradient = layer.retreat(step, gradient)
            d_contexts.append(gradient)
            d_weights = (features[step] * gradient.unsqueeze(1)).sum(dim=2)
            d_weights -= (d_weights * attention[step]).sum(dim=1, keepdim=True)
            gradient = d_drive[step].mul_(d_weights) @ query.T
        d_features = attention.unsqueeze(3) * torch.stack(d_contexts[::-1]).unsqueeze(2)
        previous_states = ctx.layers[-1].joined[:, :, -len(query) :]
        d_query = previous_states.flatten(0, 1).T @ d_drive.flatten(0, 1)
        d_parameters = (part for layer in layers for part in layer.of_parameters())
        return d_features, d_drive, d_query, *d_parameters
