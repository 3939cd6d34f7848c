"""Several files that are measured as one stack: blanks, dark frames, or views of one slide."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from uncast._batch.headers import header_of
from uncast._color.arrays import centers, take
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile, picture_of
from uncast._files.model.sensor_frame import pixels_turned_to
from uncast._recipe.flat_field import flat_field_from
from uncast._recipe.opening import open_file, open_frame
from uncast._recipe.value import Recipe
from uncast._warnings import warn

_MOST_PIXELS = 500_000_000  # of all the files together
_SIDE_TO_MEASURE = 2048


def read_stack(
    paths: Sequence[Path], recipe: Recipe, max_pixels: int | None, *, may_reduce: bool = False
) -> ImageFile:
    """Return the files' frames as one image, using fewer files if all would not fit in memory."""
    first = open_file(recipe, paths[0], max_pixels)
    if len(paths) == 1:
        return first
    picture = picture_of(first)
    grid = picture.grid(_SIDE_TO_MEASURE if may_reduce else max(picture.size))
    frames = list(np.ndindex(picture.stack_shape))
    paths = _within_memory(paths, len(frames) * len(grid[0]) * len(grid[1]))
    shape = (len(paths), len(frames), *map(len, grid), first.pixels.shape[-1])
    stack = np.empty(shape, first.pixels.dtype)
    for part, path in zip(stack, paths, strict=True):
        image = first if path == first.path else open_file(recipe, path, max_pixels)
        image = replace(image, pixels=pixels_turned_to(image, first.origin.orientation))
        if _form(image) != _form(first):
            raise ValueError(
                f"{path} is {_form(image)}, but {first.path} is {_form(first)}. "
                "Only files that are alike can be measured together."
            )
        part[:] = [take(image.pixels, frame, *grid) for frame in frames]
    return replace(first, pixels=stack.reshape(-1, *shape[2:]), pyramid=(), others=())


def flat_field_of(
    blanks: Sequence[Path],
    darks: Sequence[Path],
    image: Path | None,
    smoothing: float | None,
    recipe: Recipe,
    max_pixels: int | None,
) -> Correction:
    """Fit the flat field of a run, of whose inputs ``image`` is one."""

    def frames(paths: Sequence[Path]) -> list[ImageFile]:
        opened = [open_frame(recipe, path, max_pixels) for path in paths[:1]]
        chosen = _within_memory(paths, opened[0].pixels.size // 3) if opened else []
        return [opened[0] if x == paths[0] else open_frame(recipe, x, max_pixels) for x in chosen]

    header = header_of(image)
    dtype = header.pixels.dtype if header else None
    return flat_field_from(frames(blanks), frames(darks), recipe.pixels, dtype, smoothing)


def _within_memory(paths: Sequence[Path], pixels_each: int) -> Sequence[Path]:
    """Return all the files, or as many as fit in memory."""
    most = max(1, _MOST_PIXELS // max(pixels_each, 1))
    if len(paths) <= most:
        return paths
    warn(f"To save memory, only {most} of the {len(paths)} files were used, evenly spread.")
    return [paths[index] for index in centers(len(paths), most)]


def _form(image: ImageFile) -> str:
    return f"{' x '.join(map(str, image.pixels.shape))} {image.pixels.dtype} in {image.encoding}"
