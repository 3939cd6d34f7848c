"""Orientation: applied to the pixels once, then cleared wherever it is stated."""

import re
from dataclasses import replace

import numpy as np

from uncast._color.arrays import Array
from uncast._files.metadata import exif
from uncast._files.model.image_file import ImageFile, levels_of, with_levels
from uncast._files.model.pixelwise import is_stand_in
from uncast._files.model.turning import SWAPS_SIDES, UPRIGHT, turned
from uncast._threads import thread_map

_STRIP_WIDTH = 256
_IN_XMP = re.compile(rb"""(tiff:Orientation(?:=["']|>))([1-8])""")


def _turned(pixels: Array, orientation: int, row_axis: int) -> Array:
    """Stand one level upright."""
    pixels = turned(pixels, UPRIGHT, orientation, row_axis)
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
    metadata["exif"] = exif.made_upright(block, orientation in SWAPS_SIDES)
    if orientation in SWAPS_SIDES and (size := metadata.get("pixel_size")):
        metadata["pixel_size"] = {**size, "X": size["Y"], "Y": size["X"]}
    image = replace(image, metadata=metadata)
    if orientation is None or orientation not in range(2, 9):
        return image
    image = replace(image, origin=replace(image.origin, orientation=orientation))
    row_axis = metadata.get("axes", "YX").index("Y")
    return with_levels(image, [_turned(x, orientation, row_axis) for x in levels_of(image)])
