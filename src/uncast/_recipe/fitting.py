"""From a recipe and an image to the corrections, in the same way for every front end."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from uncast._chart.grid import Chart
from uncast._color.picture import Frame, Picture
from uncast._files.model.image_file import ImageFile
from uncast._recipe.families import family_named
from uncast._recipe.families.family import Progress
from uncast._recipe.fitted import Fit
from uncast._recipe.marks import NothingMarkedError
from uncast._recipe.subject import Subject, facing, flat_field_for
from uncast._warnings import warn

if TYPE_CHECKING:
    from uncast._recipe.value import Recipe


def fit(
    recipe: Recipe,
    image: ImageFile,
    *,
    picture: Picture | None = None,
    progress: Progress | None = None,
    quick_at: Frame | None = None,
    near: Chart | None = None,
) -> Fit:
    """Measure an image whose pixel values are already described.

    ``picture`` is its `measured_picture`, if that is at hand. ``quick_at`` asks only for what a
    first look at that frame needs. A search for a chart starts ``near`` an earlier one.
    """
    family, flat_field = family_named(recipe.family), flat_field_for(recipe, image)
    if given := family.given(recipe, image):
        return Fit({(): given}, flat_field)
    recipe = facing(recipe, image)
    subject = replace(Subject.of(recipe, image, picture), near=near)
    try:
        if not recipe._follows_frames(image.pixels.shape[:-3]):
            if recipe.smooth or recipe.hold:
                warn("It is not a stack, so there was nothing to smooth or to hold.")
            found = family.fit(recipe, subject, quick=quick_at is not None)
        elif quick_at is not None and not recipe.hold and not recipe.chart:
            found = family.fit_quickly_at(recipe, subject, quick_at)
        else:
            found = Fit(family.fit_frames(recipe, subject, progress))
    except NothingMarkedError:
        if flat_field is None:
            raise
        return Fit({(): flat_field})
    return replace(found, flat_field=flat_field)
