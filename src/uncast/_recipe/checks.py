"""What can be found wrong with a recipe before it meets an image."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict
from numbers import Real
from typing import TYPE_CHECKING

from uncast._color.codec import Codec
from uncast._color.transform import Transform
from uncast._correction.value import Correction
from uncast._methods import unknown
from uncast._recipe.families import family_named
from uncast._recipe.marks import Trim
from uncast._recipe.pixel_values import PixelValues
from uncast._terms import term

if TYPE_CHECKING:
    from uncast._recipe.value import Recipe

_IF_MISSING = ("raise", "nearest")
_ANY_WHITE = 1e30  # with no white level given, any black level will do


def as_trim(trim: object) -> Trim:
    """Return the trim for a dict of `Correction.adjust`'s keywords."""
    if isinstance(trim, Trim):
        return trim
    if not isinstance(trim, Mapping):
        raise TypeError(f"trim must be a dict, such as {{'exposure': 0.5}}, not {trim!r}.")
    for name in trim.keys() - asdict(Trim()):
        raise unknown("trim", name, asdict(Trim()))
    return Trim(**trim)


def check(recipe: Recipe) -> None:
    """Raise a ValueError or a TypeError that names the first fault."""
    family_named(recipe.family).check(recipe)
    if not (isinstance(recipe.smooth, Real) and 0 <= recipe.smooth < math.inf):
        raise ValueError(f"{term('smooth')} takes a number of frames, not {recipe.smooth!r}.")
    if recipe.if_missing not in _IF_MISSING:
        raise unknown("if_missing", recipe.if_missing, _IF_MISSING)
    if recipe.chart and recipe.family != "patches":
        raise ValueError('Only the family "patches" searches for a chart. Name that family.')
    check_pixels(recipe.pixels)
    if recipe.trim.keywords():
        Correction(Transform(), Codec.of(float), "").adjust(**recipe.trim.keywords())


def check_pixels(pixels: PixelValues) -> None:
    """Refuse an unknown encoding, and levels that no image could have."""
    white = _ANY_WHITE if pixels.white_level is None else pixels.white_level
    Codec.of(float, pixels.encoding or "srgb", pixels.black_level, white)
