"""Light maps as two planes of log-chromaticity."""

import numpy as np

from uncast._color.spaces import OPPONENT


def to_planes(colors: np.ndarray) -> np.ndarray:
    return np.tensordot(OPPONENT.astype(colors.dtype), np.log(colors), (1, -1))


def to_colors(planes: np.ndarray) -> np.ndarray:
    return np.exp(np.tensordot(planes, OPPONENT.astype(planes.dtype), (0, 0)))


def edge_guide(pixels: np.ndarray) -> np.ndarray:
    """Return planes that change where the light might, the same under any cast.

    Chromaticity counts most; brightness helps at the edges of shadows.
    """
    planes = np.maximum(np.moveaxis(pixels, -1, 0), 0, dtype=np.float32, order="C")
    planes /= planes.mean(axis=(1, 2), keepdims=True) + np.float32(1e-30)
    axes = np.vstack([OPPONENT, np.full(3, 0.1)]).astype(np.float32)
    return np.tensordot(axes, np.log(planes + np.float32(0.03)), 1)
