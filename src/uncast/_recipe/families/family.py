"""What every family of corrections offers, and what most of them do alike."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

from uncast._balance import time_lapse
from uncast._color.picture import Frame, Picture
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile
from uncast._methods import Option, choose, options_of
from uncast._recipe.fitted import NONE, Fit
from uncast._recipe.subject import Subject, placed_marks

if TYPE_CHECKING:
    from uncast._recipe.value import Recipe

# Is told how many frames are done, and of how many.
Progress = Callable[[int, int], object]


class Family(ABC):
    """One kind of correction. Only ``title``, ``methods`` and `fit` need to be given."""

    title: ClassVar[str]
    methods: ClassVar[Mapping[str, Callable[..., object]]]
    command: ClassVar[str] = ""  # what runs it in the shell
    result_word: ClassVar[str] = "corrected"  # ends the name of a new layer
    shared_options: ClassVar[Mapping[str, Option]] = {}  # those that every method takes

    @abstractmethod
    def fit(self, recipe: Recipe, subject: Subject, *, quick: bool = False) -> Fit:
        """Return one correction for the subject. A ``quick`` one may be rough."""

    def check(self, recipe: Recipe) -> None:
        """Raise a ValueError or a TypeError if no image could be fitted by this recipe."""
        choose(self.methods, recipe.method, recipe.options)

    def offered_options(self, recipe: Recipe) -> dict[str, Option]:
        """Return the options that have an effect with the recipe's method and marks."""
        return {**options_of(self.methods[recipe.method]), **self.shared_options}

    def given(self, recipe: Recipe, image: ImageFile) -> Correction | None:
        """Return the correction if it needs no pixel to be measured."""
        return None

    def portable(self, recipe: Recipe, image: ImageFile) -> Recipe:
        """Return the recipe that gives the same on this image, and suits the most others."""
        return recipe

    def without_places(self, recipe: Recipe) -> Recipe:
        """Return the recipe for images of other views, or say why its marks allow none."""
        if placed_marks(recipe):
            raise ValueError("These marks fit only this view. Use the same marks on every file.")
        return recipe

    def fit_quickly_at(self, recipe: Recipe, subject: Subject, frame: Frame) -> Fit:
        """Return a first look at one frame of a stack."""
        found = self.fit(recipe, subject.frame(frame), quick=True)
        return Fit({frame: found.measured_at(())}, is_rough=True)

    def fit_frames(
        self, recipe: Recipe, subject: Subject, progress: Progress | None
    ) -> dict[Frame, Correction]:
        """Return a correction for each frame of a stack."""

        def fit_frame(_: Picture, frame: Frame) -> Correction:
            return self.fit(recipe, subject.frame(frame)).measured_at(())

        return time_lapse.fit_frames(
            subject.picture,
            None if recipe.method == NONE and recipe.hold else fit_frame,
            smooth=recipe.smooth,
            hold=subject.hold,
            progress=progress,
        )

    def needs_neighbors(self, correction: Correction) -> bool:
        """Say whether a file of a series would be fitted better through those beside it."""
        return False

    def through_neighbors(
        self,
        recipe: Recipe,
        corrections: Sequence[Correction],
        subject_at: Callable[[int], Subject],
    ) -> list[Correction]:
        """Return a series' corrections, with those that need their neighbours fitted again."""
        return list(corrections)

    def notes(
        self, recipe: Recipe, image: ImageFile, corrections: Sequence[Correction]
    ) -> list[str]:
        """Say what a user could not tell from "done": that nothing changed, or what was assumed."""
        return []
