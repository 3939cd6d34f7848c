"""Edge-aware smoothing: the recursive domain transform of Gastal and Oliveira (2011)."""

import numpy as np

from uncast._kernels.compiler import Kernel, can_compile
from uncast._kernels.tracing import Memory, Value, span, vectors_then_rest


@Kernel
def _sweep_down_and_up(plane: Memory, carry: Memory, height: Value, width: Value) -> None:
    """Move each row towards the one before it by the share in ``carry``, down and then up."""

    def pull(row: Value, neighbor: Value, gap: Value) -> None:
        here, before = plane.after(row * width), plane.after(neighbor * width)
        shares = carry.after(gap * width)
        for i, lanes in vectors_then_rest(width):
            value = here.load(i, lanes)
            here[i] = value + shares.load(i, lanes) * (before.load(i, lanes) - value)

    for gap in span(height - 1):
        pull(gap + 1, gap, gap)
    for turn in span(height - 1):
        gap = height - 2 - turn
        pull(gap, gap + 1, gap)


def _sweep(values: np.ndarray, carry: np.ndarray) -> None:
    """Sweep each plane in place. The loops in numpy define what the kernel does."""
    if can_compile():
        for plane in values:
            _sweep_down_and_up(plane, carry, *plane.shape)
        return
    for gap, shares in enumerate(carry):
        values[:, gap + 1] += shares * (values[:, gap] - values[:, gap + 1])
    for gap in reversed(range(len(carry))):
        values[:, gap] += carry[gap] * (values[:, gap + 1] - values[:, gap])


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
    if values.shape[1:] != guide.shape[1:]:
        raise ValueError(f"The values are {values.shape}, but their guide is {guide.shape}.")
    values, guide = values.astype(np.float32, order="C"), guide.astype(np.float32, copy=False)
    down, across = (1 + np.float32(sigma / edge) * _steps(guide, axis) for axis in (1, 2))
    # Two rounds with these widths add up to sigma and hide the streaks of a single one.
    for width in (0.894 * sigma, 0.447 * sigma):
        for distances in (down, across.T):
            carry = np.exp(np.float32(-(2**0.5) / width) * distances, order="C")
            _sweep(values, carry)
            values = np.ascontiguousarray(values.transpose(0, 2, 1))
    return values
