"""EXIF's eight orientations: turning pixels, and a correction's grids, from one to another."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from uncast._color.arrays import Array
from uncast._color.transform import Transform

if TYPE_CHECKING:
    from uncast._correction.value import Correction

# To stand a frame upright, its sides are swapped first, if at all.
UPRIGHT = 1
SWAPS_SIDES, _REVERSES_ROWS, _REVERSES_COLUMNS = (5, 6, 7, 8), (3, 4, 7, 8), (2, 3, 6, 7)

# A folder run turns one large field for many files.
_turned_transforms: WeakKeyDictionary[Transform, dict[tuple[int, int], Transform]]
_turned_transforms = WeakKeyDictionary()


def flipped(pixels: Array, orientation: int, row_axis: int = 0) -> Array:
    """Reverse the rows and columns that an orientation reverses."""
    rows = slice(None, None, -1 if orientation in _REVERSES_ROWS else 1)
    columns = slice(None, None, -1 if orientation in _REVERSES_COLUMNS else 1)
    return pixels[(slice(None),) * row_axis + (rows, columns)]


def turned(pixels: Array, start: int, end: int, row_axis: int = 0) -> Array:
    """Return a view of a frame that was stood upright by ``start``, as ``end`` would stand it."""
    pixels = flipped(pixels, start, row_axis)
    if (start in SWAPS_SIDES) != (end in SWAPS_SIDES):
        pixels = pixels.swapaxes(row_axis, row_axis + 1)
    return flipped(pixels, end, row_axis)


def turned_correction(correction: Correction, orientation: int | None) -> Correction:
    """Return a correction that belongs to a sensor, for a file of this orientation."""
    start, old = correction._sensor_orientation, correction._transform
    if not start or not orientation or start == orientation:
        return correction
    known = _turned_transforms.setdefault(old, {})
    if (start, orientation) not in known:
        dark, field = (
            None if grid is None else np.ascontiguousarray(turned(grid, start, orientation))
            for grid in (old.dark, old.field)
        )
        known[start, orientation] = replace(old, dark=dark, field=field)
    transform = known[start, orientation]
    return replace(correction, _transform=transform, _sensor_orientation=orientation)
