"""Several files that are measured as one stack: blanks, dark frames, or views of one slide."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from uncast._batch.recipe import Recipe
from uncast._color.arrays import centers, take
from uncast._files.model.image_file import ImageFile, picture_of
from uncast._warnings import warn

_MOST_PIXELS = 500_000_000  # of all the files together
_SIDE_TO_MEASURE = 2048


def read_stack(
    paths: Sequence[Path], recipe: Recipe, max_pixels: int | None, *, may_reduce: bool = False
) -> ImageFile:
    """Return the files' frames as one image, using fewer files if all would not fit in memory."""
    first = recipe.open(paths[0], max_pixels)
    if len(paths) == 1:
        return first
    picture = picture_of(first)
    grid = picture.grid(_SIDE_TO_MEASURE if may_reduce else max(picture.size))
    frames = list(np.ndindex(picture.stack_shape))
    most = max(1, _MOST_PIXELS // (len(frames) * len(grid[0]) * len(grid[1])))
    if len(paths) > most:
        warn(f"To save memory, only {most} of the {len(paths)} files were used, evenly spread.")
        paths = [paths[index] for index in centers(len(paths), most)]
    shape = (len(paths), len(frames), *map(len, grid), first.pixels.shape[-1])
    stack = np.empty(shape, first.pixels.dtype)
    for part, path in zip(stack, paths, strict=True):
        image = first if path == first.path else recipe.open(path, max_pixels)
        if _form(image) != _form(first):
            raise ValueError(
                f"{path} is {_form(image)}, but {first.path} is {_form(first)}. "
                "Only files that are alike can be measured together."
            )
        part[:] = [take(image.pixels, frame, *grid) for frame in frames]
    return replace(first, pixels=stack.reshape(-1, *shape[2:]), pyramid=(), others=())


def _form(image: ImageFile) -> str:
    return f"{' x '.join(map(str, image.pixels.shape))} {image.pixels.dtype} in {image.encoding}"
