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


def _steps(guide: np.ndarray, axis: int) -> np.ndarray:
    """Return the guide's steps, less what its grain and texture show everywhere."""
    steps = np.abs(np.diff(guide, axis=axis)).sum(axis=0)
    usual = np.median(steps[::5, ::5]) if steps.size else 0
    return np.maximum(steps - np.float32(3 * usual), 0)


def smooth_within_edges(
    values: np.ndarray, guide: np.ndarray, sigma: float, edge: float
) -> np.ndarray:
    """Blur (plane, row, column) values by ``sigma`` pixels.

    A step of ``edge`` in the (plane, row, column) guide counts as a distance of ``sigma``.
    """
    values, guide = values.astype(np.float32, order="C"), guide.astype(np.float32, copy=False)
    down, across = (1 + np.float32(sigma / edge) * _steps(guide, axis) for axis in (1, 2))
    # Two rounds with these widths add up to sigma and hide the streaks of a single one.
    for width in (0.894 * sigma, 0.447 * sigma):
        for distances in (down, across.T):
            carry = np.exp(np.float32(-(2**0.5) / width) * distances, order="C")
            _sweep_down_and_up(values, carry)
            values = np.ascontiguousarray(values.transpose(0, 2, 1))
    return values
