"""An optimiser for hidden layers: Muon (Jordan et al. 2024), at a fixed size of each matrix.

PyTorch's own Muon takes no convolutions, and works in 16-bit floats, which most CPUs are slow at.
"""

import torch
from torch import Tensor

_MOMENTUM = 0.9


def _orthogonalized(matrix: Tensor) -> Tensor:
    """Bring every singular value near 1, by the paper's Newton-Schulz iteration."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonalized(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix


class Muon:
    """Turns each matrix of weights a little, by as much in rare directions as in common ones."""

    def __init__(self, weights: list[Tensor]) -> None:
        self.weights = weights
        self.sizes = [weight.detach().norm() for weight in weights]
        self.velocities = [torch.zeros_like(weight) for weight in weights]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Move each matrix by the share ``rate`` of its size."""
        for weight, size, velocity in zip(self.weights, self.sizes, self.velocities, strict=True):
            velocity.lerp_(weight.grad, 1 - _MOMENTUM)
            direction = _orthogonalized(weight.grad.lerp(velocity, _MOMENTUM).flatten(1))
            weight -= (rate * size / (direction.norm() + 1e-12) * direction).reshape(weight.shape)
            weight *= size / weight.norm()
