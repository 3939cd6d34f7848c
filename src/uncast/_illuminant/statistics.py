"""Estimators that look at colours alone, wherever they lie in the frame."""

from typing import Annotated

import numpy as np

from uncast._color.sample import Sample
from uncast._correction.tiling import whole_maxima
from uncast._methods import About

Norm = Annotated[
    float, About("Norm", "1 is the plain mean; higher values favour the strongest pixels.", 1, 64)
]
Percent = Annotated[float, About("Pixels used, %", "The share of pixels to average.", 0.01, 50)]


def minkowski_mean(values: np.ndarray, p: float) -> np.ndarray:
    """Return the p-norm mean of each row, scaled first so that no power overflows."""
    scale = np.maximum(values.max(axis=1, keepdims=True, initial=0), 1e-30)
    powers = (np.maximum(values, 0) / scale) ** p
    return scale[:, 0] * (powers.sum(axis=1) / max(values.shape[1], 1)) ** (1 / p)


def gray_world(sample: Sample) -> np.ndarray:
    """The average colour is grey (Buchsbaum 1980)."""
    return sample.mean


def max_rgb(sample: Sample) -> np.ndarray:
    """The largest value of each channel shows the light (Land 1977)."""
    return whole_maxima(*sample.whole) if sample.whole else sample.colors.max(axis=1)


def modified_white_patch(sample: Sample, *, percent: Percent = 5) -> np.ndarray:
    """The brightest few values of each channel show the light (after Lam 2005)."""
    count = max(1, round(sample.colors.shape[1] * percent / 100))
    return np.partition(sample.colors, -count, axis=1)[:, -count:].mean(axis=1)


def shades_of_gray(sample: Sample, *, p: Norm = 6) -> np.ndarray:
    """An average that favours bright pixels is grey (Finlayson and Trezzi 2004)."""
    return minkowski_mean(sample.colors, p)


def pca(sample: Sample, *, percent: Percent = 3.5) -> np.ndarray:
    """The brightest and darkest colours line up with the light (Cheng et al. 2014)."""
    colors = sample.colors
    count = max(1, round(colors.shape[1] * percent / 100))
    order = np.argpartition(colors.mean(axis=1) @ colors, [count - 1, -count])
    extremes = colors[:, np.concatenate([order[:count], order[-count:]])]
    return np.abs(np.linalg.eigh(extremes @ extremes.T)[1][:, -1])
