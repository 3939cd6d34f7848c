"""Uneven light on a chart: a smooth fall-off across it, or a shadow over a part of it.

A camera treats a colour alike wherever it lies. So whatever lightness the colours cannot
explain, but the patches' places can, comes from the light.
"""

from typing import NamedTuple

import numpy as np

from uncast._color.encoding import Encoding
from uncast._patches.fits.polynomial import NOISES, Regression

ENOUGH_FOR_LIGHT = 12
_FEWEST_IN_SHADOW = 3
# How many times the noise's variance the light must explain. Many edges are tried for a
# shadow, so one of them is sure to explain a little.
_FALLOFF_EVIDENCE, _SHADOW_EVIDENCE = 14, 30
# Light whose dimmest part is above this share of the brightest counts as even.
_EVEN_FALLOFF, _EVEN_SHADOW = 0.92, 0.8
_DIMMEST = 0.1
_EDGE_ANGLES = np.radians(np.arange(0, 180, 15))


class Lighting(NamedTuple):
    """The light on each patch, beside that in the chart's middle or outside the shadow."""

    levels: np.ndarray
    is_shadow: bool = False

    @property
    def falloff(self) -> float:
        return float(self.levels.min() / self.levels.max())


class _Lightness:
    """What a change of light could explain of the lightness that the colours leave over."""

    def __init__(self, measured: np.ndarray, reference: np.ndarray, space: Encoding) -> None:
        regression = Regression.at_any_exposure(measured, reference, space)
        design, self.misses = regression.design[:, 0], regression.misses[:, 0]
        # What each patch's lightness gains when its light rises by a share.
        self.response = regression.in_delta_e((regression.wanted + 0.055) / 2.4)[:, 0]
        self.axes, sizes, _ = np.linalg.svd(design, full_matrices=False)
        # For each noise: how much of each axis the colours would explain, and how unlikely it is.
        self.shrinks = sizes**2 / (sizes**2 + NOISES[:, None] ** 2)
        self.log_volumes = np.log1p((sizes / NOISES[:, None]) ** 2).sum(axis=1, keepdims=True)

    def explained_by(self, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the amounts of (candidate, shape, patch) changes of light, and their evidence."""
        effects, variances = shapes * self.response, NOISES[:, None] ** 2

        def products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            """Multiply what the colours leave over of two sets of rows, for each noise."""
            explained = first @ self.axes * self.shrinks[:, None, None]
            whole = first @ second.swapaxes(-1, -2)
            left = whole - explained @ (second @ self.axes).swapaxes(-1, -2)
            return left / variances[..., None, None]

        misses = self.misses[None, None]
        pulls, before = products(effects, misses), products(misses, misses)[..., 0, 0]
        normal = products(effects, effects) + 1e-9 * np.eye(shapes.shape[1])
        amounts = -np.linalg.solve(normal, pulls)
        after = np.maximum(before + (amounts * pulls).sum(axis=(-1, -2)), 0) + 1e-9
        # Each candidate is judged at the noise that is then the most likely.
        count = len(self.misses)
        cost = count * np.log(after * variances) + self.log_volumes
        best = cost.argmin(axis=0), np.arange(len(shapes))
        evidence = (before - after) / after * (count - shapes.shape[1])
        return amounts[best][..., 0], evidence[best]


def find_lighting(
    measured: np.ndarray,
    reference: np.ndarray,
    places: np.ndarray,
    trusted: np.ndarray,
    space: Encoding,
) -> Lighting:
    """Return the light on patches at (patch, 2) places; all 1 unless it is clearly uneven.

    A fall-off is fitted to the ``trusted`` patches. A shadow is looked for among all of
    them, since the patches in it are the ones that do not fit.
    """
    even = Lighting(np.ones(len(measured)))
    if trusted.sum() < ENOUGH_FOR_LIGHT:
        return even
    offsets = places - (places.min(axis=0) + places.max(axis=0)) / 2
    offsets = offsets / (np.abs(offsets).max() + 1e-9)
    shadow = _shadow(measured, reference, offsets, space)
    if shadow is not None:
        return Lighting(shadow, is_shadow=True)
    levels = even.levels
    for step in range(2):
        lit = reference * levels[:, None]
        lightness = _Lightness(measured[trusted], lit[trusted], space)
        amounts, evidence = lightness.explained_by((offsets / levels[:, None])[trusted].T[None])
        if step == 0 and evidence[0] < _FALLOFF_EVIDENCE:
            return even
        levels = np.maximum(levels + offsets @ amounts[0], _DIMMEST)
    # Light that all but vanishes across a chart is more likely a wrong reference or a leaf.
    return Lighting(levels) if 2 * _DIMMEST < Lighting(levels).falloff < _EVEN_FALLOFF else even


def _shadow(
    measured: np.ndarray, reference: np.ndarray, offsets: np.ndarray, space: Encoding
) -> np.ndarray | None:
    """Return each patch's light if a straight edge explains it far better than a fall-off."""
    along = np.column_stack([np.cos(_EDGE_ANGLES), np.sin(_EDGE_ANGLES)]) @ offsets.T
    edges = np.quantile(along, np.linspace(0, 1, 25)[1:-1], axis=1).T
    sides = (along[:, None] > edges[..., None]).reshape(-1, len(offsets))
    sizes = sides.sum(axis=1)
    sides = sides[np.minimum(sizes, len(offsets) - sizes) >= _FEWEST_IN_SHADOW]
    if not len(sides):
        return None
    lightness = _Lightness(measured, reference, space)
    amounts, evidence = lightness.explained_by(sides[:, None])
    best = evidence.argmax()
    if evidence[best] < max(_SHADOW_EVIDENCE, 2 * lightness.explained_by(offsets.T[None])[1][0]):
        return None
    shaded = sides[best] if amounts[best, 0] < 0 else ~sides[best]
    level = np.exp(-abs(amounts[best, 0]))
    lightness = _Lightness(measured, reference * np.where(shaded, level, 1)[:, None], space)
    level *= np.exp(lightness.explained_by(shaded[None, None])[0][0, 0])
    return np.where(shaded, max(level, _DIMMEST), 1) if level < _EVEN_SHADOW else None
