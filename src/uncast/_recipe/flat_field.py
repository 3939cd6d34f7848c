"""A recipe's flat field: how it is fitted, and how it lies on each image."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uncast._balance.flat_field import fit_flat_field
from uncast._color.codec import Codec
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile
from uncast._files.model.sensor_frame import for_image
from uncast._recipe.pixel_values import PixelValues


def flat_field_from(
    blanks: Sequence[ImageFile],
    darks: Sequence[ImageFile],
    pixels: PixelValues,
    image_dtype: np.dtype | None,
    smoothing: float | None = None,
) -> Correction:
    """Fit a flat field for images of a dtype. ``pixels`` is what was said of their values."""
    blank, black_level = blanks[0], None
    if image_dtype in (None, blank.pixels.dtype):
        blank, black_level = pixels.laid_over(blank), pixels.black_level_of(blank)
    elif blank.pixels.dtype.kind == "f" and not blank.stated_encoding:
        blank = replace(blank, encoding="linear")  # no photo of this camera, but a map of its light
    elif pixels.overrules_encoding:
        blank = replace(blank, encoding=pixels.encoding or blank.encoding)
    chosen: dict[str, Any] = {} if smoothing is None else {"smoothing": smoothing}
    files = [blank, *blanks[1:]]
    return fit_flat_field(files, dark=list(darks) or None, black_level=black_level, **chosen)


def on_image(flat_field: Correction, image: ImageFile, black_level: float | None) -> Correction:
    """Return a flat field turned as the image is, and made out for its kind of values.

    An image of the blank's dtype that states nothing is taken to be stored as the blank is.
    """
    flat_field, made_for = for_image(flat_field, image), flat_field._codec
    is_alike = image.pixels.dtype.name == made_for.dtype.name
    if is_alike and not image.stated_encoding:
        return flat_field
    codec = Codec.of(image.pixels.dtype, image.encoding, black_level, image.white_level)
    if is_alike and codec.encoding.balanced == made_for.encoding.balanced:
        return flat_field
    # Gains on linear light hold under any curve, and those of a grey blank under any primaries.
    is_gray = flat_field.illuminant is None
    if is_gray or np.allclose(codec.encoding.to_xyz, made_for.encoding.to_xyz):
        return replace(flat_field, _codec=codec)
    return flat_field
