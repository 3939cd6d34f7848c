"""``write``: from an ``ImageFile`` or an array to a whole file."""

import os
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from uncast._atomic import atomic_output
from uncast._color.arrays import as_array
from uncast._color.encoding import Encoding
from uncast._correction.value import Correction
from uncast._files.formats import format_to_write, is_zarr
from uncast._files.image_file import ImageFile
from uncast._warnings import warn

_MODULES = {
    "jpeg": "photo",
    "webp": "photo",
    "png": "png",
    "tiff": "tiff_writing",
    "zarr": "ome_zarr",
}


def write(
    path: str | os.PathLike[str],
    image: Any,
    *,
    like: ImageFile | None = None,
    encoding: str | Encoding | None = None,
    correction: Correction | None = None,
    quality: int | None = None,
    overwrite: bool = False,
) -> None:
    """Write an image, whole or not at all, and warn of anything the format cannot hold.

    Parameters
    ----------
    path : str or path
        Its ending chooses the format: .tif, .ome.tif, .png, .jpg, .webp or .zarr.
    image : ImageFile or (..., M, N, 3 or 4) array
        A Dask array is streamed into TIFF and Zarr.
    like : ImageFile, optional
        For an array: the file whose encoding and metadata it should have.
    encoding : str, optional
        What the values mean, if the image, ``like`` or ``correction`` does not say.
    correction : Correction, optional
        One that was applied to the array, to be recorded in the file.
    quality : int, optional
        From 1 to 100. JPEG's default is 95; without it, TIFF and WebP are lossless.
    overwrite : bool, optional
        Replace an existing file. The file that was read is never replaced.

    Examples
    --------
    >>> import uncast
    >>> uncast.io.write("cast.tif", uncast.data.one_light())
    >>> image = uncast.io.read("cast.tif")
    >>> correction = uncast.fit_white_balance(image.pixels, **image.options)
    >>> uncast.io.write("balanced.tif", image.corrected(correction))
    """
    path = Path(path)
    kind = format_to_write(path)
    if not isinstance(image, ImageFile):
        stated = correction.encoding if correction else "srgb"
        image = _like(like, image) if like else ImageFile(as_array(image), stated)
    image = replace(image, encoding=encoding or image.encoding)
    image._picture()
    if correction:
        image = image._recording(correction)
    if quality is not None and quality not in range(1, 101):
        raise ValueError(f"quality must be a whole number from 1 to 100, not {quality!r}.")
    if path.exists():
        if image.path and image.path.exists() and path.samefile(image.path):
            raise ValueError(f"{path} is the input, which is never replaced. Choose another name.")
        if not overwrite:
            raise FileExistsError(f"{path} exists. Choose another name, or give overwrite=True.")
        if path.is_dir() and not is_zarr(path):
            raise ValueError(f"{path} is a folder, not an image. Choose another name.")
    extra: list[Any] = [kind] if _MODULES[kind] == "photo" else []
    extra += [".ome." in path.name.lower()] if kind == "tiff" else []
    with atomic_output(path) as draft:
        import_module(f"uncast._files.{_MODULES[kind]}").write(draft, image, quality, *extra)


def _like(model: ImageFile, pixels: Any) -> ImageFile:
    pixels, old = as_array(pixels), model.pixels
    if pixels.shape == old.shape and pixels.dtype == old.dtype and not model.pyramid:
        return replace(model, pixels=pixels)
    if model.pyramid or model._others or "ome_xml" in model.metadata or "zarr" in model._native:
        warn(
            "The file's pyramid, other images or OME metadata do not describe this array, so they "
            "were left out. Use ImageFile.corrected to keep them."
        )
    stale = ("ome_xml", "axes" if pixels.ndim != old.ndim else "")
    metadata = {key: value for key, value in model.metadata.items() if key not in stale}
    white = model.white_level if pixels.dtype == old.dtype else None
    return ImageFile(pixels, model.encoding, white, metadata, path=model.path)
