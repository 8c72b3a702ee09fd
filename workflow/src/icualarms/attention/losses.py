"""The paper's Equations 3 to 5, and the plain mean squared error that they replace."""

import torch
from torch import Tensor


def class_errors(probability: Tensor, true: Tensor) -> Tensor:
    """Return the mean squared error on false and on true alarms; 0 for a class that is absent."""
    members = torch.stack((1 - true, true))
    return members @ (true - probability).square() / members.sum(dim=1).clamp(min=1)


def mean_false_error(probability: Tensor, true: Tensor) -> Tensor:
    return class_errors(probability, true).sum()


def mean_squared_false_error(probability: Tensor, true: Tensor) -> Tensor:
    return class_errors(probability, true).square().sum()


def mean_squared_error(probability: Tensor, true: Tensor) -> Tensor:
    return (true - probability).square().mean()


LOSSES = {"mfe": mean_false_error, "msfe": mean_squared_false_error, "mse": mean_squared_error}
