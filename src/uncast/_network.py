"""The two kinds of layer that our networks are made of, run in numpy."""

from functools import cache
from pathlib import Path

import numpy as np

# OpenBLAS starts threads for a product of more multiplications than this. They gain little,
# and then spin for a tenth of a second on the cores that the correction is applied with.
_LARGEST_PRODUCT = 2**18


@cache
def _group_size(rows: int, weights: int) -> int:
    """Return the most rows to multiply at once, such that all groups are of one size."""
    most = max(1, min(rows, _LARGEST_PRODUCT // weights))
    return next(size for size in range(most, 0, -1) if rows % size == 0)


def times(values: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Multiply the last axis by a matrix, in products that are too small to start threads."""
    size = _group_size(values.size // len(matrix), matrix.size)
    return (values.reshape(-1, size, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)


class Layers:
    """Named layers over (view, row, column, channel); batch norms are folded into them."""

    def __init__(self, path: Path) -> None:
        with np.load(path, allow_pickle=False) as archive:
            self._weights = {name: archive[name].astype(np.float32) for name in archive}

    def dense(self, name: str, values: np.ndarray) -> np.ndarray:
        """Multiply the last axis by a matrix, and add a bias."""
        result = times(values, self._weights[f"{name}.weight"])
        result += self._weights[f"{name}.bias"]
        return result

    def rectified(self, values: np.ndarray) -> np.ndarray:
        """Set negative values to zero."""
        return np.maximum(values, 0)

    def convolve(self, name: str, planes: np.ndarray, stride: int = 1) -> np.ndarray:
        """Filter with 3 x 3 kernels, and set negative results to zero."""
        count, height, width, depth = planes.shape
        padded = np.zeros((count, height + 2, width + 2, depth), np.float32)
        padded[:, 1:-1, 1:-1] = planes
        # Three neighbours in a row lie side by side in memory, and meet one row of the kernel.
        triples = np.ndarray((count, height + 2, width, 3 * depth), "f4", padded, 0, padded.strides)
        kernel = self._weights[f"{name}.weight"].reshape(3, 3 * depth, -1)
        result, middle, bottom = (
            times(triples[:, row : row + height : stride, ::stride], kernel[row])
            for row in range(3)
        )
        result += middle
        result += bottom
        result += self._weights[f"{name}.bias"]
        return np.maximum(result, 0, out=result)


@cache
def load_layers(path: Path) -> Layers:
    """Read a file of weights, once."""
    return Layers(path)
