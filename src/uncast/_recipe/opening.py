"""Files and arrays as a recipe sees them: with its word on their values laid over their own."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uncast._color.arrays import as_array, mask_of
from uncast._color.picture import channels_last
from uncast._files.catalog import RawMode
from uncast._files.model.image_file import ImageFile, require_color
from uncast._files.reading import raw_mode_for, read

if TYPE_CHECKING:
    from uncast._recipe.value import Recipe


def open_frame(
    recipe: Recipe, path: Path, max_pixels: int | None = None, *, overruled: bool = False
) -> ImageFile:
    """Read a file as it states itself. It is ``overruled`` if the caller will name its encoding."""
    raw: RawMode = raw_mode_for(recipe.correction) if recipe.correction else "camera"
    if overruled or recipe.pixels.overrules_encoding:
        raw = "daylight"  # an encoding that is given by name cannot describe a camera's own RGB
    return read(path, lazy="auto", max_pixels=max_pixels, raw=raw, bands=recipe.pixels.bands)


def open_file(recipe: Recipe, path: Path, max_pixels: int | None = None) -> ImageFile:
    """Read a colour image, with the recipe's word on its values."""
    return as_image_file(recipe, open_frame(recipe, path, max_pixels))


def is_file(image: object) -> bool:
    return isinstance(image, str | os.PathLike | ImageFile)


def as_image_file(
    recipe: Recipe, image: Any, channel_axis: int = -1, *, overruled: bool = False
) -> ImageFile:
    """Return a path, a file or an array as a colour image, with the recipe's word on its values."""
    if isinstance(image, str | os.PathLike):
        image = open_frame(recipe, Path(image), overruled=overruled)
    if not isinstance(image, ImageFile):
        array = as_array(image) if mask_of(image) is None else image
        image = ImageFile(channels_last(array, channel_axis))
    require_color(image)
    return recipe.pixels.laid_over(image)
