"""Thumbnails for the networks, picked from a sample.

Pixels are picked, not averaged: the training thumbnails were made that way, and
averaging would mix the colours that the networks count.
"""

import math

import numpy as np

from uncast._color.arrays import centers
from uncast._color.sample import Sample

FLIPS = [(1, 1), (-1, -1), (1, -1), (-1, 1)]


def network_input(sample: Sample, to_working: np.ndarray | None = None) -> np.ndarray:
    """Return (frame, channel, row, column) near a level of 1, without doubtful pixels."""
    planes = np.moveaxis(sample.pixels, -1, 1).astype(np.float32, order="C")
    # Pixels near a channel's maximum may be clipped below white_level. Dropping them whether
    # or not they reach it makes the input the same under any cast.
    at_peak = (planes > (0.9701 * sample.peak).astype(np.float32)[:, None, None]).any(axis=1)
    if at_peak.sum() < 0.5 * sample.valid.sum():
        planes *= ~at_peak[:, None]
    if to_working is not None:
        planes = np.einsum("dc,fchw->fdhw", to_working.astype(np.float32), planes)
    np.maximum(planes, 0, out=planes)
    return planes / planes.max()


def pick(planes: np.ndarray, shape: tuple[int, int], number: int) -> np.ndarray:
    """Return one of several thumbnails that differ in their pixels and are mirrored."""
    for axis, count, flip in zip((1, 2), shape, FLIPS[number % 4], strict=True):
        phase = (0.5 + number * (0.618, 0.414)[axis - 1]) % 1
        places = (np.arange(count) + phase) * planes.shape[axis] / count
        planes = planes.take(places.astype(int)[::flip], axis)
    return planes


def thumbnails(frames: np.ndarray) -> np.ndarray:
    """Return four to eight (channel, row, column) views of up to 64 x 64 pixels."""
    lit = frames.max(axis=1) > 0
    frames = frames[lit.any(axis=(1, 2))]
    if lit.mean() < 0.2 or min(lit.shape[1:]) < 8:
        # Scattered or thin regions are packed together, so that pixels have neighbours.
        colors = np.moveaxis(frames, 1, 0)[:, frames.max(axis=1) > 0]
        side = math.isqrt(colors.shape[1])
        frames = colors[:, centers(colors.shape[1], side**2)].reshape(1, 3, side, side)
    height, width = (min(max(length // 8 * 8, 8), 64) for length in frames.shape[2:])
    chosen = np.resize(centers(len(frames), 8), max(4, min(len(frames), 8)))
    views = np.stack([pick(frames[i], (height, width), n) for n, i in enumerate(chosen)])
    return views[views.any(axis=(1, 2, 3))]
