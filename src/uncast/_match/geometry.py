"""Where each place of an image lies in the reference."""

import math
from typing import NamedTuple

import numpy as np

from uncast._color.arrays import resized
from uncast._match.view import View

# Every view is brought to about this many pixels, up or down. SIFT's time grows with them.
WORKING_PIXELS = 130_000
CELL = 4  # working pixels along the side of a place
_LONGEST_SIDE = 2048
_SHORTEST_SIDE = 8 * CELL
_TOLERANCE = 3.0  # in working pixels
_FEWEST_MATCHES = 6
_MOST_SCALE = 8.0


class Features(NamedTuple):
    """A view's distinctive points."""

    points: np.ndarray  # (point, 2) as (x, y) in working pixels
    descriptors: np.ndarray  # (point, 128)


def working_shape(view: View) -> tuple[int, int]:
    """Return the size at which a view is compared, which is a whole number of places."""
    scale = math.sqrt(WORKING_PIXELS / view.chosen.size)
    sides = np.clip(np.multiply(view.chosen.shape, scale), _SHORTEST_SIDE, _LONGEST_SIDE)
    height, width = (CELL * round(side / CELL) for side in sides)
    return height, width


def gray_of(view: View) -> np.ndarray:
    """Return the view's pattern of light and dark, much the same under any cast or exposure."""
    level = np.maximum(view.light @ np.array([0.25, 0.6, 0.15], "f4"), 0) ** np.float32(0.45)
    gray = resized(level[None], working_shape(view))[0]
    ranks = np.linspace(0, 1, 33)
    levels = np.quantile(gray[::2, ::2], 0.002 + 0.996 * ranks)
    span = max(levels[-1] - levels[0], 0.1 * levels[-1], 1e-12)
    # Equalising undoes a tone curve, but alone it would blow up the noise of a blank wall.
    slopes = np.minimum(np.diff(ranks), 3 * np.diff(levels) / span) + np.diff(levels) / span
    return np.interp(gray, levels, np.append(0, slopes.cumsum()) / 2).astype(np.float32)


def features_of(view: View) -> Features:
    """Find SIFT's points (Lowe 2004). The mask is not heeded: it says only what to compare."""
    from skimage.feature import SIFT

    sift = SIFT(upsampling=1, sigma_min=1.3)
    try:
        sift.detect_and_extract(view.once(gray_of))
    except RuntimeError:  # how it says that there are none
        return Features(np.empty((0, 2)), np.empty((0, 128), np.float32))
    # Square roots compare histograms better (Arandjelović and Zisserman 2012).
    shares = sift.descriptors / np.maximum(sift.descriptors.sum(axis=1, keepdims=True), 1)
    return Features(sift.positions[:, ::-1], np.sqrt(shares).astype(np.float32))


def same_framing(view: View, reference: View) -> np.ndarray:
    """Return the 3 x 3 matrix that stretches the view's working pixels over the reference's."""
    down, across = np.divide(working_shape(reference), working_shape(view))
    return np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])


def homography(view: View, reference: View, rng: np.random.Generator) -> np.ndarray | None:
    """Return the 3 x 3 matrix from the view's working pixels to the reference's, if any."""
    from skimage.feature import match_descriptors
    from skimage.measure import ransac
    from skimage.transform import AffineTransform, estimate_transform

    mine, theirs = view.once(features_of), reference.once(features_of)
    if min(len(mine.points), len(theirs.points)) < _FEWEST_MATCHES:
        return None
    pairs = match_descriptors(mine.descriptors, theirs.descriptors, max_ratio=0.85)
    here, there = mine.points[pairs[:, 0]], theirs.points[pairs[:, 1]]
    if len(pairs) < _FEWEST_MATCHES:
        return None
    # Three points are found sooner than four. The perspective is added from those that agree.
    model, agree = ransac(
        (here, there),
        AffineTransform,
        3,
        2 * _TOLERANCE,
        max_trials=500,
        stop_probability=0.999,
        rng=rng,
    )
    if not model or agree.sum() < _FEWEST_MATCHES:
        return None
    for tolerance in (2 * _TOLERANCE, _TOLERANCE, _TOLERANCE):
        if agree.sum() < 2 * _FEWEST_MATCHES:
            break
        model = estimate_transform("projective", here[agree], there[agree]) or model
        agree = model.residuals(here, there) < tolerance
    return model.params
