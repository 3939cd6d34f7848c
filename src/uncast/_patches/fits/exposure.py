"""References at the photo's own exposure, for fits that should change only its colour."""

import numpy as np

from uncast._color.encoding import Encoding
from uncast._patches.fits.metric import is_gray


def stops_between(before: np.ndarray, after: np.ndarray, space: Encoding) -> float | None:
    """Return how many stops brighter (N, 3) colours are after than before, if both have light."""
    first, second = (float(colors.sum(axis=0) @ space.luminance) for colors in (before, after))
    return float(np.log2(second / first)) if min(first, second) > 0 else None


def tone_of_photo(
    measured: np.ndarray, reference: np.ndarray, used: np.ndarray, space: Encoding
) -> np.ndarray:
    """Return a factor for each reference that gives it the photo's exposure and contrast.

    Each grey gets the lightness that it has in the photo, and any other colour follows the
    greys around it. So a red that a warm light made too light is still put right.
    """
    seen, true = (np.log(np.maximum(x @ space.luminance, 1e-9)) for x in (measured, reference))
    ratios = seen - true
    trend = np.full(len(true), ratios[used].mean())
    if np.ptp(true[used]) > 1:
        trend = np.polyval(np.polyfit(true[used], ratios[used], 1), np.nan_to_num(true))
    grays = np.flatnonzero(used & is_gray(reference, space))
    grays = grays[np.argsort(true[grays])]
    if len(grays):
        trend += np.interp(true, true[grays], (ratios - trend)[grays])
    return np.exp(trend)
