"""``write``: from an ``ImageFile`` or an array to a whole file."""

from __future__ import annotations

import os
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uncast._atomic import atomic_output
from uncast._color.arrays import as_array, mask_of
from uncast._color.encoding import Encoding
from uncast._files import differences
from uncast._files.catalog import format_to_write, is_zarr
from uncast._files.formats import raw
from uncast._files.model.image_file import ImageFile, balanced, picture_of, with_record
from uncast._files.model.origin import Origin, TiffDetails, ZarrDetails
from uncast._files.reading import read_header
from uncast._terms import term
from uncast._warnings import collect_warnings, warn

if TYPE_CHECKING:
    from uncast._correction.value import Correction

# Each format's module and function. Only the one that is needed gets imported.
_WRITERS = {
    "jpeg": ("jpeg", "write"),
    "png": ("png", "write"),
    "webp": ("webp_bmp", "write_webp"),
    "avif": ("heif", "write_avif"),
    "tiff": ("tiff.writing", "write"),
    "zarr": ("ome_zarr", "write"),
}
_EIGHT_BIT_FORMATS = ("jpeg", "webp", "avif")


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
    """Write an image, whole or not at all, and warn of any way in which the file differs.

    Parameters
    ----------
    path : str or path
        Its ending chooses the format: .tif, .ome.tif, .png, .jpg, .webp, .avif or .zarr.
    image : ImageFile or (..., M, N, 3 or 4) array
        A Dask array is streamed into TIFF and Zarr.
    like : ImageFile, optional
        For an array: the file whose encoding and metadata it should have.
    encoding : str, optional
        What the values mean, if the image, ``like`` or ``correction`` does not say.
        It is stated in the file. If nothing says, the file states no encoding either.
    correction : Correction, optional
        One that was applied to the array, to be recorded in the file.
    quality : int, optional
        From 1 to 100. By default it is 95 for JPEG and AVIF, a JPEG-compressed slide keeps
        its own, and other TIFFs and WebP are lossless. For TIFF, 100 is lossless.
    overwrite : bool, optional
        Replace an existing file. The file that was read is never replaced.

    Notes
    -----
    A raw file in the camera's own RGB is converted to sRGB, so that any viewer shows it rightly.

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
        image = _from_array(image, like)
    stated = encoding or image.stated_encoding or (correction and correction.encoding)
    image = replace(image, encoding=stated or image.encoding)
    picture_of(image)  # refuses what is not a colour image
    if correction:
        image = with_record(image, correction)
    if quality is not None and quality not in range(1, 101):
        raise ValueError(f"quality must be a whole number from 1 to 100, not {quality!r}.")
    _check_target(path, image, overwrite)
    image = raw.in_srgb(image) if kind in _EIGHT_BIT_FORMATS else raw.for_viewing(image)
    module, function = _WRITERS[kind]
    writer = getattr(import_module(f"uncast._files.formats.{module}"), function)
    keywords = {"as_ome": ".ome." in path.name.lower()} if kind == "tiff" else {}
    with atomic_output(path) as draft:
        writer(draft, image, quality, **keywords)
        written = _read_back(draft, kind, image)
        if line := differences.describe(image, written, loss_was_chosen=quality is not None):
            warn(line)


def _read_back(draft: Path, kind: str, image: ImageFile) -> ImageFile:
    """Return the new file as a reader will see it, without its pixels."""
    with collect_warnings():
        written = read_header(draft, kind)
        if not written.is_color and image.origin.bands:  # they had to be chosen in the source too
            return read_header(draft, kind, image.origin.bands.chosen[:3])
    return written


def _check_target(path: Path, image: ImageFile, overwrite: bool) -> None:
    """Refuse a name that would mislead, or would replace what must not be replaced."""
    details = image.origin.details
    if path.suffix.lower() == ".svs" and not (
        isinstance(details, TiffDetails) and details.is_aperio
    ):
        raise ValueError(f"Cannot write {path}: only an Aperio slide can be one. Write a TIFF.")
    if not path.exists():
        return
    if image.path and image.path.exists() and path.samefile(image.path):
        raise ValueError(f"{path} is the input, which is never replaced. Choose another name.")
    if not overwrite:
        raise FileExistsError(
            f"{path} exists. Choose another name, or give {term('overwrite', True)}."
        )
    if path.is_dir() and not is_zarr(path):
        raise ValueError(f"{path} is a folder, not an image. Choose another name.")


def _from_array(array: Any, model: ImageFile | None) -> ImageFile:
    """Give an array as much of a file's description as is true of it."""
    image = ImageFile(as_array(array)) if model is None else _like(model, as_array(array))
    masked = mask_of(array)
    if masked is not None and masked.any():
        parts = image.origin.parts | {"the array's mask"}
        image = replace(image, origin=replace(image.origin, parts=parts))
    return image


def _like(model: ImageFile, pixels: Any) -> ImageFile:
    """Put other pixels into a file's description, leaving out what fits only its own."""
    model, old = balanced(model), model.pixels
    if pixels.shape == old.shape and pixels.dtype == old.dtype and not model.pyramid:
        return replace(model, pixels=pixels)
    # The layout is of other pixels now. Naming what goes with it lets the warning tell of it.
    origin = model.origin
    has_layout = isinstance(origin.details, TiffDetails | ZarrDetails)
    left_behind = {
        "the pyramid": model.pyramid,
        "the file's other images": model.others,
        "the other bands": origin.bands and origin.bands.levels[0].shape != old.shape,
        "OME metadata": "ome_xml" in model.metadata,
    }
    parts = origin.parts | {
        f"{name} (ImageFile.corrected keeps this)" for name, held in left_behind.items() if held
    }
    origin = Origin(origin.format, None if has_layout else origin.details, parts, origin.is_lossy)
    stale = ("ome_xml", "axes" if pixels.ndim != old.ndim else "")
    metadata = {key: value for key, value in model.metadata.items() if key not in stale}
    white = model.white_level if pixels.dtype == old.dtype else None
    return ImageFile(pixels, model.encoding, white, metadata, path=model.path, origin=origin)
