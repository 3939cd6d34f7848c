"""``write``: from an ``ImageFile`` or an array to a whole file."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from uncast._atomic import atomic_output
from uncast._color.arrays import as_array, mask_of
from uncast._color.encoding import Encoding
from uncast._files import differences
from uncast._files.catalog import (
    FORMATS,
    SLIDE_SUFFIX,
    WriteOptions,
    check_depth,
    format_to_write,
    is_zarr,
)
from uncast._files.converting.images import for_output
from uncast._files.model import no_data
from uncast._files.model.image_file import (
    ImageFile,
    balanced,
    codec_for,
    levels_of,
    picture_of,
    white_of,
    with_levels,
    with_record,
)
from uncast._files.model.origin import Applied, Origin, TiffDetails, ZarrDetails
from uncast._files.reading import read_header
from uncast._terms import term
from uncast._warnings import collect_warnings, warn

if TYPE_CHECKING:
    from uncast._correction.value import Correction


def write(
    path: str | os.PathLike[str],
    image: Any,
    *,
    like: ImageFile | None = None,
    encoding: str | Encoding | None = None,
    correction: Correction | None = None,
    output_encoding: str | Encoding | None = None,
    depth: int | None = None,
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
    output_encoding : str, optional
        Convert the colours to this encoding, such as ``"srgb"`` for a picture to look at.
        By default they keep theirs, but a camera's own RGB becomes sRGB, and so do
        linear values that are reduced to 8 bits.
    depth : 8, 16 or 32, optional
        Bits for each value; 32 means floats. By default the image's, as far as the format allows.
    quality : int, optional
        From 1 to 100. By default it is 95 for JPEG and AVIF, a JPEG-compressed slide keeps
        its own, and other TIFFs and WebP are lossless. For TIFF, 100 is lossless.
    overwrite : bool, optional
        Replace an existing file. The file that was read is never replaced.

    See Also
    --------
    read, ImageFile.corrected

    Notes
    -----
    Converted values fill their range, with black at 0. The result of `ImageFile.corrected` is
    converted from unrounded light, so it is rounded only once.

    Examples
    --------
    >>> import uncast
    >>> uncast.io.write("cast.tif", uncast.data.one_light())
    >>> image = uncast.io.read("cast.tif")
    >>> correction = uncast.fit_white_balance(image.pixels, **image.options)
    >>> uncast.io.write("balanced.tif", image.corrected(correction))
    >>> uncast.io.write("wide.png", image.corrected(correction), output_encoding="p3", depth=16)
    """
    path = Path(path)
    kind = format_to_write(path)
    check_depth(kind, depth)
    if not isinstance(image, ImageFile):
        image = _from_array(image, like)
    stated = encoding or image.stated_encoding or (correction and correction.encoding)
    image = replace(image, encoding=stated or image.encoding)
    picture_of(image)  # refuses what is not a colour image
    if correction:
        codec = codec_for(correction, image.pixels.dtype, **image.options)
        origin = replace(image.origin, applied=image.origin.applied or Applied(codec))
        image = with_record(replace(image, origin=origin), correction)
    if quality is not None and quality not in range(1, 101):
        raise ValueError(f"quality must be a whole number from 1 to 100, not {quality!r}.")
    _check_target(path, image, overwrite)
    image = with_levels(image, [no_data.without_mask(level) for level in levels_of(image)])
    image, changes = for_output(image, FORMATS[kind], output_encoding, depth)
    with atomic_output(path, replace=overwrite) as draft:
        resolve_name(str(FORMATS[kind].writer))(draft, image, WriteOptions(path.name, quality))
        written = _read_back(draft, kind, image)
        if line := differences.describe(image, written, changes, quality is not None):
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
    if path.suffix.lower() == SLIDE_SUFFIX and not (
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
    # A map's empty parts are written as the map had them.
    is_map = model is not None and mask_of(model.pixels) is not None
    if masked is not None and not (is_map and image.origin.details) and masked.any():
        parts = image.origin.parts | {"the array's mask"}
        image = replace(image, origin=replace(image.origin, parts=parts))
    return image


def _like(model: ImageFile, pixels: Any) -> ImageFile:
    """Put other pixels into a file's description, leaving out what fits only its own."""
    model, old = balanced(model), model.pixels
    if pixels.shape == old.shape and pixels.dtype == old.dtype and not model.pyramid:
        if model.origin.no_data is not None:
            pixels, old = no_data.without_mask(pixels), no_data.without_mask(old)
            pixels = no_data.restored(pixels, old, model.origin.no_data, white_of(model))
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
