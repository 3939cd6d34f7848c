"""The places that an image and its reference both show, and their colours in each."""

from typing import NamedTuple

import numpy as np

from uncast._color.arrays import resized
from uncast._match.geometry import CELL, gray_of, homography, same_framing, working_shape
from uncast._match.view import View

_FLAT = 0.012  # a spread of grey that is only noise
_ALIKE = 0.7
_SURELY_STILL, _PERHAPS_STILL, _PERHAPS_MOVED = 0.8, 0.3, 0.15


class Places(NamedTuple):
    """Pairs of colours, on a (row, column) grid over the image."""

    seen: np.ndarray  # (row, column, 3) linear light in the image
    wanted: np.ndarray  # the same in the reference
    weights: np.ndarray  # from 0 to 1: how well each pair can be trusted
    common: np.ndarray  # where the reference shows the same place


class Overlay(NamedTuple):
    """The reference laid over the image in one way, and how well their patterns then agree."""

    matrix: np.ndarray
    inside: np.ndarray
    likeness: np.ndarray
    roughness: np.ndarray
    agreeing: int
    share: float


def common_places(view: View, reference: View, rng: np.random.Generator) -> Places | None:
    """Return the places that both show, or None if there are none."""
    still = _overlay(view, reference, same_framing(view, reference))
    overlays = [still] if still.share > _PERHAPS_STILL else []
    if still.share < _SURELY_STILL:
        matrix = homography(view, reference, rng)
        moved = None if matrix is None else _overlay(view, reference, matrix)
        if moved and moved.share > _PERHAPS_MOVED:
            overlays.append(moved)
    if not overlays:
        return None
    best = max(overlays, key=lambda overlay: overlay.agreeing)
    mine = _cell_means(view.once(_planes))
    theirs = _cell_means(_warped(reference.once(_planes), best.matrix, working_shape(view)))
    whole = (mine[3] > 0.9) & (theirs[3] > 0.9)
    weights = (
        whole * np.clip((best.likeness - 0.4) / 0.4, 0, 1) / (1 + (best.roughness / 0.08) ** 2)
    )
    if not weights.any():
        return None
    seen, wanted = (np.moveaxis(x[:3] / np.maximum(x[3], 0.5), 0, -1) for x in (mine, theirs))
    return Places(seen.astype(float), wanted.astype(float), weights, best.inside)


def _planes(view: View) -> np.ndarray:
    """Return at the working size the measurable light, and the share of pixels that have it."""
    measurable = view.measurable[None]
    planes = np.concatenate([np.moveaxis(view.light, -1, 0) * measurable, measurable])
    return resized(planes, working_shape(view))


def _warped(planes: np.ndarray, matrix: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    from skimage.transform import warp

    return np.array([warp(plane, matrix, output_shape=shape, clip=False) for plane in planes])


def _cell_means(planes: np.ndarray) -> np.ndarray:
    rows = np.mean([planes[..., start::CELL, :] for start in range(CELL)], axis=0)
    return np.mean([rows[..., start::CELL] for start in range(CELL)], axis=0)


def _overlay(view: View, reference: View, matrix: np.ndarray) -> Overlay:
    from scipy.ndimage import gaussian_filter

    mine, gray = view.once(gray_of), reference.once(gray_of)
    theirs, covered = _warped(np.array([gray, np.ones_like(gray)]), matrix, mine.shape)
    inside = _cell_means(covered) > 0.99
    mine, theirs = gaussian_filter(mine, 1), gaussian_filter(theirs, 1)
    moments = _cell_means(np.array([mine, theirs, mine * mine, theirs * theirs, mine * theirs]))
    near = gaussian_filter(moments * inside, (0, 1, 1))
    a, b, aa, bb, ab = near / np.maximum(gaussian_filter(1.0 * inside, 1), 1e-6)
    va, vb, covariance = np.maximum(aa - a * a, 0), np.maximum(bb - b * b, 0), ab - a * b
    likeness = inside * (2 * covariance + _FLAT**2) / (va + vb + _FLAT**2)
    patterned = inside & (va + vb > 8 * _FLAT**2)
    agreeing = int((patterned & (likeness > _ALIKE)).sum())
    roughness = np.sqrt(np.maximum(moments[2] - moments[0] ** 2, 0))
    return Overlay(matrix, inside, likeness, roughness, agreeing, agreeing / (patterned.sum() + 20))
