"""Masking the parts of a GeoTIFF that hold no data, so that no function measures them."""

from functools import partial

import numpy as np

from uncast._color.arrays import Array
from uncast._files.model import no_data
from uncast._files.model.image_file import ImageFile, levels_of, with_levels
from uncast._files.model.pixelwise import is_stand_in, map_pixels


def with_empty_parts_masked(image: ImageFile) -> ImageFile:
    """Mask what has the no-data value, and what the file's mask pages hide."""
    if not image.is_color or is_stand_in(image.pixels):
        return image
    masks = (other for other in image.others if other.origin.role == "mask")
    pages = {level.shape: level for other in masks for level in levels_of(other)}
    levels = [
        no_data.with_mask(level, _mask(level, image.origin.no_data, pages.get(level.shape[:-1])))
        for level in levels_of(image)
    ]
    return with_levels(image, levels)


def _mask(level: Array, value: float | None, shown: Array | None) -> Array | None:
    """Return which of a level's values are empty, or None if the file marks none."""
    mask = None if value is None else map_pixels(level, partial(no_data.missing, value=value))
    if shown is None:
        return mask
    hidden = np.repeat(shown[..., None] == 0, level.shape[-1], axis=-1)
    return hidden if mask is None else mask | hidden
