"""The two kinds of layer that our networks are made of, run in numpy."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


class Layers:
    """Named layers over (view, row, column, channel); batch norms are folded into them."""

    def __init__(self, path: Path) -> None:
        with np.load(path, allow_pickle=False) as archive:
            self._weights = {name: archive[name].astype(np.float32) for name in archive}

    def dense(self, name: str, values: np.ndarray) -> np.ndarray:
        """Multiply the last axis by a matrix, and add a bias."""
        # One small product for each row: BLAS would start threads for a large one.
        return values @ self._weights[f"{name}.weight"] + self._weights[f"{name}.bias"]

    def rectified(self, values: np.ndarray) -> np.ndarray:
        """Set negative values to zero."""
        return np.maximum(values, 0)

    def convolve(self, name: str, planes: np.ndarray, stride: int = 1) -> np.ndarray:
        """Filter with 3 x 3 kernels, and set negative results to zero."""
        count, height, width, depth = planes.shape
        padded = np.zeros((count, height + 2, width + 2, depth), np.float32)
        padded[:, 1:-1, 1:-1] = planes
        windows = sliding_window_view(padded, (3, 3), (1, 2))[:, ::stride, ::stride]
        rows = np.moveaxis(windows, 3, -1).reshape(*windows.shape[:3], -1)
        return np.maximum(self.dense(name, rows), 0)


@cache
def load_layers(path: Path) -> Layers:
    """Read a file of weights, once."""
    return Layers(path)
