"""Hussain, Sheikh Akbari and Ghaffari (2016), "Colour constancy using k-means clustering"."""

from typing import Annotated, Any

import numpy as np

from uncast._color.clusters import cluster, exposed_colors
from uncast._color.encoding import SRGB
from uncast._color.sample import Sample
from uncast._color.spaces import to_lab
from uncast._methods import About
from uncast._warnings import warn


def kmeans(
    sample: Sample,
    *,
    n_clusters: Annotated[int, About("Clusters", "How many groups of colour to form.", 1, 32)] = 4,
    threshold: Annotated[
        float, About("Uniform below", "Groups that vary less (of 255) are ignored.", 0, 128)
    ] = 20,
    max_gain: Annotated[
        float, About("Largest gain", "A cap on each channel's gain; the paper's is 1.2.", 1, 100)
    ] = 100,
    rng: Any = 0,
) -> np.ndarray:
    """Grey world without the large uniform areas (Hussain et al. 2016)."""
    exposed = exposed_colors(sample)
    labels = cluster(to_lab(exposed, sample.codec.encoding)[:, 1:], n_clusters, rng)
    sizes = np.maximum(np.bincount(labels), 1)
    kept = []
    for shown, linear in zip(255 * SRGB.encode(exposed).T, sample.colors, strict=True):
        deviation = np.abs(shown - (np.bincount(labels, shown) / sizes)[labels])
        varied = np.bincount(labels, deviation) / sizes > threshold
        kept.append(linear[varied[labels]])
    if not all(len(values) for values in kept):
        warn("Every cluster is uniform in some channel, so all pixels were used. Lower threshold.")
        kept = list(sample.colors)
    gray = np.concatenate(kept).mean()
    light = np.array([values.mean() for values in kept])
    if np.all(light > 0) and (gray / light).max() > max_gain:
        warn(
            f"The cast needs a gain of {(gray / light).max():.2f}, but the cap is {max_gain:g}, "
            "so part of it remains. Raise max_gain."
        )
        return np.maximum(light, gray / max_gain)
    return light
