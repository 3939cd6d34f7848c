"""Segments proposed from the image's colours, as in Hussain and Sheikh-Akbari (2018)."""

from typing import Any

import numpy as np
from scipy import ndimage

from uncast._color.clusters import cluster, exposed_colors
from uncast._color.encoding import SRGB
from uncast._color.sample import Sample
from uncast._color.spaces import to_lab


def count_peaks(gray: np.ndarray) -> int:
    """Count the peaks of the smoothed histogram that are 5% apart and 0.1% high."""
    from scipy.signal import find_peaks

    histogram = np.histogram(gray, 256, (0, 1))[0] / len(gray)
    for _ in range(6):
        histogram = ndimage.convolve1d(histogram, [0.25, 0.5, 0.25], mode="constant")
    return len(find_peaks(np.pad(histogram, 1), height=0.001, distance=0.05 * 256)[0])


def cluster_labels(sample: Sample, count: int | None, rng: Any) -> np.ndarray:
    """Return labels from 1 up for the sample's pixels; 0 where they are not valid."""
    colors, space = exposed_colors(sample), sample.codec.encoding
    count = count or max(2, count_peaks(SRGB.encode(colors @ space.luminance)))
    clusters = cluster(to_lab(colors, space), count, rng)
    labels = np.zeros(sample.valid.shape, np.uint8)
    labels[sample.valid] = np.cumsum(np.bincount(clusters) > 0)[clusters]
    return labels


def tidy(labels: np.ndarray, width: int) -> np.ndarray:
    """Give each pixel its neighbourhood's commonest label, so that segments can be edited."""
    present = np.unique(labels[labels > 0])
    votes = [
        ndimage.uniform_filter((labels == label).astype(np.float32), width) for label in present
    ]
    winners = np.argmax(votes, axis=0)
    renumbered = np.cumsum(np.bincount(winners[labels > 0], minlength=len(present)) > 0)
    return np.where(labels > 0, renumbered[winners], 0).astype(np.uint8)
