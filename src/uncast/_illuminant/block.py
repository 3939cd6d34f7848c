"""Ulucan, Ulucan and Ebner (2022), "Color constancy beyond standard illuminants"."""

from typing import Annotated

import numpy as np

from uncast._color.sample import Sample
from uncast._methods import About


def block(
    sample: Sample,
    *,
    block_size: Annotated[
        int, About("Block size", "Side of a block, in pixels; 0 for six blocks in all.", 0, 512)
    ] = 0,
) -> np.ndarray:
    """Each block's brightest values show the light (Ulucan et al. 2022)."""
    brightness = sample.pixels @ np.ones(3)
    darkest, brightest = np.percentile(brightness[sample.valid], [2, 98], method="nearest")
    kept = sample.valid & (brightness >= darkest) & (brightness <= brightest)
    starts = _block_starts(kept.shape[1:], block_size)

    def per_block(operation: np.ufunc, values: np.ndarray) -> np.ndarray:
        """Reduce each block of each frame to one value."""
        for axis, first_pixels in enumerate(starts, 1):
            values = operation.reduceat(values, first_pixels, axis)
        return values

    counts = per_block(np.add, kept.astype(int))
    filled = counts > 0
    maxima = per_block(np.maximum, sample.pixels * kept[..., None])[filled]
    grays = per_block(np.add, brightness * kept)[filled] / (3 * counts[filled])
    # One equation in three unknowns: this is its minimum-norm solution.
    return np.mean(maxima * (grays / np.square(maxima).sum(axis=1))[:, None], axis=0)


def _block_starts(shape: tuple[int, ...], block_size: int) -> list[np.ndarray]:
    """Return the blocks' first rows and columns. Of the paper's six, three span the long side."""
    if block_size:
        return [np.arange(0, length, block_size) for length in shape]
    counts = (2, 3) if shape[0] <= shape[1] else (3, 2)
    return [
        np.unique(np.arange(count) * length // count)
        for length, count in zip(shape, counts, strict=True)
    ]
