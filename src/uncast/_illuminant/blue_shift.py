"""Banić and Lončarić (2019), "Blue shift assumption"."""

from typing import Annotated, Literal

import numpy as np

from uncast._color.sample import Sample
from uncast._illuminant.edges import edge_strengths, pick, smoothed
from uncast._methods import About

Base = Literal["shades_of_gray", "general_gray_world", "gray_edge", "second_order_gray_edge"]
_SIGMAS = (1, 2, 3)


def _all_norms(values: np.ndarray) -> list[np.ndarray]:
    """Return the means for p = 1 to 10, each power made from the one before."""
    scale = np.maximum(values.max(axis=1, initial=0), 1e-30)
    scaled = np.maximum(values, 0, dtype=float) / scale[:, None]
    powers, means = np.ones_like(scaled), []
    for p in range(1, 11):
        powers *= scaled
        means.append(scale * (powers.sum(axis=1) / max(values.shape[1], 1)) ** (1 / p))
    return means


def parameter_grid(sample: Sample, base: Base) -> np.ndarray:
    """Return the base method's estimate at each of its settings."""
    if base == "shades_of_gray":
        inputs = [sample.colors]
    elif base == "general_gray_world":
        inputs = [pick(smoothed(sample, sigma), sample.valid) for sigma in _SIGMAS]
    else:
        order = 1 if base == "gray_edge" else 2
        inputs = [edge_strengths(sample, order, sigma) for sigma in _SIGMAS]
    return np.concatenate([_all_norms(values) for values in inputs])


def blue_shift(
    sample: Sample,
    *,
    base: Annotated[Base, About("Base", "The method whose settings are tried.")] = "shades_of_gray",
) -> np.ndarray:
    """Of many estimates, the second least red is best (Banić and Lončarić 2019)."""
    estimates = parameter_grid(sample, base)
    redness = estimates[:, 0] / np.maximum(estimates.sum(axis=1), 1e-300)
    _, first_of_each = np.unique(redness, return_index=True)
    return estimates[first_of_each[:2][-1]]
