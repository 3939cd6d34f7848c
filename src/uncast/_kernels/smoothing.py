"""Edge-aware smoothing: the recursive domain transform of Gastal and Oliveira (2011)."""

import numpy as np

from uncast._kernels.compiler import Kernel


@Kernel
def _sweep_down_and_up(values: np.ndarray, carry: np.ndarray) -> None:
    for plane in values:
        for row in range(1, len(plane)):
            here, before, share = plane[row], plane[row - 1], carry[row - 1]
            for i in range(len(here)):
                here[i] += share[i] * (before[i] - here[i])
        for row in range(len(plane) - 2, -1, -1):
            here, before, share = plane[row], plane[row + 1], carry[row]
            for i in range(len(here)):
                here[i] += share[i] * (before[i] - here[i])


def smooth_within_edges(
    values: np.ndarray, guide: np.ndarray, sigma: float, edge: float, rounds: int = 2
) -> np.ndarray:
    """Blur (plane, row, column) values by ``sigma`` pixels.

    A step of ``edge`` in the (plane, row, column) guide counts as a distance of ``sigma``.
    """
    values, guide = values.astype(np.float32, order="C"), guide.astype(np.float32, copy=False)
    down, across = (
        1 + np.float32(sigma / edge) * np.abs(np.diff(guide, axis=axis)).sum(axis=0)
        for axis in (1, 2)
    )
    for round_number in range(rounds):
        width = sigma * 3**0.5 * 2 ** (rounds - 1 - round_number) / (4**rounds - 1) ** 0.5
        for distances in (down, across.T):
            carry = np.exp(np.float32(-(2**0.5) / width) * distances, order="C")
            _sweep_down_and_up(values, carry)
            values = np.ascontiguousarray(values.transpose(0, 2, 1))
    return values
