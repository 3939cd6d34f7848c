"""The pixels for a format that holds one picture of limited size."""

import numpy as np

from uncast._files.model.image_file import ImageFile


def one_frame(image: ImageFile, name: str, *, has_alpha: bool, longest_side: int) -> np.ndarray:
    """Return (row, column, channel) pixels in memory, or say why the format ``name`` cannot."""
    pixels = image.pixels
    if np.prod(pixels.shape[:-3]) > 1:
        raise ValueError(f"{name} cannot hold a stack of shape {pixels.shape}. Write a TIFF.")
    if max(pixels.shape[-3:-1]) > longest_side:
        raise ValueError(f"{name} holds at most {longest_side} pixels a side. Write a TIFF.")
    pixels = np.asarray(pixels).reshape(pixels.shape[-3:])[..., : 4 if has_alpha else 3]
    return np.ascontiguousarray(pixels, pixels.dtype.name)
