"""Agreement with a reference image."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from uncast import _match
from uncast._balance import time_lapse
from uncast._balance.matching import fit_series
from uncast._color.picture import Frame
from uncast._correction.value import Correction
from uncast._recipe.families.family import Family, Progress
from uncast._recipe.fitted import Fit
from uncast._recipe.marks import NothingMarkedError

if TYPE_CHECKING:
    from uncast._recipe.subject import Subject
    from uncast._recipe.value import Recipe


class Match(Family):
    title = "Match"
    command = "match"
    methods = _match.METHODS
    result_word = "matched"

    def fit(self, recipe: Recipe, subject: Subject, *, quick: bool = False) -> Fit:
        if recipe.reference_image is None:
            raise NothingMarkedError("There is no reference yet. Choose the image to match.")
        arguments = recipe.reference_image, recipe.method, subject.mask, recipe.options
        return Fit({(): _match.fit(subject.picture, *arguments)})

    def fit_quickly_at(self, recipe: Recipe, subject: Subject, frame: Frame) -> Fit:
        recipe = replace(recipe, reference_image=_reference_for_stack(recipe, subject))
        return super().fit_quickly_at(recipe, subject, frame)

    def fit_frames(
        self, recipe: Recipe, subject: Subject, progress: Progress | None
    ) -> dict[Frame, Correction]:
        reference = _reference_for_stack(recipe, subject)
        corrections = fit_series(
            subject.picture, reference, recipe.method, subject.mask, recipe.options
        )
        return time_lapse.smoothed(corrections, recipe.smooth) if recipe.smooth else corrections

    def needs_neighbors(self, correction: Correction) -> bool:
        return correction.match_report is not None and correction.match_report.nothing_shared

    def through_neighbors(
        self,
        recipe: Recipe,
        corrections: Sequence[Correction],
        subject_at: Callable[[int], Subject],
    ) -> list[Correction]:
        latest = lru_cache(maxsize=1)(subject_at)  # its picture and its mask are asked for in turn
        return _match.through_neighbors(
            corrections,
            lambda index: latest(index).picture,
            recipe.method,
            lambda index: latest(index).mask,
            recipe.options,
        )


def _reference_for_stack(recipe: Recipe, subject: Subject) -> _match.Reference:
    """Return the recipe's reference, or without one the stack's first frame."""
    if recipe.reference_image:
        return recipe.reference_image
    first = subject.frame((0,) * len(subject.picture.stack_shape))
    return _match.Reference.of(first.picture, first.mask, "the first frame")


FAMILY = Match()
