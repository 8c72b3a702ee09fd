"""RMSProp with TensorFlow's constants and the L2 term, in one pass over the weights."""

import torch
from torch import nn

DECAY, EPSILON = 0.9, 1e-5  # TensorFlow adds 1e-10 under the root
_LONG_AGO = 1000.0  # a step count at which Adam's bias correction equals 1


def rmsprop(
    model: nn.Module, learning_rate: float, l2: float, first_mean_square: float
) -> torch.optim.Optimizer:
    """Return an optimiser of the loss plus `l2` / 2 times the squared weights, but not biases.

    PyTorch has no fused RMSProp, but fused Adam without momentum or bias correction is the same
    update, and four times as fast.
    """
    weights = [parameter for parameter in model.parameters() if parameter.ndim > 1]
    biases = [parameter for parameter in model.parameters() if parameter.ndim == 1]
    groups: list[dict] = [{"params": weights, "weight_decay": l2}, {"params": biases}]
    optimiser = torch.optim.Adam(groups, learning_rate, (0.0, DECAY), EPSILON, fused=True)
    for parameter in model.parameters():
        optimiser.state[parameter] = {
            "step": torch.tensor(_LONG_AGO, device=parameter.device),
            "exp_avg": torch.zeros_like(parameter),
            "exp_avg_sq": torch.full_like(parameter, first_mean_square),
        }
    return optimiser
