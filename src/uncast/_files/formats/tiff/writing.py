"""TIFF output, laid out as its source was, and streamed tile by tile when lazy."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, FILETYPE, RESUNIT

from uncast._color.arrays import Array, is_lazy
from uncast._files.catalog import STREAM_ABOVE, WriteOptions
from uncast._files.formats.tiff import slides
from uncast._files.formats.tiff import tags as tiff_tags
from uncast._files.formats.tiff.streaming import data_to_write
from uncast._files.metadata import exif, icc, ome
from uncast._files.metadata.for_writing import exif_for
from uncast._files.metadata.resolution import dpi_of
from uncast._files.model import bands
from uncast._files.model.image_file import ImageFile, levels_of
from uncast._files.model.origin import JpegCoding, TiffDetails
from uncast._threads import thread_count
from uncast._warnings import warn

_KEPT_COMPRESSIONS = (COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD)
_LOSSLESS_QUALITY = 100
_TILE, _TILE_STEP = (256, 256), 16
_BIG_ABOVE_BYTES = 2**31
_FINEST_DPI = 1e5  # above this, dots per centimetre are the less likely to overflow
_SUBFILE_TYPES = {"label": 1, "macro": 9, "mask": FILETYPE.MASK}
_IMAGEJ_RANGES = ("Ranges", "min", "max")
_IMAGEJ_COUNTS = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack")


@dataclass(frozen=True)
class _Stored:
    """One series as it will be stored."""

    image: ImageFile
    details: TiffDetails
    axes: str
    levels: list[Array]  # with every band, and the axes in that order

    @classmethod
    def of(cls, image: ImageFile) -> "_Stored":
        details = image.origin.details
        leading = image.metadata.get("axes", "Q" * (image.pixels.ndim - 3) + "YX")
        if not (isinstance(details, TiffDetails) and details.axes):
            return cls(image, TiffDetails(), leading + "S", list(levels_of(image)))
        axes, levels = details.axes, bands.joined(image)
        if image.origin.is_converted:
            details = _after_conversion(details, image.pixels.dtype)
        if len(axes) > len(leading):
            position = axes.index("S" if "S" in axes else "C")
            levels = [np.moveaxis(level, -1, position) for level in levels]
        return cls(image, details, axes, levels)

    def length(self, axis: str, depth: int = 0) -> int:
        return self.levels[depth].shape[self.axes.index(axis)] if axis in self.axes else 1

    @property
    def page_count(self) -> int:
        return self.levels[0].size // math.prod(map(self.length, "YXS"))

    @property
    def bits(self) -> int:
        """The bits that integer colours fill, or 0 for any other values."""
        dtype, white = self.image.pixels.dtype, self.image.white_level
        if dtype.kind not in "ui" or not self.image.is_color:
            return 0
        return int(white).bit_length() if white else 8 * dtype.itemsize


def _after_conversion(details: TiffDetails, dtype: np.dtype) -> TiffDetails:
    """Leave out what a TIFF said of the range of its old values."""
    imagej = {k: v for k, v in (details.imagej or {}).items() if k not in _IMAGEJ_RANGES}
    if "S" in str(details.axes) and dtype != np.uint8:  # ImageJ's RGB has 8 bits
        imagej = {}
    tags = tiff_tags.after_conversion(details.tags, details.no_data)
    return replace(details, imagej=imagej or None, tags=tags)


def write(path: Path, image: ImageFile, options: WriteOptions) -> None:
    """Write every level of every series, in the order that their readers expect."""
    series = [_Stored.of(one) for one in (image, *image.others)]
    size = sum(level.nbytes for one in series for level in one.levels)
    is_big = series[0].details.is_big or size > _BIG_ABOVE_BYTES
    kind = _kind_of(series, ".ome." in options.name.lower(), is_big)
    exif_tags = exif.parse(exif_for(image))
    # Slide readers look for levels among the pages. OME and stacks keep them below their page.
    as_pages = kind in ("aperio", "plain", "shaped") and (
        kind == "aperio" or all(one.page_count == 1 for one in series if one.image.pyramid)
    )
    order = [(one, depth) for one in series for depth in range(len(one.levels))]
    if kind == "aperio":  # the thumbnail comes second, before the smaller levels
        order[1:] = sorted(order[1:], key=lambda item: item[0].image.origin.role != "thumbnail")
    with tifffile.TiffWriter(
        path, bigtiff=is_big, byteorder="<", imagej=kind == "imagej", ome=kind == "new ome"
    ) as file:
        for one, depth in order:
            coding = _jpeg_coding(one, options.quality)
            keywords = _layout(one) | _compression(one, coding) | _resolution(one, depth)
            keywords["subfiletype"] = _subfile_type(one, depth, kind)
            if depth:
                keywords |= _level_description(one, depth, kind, as_pages, coding)
            else:
                own_exif = exif_tags if one is series[0] else exif.parse(b"")
                keywords |= _description(one, series, kind, coding, own_exif)
                keywords["extratags"] += tiff_tags.extra_tags(one.image, one.details.tags, own_exif)
                keywords["subifds"] = None if as_pages else len(one.levels) - 1 or None
            level = one.levels[depth]
            data = data_to_write(level, one.axes, keywords["tile"], coding)
            file.write(data, shape=level.shape, dtype=level.dtype.newbyteorder("="), **keywords)
    tiff_tags.append_exif(path, exif_tags)


def _kind_of(series: list[_Stored], as_ome: bool, is_big: bool) -> str:
    """Return the convention by which the file will describe its axes."""
    first = series[0]
    if first.image.metadata.get("ome_xml"):
        return "ome"
    if as_ome or first.image.origin.format == "zarr":
        return "new ome"
    if first.details.imagej and not is_big and len(series) == 1:
        return "imagej"
    if first.details.is_aperio:
        return "aperio"
    # Readers need tifffile's JSON to tell axes apart, and series of one shape.
    if len(series) > 1:
        return "shaped" if first.details.shaped else "plain"
    is_one_plane = set(first.axes) <= set("YXS")
    return "plain" if is_one_plane and not _own_json(first.details) else "shaped"


def _own_json(details: TiffDetails) -> dict[str, Any]:
    """Return what a user added to tifffile's JSON description."""
    described = details.shaped or {}
    return {key: described[key] for key in described if key not in ("shape", "axes", "truncated")}


def _layout(stored: _Stored) -> dict[str, Any]:
    """Return tifffile's options for the channels, the tiles and what the values mean."""
    image, details, axes = stored.image, stored.details, stored.axes
    photometric = details.photometric
    extra_count = stored.length("S") - (3 if photometric == "rgb" else 1)
    # The last of the file's own extra samples: a grey file that became RGB has two fewer.
    filler = EXTRASAMPLE.UNASSALPHA if photometric == "rgb" else EXTRASAMPLE.UNSPECIFIED
    extras = [*[filler] * extra_count, *(details.extra_samples or ())][::-1][:extra_count][::-1]
    # A long stack of modest frames is streamed page by page instead: ImageJ reads no tiles.
    is_large = stored.length("Y") * stored.length("X") > STREAM_ABOVE or "S" in axes[:-1]
    needs_tiles = image.pyramid or (is_lazy(stored.levels[0]) and is_large)
    tile = details.tile or (_TILE if needs_tiles else None)
    tags = []
    if stored.bits and (white := image.white_level) and white == int(white):
        samples = stored.length("S")
        kind = "H" if white < 2**16 else "Q" if white >= 2**32 else "I"
        tags.append((tiff_tags.MAX_SAMPLE_VALUE, kind, samples, [int(white)] * samples, True))
    return {
        "photometric": photometric,
        "planarconfig": ("contig" if axes[-1] == "S" else "separate") if "S" in axes else None,
        "extrasamples": extras or None,
        "iccprofile": icc.profile_for(image),
        "tile": tile and tuple(-(-side // _TILE_STEP) * _TILE_STEP for side in tile),
        "extratags": tags,
        "software": "uncast",
        "maxworkers": thread_count(),
        "buffersize": 2**25,
    }


def _jpeg_coding(stored: _Stored, quality: int | None) -> JpegCoding | None:
    """Return the JPEG coding that was asked for, or else a slide's own; None for lossless."""
    is_rgb = stored.details.photometric == "rgb" and stored.axes[-1] == "S"
    can_be_jpeg = is_rgb and stored.length("S") == 3 and stored.image.pixels.dtype == np.uint8
    if quality == _LOSSLESS_QUALITY:
        return None
    if not quality or stored.image.origin.role in ("label", "mask"):  # a barcode must stay sharp
        # JPEG would move values onto and off the one that marks empty parts.
        return stored.details.jpeg if can_be_jpeg and stored.details.no_data is None else None
    if not can_be_jpeg:
        warn("TIFF takes a quality only for 8-bit RGB, so this one is lossless.")
    return JpegCoding(quality) if can_be_jpeg else None


def _compression(stored: _Stored, coding: JpegCoding | None) -> dict[str, Any]:
    """Return tifffile's options for JPEG, for packed samples, or for a lossless codec."""
    if coding:
        arguments: dict[str, Any] = {"level": coding.quality, "optimize": True}
        arguments |= {"outcolorspace": "rgb"} if coding.as_rgb else {}
        subsampling = coding.subsampling
        return {"compression": "jpeg", "compressionargs": arguments, "subsampling": subsampling}
    if stored.details.is_packed and stored.image.white_level == 2**stored.bits - 1:
        return {"bitspersample": stored.bits}  # tifffile packs only without compression
    compression = stored.details.compression
    if compression not in _KEPT_COMPRESSIONS:
        compression = COMPRESSION.ADOBE_DEFLATE
    predicts = compression not in (COMPRESSION.NONE, COMPRESSION.PACKBITS)
    return {
        "compression": compression,
        "compressionargs": {"level": 3} if compression == COMPRESSION.ADOBE_DEFLATE else None,
        "predictor": predicts and stored.image.pixels.dtype.name in ("uint8", "uint16"),
    }


def _subfile_type(stored: _Stored, depth: int, kind: str) -> int:
    """Return the flags that mark a page as reduced, a mask or a slide's photo."""
    role = stored.image.origin.role
    if kind == "aperio":
        return _SUBFILE_TYPES.get(role, 0)
    is_mask = role == "mask" and stored.image.pixels.dtype == bool
    return (FILETYPE.MASK if is_mask else 0) | (FILETYPE.REDUCEDIMAGE if depth else 0)


def _description(
    stored: _Stored, series: list[_Stored], kind: str, coding: JpegCoding | None, tags: exif.Tags
) -> dict[str, Any]:
    """Return tifffile's options for what a series' first page says of it."""
    image, details = stored.image, stored.details
    if kind == "ome":
        if stored is not series[0]:
            return {"metadata": None}
        layouts = [ome.Layout(x.page_count, x.bits, x.image.pixels.dtype.name) for x in series]
        xml = ome.for_new_file(image.metadata["ome_xml"], layouts)
        return {"metadata": None, "description": xml}
    if kind == "new ome":
        return {"metadata": _new_ome_metadata(stored)}
    if kind == "imagej":
        kept = {k: v for k, v in (details.imagej or {}).items() if k not in _IMAGEJ_COUNTS}
        return {"metadata": kept | {"axes": stored.axes}}
    text = details.description
    if kind == "aperio":
        text = slides.aperio_description(text, coding)
    caption = tags[exif.MAIN].get(exif.DESCRIPTION)
    return {
        "metadata": _own_json(details) | {"axes": stored.axes} if kind == "shaped" else None,
        "description": (caption.data if caption else text.encode()) or None,
    }


def _new_ome_metadata(stored: _Stored) -> dict[str, Any]:
    """Name the axes as OME does: those of unknown meaning become time, and then depth."""
    spare = iter(axis for axis in "TZC" if axis not in stored.axes)
    axes = "".join(axis if axis in "TZCYXS" else next(spare, "?") for axis in stored.axes)
    if "?" in axes:
        raise ValueError("OME-TIFF holds three axes beside the picture's. Write a plain TIFF.")
    sizes = stored.image.metadata.get("pixel_size", {})
    metadata = {f"PhysicalSize{axis}": size for axis, size in sizes.items()} | {"axes": axes}
    if stored.image.white_level and stored.bits:
        metadata["SignificantBits"] = stored.bits
    if role := stored.image.origin.role:
        metadata["Name"] = role
    return metadata


def _level_description(
    stored: _Stored, depth: int, kind: str, as_pages: bool, coding: JpegCoding | None
) -> dict[str, Any]:
    """Return tifffile's options for what a smaller level says of itself."""
    if kind == "aperio":
        text = slides.aperio_description(stored.details.description, coding)
        size = stored.length("Y", depth), stored.length("X", depth)
        return {"metadata": None, "description": slides.aperio_level_description(text, *size)}
    return {"metadata": {"axes": stored.axes} if as_pages and kind == "shaped" else None}


def _resolution(stored: _Stored, depth: int) -> dict[str, Any]:
    """Return a level's resolution in the source's unit, or none if it is not known."""
    resolution, unit = stored.details.resolution, stored.details.resolution_unit
    dpi = dpi_of(stored.image)
    # Without a unit, the resolution is in ImageJ's own, which its description names.
    if dpi and not (unit == RESUNIT.NONE and stored.details.imagej):
        in_centimeters = unit == RESUNIT.CENTIMETER or max(dpi) > _FINEST_DPI
        unit = RESUNIT.CENTIMETER if in_centimeters else RESUNIT.INCH
        resolution = tuple(np.divide(dpi, 2.54 if in_centimeters else 1))
    elif unit != RESUNIT.NONE or resolution is None:
        return {}
    shrink = stored.length("X", depth) / stored.length("X")
    return {"resolution": tuple(float(x) * shrink for x in resolution), "resolutionunit": unit}
