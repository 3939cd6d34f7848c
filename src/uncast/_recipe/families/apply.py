"""A correction that was fitted before, used as it is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from uncast._color.encoding import SRGB, as_encoding
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile
from uncast._recipe.families.family import Family
from uncast._recipe.fitted import Fit
from uncast._terms import term
from uncast._warnings import warn

if TYPE_CHECKING:
    from uncast._recipe.subject import Subject
    from uncast._recipe.value import Recipe


def _auto() -> None:
    """The correction that the recipe holds."""


class Apply(Family):
    title = "Saved correction"
    methods = {"auto": _auto}  # noqa: RUF012

    def check(self, recipe: Recipe) -> None:
        super().check(recipe)
        if recipe.correction is None:
            raise ValueError("The recipe has no correction to apply. Choose another family.")

    def given(self, recipe: Recipe, image: ImageFile) -> Correction | None:
        return recipe.correction

    def fit(self, recipe: Recipe, subject: Subject, *, quick: bool = False) -> Fit:
        self.check(recipe)
        assert recipe.correction
        return Fit({(): recipe.correction})

    def notes(
        self, recipe: Recipe, image: ImageFile, corrections: Sequence[Correction]
    ) -> list[str]:
        correction = corrections[0]
        encoding = as_encoding(correction.encoding)
        if image.stated_encoding or encoding == SRGB:
            return []
        said = f"No encoding is stated, so the correction's own was assumed: {encoding}."
        was_deeper = image.pixels.dtype.itemsize == 1 < correction._codec.dtype.itemsize
        if encoding.is_linear and was_deeper:
            srgb = term("encoding", "srgb")
            warn(f"{said} That is rare for 8 bits; for an ordinary photo, give {srgb}.")
            return []
        return [f"{said} If that is wrong, give {term('encoding')}."]


FAMILY = Apply()
