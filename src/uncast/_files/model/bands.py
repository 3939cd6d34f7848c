"""Which of a file's bands are red, green and blue."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral

import numpy as np

from uncast._color.arrays import Array
from uncast._files.catalog import UnreadableError
from uncast._files.model.image_file import ImageFile, levels_of, with_levels
from uncast._files.model.origin import Bands
from uncast._files.model.pixelwise import map_pixels

IN_ORDER = (0, 1, 2)
# As a band's display colour, 0xRRGGBB.
_PRIMARIES = (0xFF0000, 0x00FF00, 0x0000FF)
_WORDS = {"red": 0, "r": 0, "green": 1, "g": 1, "blue": 2, "b": 2}
# Words that make a band something other than a plain colour, as in "red edge".
_OTHER_LIGHT = {"edge", "far", "infra", "infrared", "near", "nir", "ir", "uv", "coastal"}


def stated(names: Sequence[str], colors: Sequence[int | None] = ()) -> tuple[int, ...] | None:
    """Return the bands that a file means as red, green and blue, or None if it has no such.

    Names decide first. Display colours count only for three bands, as dyes have them too.
    Three bands are taken in order unless a name says otherwise.
    """
    words = [set(re.findall("[a-z]+", name.lower())) for name in names]
    meanings = list(map(_color_named, words))
    if all(meanings.count(color) == 1 for color in IN_ORDER):
        return tuple(map(meanings.index, IN_ORDER))
    if len(names) != 3 or any(found & _OTHER_LIGHT for found in words):
        return None
    chosen: tuple[int, ...] = IN_ORDER
    if set(colors) == set(_PRIMARIES):
        chosen = tuple(map(colors.index, _PRIMARIES))
    agrees = all(meanings[band] in (None, color) for color, band in enumerate(chosen))
    return chosen if agrees else None


def _color_named(words: set[str]) -> int | None:
    """Return 0, 1 or 2 if a name's words mean red, green or blue and nothing else."""
    colors = {_WORDS[word] for word in words & set(_WORDS)}
    return colors.pop() if len(colors) == 1 and not words & _OTHER_LIGHT else None


def requested(request: Sequence[int | str], names: Sequence[str]) -> tuple[int, ...]:
    """Return the numbers of the bands that a user asked for by number or by name."""
    numbers = {name.lower(): number for number, name in enumerate(names) if name}
    numbers = {str(number): number for number in range(len(names))} | numbers
    chosen = [
        int(band) if isinstance(band, Integral) else numbers.get(str(band).strip().lower(), -1)
        for band in request
    ]
    if len(chosen) != 3 or len(set(chosen) & set(range(len(names)))) != 3:
        listed = ", ".join(f"{number} {name}".strip() for number, name in enumerate(names))
        raise UnreadableError(
            f"bands must be three different ones, for red, green and blue, not {list(request)}. "
            f"It has: {listed or 'one grey band'}."
        )
    return tuple(chosen)


def split(image: ImageFile, chosen: tuple[int, ...]) -> ImageFile:
    """Keep the chosen bands as the pixels, and all of them for `joined`."""
    if chosen == tuple(range(image.pixels.shape[-1])):
        return image
    bands, pick = Bands(chosen, levels_of(image)), partial(np.take, indices=chosen, axis=-1)
    image = with_levels(image, [map_pixels(level, pick) for level in bands.levels])
    return replace(image, origin=replace(image.origin, bands=bands))


def joined(image: ImageFile) -> list[Array]:
    """Return each level with all of the file's bands, in the file's order."""
    bands = image.origin.bands
    if not bands:
        return list(levels_of(image))
    levels = []
    for colors, stored in zip(levels_of(image), bands.levels, strict=False):
        planes = [
            colors[..., bands.chosen.index(band)] if band in bands.chosen else stored[..., band]
            for band in range(stored.shape[-1])
        ]
        levels.append(np.stack(planes, axis=-1))
    return levels
