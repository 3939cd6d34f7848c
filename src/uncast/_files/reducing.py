"""Fitting an image into a format that holds less. `differences` says what that cost."""

from collections.abc import Sequence

import numpy as np

from uncast._color.encoding import as_encoding
from uncast._files.metadata import exif, icc, record, xmp
from uncast._files.model.image_file import ImageFile, white_of
from uncast._files.model.pixelwise import map_pixels, rounded

MICROMETERS_PER_INCH = 25_400


def pixel_size_of(resolution: Sequence[float], unit: float = MICROMETERS_PER_INCH) -> dict:
    """Return metadata for a resolution in pixels per ``unit`` micrometres."""
    across, down = resolution
    # Programs that know no resolution write 1 pixel per inch.
    is_made_up = unit == MICROMETERS_PER_INCH and across == down == 1
    if is_made_up or not (0 < across < np.inf and 0 < down < np.inf):
        return {}
    return {"pixel_size": {"X": unit / float(across), "Y": unit / float(down)}}


def dpi_of(image: ImageFile) -> tuple[float, ...] | None:
    size = image.metadata.get("pixel_size")
    return size and tuple(round(MICROMETERS_PER_INCH / size[axis], 6) for axis in "XY")


def exif_for(image: ImageFile) -> bytes:
    """Return the EXIF block to write, which must not contradict the profile."""
    encoding = as_encoding(image.encoding) if image.stated_encoding else None
    return exif.stating(image.metadata.get("exif", b""), encoding)


def xmp_for(image: ImageFile) -> bytes:
    """Return the XMP to write in any format but JPEG, which alone can hold its extension."""
    return xmp.without(record.xmp_of(image.metadata), xmp.EXTENSION_POINTER)


def pillow_metadata(image: ImageFile) -> dict[str, bytes]:
    """Return the keywords with which Pillow saves a profile, EXIF and XMP."""
    block = exif_for(image)
    keywords = {
        "icc_profile": icc.profile_for(image),
        "exif": block and exif.PREFIX + block,
        "xmp": xmp_for(image),
    }
    return {key: value for key, value in keywords.items() if value}


def one_frame(
    image: ImageFile, name: str, *, most_bits: int, has_alpha: bool, longest_side: int
) -> np.ndarray:
    """Return the pixels as the format ``name`` holds them: uint8 or uint16 at full scale."""
    pixels = image.pixels
    if np.prod(pixels.shape[:-3]) > 1:
        raise ValueError(f"{name} cannot hold a stack of shape {pixels.shape}. Write a TIFF.")
    if max(pixels.shape[-3:-1]) > longest_side:
        raise ValueError(f"{name} holds at most {longest_side} pixels a side. Write a TIFF.")
    pixels = np.asarray(pixels).reshape(pixels.shape[-3:])[..., : 4 if has_alpha else 3]
    dtype = np.dtype(np.uint8 if most_bits == 8 or pixels.dtype == np.uint8 else np.uint16)
    scale = np.iinfo(dtype.name).max / white_of(image)
    if pixels.dtype.name == dtype.name and scale == 1:
        return np.ascontiguousarray(pixels, dtype)
    return map_pixels(pixels, lambda x: rounded(np.nan_to_num(x.astype(float) * scale), dtype))
