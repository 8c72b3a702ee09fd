"""The Muon optimiser (Jordan et al., 2024), which trains a small network in fewer steps than Adam.

PyTorch's own takes no convolutions, and computes in a precision that most CPUs are slow at.
"""

from collections.abc import Iterable
from typing import Any

import torch

_MOMENTUM, _DECAY = 0.9, 0.2


class Muon(torch.optim.Optimizer):
    """Steps along the orthogonalised momentum. `lr` is the root mean square of a step."""

    def __init__(self, parameters: Iterable[torch.Tensor], lr: float) -> None:
        super().__init__(parameters, {"lr": lr})

    def step(self, closure: Any = None) -> Any:
        loss = closure()
        with torch.no_grad():
            for group in self.param_groups:
                for weights in group["params"]:
                    momentum = self.state[weights].setdefault("momentum", weights.grad.clone())
                    change = weights.grad.lerp(
                        momentum.lerp_(weights.grad, 1 - _MOMENTUM), _MOMENTUM
                    )
                    if weights.ndim > 1:
                        change = _orthogonalised(change.flatten(1)).view(weights.shape)
                        weights.mul_(1 - group["lr"] * _DECAY)
                    size = float(change.norm()) / change.numel() ** 0.5 + 1e-12
                    weights.add_(change, alpha=-group["lr"] / size)
        return loss


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """Return the matrix with all singular values near 1, by Newton-Schulz iteration."""
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        square = matrix @ matrix.T
        factor = torch.addmm(square, square, square, beta=-4.775, alpha=2.0315)
        matrix = torch.addmm(matrix, factor, matrix, beta=3.4445)
    return matrix
