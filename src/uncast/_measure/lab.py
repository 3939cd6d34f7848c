"""CIELAB under either white, and how widely an object's pixels scatter in it."""

import numpy as np
from numpy.typing import ArrayLike

from uncast._color.encoding import D50, D65, LINEAR_CURVE, Encoding, adaptation_to_d65, as_encoding
from uncast._color.spaces import to_lab
from uncast._methods import unknown

WHITES = {"D65": D65, "D50": D50}
# CIELAB is this matrix times the cube roots of X, Y and Z, less 16 in lightness.
_FROM_ROOTS = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200.0]])


def white_name(illuminant: str) -> str:
    """Check the name of a white, and return it in capitals."""
    name = str(illuminant).upper()
    if name not in WHITES:
        raise unknown("illuminant", illuminant, WHITES)
    return name


def lab_of(linear: ArrayLike, encoding: str | Encoding, illuminant: str = "D65") -> np.ndarray:
    """Return the CIELAB of (..., 3) corrected linear colours. D50 is reached by Bradford."""
    white = WHITES[white_name(illuminant)]
    to_xyz = np.linalg.solve(adaptation_to_d65(white), as_encoding(encoding).to_xyz)
    # `to_lab` divides by D65, so the white is scaled onto that.
    scaled = Encoding.of(illuminant, to_xyz * (D65 / white)[:, None], LINEAR_CURVE)
    return to_lab(np.asarray(linear, float), scaled)


def spread(lab: np.ndarray, mean_roots: np.ndarray, root_covariance: np.ndarray) -> np.ndarray:
    """Return the root mean square CIEDE2000 from each object's pixels to its colour, ``lab``.

    Six colours with the pixels' mean and covariance stand in for them, two on each principal
    axis. That takes one pass over the image, and no CIEDE2000 for each pixel.
    """
    from skimage.color import deltaE_ciede2000

    variances, axes = np.linalg.eigh(_FROM_ROOTS @ root_covariance @ _FROM_ROOTS.T)
    steps = np.moveaxis(axes * np.sqrt(3 * np.maximum(variances, 0))[:, None], -1, 0)
    stand_ins = mean_roots @ _FROM_ROOTS.T - [16, 0, 0] + np.concatenate([steps, -steps])
    differences = deltaE_ciede2000(np.broadcast_to(lab, stand_ins.shape), stand_ins)
    return np.sqrt(np.mean(differences**2, axis=0))


def error_bars(lab: np.ndarray, error: np.ndarray) -> dict[str, np.ndarray]:
    """Return how far L, a, b, chroma and hue can each be off within a CIEDE2000 of ``error``."""
    extent, chroma = _error_extent(lab, error), np.hypot(lab[:, 1], lab[:, 2])
    hue = np.arctan2(lab[:, 2], lab[:, 1])
    outward, around = (
        np.sqrt(np.einsum("in,nij,jn->n", way, extent[:, 1:, 1:], way))
        for way in ([np.cos(hue), np.sin(hue)], [-np.sin(hue), np.cos(hue)])
    )
    bars = dict(zip("Lab", np.sqrt(np.einsum("nii->in", extent)), strict=True))
    # Where the error reaches grey, the hue could be any.
    turn = np.where(outward >= chroma, 180, np.degrees(np.arctan2(around, chroma)))
    return bars | {"chroma": outward, "hue": turn}


def error_outlines(lab: np.ndarray, error: np.ndarray, points: int = 33) -> np.ndarray:
    """Return (N, points, 2) closed ellipses in a*b*, a CIEDE2000 of ``error`` from each colour."""
    extent, angles = _error_extent(lab, error)[:, 1:, 1:], np.linspace(0, 2 * np.pi, points)
    variances, axes = np.linalg.eigh(np.nan_to_num(extent))
    steps = axes * np.sqrt(np.maximum(variances, 0))[:, None] @ [np.cos(angles), np.sin(angles)]
    return np.where(np.isnan(extent[:, :1, :1]), np.nan, lab[:, None, 1:] + steps.swapaxes(1, 2))


def _error_extent(lab: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Return (N, 3, 3) matrices whose square roots turn a unit ball into each colour's error.

    Near a colour, the square of CIEDE2000 is a quadratic form, which small steps reveal.
    """
    from skimage.color import deltaE_ciede2000

    size, known = 0.1, np.nan_to_num(lab)[:, None, None]
    sums, differences = (size / 2 * (np.eye(3)[:, None] + sign * np.eye(3)) for sign in (1, -1))
    along, across = (deltaE_ciede2000(known - x, known + x) ** 2 for x in (sums, differences))
    return np.linalg.inv((along - across) / (4 * size**2)) * np.square(error)[:, None, None]
