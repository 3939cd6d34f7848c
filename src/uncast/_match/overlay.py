"""The reference laid over an image, and the test of whether they show the same thing."""

from typing import NamedTuple

import numpy as np

from uncast._color.arrays import resized
from uncast._match.geometry import CELL, features_of, gray_of, homography, same_framing
from uncast._match.view import View

_FLAT = 0.012  # a spread of grey that is only noise
_ALIKE = 0.7
# Shares of the patterned places that agree: enough to stop looking, and enough to be no accident.
_PLAINLY_RIGHT, _NO_ACCIDENT = 0.8, 0.5
# Where fewer agree, the patterns must fit this many times better than at any other shift.
_DISTINCT = 1.7
_PEAK_RADIUS = 5
_SURE_SUPPORT = 15  # so many matching points never lie on one plane by chance
# Points are sought at these sizes of image and reference in turn, each slower than the last,
# until an overlay has this much agreement. The last two find a detail in a wide view.
_ZOOMS = ((0.5, 0.5), (1, 1), (1, 1.7), (1.7, 1))
_ENOUGH = (_PLAINLY_RIGHT, 0.6, 0, 0)


class Overlay(NamedTuple):
    """One way to lay the reference over the image. The maps hold a value for each place."""

    sources: np.ndarray  # (2, row, column): where each working pixel lies in the reference's
    common_share: float  # of the image that lies within the reference's frame
    inside: np.ndarray  # where both have pixels that are not black
    likeness: np.ndarray  # up to 1: how well light and dark agree around there
    patterned: np.ndarray  # where either has more than noise to compare

    @property
    def agreeing(self) -> int:
        """How many places have the same pattern in both."""
        return int((self.patterned & (self.likeness > _ALIKE)).sum())

    @property
    def agreement(self) -> float:
        """The share of the patterned places that agree; less if there are very few."""
        return self.agreeing / (int(self.patterned.sum()) + 30)

    @property
    def has_moved(self) -> bool:
        """Whether the two are framed differently, by more than a nudge of the camera."""
        shape = self.sources.shape[1:]
        distances = np.hypot(*(self.sources - np.indices(shape)))
        return bool(np.median(distances) > 0.04 * max(shape))


def find_overlay(view: View, reference: View, rng: np.random.Generator) -> Overlay | None:
    """Return the best overlay, or None if the two show nothing in common."""
    still = _overlay(view, reference, _sources(view, same_framing(view, reference)))
    if still.agreement > _PLAINLY_RIGHT:
        return still
    shift = _best_shift(view, reference, still)[0].reshape(2, 1, 1)
    if shift.any():  # a camera that was nudged, which needs no distinctive points
        nudged = _overlay(view, reference, _sources(view, same_framing(view, reference), shift))
        still = max(still, nudged, key=lambda overlay: overlay.agreeing)
    found = [still] if _is_real(view, reference, still) else []
    for look, zooms in enumerate(_ZOOMS):
        if any(overlay.agreement > _ENOUGH[look] for overlay in found):
            break
        mine, theirs = view.once(features_of, zooms[0]), reference.once(features_of, zooms[1])
        if plane := homography(mine, theirs, rng):
            moved = _overlay(view, reference, _sources(view, plane.matrix))
            if plane.support >= _SURE_SUPPORT or _is_real(view, reference, moved):
                found.append(moved)
    best = max(found, key=lambda overlay: overlay.agreeing, default=None)
    if best is None or best.agreement > _PLAINLY_RIGHT:
        return best
    return _with_parallax(view, reference, best)


def warped(planes: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Return the reference's (plane, row, column) values on the image's working pixels."""
    from scipy.ndimage import map_coordinates

    return np.array([map_coordinates(x, sources, order=1, mode="grid-constant") for x in planes])


def cell_means(planes: np.ndarray) -> np.ndarray:
    """Return the mean of (..., row, column) working pixels over each place."""
    rows = np.mean([planes[..., start::CELL, :] for start in range(CELL)], axis=0)
    return np.mean([rows[..., start::CELL] for start in range(CELL)], axis=0)


def _sources(view: View, matrix: np.ndarray, shift: np.ndarray | float = 0) -> np.ndarray:
    """Return the (2, row, column) positions to which a matrix takes the working pixels."""
    rows, columns = np.indices(view.once(gray_of).shape) + shift
    x, y, depth = np.tensordot(matrix, [columns, rows, np.ones_like(rows)], 1)
    is_in_front = depth * np.median(depth) > 1e-12
    return np.where(is_in_front, np.array([y, x]) / np.where(is_in_front, depth, 1), -9)


def _presence(view: View) -> np.ndarray:
    """Return at the working size the share of pixels that are not black or missing."""
    return resized(view.light[None].any(axis=-1).astype("f4"), view.once(gray_of).shape)[0]


def _grays(view: View, reference: View, sources: np.ndarray) -> np.ndarray:
    """Return the image's grey, the reference's over it, and 1 where both have pixels."""
    planes = np.array([reference.once(gray_of), reference.once(_presence)])
    theirs, present = warped(planes, sources)
    return np.array([view.once(gray_of), theirs, present * view.once(_presence) > 0.9])


def _blurred(planes: np.ndarray, known: np.ndarray, sigma: float) -> np.ndarray:
    """Blur (plane, row, column) values, using only those that are known."""
    from scipy.ndimage import gaussian_filter

    totals = gaussian_filter(planes * known, (0, sigma, sigma), truncate=2.5)
    return totals / np.maximum(gaussian_filter(known.astype("f4"), sigma, truncate=2.5), 1e-6)


def _overlay(view: View, reference: View, sources: np.ndarray) -> Overlay:
    """Compare the two patterns around each place."""
    grays = _grays(view, reference, sources)
    inside = cell_means(grays[2]) > 0.9
    mine, theirs = _blurred(grays[:2], grays[2], 1)
    moments = cell_means(np.array([mine, theirs, mine * mine, theirs * theirs, mine * theirs]))
    a, b, aa, bb, ab = _blurred(moments, inside, 1)
    variances = np.maximum(aa - a * a, 0) + np.maximum(bb - b * b, 0)
    # The structure and contrast terms of SSIM, so that two plain places are alike as well.
    likeness = inside * (2 * (ab - a * b) + _FLAT**2) / (variances + _FLAT**2)
    ends = np.reshape(reference.once(gray_of).shape, (2, 1, 1)) - 0.5
    share = float(((sources >= -0.5) & (sources <= ends)).all(axis=0).mean())
    return Overlay(sources, share, inside, likeness, inside & (variances > 8 * _FLAT**2))


def _details(grays: np.ndarray) -> np.ndarray:
    """Return the fine pattern of what `_grays` gave, at much the same contrast everywhere."""
    known = grays[2]
    fine = (_blurred(grays[:2], known, 0.8) - _blurred(grays[:2], known, 2.5)) * known
    return fine / np.sqrt(_blurred(fine**2, known, 4) + _FLAT**2)


def _best_shift(view: View, reference: View, overlay: Overlay) -> tuple[np.ndarray, float]:
    """Return the further shift at which the patterns fit best, and its lead over all others."""
    from scipy.fft import irfft2, next_fast_len, rfft2

    details = _details(_grays(view, reference, overlay.sources))
    shape = np.array([next_fast_len(side * 3 // 2, real=True) for side in details.shape[1:]])
    mine, theirs = rfft2(details, shape)
    fits = irfft2(theirs * mine.conj(), shape)
    peak = np.array(np.unravel_index(fits.argmax(), fits.shape))
    best, near = float(fits.max()), np.arange(-_PEAK_RADIUS, _PEAK_RADIUS + 1)
    fits[np.ix_((peak[0] + near) % shape[0], (peak[1] + near) % shape[1])] = 0
    return (peak + shape // 2) % shape - shape // 2, best / (float(fits.max()) + 1)


def _is_real(view: View, reference: View, overlay: Overlay) -> bool:
    """Whether the patterns agree too well for chance, though much may have changed."""
    if overlay.agreement > _NO_ACCIDENT:
        return True
    shift, lead = _best_shift(view, reference, overlay)
    return lead > _DISTINCT and np.abs(shift).max() <= 2


def _with_parallax(view: View, reference: View, overlay: Overlay) -> Overlay:
    """Follow what is nearer or farther than the plane of the overlay, if more then agrees."""
    from scipy.ndimage import map_coordinates
    from skimage.registration import optical_flow_ilk

    details = _details(_grays(view, reference, overlay.sources))
    height, width = details.shape[1:]
    flow = optical_flow_ilk(*resized(details, (height // 2, width // 2)), radius=6, num_warp=3)
    moved = np.indices((height, width)) + 2 * resized(flow, (height, width))
    sources = [map_coordinates(x, moved, order=1, mode="nearest") for x in overlay.sources]
    followed = _overlay(view, reference, np.array(sources))
    # Any flow finds a little more agreement, even among things that have changed.
    gain = followed.agreeing - overlay.agreeing
    return followed if gain > 0.1 * overlay.patterned.sum() else overlay
