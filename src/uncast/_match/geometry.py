"""Where each place of an image lies in the reference."""

import math
from typing import NamedTuple

import numpy as np

from uncast._color.arrays import resized
from uncast._match.view import View

# Every view is brought to about this many pixels, up or down. SIFT's time grows with them.
WORKING_PIXELS = 110_000
CELL = 4  # working pixels along the side of a place
_LONGEST_SIDE = 2048
_SHORTEST_SIDE = 8 * CELL
_TOLERANCE = 3.0  # in working pixels
_FEWEST_MATCHES = 5
_MOST_POINTS = 3000
_MOST_SCALE = 8.0
_GUESSES = 3000
# How far a point may stray from a similarity, as a share of its distance from the two that fix it.
_PERSPECTIVE = 0.1


class Features(NamedTuple):
    """A view's distinctive points."""

    points: np.ndarray  # (point, 2) as (x, y) in working pixels
    descriptors: np.ndarray  # (point, 128)


class Homography(NamedTuple):
    """How a plane in one view appears in another."""

    matrix: np.ndarray  # (3, 3), between (x, y) in working pixels
    support: int  # how many matching points agree with it


def working_shape(view: View) -> tuple[int, int]:
    """Return the size at which a view is compared, which is a whole number of places."""
    scale = math.sqrt(WORKING_PIXELS / view.chosen.size)
    sides = np.clip(np.multiply(view.chosen.shape, scale), _SHORTEST_SIDE, _LONGEST_SIDE)
    height, width = (CELL * round(side / CELL) for side in sides)
    return height, width


def gray_of(view: View, zoom: float = 1) -> np.ndarray:
    """Return the view's pattern of light and dark, much the same under any cast or exposure."""
    means = np.maximum(view.light[::4, ::4].mean(axis=(0, 1)), 0)
    weights = np.array([0.3, 0.5, 0.2], "f4") / (means + 0.1 * means.max() + 1e-30)
    level = np.maximum(view.light @ weights, 0) ** np.float32(0.45)
    gray = resized(level[None], tuple(round(zoom * side) for side in working_shape(view)))[0]
    ranks = np.linspace(0, 1, 33)
    lit = gray[::2, ::2][gray[::2, ::2] > 0]
    levels = np.quantile(lit if lit.size else 0, 0.002 + 0.996 * ranks)
    span = max(levels[-1] - levels[0], 0.1 * levels[-1], 1e-12)
    # Equalising undoes a tone curve, but alone it would blow up the noise of a blank wall.
    slopes = np.minimum(np.diff(ranks), 3 * np.diff(levels) / span) + np.diff(levels) / span
    return np.interp(gray, levels, np.append(0, slopes.cumsum()) / 2).astype(np.float32)


def features_of(view: View, zoom: float) -> Features:
    """Find SIFT's points (Lowe 2004). The mask is not heeded: it says only what to compare."""
    from skimage.feature import SIFT

    # Few points are found in a plain scene, so a closer look takes fainter ones too.
    sift = SIFT(upsampling=1, sigma_min=1.3, c_dog=0.0133 / max(zoom, 1))
    try:
        sift.detect_and_extract(view.once(gray_of) if zoom == 1 else gray_of(view, zoom))
    except RuntimeError:  # how it says that there are none
        return Features(np.empty((0, 2)), np.empty((0, 128), np.float32))
    largest = np.argsort(-sift.sigmas, kind="stable")[:_MOST_POINTS]
    descriptors, points = sift.descriptors[largest], sift.positions[largest, ::-1]
    # Square roots compare histograms better (Arandjelović and Zisserman 2012).
    shares = descriptors / np.maximum(descriptors.sum(axis=1, keepdims=True), 1)
    return Features((points + 0.5) / zoom - 0.5, np.sqrt(shares).astype(np.float32))


def same_framing(view: View, reference: View) -> np.ndarray:
    """Return the 3 x 3 matrix that stretches the view's working pixels over the reference's."""
    down, across = np.divide(working_shape(reference), working_shape(view))
    return np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])


def homography(mine: Features, theirs: Features, rng: np.random.Generator) -> Homography | None:
    """Return the plane on which most of the matching points lie, if there is one."""
    from skimage.measure import ransac
    from skimage.transform import AffineTransform, estimate_transform

    if min(len(mine.points), len(theirs.points)) < _FEWEST_MATCHES:
        return None
    here, there = _matched_points(mine, theirs)
    likely = _near_one_similarity(here, there, rng)
    if likely.sum() < _FEWEST_MATCHES:
        return None
    model, _ = ransac(
        (here[likely], there[likely]),
        AffineTransform,
        3,
        _TOLERANCE,
        max_trials=60,
        stop_probability=0.999,
        rng=rng,
    )
    if not model:
        return None
    # Perspective is added from the points that agree, which then brings in more of them.
    for tolerance in np.multiply(_TOLERANCE, [2, 2, 1, 0.5]):
        agree = model.residuals(here, there) < tolerance
        if agree.sum() < 3 * _FEWEST_MATCHES:
            break
        model = estimate_transform("projective", here[agree], there[agree]) or model
    if not np.isfinite(model.params).all():
        return None
    agree = model.residuals(here, there) < _TOLERANCE
    return Homography(model.params, len(np.unique(here[agree] // _TOLERANCE, axis=0)))


def _matched_points(mine: Features, theirs: Features) -> tuple[np.ndarray, np.ndarray]:
    """Return the points that are each other's best match, and clearly so."""
    # As `skimage.feature.match_descriptors`, but with one matrix product, which is far faster.
    likeness = mine.descriptors @ theirs.descriptors.T
    rows, best = np.arange(len(likeness)), likeness.argmax(axis=1)
    is_mutual = likeness.argmax(axis=0)[best] == rows
    nearest = 1 - likeness[rows, best]  # half of the squared distance
    likeness[rows, best] = -1
    kept = is_mutual & (nearest < 0.9**2 * (1 - likeness.max(axis=1)))
    # SIFT lists a point once for each of its directions, and it must not vote twice.
    pairs = np.unique(np.hstack([mine.points[kept], theirs.points[best[kept]]]), axis=0)
    return pairs[:, :2], pairs[:, 2:]


def _near_one_similarity(
    here: np.ndarray, there: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return which matches roughly agree on a shift, turn and scale, though most may be false."""
    if len(here) < _FEWEST_MATCHES:
        return np.zeros(len(here), bool)
    # As complex numbers, a turn and a scale are one factor.
    start, end = ((points @ [1, 1j]).astype(np.complex64) for points in (here, there))
    first, second = rng.integers(len(here), size=(2, min(_GUESSES, 300_000 // len(here)), 1))
    factors = (end[second] - end[first]) / (start[second] - start[first] + 1e-6)
    offsets = factors * (start - start[first])
    misses = np.abs(end[first] + offsets - end)
    is_possible = np.abs(np.log(np.abs(factors) + 1e-9)) < math.log(_MOST_SCALE)
    votes = is_possible / (1 + (misses / (_TOLERANCE * np.sqrt(np.abs(factors)) + 1e-9)) ** 2)
    best = votes.sum(axis=1).argmax()
    return is_possible[best] & (misses[best] < 2 * _TOLERANCE + _PERSPECTIVE * abs(offsets[best]))
