"""One light: estimated, picked, typed, or taken from the camera."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from uncast import _illuminant
from uncast._balance.common import recorded
from uncast._color.codec import Codec
from uncast._color.transform import Transform
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile, picture_of
from uncast._illuminant.typed import fit_temperature
from uncast._recipe.families.family import Family
from uncast._recipe.families.other_lights import AS_SHOT, OTHER_METHODS, PICKED_GRAY, TEMPERATURE
from uncast._recipe.fitted import NONE, Fit
from uncast._recipe.marks import NothingMarkedError
from uncast._recipe.subject import Subject, flat_field_for
from uncast._terms import term

if TYPE_CHECKING:
    from uncast._recipe.value import Recipe

_METHODS = ChainMap[str, Any](OTHER_METHODS, _illuminant.METHODS)


class WhiteBalance(Family):
    title = "White balance"
    command = "balance"
    methods = _METHODS
    result_word = "balanced"

    def given(self, recipe: Recipe, image: ImageFile) -> Correction | None:
        if recipe.method == AS_SHOT:
            if image.as_shot is None:
                raise ValueError(
                    "Only a raw file that records its camera's balance can be balanced as shot. "
                    "Choose another method."
                )
            return image.as_shot
        if recipe.method not in (TEMPERATURE, NONE) or recipe.hold:
            return None
        picture = picture_of(image, black_level=recipe.pixels.black_level_of(image))
        flat_field = flat_field_for(recipe, image)
        return self._unmeasured(recipe, flat_field._codec if flat_field else picture.codec)

    def fit(self, recipe: Recipe, subject: Subject, *, quick: bool = False) -> Fit:
        picture, mask, options = subject.picture, subject.mask, dict(recipe.options)

        def measure() -> Correction:
            if recipe.method in (TEMPERATURE, NONE):
                return self._unmeasured(recipe, picture.codec)
            if recipe.method != PICKED_GRAY:
                return _illuminant.fit(picture, recipe.method, mask, options)
            if mask is None:
                raise NothingMarkedError(f"No grey is marked yet. Mark one with {term('mask')}.")
            from uncast import _patches

            return _patches.fit(picture, mask, "neutral", "auto", options, check=not quick)

        return Fit({(): recorded(measure)}, is_rough=quick and recipe.method == PICKED_GRAY)

    def _unmeasured(self, recipe: Recipe, codec: Codec) -> Correction:
        """Return the correction for a typed temperature, or the one that changes nothing."""
        if recipe.method == NONE:
            return Correction(Transform(), codec, NONE)
        default = self.offered_options(recipe)["kelvin"].default
        return fit_temperature(recipe.options.get("kelvin", default), codec)

    def notes(
        self, recipe: Recipe, image: ImageFile, corrections: Sequence[Correction]
    ) -> list[str]:
        if recipe.method != "auto":
            return []
        from uncast._photo import changes_little, looks_right

        if not all(map(changes_little, corrections)):
            return []
        is_sure = all(map(looks_right, corrections))
        reason = "since the colours look right" if is_sure else "but unsure whether it has a cast"
        remedy = f"To correct anyway, give {term('already_right', 0)}."
        return [f"Left nearly unchanged, {reason}. {remedy}"]


FAMILY = WhiteBalance()
