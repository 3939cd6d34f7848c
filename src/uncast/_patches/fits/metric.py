"""What the fits share: which patches are grey, a first balance, and the weight of an error.

Colours are (..., patch, 3). Leading axes hold several sets of patches, which are fitted at once.
"""

import numpy as np

from uncast._color.encoding import Encoding
from uncast._color.spaces import to_lab

# The reflectance of a chart's white patch. Colours are judged at this exposure.
CHART_WHITE = 0.9
_GRAY_TOLERANCE = 0.13
_WEIGHT_OF_HUES = 0.05


def is_gray(colors: np.ndarray, space: Encoding) -> np.ndarray:
    level = np.maximum(colors @ space.luminance, 1e-30)[..., None]
    return np.abs(colors / level - 1).max(axis=-1) < _GRAY_TOLERANCE


def first_gains(measured: np.ndarray, reference: np.ndarray, space: Encoding) -> np.ndarray:
    """Return a first white balance, mostly from the greys."""
    weights = np.where(is_gray(reference, space), 1, _WEIGHT_OF_HUES)[..., None]
    totals = [(weights * np.maximum(colors, 0)).sum(axis=-2) for colors in (reference, measured)]
    if any(np.any(total.min(axis=-1) <= 1e-4 * total.max(axis=-1)) for total in totals):
        raise ValueError(
            "One channel is empty in all of the patches or their references, so its gain "
            "is unknown. Add a grey or pale patch."
        )
    return totals[0] / totals[1]


def has_empty_channel(colors: np.ndarray) -> bool:
    """Whether one channel holds next to nothing in all of these (N, 3) colours."""
    totals = np.maximum(colors, 0).sum(axis=0)
    return bool(totals.min() < 2e-3 * totals.max())


def error_metric(reference: np.ndarray, space: Encoding) -> np.ndarray:
    """Return, for each colour, the matrix from a small RGB error to a CIEDE2000 vector."""
    shape, reference = reference.shape, reference.reshape(-1, 3)
    lab = to_lab(reference, space)
    slopes = (to_lab(reference[:, None] + 1e-6 * np.eye(3), space) - lab[:, None]) / 1e-6
    a, b = 1.2 * lab[:, 1], lab[:, 2]
    chroma, hue, zero = np.hypot(a, b), np.arctan2(b, a), np.zeros(len(lab))
    # Lightness, chroma and hue, each over CIEDE2000's tolerance for it.
    rows = [
        np.array([1 + zero, zero, zero]) / (1 + 0.012 * np.abs(lab[:, 0] - 50)),
        np.array([zero, 1.2 * np.cos(hue), np.sin(hue)]) / (1 + 0.045 * chroma),
        np.array([zero, -1.2 * np.sin(hue), np.cos(hue)]) / (1 + 0.015 * chroma),
    ]
    return (np.moveaxis(np.array(rows), -1, 0) @ slopes.swapaxes(1, 2)).reshape(*shape, 3)


def robust_weights(errors: np.ndarray) -> np.ndarray:
    """Return Huber's weights: a patch that is well off counts by its error, not by its square."""
    return np.minimum(
        1, np.maximum(1.5 * np.median(errors, axis=-1, keepdims=True), 4) / (errors + 1e-9)
    )


def shares_by_error(errors: np.ndarray, patches: int) -> np.ndarray:
    """Return weights that average candidates of about equal error: choosing one would be noise."""
    least = errors.min(axis=-1, keepdims=True)
    weights = np.exp(-8 * patches**0.5 * (errors - least) / (least + 1e-9))
    return weights / weights.sum(axis=-1, keepdims=True)
