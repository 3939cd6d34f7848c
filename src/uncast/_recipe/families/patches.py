"""Known colours: a chart that is placed or searched for, or patches that are marked one by one."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from uncast import _patches
from uncast._balance.common import recorded
from uncast._balance.known_colors import fit_each_frame
from uncast._chart import catalog, search
from uncast._chart.grid import Chart
from uncast._color.arrays import Array
from uncast._color.picture import Frame
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile
from uncast._methods import Option, unknown
from uncast._patches.references.lookup import NEUTRAL
from uncast._recipe import patch_targets
from uncast._recipe.families.family import Family, Progress
from uncast._recipe.fitted import Fit
from uncast._recipe.marks import NothingMarkedError
from uncast._recipe.subject import Subject
from uncast._warnings import collect_warnings

if TYPE_CHECKING:
    from uncast._recipe.value import Recipe

_MOST_SHIFT = 0.12  # of a patch's pitch; the measured middle then still lies well within it


class Patches(Family):
    title = "Patches"
    command = "calibrate"
    methods = _patches.METHODS
    result_word = "calibrated"
    shared_options = _patches.SHARED

    def check(self, recipe: Recipe) -> None:
        _patches.split_options(recipe.method, recipe.options)
        chart = recipe.chart
        if isinstance(chart, str) and chart != search.ANY and not catalog.has_chart(chart):
            raise unknown("chart", chart, [search.ANY, *catalog.chart_names()])
        if recipe.reference not in ("", NEUTRAL):
            patch_targets.table_named(recipe, recipe.reference)

    def offered_options(self, recipe: Recipe) -> dict[str, Option]:
        unused = patch_targets.unused_options(patch_targets.are_all_gray(recipe))
        return {k: v for k, v in super().offered_options(recipe).items() if k not in unused}

    def fit(self, recipe: Recipe, subject: Subject, *, quick: bool = False) -> Fit:
        found: list[Chart] = []

        def measure() -> Correction:
            patches = patches_in(recipe, subject)
            found.extend([patches] if recipe.chart else [])
            reference, options = patch_targets.arguments(recipe, subject, patches)
            return _patches.fit(
                subject.picture,
                patches,
                reference,
                recipe.method,
                options,
                mask=subject.mask,
                check=not quick,
            )

        correction = _at_full_size(recorded(measure), subject)
        return Fit({(): correction}, chart=found[0] if found else None, is_rough=quick)

    def portable(self, recipe: Recipe, image: ImageFile) -> Recipe:
        """Search for the chart in each image, if in this one that finds it where it is placed."""
        if recipe.chart or not (recipe.marks and recipe.marks.chart):
            return recipe
        if recipe._follows_frames(image.pixels.shape[:-3]):  # one place was chosen for all frames
            return recipe
        with suppress(ValueError), collect_warnings():
            searching = patch_targets.searching(recipe)
            found = patches_in(searching, Subject.of(searching, image))
            if np.array_equal(found.corners, recipe.marks.chart.corners):
                return searching
        return recipe

    def without_places(self, recipe: Recipe) -> Recipe:
        return super().without_places(patch_targets.searching(recipe))

    def fit_frames(
        self, recipe: Recipe, subject: Subject, progress: Progress | None
    ) -> dict[Frame, Correction]:
        if not recipe.chart:
            return super().fit_frames(recipe, subject, progress)
        # The first chart that is found tells the kind, and one kind serves all frames.
        first = patches_in(recipe, subject)
        reference, options = patch_targets.arguments(recipe, subject, first)
        corrections = fit_each_frame(
            subject.picture,
            reference,
            recipe.method,
            options,
            chart=first.name if recipe.chart == search.ANY else recipe.chart,
            mask=subject.mask,
            if_missing=recipe.if_missing,
            smooth=recipe.smooth,
            progress=progress,
        )
        return {frame: _at_full_size(each, subject) for frame, each in corrections.items()}


def patches_in(recipe: Recipe, subject: Subject) -> Chart | Array:
    """Return the chart, found or placed, or else the labels of the marked patches."""
    placed = _placed_chart(recipe, subject)
    if recipe.chart:
        found = search.find(subject.picture, recipe.chart, subject.mask, near=subject.near)
        # Where the chart has not moved, the grid stays exactly as the user left it.
        return placed if placed and _lie_alike(placed, found) else found
    if placed is None and subject.labels is None:
        raise NothingMarkedError("No patch is marked yet. Mark one, or name a chart to find.")
    return placed or subject.labels


def _placed_chart(recipe: Recipe, subject: Subject) -> Chart | None:
    """Return the grid among the marks, on a frame that this image has."""
    chart, stack = recipe.marks.chart if recipe.marks else None, subject.picture.stack_shape
    if chart is None:
        return None
    has_frame = len(chart.frame) == len(stack) and np.less(chart.frame, stack).all()
    return replace(chart, shape=None, frame=chart.frame if has_frame else ())


def _lie_alike(placed: Chart, found: Chart) -> bool:
    """Say whether a grid measures the same patches as the chart that was found."""
    if (placed.name, len(placed.centers)) != (found.name, len(found.centers)):
        return False
    pitch = np.linalg.norm(found.corners[1] - found.corners[0]) / found.columns
    shift = np.linalg.norm(placed.centers - found.centers, axis=1).max()
    return bool(shift < _MOST_SHIFT * pitch) and placed.frame in ((), found.frame)


def _at_full_size(correction: Correction, subject: Subject) -> Correction:
    """State the scale for the image's own pixels, if a smaller level was measured."""
    report, share = correction.report, subject.picture.size[1] / subject.image.pixels.shape[-2]
    if share == 1 or report is None or report.mm_per_pixel is None:
        return correction
    return replace(correction, report=replace(report, mm_per_pixel=report.mm_per_pixel * share))


FAMILY = Patches()
