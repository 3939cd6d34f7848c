"""Patches that are evenly covered look fine alone; only the others give them away."""

import numpy as np

from uncast._chart.agreement import agreement
from uncast._color.encoding import SRGB, Encoding
from uncast._color.spaces import delta_e
from uncast._kernels.plan import transform_colors
from uncast._patches.auto import auto


def far_off(measured: np.ndarray, reference: np.ndarray, space: Encoding) -> np.ndarray:
    """Return which patches disagree with a fit that the rest agree on."""
    count = len(measured)
    if count < 10:
        return np.zeros(count, bool)
    expected = SRGB.encode(np.maximum(reference, 0) / reference.max())
    kept = int(0.7 * count)
    residuals = agreement(SRGB.encode(measured / measured.max())[None], expected, kept).residuals[0]
    trusted = residuals <= 2 * np.sort(residuals)[kept - 1]
    lightness = reference @ space.luminance
    for _ in range(4):
        transform = auto(measured[trusted], reference[trusted], space).transform
        # Judged as a chart, whatever the references' exposure.
        exposure = 0.9 / reference.max()
        errors = delta_e(
            transform_colors(transform, space, measured) * exposure, reference * exposure, space
        )
        # The darkest and lightest patches lie beyond the others, so they are predicted loosely.
        beyond = (lightness < lightness[trusted].min()) | (lightness > lightness[trusted].max())
        limit = max(8, 5 * np.median(errors[trusted])) * np.where(beyond, 1.8, 1)
        previous, trusted = trusted, errors <= limit
        if np.array_equal(previous, trusted) or trusted.sum() < kept:
            break
    # If too many disagree, the fit is at fault, and its report says so.
    return ~trusted if trusted.sum() >= kept else np.zeros(count, bool)
