"""One recurrent layer and a linear read-out, as in Darts' RNNModel, with its weights in a row."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from icualarms.forecast.networks import kernels

Array = Any  # of NumPy, or a tensor on a GPU
_ZERO = np.zeros(1, np.float32)
_CELLS: dict[str, tuple[Any, int]] = {
    "RN": (nn.RNN, kernels.RNN),
    "GR": (nn.GRU, kernels.GRU),
    "LS": (nn.LSTM, kernels.LSTM),
}


def as_array(tensor: Tensor) -> Array:
    """Return a view for arithmetic: NumPy's on a CPU, where PyTorch's overhead would dominate."""
    return tensor.detach().numpy() if tensor.is_cpu else tensor.detach()


@dataclass(frozen=True)
class NetworkSettings:
    hidden: int
    batch: int
    epochs: float
    min_steps: int
    learning_rate: float


class StockNetwork(nn.Module):
    """The network in plain PyTorch. It initialises and names the weights, and runs on a GPU."""

    def __init__(self, cell: str, inputs: int, hidden: int) -> None:
        super().__init__()
        self.recurrent = _CELLS[cell][0](inputs, hidden, batch_first=True)
        self.readout = nn.Linear(hidden, 1)

    def forward(self, windows: Tensor) -> Tensor:
        return self.readout(self.recurrent(windows)[0][:, -1]).squeeze(-1)


class Architecture:
    """Computes with any `weights`: the parameters of a `StockNetwork`, joined in one vector."""

    def __init__(self, cell: str, inputs: int, hidden: int) -> None:
        self.stock = StockNetwork(cell, inputs, hidden)
        self.cell, self.hidden = _CELLS[cell][1], hidden
        self.size = sum(parameter.numel() for parameter in self.stock.parameters())
        self.packing = self._packing()
        self.unpacking = np.argsort(self.packing)[: self.size]

    def named(self, weights: Tensor) -> dict[str, Tensor]:
        shapes = {name: parameter.shape for name, parameter in self.stock.named_parameters()}
        parts = weights.split([shape.numel() for shape in shapes.values()])
        return {name: part.view(shapes[name]) for name, part in zip(shapes, parts, strict=True)}

    def forecast(self, weights: Tensor, inputs: Tensor) -> Tensor:
        """Return a forecast for each window of `inputs` (windows x hours x series)."""
        if not weights.is_cpu:
            return self.stock_forecast(weights, inputs)
        return torch.from_numpy(
            self._run(weights.detach().numpy(), inputs.numpy(), kernels.NOTHING)[0]
        )

    def gradient(self, weights: Array, inputs: Array, targets: Array) -> Array:
        """Return the gradient of the summed squared error: compiled for arrays, or by autograd."""
        if not isinstance(weights, Tensor):
            return self._run(weights, inputs, targets)[1]
        watched = weights.detach().requires_grad_()
        error = (self.stock_forecast(watched, inputs) - targets).square().sum()
        return torch.autograd.grad(error, watched)[0]

    def stock_forecast(self, weights: Tensor, inputs: Tensor) -> Tensor:
        return torch.func.functional_call(self.stock, self.named(weights), (inputs,))

    def _run(
        self, weights: np.ndarray, inputs: np.ndarray, targets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        packed = np.concatenate((weights, _ZERO)).take(self.packing)
        forecasts, gradient = np.empty(len(inputs), np.float32), np.zeros(len(packed), np.float32)
        kernels.run(self.cell, self.hidden, packed, inputs, forecasts, targets, gradient)
        return forecasts, gradient.take(self.unpacking)

    def _packing(self) -> np.ndarray:
        """Return the index in `weights` of each number of the kernel. A zero lies past the end."""
        places = (part.numpy() for part in self.named(torch.arange(self.size)).values())
        from_inputs, from_hidden, input_bias, hidden_bias, *readout = places
        matrix = np.column_stack([from_hidden, hidden_bias, from_inputs, input_bias])
        if self.cell == kernels.GRU:
            reset, update, candidate = np.split(matrix, 3)
            is_recurrent = np.arange(matrix.shape[1]) <= self.hidden
            recurrent_part = np.where(is_recurrent, candidate, self.size)
            input_part = np.where(is_recurrent, self.size, candidate)
            matrix = np.vstack([reset, update, recurrent_part, input_part])
        if self.cell == kernels.LSTM:
            in_gate, forget, candidate, out_gate = np.split(matrix, 4)
            matrix = np.vstack([in_gate, forget, out_gate, candidate])
        return np.concatenate([part.ravel() for part in (matrix, *readout)])
