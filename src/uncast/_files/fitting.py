"""Fitting an image into a format that holds less, and saying what is lost."""

from collections.abc import Sequence

import numpy as np

from uncast._color.codec import Codec
from uncast._color.encoding import LINEAR
from uncast._files.image_file import ImageFile
from uncast._warnings import warn

_MICROMETERS_PER_INCH = 25_400


def pixel_size_of(resolution: Sequence[float], unit: float = _MICROMETERS_PER_INCH) -> dict:
    """Return metadata for a resolution in pixels per ``unit`` micrometres."""
    across, down = resolution
    if not (0 < across < np.inf and 0 < down < np.inf):
        return {}
    return {"pixel_size": {"X": unit / float(across), "Y": unit / float(down)}}


def dpi_of(image: ImageFile) -> tuple[float, ...] | None:
    size = image.metadata.get("pixel_size")
    return size and tuple(round(_MICROMETERS_PER_INCH / size[axis], 6) for axis in "XY")


def warn_of_losses(image: ImageFile, name: str, *kept: str) -> None:
    tiff = image._native.get("tiff", {})
    held = {
        "the pyramid": image.pyramid,
        "the file's other images": image._others,
        "OME metadata": image.metadata.get("ome_xml") or image._native.get("zarr"),
        "ImageJ metadata": tiff.get("imagej"),
        "extra channels": tiff.get("extra_samples") is not None,
        "EXIF": image.metadata.get("exif"),
        "XMP": image.metadata.get("xmp"),
        "PNG text": image._native.get("png", {}).get("text"),
    }
    lost = [what for what, present in held.items() if present and what not in kept]
    if lost:
        warn(
            f"{name} cannot hold {' or '.join(lost)}. Write the input's format to keep everything."
        )


def fit_flat_format(image: ImageFile, name: str, most_bits: int, has_alpha: bool) -> np.ndarray:
    """Return one frame of uint8 or uint16 at full scale."""
    pixels = image.pixels
    if np.prod(pixels.shape[:-3]) > 1:
        raise ValueError(f"{name} cannot hold a stack of shape {pixels.shape}. Write a TIFF.")
    pixels = np.asarray(pixels).reshape(pixels.shape[-3:])
    warn_of_losses(image, name, "EXIF", "XMP", "PNG text" if name == "PNG" else "")
    if pixels.shape[-1] == 4 and not has_alpha:
        warn(
            f"{name} cannot hold transparency, so it was dropped. Write a PNG or a TIFF to keep it."
        )
        pixels = pixels[..., :3]
    dtype = np.dtype(np.uint8 if most_bits == 8 or pixels.dtype == np.uint8 else np.uint16)
    white, full = image._codec.white, np.iinfo(dtype.name).max
    if pixels.dtype.name == dtype.name and white == full:
        return np.ascontiguousarray(pixels, dtype)
    warn(
        f"{name} cannot hold {pixels.dtype} up to {white:g}, so the values were rescaled and "
        f"clipped to {8 * dtype.itemsize} bits. Write a TIFF to keep them."
    )
    scaled = np.empty(pixels.shape, dtype)
    for row, values in enumerate(pixels):
        scaled[row] = Codec.of(dtype, LINEAR).encode(np.nan_to_num(values.astype(float) / white))
    return scaled
