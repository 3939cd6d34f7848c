"""Patches that look fine alone, but that a fit to the others gives away."""

import numpy as np

from uncast._chart.agreement import agreement
from uncast._color.encoding import SRGB, Encoding
from uncast._patches.fits.metric import shares_by_error
from uncast._patches.fits.polynomial import Regression

_FEWEST_PATCHES = 10
_SHARE_THAT_AGREES = 0.7
# A patch is far off when it misses by this much CIEDE2000, and by so many times the usual miss.
_LEAST_ERROR, _TIMES_THE_USUAL = 9, 4
# A colour that lies beyond the others is predicted loosely, and is judged so, up to this factor.
_MOST_DOUBT = 4.0
# Unbounded, the usual miss would grow with each bad patch let in, and let in the next.
_USUAL_RANGE = (1, 3.5)
_ALIKE, _MOST_COMPARED = 0.025, 200


def far_off(
    measured: np.ndarray,
    reference: np.ndarray,
    space: Encoding,
    suspects: np.ndarray,
    trusted: np.ndarray | None = None,
) -> np.ndarray:
    """Return which patches disagree with a fit to the rest.

    Besides the ``suspects``, which look covered, at most three in ten can. The search
    starts from the ``trusted`` patches, or else from those that one affine map suits best.
    """
    count = len(measured)
    if count - suspects.sum() < _FEWEST_PATCHES:
        return suspects
    plain = np.flatnonzero(~suspects)
    kept = int(_SHARE_THAT_AGREES * len(plain))
    if trusted is None:
        expected = SRGB.encode(np.maximum(reference[plain], 0) / reference.max())
        seen = SRGB.encode(measured[plain] / measured.max())
        residuals = agreement(seen[None], expected, kept).residuals[0]
        trusted = np.isin(np.arange(count), plain[residuals <= np.sort(residuals)[kept - 1]])
    regression = Regression.at_any_exposure(measured, reference, space, trusted)
    for _ in range(4):
        solution = regression.solve(trusted * 1.0)
        shares = shares_by_error(solution.errors[:, trusted].mean(axis=1), count)
        errors = shares @ solution.errors
        surprises = errors / np.minimum(shares @ solution.doubts, _MOST_DOUBT)
        limit = _TIMES_THE_USUAL * np.clip(np.median(surprises[trusted]), *_USUAL_RANGE)
        previous, trusted = trusted, (errors <= _LEAST_ERROR) | ((surprises <= limit) & ~suspects)
        if np.array_equal(previous, trusted) or trusted.sum() < kept:
            break
    # If too many disagree, the fit is at fault, and its report says so.
    return ~trusted if trusted.sum() >= kept else suspects


def look_alike(measured: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Return which patches look like two others that they should not: one thing hides them all."""
    some = slice(None, None, 1 + len(measured) // _MOST_COMPARED)

    def distances(colors: np.ndarray) -> np.ndarray:
        roots = np.cbrt(colors)
        sizes = np.linalg.norm(roots, axis=1)
        apart = np.linalg.norm(roots[:, None] - roots[some], axis=2)
        return apart / (sizes[:, None] + sizes[some] + 1e-30)

    return ((distances(measured) < _ALIKE) & (distances(reference) > 3 * _ALIKE)).sum(axis=1) >= 2
