"""RMSProp with TensorFlow's constants and the L2 term, in one pass over the weights."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from numpy import float32
from torch import nn

from icualarms.runtime.activations import FAST_MATH
from icualarms.runtime.compiling import compile_cached

DECAY, EPSILON = 0.9, 1e-5  # TensorFlow adds 1e-10 under the root


class _CompiledRMSprop(torch.optim.RMSprop):
    """The same on a CPU, without PyTorch's several passes over the weights and its profiling."""

    def zero_grad(self, set_to_none: bool = True) -> None:
        for weights in self.state:
            weights.grad = None

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        for group in self.param_groups:
            rate, l2 = float32(group["lr"]), float32(group["weight_decay"])
            for weights in group["params"]:
                tensors = weights.data, weights.grad, self.state[weights]["square_avg"]
                _update(*[tensor.numpy().ravel() for tensor in tensors], rate, l2)
        return loss


@compile_cached(fastmath=FAST_MATH)
def _update(
    weights: np.ndarray, gradient: np.ndarray, mean_square: np.ndarray, rate: float32, l2: float32
) -> None:
    for at in range(len(weights)):
        slope = gradient[at] + l2 * weights[at]
        mean_square[at] = float32(DECAY) * mean_square[at] + float32(1 - DECAY) * slope * slope
        weights[at] -= rate * slope / (np.sqrt(mean_square[at]) + float32(EPSILON))


def rmsprop(
    model: nn.Module, learning_rate: float, l2: float, first_mean_square: float
) -> torch.optim.Optimizer:
    """Return an optimiser of the loss plus `l2` / 2 times the squared weights, but not biases."""
    weights = [parameter for parameter in model.parameters() if parameter.ndim > 1]
    biases = [parameter for parameter in model.parameters() if parameter.ndim == 1]
    groups: list[dict] = [{"params": weights, "weight_decay": l2}, {"params": biases}]
    kind = _CompiledRMSprop if weights[0].is_cpu else torch.optim.RMSprop
    optimiser = kind(groups, learning_rate, DECAY, EPSILON)
    for parameter in model.parameters():
        mean_square = torch.full_like(parameter, first_mean_square)
        optimiser.state[parameter] = {"step": torch.tensor(0.0), "square_avg": mean_square}
    # Once it has freed so large a block, glibc keeps each step's freed gradients for the next,
    # instead of returning their pages to the system.
    np.empty(30 * 2**20, np.uint8)
    return optimiser
