"""Colour clustering, shared by the two papers that segment an image."""

from typing import Any

import numpy as np

from uncast._color.sample import Sample


def exposed_colors(sample: Sample) -> np.ndarray:
    """Return (pixel, channel) colours in 0..1; linear data gets a normal exposure first."""
    colors = sample.colors
    if sample.codec.encoding.is_linear:
        colors = colors / np.percentile(colors.max(axis=0), 99)
    return colors.T.clip(0, 1)


def cluster(points: np.ndarray, count: int, rng: Any) -> np.ndarray:
    """Return each point's cluster by k-means++; there may be fewer than ``count``."""
    from scipy.cluster import vq

    generator = np.random.default_rng(rng)
    # Rounding makes the clusters the same whatever the exposure's rounding errors.
    some = np.round(generator.choice(points, min(len(points), 4096), replace=False), 4)
    count = min(count, len(np.unique(some, axis=0)))
    centers = vq.kmeans2(some, count, iter=1, minit="++", rng=generator)[0]
    # Unlike kmeans2, this runs to convergence and drops clusters that fall empty.
    return vq.vq(points, vq.kmeans(some, centers, thresh=1e-3)[0])[0]
