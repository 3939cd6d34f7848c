"""``read``: from any supported file to an ``ImageFile``."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from uncast._color.arrays import Array
from uncast._color.encoding import CameraEncoding
from uncast._files.catalog import FORMATS, RawMode, ReadOptions, UnreadableError, format_named_by
from uncast._files.identifying import format_to_read
from uncast._files.metadata import exif, xmp
from uncast._files.metadata.resolution import pixel_size_of
from uncast._files.model import bands as band_choice
from uncast._files.model import record
from uncast._files.model.image_file import ImageFile
from uncast._files.model.turning import UPRIGHT
from uncast._warnings import collect_warnings

if TYPE_CHECKING:
    from uncast._correction.value import Correction


def read(
    path: str | os.PathLike[str],
    *,
    lazy: bool | Literal["auto"] = False,
    max_pixels: int | None = None,
    raw: RawMode = "daylight",
    bands: Sequence[int | str] | None = None,
) -> ImageFile:
    """Read an image upright and at full depth, with its encoding and metadata.

    Parameters
    ----------
    path : str or path
        A JPEG, PNG, WebP, AVIF, BMP, TIFF or OME-Zarr; with extras, camera raw or HEIC.
    lazy : bool or "auto", optional
        Give TIFF and Zarr as Dask arrays: always, or above 50 megapixels.
    max_pixels : int, optional
        A larger image is refused from its header. By default 500 megapixels,
        or 200 gigapixels for a lazy one.
    raw : "daylight" or "camera", optional
        How a raw file is developed. ``"daylight"`` gives linear sRGB at the camera's
        daylight balance, which clips early under other lights. ``"camera"`` gives the
        sensor's own unbalanced RGB, which is the one to measure and correct.
    bands : sequence of 3 int or str, optional
        The bands that are red, green and blue, by number from 0 or by name. By default,
        those that the file names or colours so.

    Returns
    -------
    ImageFile

    Raises
    ------
    ValueError
        If the file is damaged, too large, not an image, or in a colour space
        that uncast cannot work in.

    See Also
    --------
    write, ImageFile.corrected

    Examples
    --------
    >>> import uncast
    >>> uncast.io.write("portrait.png", uncast.data.one_light(), encoding="srgb")
    >>> image = uncast.io.read("portrait.png")
    >>> image.pixels.shape, image.stated_encoding
    ((512, 512, 3), 'srgb')
    """
    if raw not in get_args(RawMode):
        raise ValueError(f'raw must be "daylight" or "camera", not {raw!r}.')
    if isinstance(bands, str):
        bands = bands.split(",")
    return _read(Path(path), ReadOptions(max_pixels, lazy, raw, bands and tuple(bands)))


def read_header(
    path: Path, kind: str | None = None, bands: Sequence[int] | None = None
) -> ImageFile:
    """Read all but the pixels, which are zeros of the right shape and dtype."""
    return _read(path, ReadOptions(bands=bands, header_only=True), kind)


def job_of(path: Path) -> dict[str, Any] | None:
    """Return what `with_job` recorded in a file, from its header; None if that cannot be read."""
    with suppress(OSError, ValueError), collect_warnings():
        job = _last_record(read_header(path).metadata).get("job")
        return job if isinstance(job, dict) else None
    return None


def _read(path: Path, options: ReadOptions, kind: str | None = None) -> ImageFile:
    """Run the format's reader, and turn whatever stops it into a ValueError that names the file."""
    try:
        kind = kind or format_to_read(path)
        image = resolve_name(FORMATS[kind].reader)(path, options)
        if options.bands and not image.origin.band_names:  # the format names none
            count = image.pixels.shape[-1] if image.is_color else 0
            chosen = band_choice.requested(options.bands, [""] * count)
            image = band_choice.split(image, (*chosen, *set(range(3, count)) - set(chosen)))
        origin = replace(image.origin, format=image.origin.format or kind)
        return _completed(replace(image, origin=origin), path)
    except (FileNotFoundError, PermissionError, MemoryError, Warning):
        raise
    except UnreadableError as error:
        raise ValueError(f"Cannot read {path}: {error}") from error
    except Exception as error:  # each decoder has errors of its own
        raise ValueError(
            f"Cannot read {path}: decoding the {FORMATS[kind].title if kind else 'file'} stopped "
            f"({error}). It may be incomplete, or of a kind that uncast does not read. "
            "Copy it again, or save it as a plain TIFF."
        ) from error


def _completed(image: ImageFile, path: Path) -> ImageFile:
    """Act on EXIF and XMP, which mean the same in every format."""
    metadata, encoding = dict(image.metadata), image.encoding
    if block := metadata.get("exif"):
        if image.is_color and not image.stated_encoding:
            encoding = exif.stated_encoding(block) or encoding
        if "pixel_size" not in metadata and (dpi := exif.dots_per_inch(block)):
            metadata |= pixel_size_of(dpi)
    if packet := metadata.get("xmp"):
        packet = xmp.without(packet, xmp.ATTACHMENT_POINTERS)
        metadata["xmp"], metadata["corrections"] = record.split(packet)
    return replace(
        image,
        path=path,
        encoding=encoding,
        origin=replace(image.origin, orientation=_orientation(image, metadata)),
        metadata={key: value for key, value in metadata.items() if value},
        others=tuple(_completed(other, path) for other in image.others),
    )


def _orientation(image: ImageFile, metadata: dict[str, Any]) -> int:
    """Return how the sensor's frame was turned: by this file, or by its source."""
    if (own := image.origin.orientation) and own != UPRIGHT:
        return own
    recorded = _last_record(metadata).get(record.ORIENTATION, UPRIGHT)
    return int(recorded) if recorded in range(1, 9) else UPRIGHT


def _last_record(metadata: dict[str, Any]) -> dict[str, Any]:
    """Return the record of the last correction, or an empty one."""
    entries = metadata.get("corrections")
    last = entries[-1] if entries and isinstance(entries, list) else None
    return last if isinstance(last, dict) else {}


def raw_mode_for(correction: Correction) -> RawMode:
    """Return the development in which a raw file is as the correction's own image was."""
    return "camera" if isinstance(correction.encoding, CameraEncoding) else "daylight"


def companions(path: Path) -> tuple[Path, ...]:
    """Return the other files over which an OME-TIFF's images are spread.

    A file that cannot be read has none: reading it will say why.
    """
    if format_named_by(path) == "tiff":
        from uncast._files.metadata import ome

        with suppress(OSError, ValueError):
            return ome.companions(path)
    return ()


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
