"""Several lights: one for each marked segment, or found without marks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from uncast import _segments
from uncast._balance.common import recorded
from uncast._color.arrays import Array
from uncast._correction.value import Correction
from uncast._methods import Option
from uncast._recipe.families.family import Family
from uncast._recipe.fitted import Fit
from uncast._recipe.levels import size_of
from uncast._recipe.marks import Marks
from uncast._recipe.raster import on_grid

if TYPE_CHECKING:
    from uncast._recipe.subject import Subject
    from uncast._recipe.value import Recipe

_QUICK_RESOLUTION = 256


class Segments(Family):
    title = "Segments"
    command = "balance --segments"
    methods = _segments.METHODS
    result_word = "balanced"

    def offered_options(self, recipe: Recipe) -> dict[str, Option]:
        options = super().offered_options(recipe)
        return {k: v for k, v in options.items() if recipe.marks or k != "inside_only"}

    def fit(self, recipe: Recipe, subject: Subject, *, quick: bool = False) -> Fit:
        labels, options = subject.labels, dict(recipe.options)
        if labels is not None and recipe.marks:
            labels = _ticked(labels, recipe.marks)
            options |= _by_segment(recipe.marks, subject)
        is_rough = quick and labels is not None
        side = _QUICK_RESOLUTION if is_rough else _segments.RESOLUTION
        lights: dict[int, np.ndarray] = {}

        def measure() -> Correction:
            correction, found = _segments.fit_with_lights(
                subject.picture, labels, recipe.method, subject.mask, options, side
            )
            lights.update(found)
            return correction

        return Fit({(): recorded(measure)}, segment_lights=lights, is_rough=is_rough)


def _ticked(labels: Array, marks: Marks) -> Array:
    """Return the labels without the segments that are not ticked."""
    for number in marks.unticked:
        labels = labels * (labels != number)
    if marks.unticked and not labels.any():
        raise ValueError("No segment is ticked. Tick at least one.")
    return labels


def _by_segment(marks: Marks, subject: Subject) -> dict[str, dict[int, Any]]:
    """Return each segment's picked grey and trim, as `fit_segments` takes them."""
    sizes = size_of(subject.image.pixels), subject.picture.size
    grays = {
        point.number: tuple(map(round, on_grid(point.vertices[0], *sizes).tolist()))
        for point in marks.grays
    }
    trims = {mark.number: trim for mark in marks.entries if (trim := mark.trim.keywords())}
    said: dict[str, dict[int, Any]] = {"grays": grays, "trims": trims}
    return {name: each for name, each in said.items() if each}


FAMILY = Segments()
