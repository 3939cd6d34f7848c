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
