"""``read``: from any supported file to an ``ImageFile``."""

import os
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Literal

import numpy as np

from uncast._color.arrays import Array
from uncast._files import record
from uncast._files.formats import Limits, UnreadableError, format_to_read
from uncast._files.image_file import ImageFile

# Module, function and further arguments. Only the one that is needed gets imported.
_READERS = {
    "jpeg": ("photo", "read", "jpeg"),
    "webp": ("photo", "read", "webp"),
    "bmp": ("photo", "read", "bmp"),
    "png": ("png", "read"),
    "tiff": ("tiff_reading", "read"),
    "zarr": ("ome_zarr", "read"),
    "raw": ("camera", "read_raw"),
    "heif": ("camera", "read_heif"),
}


def read(
    path: str | os.PathLike[str],
    *,
    lazy: bool | Literal["auto"] = False,
    max_pixels: int | None = None,
) -> ImageFile:
    """Read an image upright and at full depth, with its encoding and metadata.

    Parameters
    ----------
    path : str or path
        A JPEG, PNG, WebP, BMP, TIFF or OME-Zarr; with extras, camera raw or HEIC.
    lazy : bool or "auto", optional
        Give TIFF and Zarr as Dask arrays: always, or above 50 megapixels.
    max_pixels : int, optional
        A larger image is refused from its header. By default 500 megapixels,
        or 200 gigapixels for a lazy one.

    Returns
    -------
    ImageFile

    Raises
    ------
    ValueError
        If the file is damaged, too large or not an image.

    Examples
    --------
    >>> import uncast
    >>> uncast.io.write("portrait.png", uncast.data.one_light())
    >>> image = uncast.io.read("portrait.png")
    >>> image.pixels.shape, image.encoding
    ((512, 512, 3), 'srgb')
    """
    path = Path(path)
    try:
        module, function, *arguments = _READERS[format_to_read(path)]
        reader = getattr(import_module(f"uncast._files.{module}"), function)
        image = reader(path, Limits(max_pixels, lazy), *arguments)
    except (FileNotFoundError, PermissionError, MemoryError, Warning):
        raise
    except Exception as error:  # each decoder has errors of its own for a broken file
        ours = isinstance(error, UnreadableError)
        cause = error if ours else f"it is damaged or unsupported ({error}). Save it again."
        raise ValueError(f"Cannot read {path}: {cause}") from error
    metadata = dict(image.metadata)
    if "xmp" in metadata:
        metadata["xmp"], metadata["corrections"] = record.split(metadata["xmp"])
    return replace(image, path=path, metadata={k: v for k, v in metadata.items() if v})


def read_marks(path: Path) -> Array:
    """Read a mask or segments. In a colour file each colour is a label, and black is none."""
    if path.suffix.lower() == ".npy":
        return np.load(path, mmap_mode="r", allow_pickle=False)
    image = read(path, lazy="auto")
    pixels = image.pixels
    if pixels.ndim == len(image.metadata.get("axes", "YX")):
        return pixels
    if pixels.shape[-1] in (2, 4):
        pixels = pixels[..., :-1] * (pixels[..., -1:] > 0)
    if pixels.dtype.kind == "f":
        raise ValueError(f"{path} holds floats in colour. Save the marks as a grey or 8-bit image.")
    return sum(
        pixels[..., c].astype(np.uint64) << np.uint64(16 * c) for c in range(pixels.shape[-1])
    )
