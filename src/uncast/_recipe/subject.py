"""What a recipe measures in one image: a level of its pixels, with the marks on that grid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from uncast._chart.grid import Chart
from uncast._color.arrays import Array
from uncast._color.picture import Frame, Picture, marks_in
from uncast._correction.checks import picture_for
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile, levels_of, picture_of
from uncast._recipe.flat_field import on_image
from uncast._recipe.levels import level_to_measure, size_of
from uncast._recipe.marks import Marks, NothingMarkedError
from uncast._recipe.raster import Raster, only_frames, rasterized
from uncast._recipe.turning import turned_marks

if TYPE_CHECKING:
    from uncast._recipe.value import Recipe


@dataclass(frozen=True, eq=False)
class Subject:
    """The measured pixels of an image or of some of its frames, and labels that fit them."""

    image: ImageFile
    picture: Picture  # after any flat field
    mask: Array | None = None
    labels: Array | None = None  # of segments or patches, ticked or not
    hold: Array | None = None
    near: Chart | None = None  # where the last image had its chart, which is tried first

    @classmethod
    def of(cls, recipe: Recipe, image: ImageFile, picture: Picture | None = None) -> Subject:
        """Prepare an image for a fit. ``picture`` saves working out `measured_picture` again.

        For one fit of a stack, only the frames that were drawn on are kept.
        """
        picture = picture or measured_picture(recipe, image)
        placed, stack = placed_marks(facing(recipe, image)), picture.stack_shape
        rasters = {name: _raster(marks, name, picture) for name, marks in placed.items()}
        drawn = {name: raster for name, raster in rasters.items() if raster}
        if recipe._follows_frames(stack):
            labels = {name: _for_each_frame(x, stack) for name, x in drawn.items()}
        else:
            frames = next((raster.frames for raster in drawn.values() if raster.frames), ())
            labels = {name: raster.on_frames(frames, stack) for name, raster in drawn.items()}
            masked = None if picture.masked is None else only_frames(picture.masked, frames)
            picture = replace(picture, array=only_frames(picture.array, frames), masked=masked)
        checked = {name: picture.check_marks(each, name) for name, each in labels.items()}
        return cls(image, picture, checked.get("mask"), checked.get("marks"), checked.get("hold"))

    def frame(self, index: Frame) -> Subject:
        """Return one frame; with ``()``, the whole."""
        if not index:
            return self
        mask, labels, hold = (marks_in(each, index) for each in (self.mask, self.labels, self.hold))
        return Subject(self.image, self.picture.frame(index), mask, labels, hold)


def placed_marks(recipe: Recipe) -> dict[str, Marks]:
    """Return by name the marks whose place matters. A chart that is searched for has none."""
    marks = None if recipe.chart else recipe.marks
    named = {"marks": marks, "mask": recipe.mask, "hold": recipe.hold}
    return {name: each for name, each in named.items() if each}


def facing(recipe: Recipe, image: ImageFile) -> Recipe:
    """Return the recipe with its marks turned as the image is."""
    mask, marks, hold = (
        each and turned_marks(each, image.origin.orientation)
        for each in (recipe.mask, recipe.marks, recipe.hold)
    )
    return replace(recipe, mask=mask, marks=marks, hold=hold)


def measured_picture(recipe: Recipe, image: ImageFile) -> Picture:
    """Return the level that the recipe measures, after its flat field."""
    placed, black_level = placed_marks(facing(recipe, image)), recipe.pixels.black_level_of(image)
    for name, marks in placed.items():
        _check_size(marks, name, image)
    level = level_to_measure(levels_of(image), placed.values())
    flat_field = flat_field_for(recipe, image)
    if flat_field is None:
        return picture_of(replace(image, pixels=level), black_level=black_level)
    described = image.stated_encoding, black_level, image.white_level
    picture = picture_for(flat_field._codec, level, -1, *described)
    return replace(picture, array=flat_field._apply(replace(picture, masked=None)))


def flat_field_for(recipe: Recipe, image: ImageFile) -> Correction | None:
    """Return the recipe's flat field as it lies on this image."""
    black_level = recipe.pixels.black_level_of(image)
    return recipe.flat_field and on_image(recipe.flat_field, image, black_level)


def labels_for_each_frame(marks: Marks, name: str, image: ImageFile, picture: Picture) -> Array:
    """Return marks as labels on a picture of the image: one plane, or one for every frame."""
    marks = turned_marks(marks, image.origin.orientation)
    _check_size(marks, name, image)
    raster = _raster(marks, name, picture)
    if raster is None:
        raise NothingMarkedError("Nothing is marked yet. Mark at least one region.")
    return _for_each_frame(raster, picture.stack_shape)


def _check_size(marks: Marks, name: str, image: ImageFile) -> None:
    """Refuse an image on which the marks would not lie where they were put."""
    if marks.size and tuple(marks.size) != (size := size_of(image.pixels)):
        what = {"mask": "The mask was", "hold": "The held region was"}.get(name, f"The {name} were")
        raise ValueError(
            f"{what} made on an image of {marks.size[1]} x {marks.size[0]} pixels, but "
            f"{image.path or 'this one'} has {size[1]} x {size[0]}. Use images of one size."
        )


def _raster(marks: Marks, name: str, picture: Picture) -> Raster | None:
    """Draw the marks. Those from some frames of a stack hold for any single picture."""
    raster, stack = rasterized(marks, picture.size), picture.stack_shape
    if raster is None or not raster.frames:
        return raster
    if not stack:
        return Raster((), raster.labels.max(axis=0))
    for frame in raster.frames:
        if len(frame) != len(stack) or np.any(np.greater_equal(frame, stack)):
            raise ValueError(
                f"This stack has no frame {', '.join(map(str, frame))}, where the recipe's {name} "
                "should lie. Use stacks of one length."
            )
    return raster


def _for_each_frame(raster: Raster, stack: tuple[int, ...]) -> Array:
    """Spread what was drawn on a few frames over all. Labels of another stack are left to fail."""
    is_other_stack = not raster.frames and raster.labels.shape[:-2] not in ((), stack)
    return raster.labels if is_other_stack else raster.for_each_frame(stack)
