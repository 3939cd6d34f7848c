"""EXIF orientation: applied to the pixels once, then cleared wherever it is stated."""

import re
import struct
from dataclasses import replace

from uncast._color.arrays import Array
from uncast._files.image_file import ImageFile

PREFIX = b"Exif\0\0"
_ORIENTATION = 274
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))([1-8])""")


def _take_orientation(exif: bytes) -> tuple[bytes, int | None]:
    """Edit in place: rewriting the block would break the offsets inside maker notes."""
    edited, orientation = bytearray(exif), None
    order = "<" if exif[:2] == b"II" else ">"
    try:
        (start,) = struct.unpack_from(order + "I", exif, 4)
        (count,) = struct.unpack_from(order + "H", exif, start)
        end = start + 2 + 12 * count
        for entry in range(start + 2, end, 12):
            tag, kind = struct.unpack_from(order + "HH", exif, entry)
            if tag == _ORIENTATION:
                number = order + ("I" if kind in (4, 9) else "H")
                (orientation,) = struct.unpack_from(number, exif, entry + 8)
                struct.pack_into(number, edited, entry + 8, 1)
        # Unlink the thumbnail, which would go on showing the old colours and pose.
        struct.pack_into(order + "I", edited, end, 0)
    except struct.error:
        pass  # a block that is cut short is kept as far as it goes
    return bytes(edited), orientation


def _turned(pixels: Array, orientation: int, row_axis: int) -> Array:
    if orientation >= 5:
        pixels = pixels.swapaxes(row_axis, row_axis + 1)
    rows = slice(None, None, -1 if orientation in (3, 4, 7, 8) else 1)
    columns = slice(None, None, -1 if orientation in (2, 3, 6, 7) else 1)
    return pixels[(slice(None),) * row_axis + (rows, columns)]


def upright(image: ImageFile, orientation: int | None = None) -> ImageFile:
    """Turn the image as its metadata says, or as ``orientation`` overrules."""
    metadata, stated = dict(image.metadata), None
    if exif := metadata.get("exif"):
        metadata["exif"], stated = _take_orientation(exif.removeprefix(PREFIX))
    if found := _XMP_ORIENTATION.search(metadata.get("xmp", b"")):
        metadata["xmp"] = _XMP_ORIENTATION.sub(rb"\g<1>1", metadata["xmp"])
        stated = stated or int(found[2])
    orientation = orientation or stated or 1
    if orientation not in range(2, 9):
        return replace(image, metadata=metadata)
    if orientation >= 5 and (size := metadata.get("pixel_size")):
        metadata["pixel_size"] = {**size, "X": size["Y"], "Y": size["X"]}
    row_axis = metadata.get("axes", "YX").index("Y")
    pixels, *pyramid = (_turned(x, orientation, row_axis) for x in (image.pixels, *image.pyramid))
    return replace(image, pixels=pixels, pyramid=tuple(pyramid), metadata=metadata)
