"""A smooth function from the colours that are seen to those that are wanted.

It is gains, and a Gaussian process in encoded values for what they leave over. That follows a
camera's curves where there are colours to learn from, and is a gentle quadratic beyond them.
The constants were chosen on the tuning part of benchmarks/matching_pairs.py.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uncast._patches.fits.polynomial import to_curve

_LEVELS, _MOST_SWATCHES = 16, 250
# In encoded values: the usual size of the linear, quadratic and local terms, and the last's reach.
_LINEAR, _QUADRATIC, _LOCAL, _REACH = 0.25, 0.4, 0.05, 0.17
# How far any swatch may be off, and how far one of a single place may be.
_SHARED_ERROR, _PLACE_ERROR = 0.002, 0.005
_MIXING_PENALTY = 2e-4


def color_bins(seen: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return a number for each pair of colours, which pairs of like colour share.

    Both colours count. Sorted by one alone, the other's noise would average out its contrast.
    """
    first, second = (to_curve(x / np.maximum(x.max(axis=0), 1e-30)) for x in (seen, wanted))
    return ((first + second) * (_LEVELS / 2)).astype(int) @ (_LEVELS + 1) ** np.arange(3)


class Swatches(NamedTuple):
    """Places of like colour, averaged, so that a wide sky counts little more than a door."""

    seen: np.ndarray  # (swatch, 3) linear light
    wanted: np.ndarray
    counts: np.ndarray  # (swatch,) the sum of its places' weights

    @classmethod
    def of(cls, seen: np.ndarray, wanted: np.ndarray, weights: np.ndarray) -> "Swatches":
        """Gather (place, 3) pairs of colours."""
        bins = color_bins(seen, wanted)
        counts = np.bincount(bins, weights)
        kept = np.argsort(-counts, kind="stable")[:_MOST_SWATCHES]
        kept = kept[counts[kept] >= min(0.3, counts.max() / 10)]
        totals = np.transpose([np.bincount(bins, weights * x)[kept] for x in (*seen.T, *wanted.T)])
        means = totals / counts[kept, None]
        return cls(means[:, :3], means[:, 3:], counts[kept])

    @property
    def variances(self) -> np.ndarray:
        """How far each may be off, in squared encoded values."""
        return _SHARED_ERROR**2 + _PLACE_ERROR**2 / self.counts

    @property
    def gains(self) -> np.ndarray:
        """The plain gains that come nearest."""
        roots = (np.sqrt(np.maximum(x, 0)).T @ (1 / self.variances) for x in self[:2])
        seen, wanted = (np.maximum(x, 0.02 * x.max() + 1e-30) for x in roots)
        return (wanted / seen) ** 2


def fit_matrix(swatches: Swatches, stiffness: float = 1) -> np.ndarray:
    """Return the 3 x 3 matrix in linear light that fits best, and mixes no more than it must."""
    gains, rows = swatches.gains, []
    balanced = swatches.seen * gains
    for own, wanted in zip(np.eye(3), swatches.wanted.T, strict=True):
        # An error counts about as much as it would in encoded values.
        weights = 1 / ((np.abs(wanted) + 0.01) * swatches.variances)
        weights /= weights @ np.square(balanced).mean(axis=1)
        ridge = np.diag(stiffness * _MIXING_PENALTY * (1 - own) + 1e-9)
        normal = balanced.T @ (weights[:, None] * balanced) + ridge
        rows.append(own + np.linalg.solve(normal, (weights * (wanted - balanced @ own)) @ balanced))
    return np.array(rows) * gains


@dataclass(frozen=True)
class ColorModel:
    """A fitted function of colour."""

    gains: np.ndarray
    centers: np.ndarray  # (swatch, 3) encoded values after the gains
    coefficients: np.ndarray  # (swatch, 3)

    @classmethod
    def of(cls, swatches: Swatches, stiffness: float = 1) -> "ColorModel":
        """Fit it. With more ``stiffness`` it stays nearer to plain gains."""
        centers = to_curve(swatches.seen * swatches.gains)
        system = _covariances(centers, centers) + np.diag(stiffness * swatches.variances)
        misses = to_curve(swatches.wanted) - centers
        return cls(swatches.gains, centers, np.linalg.solve(system, misses))

    def encoded(self, colors: np.ndarray) -> np.ndarray:
        """Return (colour, 3) corrected values on sRGB's curve, for linear ones."""
        balanced = to_curve(colors * self.gains)
        parts = np.array_split(balanced, 1 + len(balanced) // 256)  # that stay in the cache
        return balanced + np.vstack(
            [_covariances(x, self.centers) @ self.coefficients for x in parts]
        )


def _covariances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return how alike the changes to two sets of encoded colours are. Black has none."""
    dots = first @ second.T
    distances = np.square(first).sum(axis=1)[:, None] + np.square(second).sum(axis=1) - 2 * dots
    sizes = np.outer(_LOCAL * np.sqrt(first.mean(axis=1)), _LOCAL * np.sqrt(second.mean(axis=1)))
    return dots * (_LINEAR**2 + _QUADRATIC**2 * dots) + sizes * np.exp(
        distances * (-0.5 / _REACH**2)
    )
