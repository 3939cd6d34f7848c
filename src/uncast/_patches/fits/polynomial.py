"""A finished photo's error as a polynomial in encoded values, where a camera's rendering is smooth.

It is a ridge regression around white balance. Its terms are split into lightness and chroma,
so that each can have the freedom that real cameras need of it, and no more.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uncast._color.encoding import SRGB, Encoding
from uncast._color.spaces import OPPONENT
from uncast._patches.fits.metric import (
    CHART_WHITE,
    error_metric,
    first_gains,
    robust_weights,
    shares_by_error,
)

_LIGHTNESS = np.full((1, 3), 3**-0.5)
# The usual size of each term's coefficient, in the order of `_terms`: (in lightness, in chroma).
# They were chosen on the tuning half of benchmarks/chart_scenes.py.
_FREEDOM = np.array(
    [
        [0.12, 0.2],  # level
        [0.25, 0.0],  # toe: a shifted black, which has no colour
        [0.25, 0.4],  # level squared
        [0.05, 0.02],  # level cubed
        *2 * [[0.2, 0.15]],  # chroma
        *2 * [[0.2, 0.12]],  # chroma times level
        *3 * [[0.2, 0.15]],  # chroma squared
    ]
)
# Each channel also has a curve of its own: a gain, a bow and an S.
_OWN_FREEDOM = np.array([0.12, 0.1, 0.07])
_TOE_WIDTH = 0.1
# How far, in CIEDE2000, patches may stray for no reason that the terms know. Each is tried.
NOISES = np.array([0.12, 0.3, 0.8, 2, 5])
# A channel that needs more gain than this, beside the others, is better refilled from them.
_MOST_GAIN_RATIO = 2.5
# A patch with an empty channel could have been darker still in it.
_EMPTY, _WEIGHT_IF_EMPTY = 3 / 255, 0.3


def _terms(balanced: np.ndarray) -> np.ndarray:
    """Return the (term, colour) values for (3, colour) encoded ones. All are 0 at black."""
    level = balanced.mean(axis=0)
    first, second = OPPONENT.astype(balanced.dtype) @ balanced
    bow, own_bow = level * (1 - level), balanced * (1 - balanced)
    return np.array(
        [
            *(level, 1 - np.exp(-level / _TOE_WIDTH), bow, bow * (1 - 2 * level)),
            *(first, second, first * (level - 0.5), second * (level - 0.5)),
            *(first**2, second**2, 2**0.5 * first * second),
            *(*balanced, *own_bow, *(own_bow * (1 - 2 * balanced))),
        ]
    )


def _basis() -> np.ndarray:
    """Return the (parameter, term, channel) effect of each parameter at its usual size."""
    directions = [
        np.vstack([lightness * _LIGHTNESS, chroma * OPPONENT]) for lightness, chroma in _FREEDOM
    ]
    directions += [size * channel[None] for size in _OWN_FREEDOM for channel in np.eye(3)]
    one_term = np.eye(len(directions))
    return np.array(
        [np.outer(one_term[term], way) for term, ways in enumerate(directions) for way in ways]
    )


_BASIS = _basis()


@dataclass(frozen=True)
class Polynomial:
    """A fitted polynomial, and how well it predicts each patch without being shown it."""

    gains: np.ndarray
    coefficients: np.ndarray  # (term, channel)
    held_out_errors: np.ndarray  # (patch,) about CIEDE2000

    def encoded(self, colors: np.ndarray) -> np.ndarray:
        """Return (3, colour) corrected values on sRGB's curve, for (3, colour) linear ones."""
        balanced = to_curve(colors * self.gains.astype(colors.dtype)[:, None])
        return balanced + self.coefficients.T.astype(colors.dtype) @ _terms(balanced)


def to_curve(light: np.ndarray) -> np.ndarray:
    """Return light of any shape on sRGB's curve, which serves here for every encoding."""
    light = np.maximum(light, 0)
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def from_curve(values: np.ndarray) -> np.ndarray:
    """Undo `to_curve`."""
    values = np.maximum(values, 0)
    return np.where(values < 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


class Solution(NamedTuple):
    """A regression's result for each of the `NOISES`."""

    parameters: np.ndarray  # (noise, parameter)
    errors: np.ndarray  # (noise, patch) CIEDE2000 of each patch in a fit without it
    doubts: np.ndarray  # (noise, patch) from 1 up: how loosely the others fix that patch


class Regression:
    """The linear system of a set of patches, in units of CIEDE2000. Leading axes hold several."""

    def __init__(
        self, measured: np.ndarray, reference: np.ndarray, space: Encoding, gains: np.ndarray
    ) -> None:
        middle = np.median(gains, axis=-1, keepdims=True)
        self.gains = gains.clip(middle / _MOST_GAIN_RATIO, middle * _MOST_GAIN_RATIO)
        # A finished photo holds no light below zero, so it is not asked for any.
        reference = np.maximum(reference, 0)
        balanced, self.wanted = to_curve(measured * self.gains[..., None, :]), to_curve(reference)
        self.trust = np.where(to_curve(measured).min(axis=-1) < _EMPTY, _WEIGHT_IF_EMPTY, 1)
        slopes = (SRGB.decode(self.wanted + 0.03) - SRGB.decode(self.wanted - 0.03)) / 0.06
        self.metric = error_metric(reference, space) * slopes[..., None, :]
        effects = np.tensordot(_terms(balanced.reshape(-1, 3).T), _BASIS.T, (0, 1))
        self.design = self.metric @ effects.reshape(*measured.shape, -1)  # (patch, 3, parameter)
        self.misses = self.in_delta_e(self.wanted - balanced)

    @classmethod
    def at_any_exposure(
        cls,
        measured: np.ndarray,
        reference: np.ndarray,
        space: Encoding,
        trusted: np.ndarray | slice = slice(None),
    ) -> "Regression":
        """Return a system for judging patches, whatever their exposure and transfer curve."""
        measured = np.maximum(measured, 0) / measured[trusted].max()
        reference = reference * CHART_WHITE / reference.max()
        seen, true = (
            np.log(np.maximum(colors[trusted] @ space.luminance, 1e-4)).std() + 0.05
            for colors in (measured, reference)
        )
        measured = measured ** np.clip(true / seen, 0.4, 1)
        # The floor lets patches be judged even if a channel is empty in all the trusted ones.
        seen, true = (np.maximum(colors[trusted], 1e-3) for colors in (measured, reference))
        gains = first_gains(seen, true, space)
        return cls(measured, reference, space, gains)

    def in_delta_e(self, differences: np.ndarray) -> np.ndarray:
        """Return (patch, 3) differences of encoded values as CIEDE2000 vectors."""
        return (self.metric @ differences[..., None])[..., 0]

    def solve(self, weights: np.ndarray, *, with_doubts: bool = True) -> Solution:
        """Fit with a weight for each patch. Leave-one-out errors come in closed form."""
        weights, sets = (weights * self.trust**2)[..., None, None], self.trust.shape[:-1]
        design = self.design.reshape(*sets, -1, len(_BASIS))
        weighted = (self.design * weights).reshape(design.shape)
        strengths, axes = np.linalg.eigh(weighted.swapaxes(-1, -2) @ design)
        shrinks = 1 / (strengths[..., None, :] + NOISES[:, None] ** 2)
        pulls = self.misses.reshape(*sets, 1, -1) @ weighted @ axes
        parameters = (shrinks * pulls) @ axes.swapaxes(-1, -2)
        fitted = (parameters @ design.swapaxes(-1, -2)).reshape(*sets, len(NOISES), -1, 3)
        residuals = self.misses[..., None, :, :] - fitted
        turned = (design @ axes).reshape(self.design.shape)
        products = (turned[..., None, :] * turned[..., None, :, :]).reshape(*sets, -1, len(_BASIS))
        leverage = (shrinks @ products.swapaxes(-1, -2)).reshape(*residuals.shape, 3)
        freedom = np.eye(3) - leverage * weights[..., None, :, :, :]
        errors = np.linalg.norm(np.linalg.solve(freedom, residuals[..., None]), axis=(-2, -1))
        doubts = np.ones(errors.shape)
        if with_doubts:
            spread = np.trace(np.linalg.solve(freedom, leverage), axis1=-2, axis2=-1)
            doubts = np.sqrt(1 + spread / 3)
        return Solution(parameters, errors, doubts)


def fit_polynomials(
    measured: np.ndarray, reference: np.ndarray, space: Encoding
) -> list[Polynomial]:
    """Fit (set, patch, 3) colours with each ridge, and average those that predict best."""
    floor = 2e-4 * measured.max(axis=(1, 2), keepdims=True)
    gains = first_gains(np.maximum(measured, floor), reference, space)
    regression = Regression(measured, reference, space, gains)
    weights = np.ones(measured.shape[:2])
    for _ in range(2):
        parameters, errors, _ = regression.solve(weights, with_doubts=False)
        shares = shares_by_error(errors.mean(axis=2), measured.shape[1])[:, None]
        held_out = (shares @ errors)[:, 0]
        weights = robust_weights(held_out)
        if weights.min() == 1:
            break
    coefficients = np.tensordot((shares @ parameters)[:, 0], _BASIS, 1)
    return list(map(Polynomial, regression.gains, coefficients, held_out))
