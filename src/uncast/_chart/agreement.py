"""Do these colours belong to this chart, whatever the light, the camera and a few leaves?"""

from typing import NamedTuple

import numpy as np

from uncast._color.spaces import OPPONENT


class Agreement(NamedTuple):
    mismatch: np.ndarray  # for each candidate: 0 is perfect, 1 is no better than chance
    residuals: np.ndarray  # (candidate, patch)


def agreement(measured: np.ndarray, expected: np.ndarray, kept: int) -> Agreement:
    """Compare (candidate, patch, 3) colours with (patch, 3) gamma-encoded ones.

    An affine map is fitted to the ``kept`` patches that suit it best. It predicts the
    measurements, so a covered patch is a wrong answer, never a point of leverage.
    """
    typical = np.median(measured, axis=1, keepdims=True)
    # A nearly dead channel is all noise, so it is not raised to the level of the others.
    levelled = np.maximum(measured, 0) / (typical + 0.1 * typical.max(2, keepdims=True) + 1e-30)
    # Files do not always hold the transfer curve that they claim.
    fits = [_trimmed_fit(levelled**gamma, expected, kept) for gamma in (1, 0.45)]
    second = fits[1].mismatch < fits[0].mismatch
    return Agreement(
        np.where(second, fits[1].mismatch, fits[0].mismatch),
        np.where(second[:, None], fits[1].residuals, fits[0].residuals),
    )


def _solve(design: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weighted = design.T * weights[:, None]
    return np.linalg.solve(weighted @ design + 1e-9 * np.eye(design.shape[1]), weighted @ values)


def _trimmed_fit(measured: np.ndarray, expected: np.ndarray, kept: int) -> Agreement:
    axes = np.vstack([np.full(3, 3**-0.5), OPPONENT]).T  # lightness, then two of chroma
    values, design = measured @ axes, np.column_stack([np.ones(len(expected)), expected @ axes])
    weights = np.ones(measured.shape[:2])
    for step in range(12):
        coefficients = _solve(design, values, weights)
        errors = values - design @ coefficients
        residuals = np.linalg.norm(errors, axis=-1)
        limit = np.sort(residuals, axis=1)[:, kept - 1, None] + 1e-9
        # Least absolute errors first: trimming alone sticks to a bad start.
        weights = limit / (residuals + 0.1 * limit) if step < 8 else (residuals <= limit) * 1.0

    def left_over(terms: int, channels: slice) -> np.ndarray:
        part = values[..., channels]
        remainder = part - design[:, :terms] @ _solve(design[:, :terms], part, weights)
        return np.einsum("cp,cpk->c", weights, remainder**2) + 1e-12

    lightness = left_over(4, np.s_[:1]) / left_over(1, np.s_[:1])
    # Chroma must be explained by chroma, not by lightness under a cast.
    chroma = left_over(4, np.s_[1:]) / left_over(2, np.s_[1:])
    hue_map = coefficients[:, 2:, 1:]
    trace = np.trace(hue_map, axis1=1, axis2=2)
    unmirrored = np.linalg.det(hue_map) > -0.15 * trace**2
    sensible = (coefficients[:, 1, 0] > 0) & (trace > 0) & unmirrored
    return Agreement(np.where(sensible, np.maximum(lightness, chroma), 1), residuals)
