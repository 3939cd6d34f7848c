"""Orientation: applied to the pixels once, then cleared wherever it is stated."""

import re
from dataclasses import replace

import numpy as np

from uncast._color.arrays import Array
from uncast._files.metadata import exif
from uncast._files.model.image_file import ImageFile, levels_of, with_levels
from uncast._files.model.pixelwise import is_stand_in
from uncast._threads import thread_map

# EXIF numbers the eight poses. To stand one upright, the sides are swapped first, if at all.
UPRIGHT = 1
_SWAPS_SIDES, _REVERSES_ROWS, _REVERSES_COLUMNS = (5, 6, 7, 8), (3, 4, 7, 8), (2, 3, 6, 7)
_STRIP_WIDTH = 256
_IN_XMP = re.compile(rb"""(tiff:Orientation(?:=["']|>))([1-8])""")


def flipped(pixels: Array, orientation: int, row_axis: int = 0) -> Array:
    """Reverse the rows and columns that an orientation reverses."""
    rows = slice(None, None, -1 if orientation in _REVERSES_ROWS else 1)
    columns = slice(None, None, -1 if orientation in _REVERSES_COLUMNS else 1)
    return pixels[(slice(None),) * row_axis + (rows, columns)]


def _turned(pixels: Array, orientation: int, row_axis: int) -> Array:
    if orientation in _SWAPS_SIDES:
        pixels = pixels.swapaxes(row_axis, row_axis + 1)
    pixels = flipped(pixels, orientation, row_axis)
    is_photo = isinstance(pixels, np.ndarray) and (row_axis, pixels.ndim) == (0, 3)
    return _in_row_order(pixels) if is_photo and not is_stand_in(pixels) else pixels


def _in_row_order(pixels: np.ndarray) -> np.ndarray:
    """Copy a turned view, which is slow to read. A channel of a strip at a time is quickest."""
    result = np.empty(pixels.shape, pixels.dtype)

    def copy_strip(left: int) -> None:
        for channel in range(pixels.shape[2]):
            strip = np.s_[:, left : left + _STRIP_WIDTH, channel]
            result[strip] = pixels[strip]

    thread_map(copy_strip, range(0, pixels.shape[1], _STRIP_WIDTH))
    return result


def upright(image: ImageFile, orientation: int | None = None) -> ImageFile:
    """Turn the image as its metadata says, or as ``orientation`` overrules."""
    metadata = dict(image.metadata)
    block = (metadata.get("exif") or b"").removeprefix(exif.PREFIX)
    orientation = orientation or exif.orientation_of(block)
    if found := _IN_XMP.search(metadata.get("xmp") or b""):
        metadata["xmp"] = _IN_XMP.sub(rb"\g<1>1", metadata["xmp"])
        orientation = orientation or int(found[2])
    metadata["exif"] = exif.made_upright(block, orientation in _SWAPS_SIDES)
    if orientation in _SWAPS_SIDES and (size := metadata.get("pixel_size")):
        metadata["pixel_size"] = {**size, "X": size["Y"], "Y": size["X"]}
    image = replace(image, metadata=metadata)
    if orientation is None or orientation not in range(2, 9):
        return image
    row_axis = metadata.get("axes", "YX").index("Y")
    return with_levels(image, [_turned(x, orientation, row_axis) for x in levels_of(image)])
