"""TIFF in all its layouts, loaded or streamed."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from uncast._color.arrays import Array
from uncast._files import exif, icc, ome
from uncast._files.fitting import pixel_size_of
from uncast._files.formats import Limits, UnreadableError
from uncast._files.image_file import ImageFile
from uncast._files.tiff_exif import read_exif

BLOCK_PIXELS = 2**22
_RESOLUTION_UNITS = {2: 25_400, 3: 10_000, 4: 1000, 5: 1}
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY, COMPRESSION.ALT_JPEG)
_READ_AS_IS = (PHOTOMETRIC.RGB, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)


@dataclass(frozen=True)
class _Level:
    """One level of a file. It opens the file for each block, so any process can read it."""

    path: Path
    series: int
    level: int
    shape: tuple[int, ...]
    dtype: np.dtype
    # Where uncompressed pixels start, and their byte order. They may be one huge strip.
    contiguous: tuple[int, str] | None

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: Any) -> np.ndarray:
        if self.contiguous:
            offset, order = self.contiguous
            stored = np.memmap(self.path, order + self.dtype.char, "r", offset, self.shape)
            return np.array(stored[key], self.dtype)
        import zarr

        with tifffile.TiffFile(self.path) as file:
            store = file.series[self.series].aszarr(level=self.level, maxworkers=1)
            return np.asarray(zarr.open_array(store, mode="r")[key])


def _streamed(path: Path, number: int, depth: int, level: Any) -> Array:
    import dask.array

    page, offset = level.keyframe, level.dataoffset
    height = page.tilelength or (1 if offset else page.rowsperstrip)
    height *= 1 if page.is_tiled else max(1, 256 // height)
    width = (
        page.tilewidth * max(1, BLOCK_PIXELS // height // page.tilewidth) if page.is_tiled else -1
    )
    sizes = {"Y": height, "X": width, "S": -1, "C": -1}
    contiguous = (offset, level.parent.byteorder) if offset else None
    source = _Level(path.absolute(), number, depth, level.shape, level.dtype, contiguous)
    chunks = tuple(sizes.get(axis, 1) for axis in level.axes)
    meta = np.empty((0,) * source.ndim, source.dtype)
    return dask.array.from_array(source, chunks, name=False, fancy=False, meta=meta)


def read(path: Path, limits: Limits) -> ImageFile:
    with tifffile.TiffFile(path) as file:
        if not file.series:
            raise UnreadableError("it holds no image, and may be cut short. Copy it again.")
        planes = (
            math.prod(n for n, axis in zip(s.shape, s.axes, strict=True) if axis != "S")
            // (3 if _channel_axis(s) == "C" else 1)
            for s in file.series
        )
        stream = limits.check(sum(planes), can_stream=True)
        first, *others = (_read_series(file, path, n, stream) for n in range(len(file.series)))
        metadata = {"ome_xml": file.ome_metadata, "exif": read_exif(path)}
    metadata = first.metadata | {key: value for key, value in metadata.items() if value}
    return exif.upright(replace(first, metadata=metadata, _others=tuple(others)), 1)


def _channel_axis(series: Any) -> str | None:
    if "S" in series.axes:
        return "S"
    return "C" if "C" in series.axes and series.shape[series.axes.index("C")] == 3 else None


def _require_whole(level: Any) -> None:
    """tifffile fills missing data with zeros, which would pass for black pixels."""
    for page in [level.keyframe] if level.dataoffset else level.pages:
        ends = np.add(page.dataoffsets, page.databytecounts) if page is not None else []
        if not len(ends) or max(ends) > page.parent.filehandle.size:
            raise UnreadableError("part of it is missing. Copy it again, with any companion files.")


def _read_series(file: tifffile.TiffFile, path: Path, number: int, stream: bool) -> ImageFile:
    series = file.series[number]
    page, channel = series.keyframe, _channel_axis(series)
    if not {"Y", "X"} <= set(series.axes) or series.dtype.kind not in "buif":
        raise UnreadableError(
            f"it holds {series.dtype} along {series.axes}, not a picture. Convert it."
        )
    levels = []
    for depth, level in enumerate(series.levels):
        _require_whole(level)
        levels.append(_streamed(path, number, depth, level) if stream else level.asarray())
    axes = series.axes
    if channel:
        levels = [np.moveaxis(level, axes.index(channel), -1) for level in levels]
        axes = axes.replace(channel, "")
    white = (
        2**page.bitspersample - 1
        if series.dtype.kind == "u" and np.ndim(page.bitspersample) == 0
        else None
    )
    native = {
        "axes": series.axes,
        "planar": page.planarconfig == 2,
        "tile": (page.tilelength, page.tilewidth) if page.is_tiled else None,
        "compression": page.compression,
        "bigtiff": file.is_bigtiff,
        "imagej": file.imagej_metadata,
        "description": None
        if file.is_ome or file.is_imagej or file.is_shaped
        else page.description,
        "shaped": file.shaped_metadata[number] if series.kind == "shaped" else None,
        "resolution": (page.resolution, page.resolutionunit),
    }
    space = "rgb"
    if page.photometric == PHOTOMETRIC.PALETTE:
        levels, white, channel = (
            [_from_palette(level, page.colormap) for level in levels],
            None,
            "S",
        )
        native["axes"] += "S"
    elif page.photometric == PHOTOMETRIC.SEPARATED and page.samplesperpixel >= 4:
        space = "cmyk"
    elif (
        page.photometric == PHOTOMETRIC.YCBCR and page.compression in _JPEG and not native["planar"]
    ):
        pass  # the JPEG decoder returns RGB
    elif page.photometric not in _READ_AS_IS:
        kind = getattr(page.photometric, "name", page.photometric)
        raise UnreadableError(f"its colours are stored as {kind}. Save it as RGB.")
    gray = not channel or levels[0].shape[-1] < 3 or page.photometric == PHOTOMETRIC.MINISWHITE
    metadata = _metadata(file, number, axes)
    orientation = page.tags.valueof(274, 1)

    def assembled(arrays: list[Array], **details: Any) -> ImageFile:
        image = ImageFile(arrays[0], pyramid=tuple(arrays[1:]), metadata=metadata, **details)
        return exif.upright(image, orientation)

    if not gray and channel == "S" and space == "rgb" and levels[0].shape[-1] > 3:
        first_extra = page.extrasamples[-(page.samplesperpixel - 3)] if page.extrasamples else None
        kept = 3 if first_extra == EXTRASAMPLE.UNSPECIFIED else 4
        if levels[0].shape[-1] > kept:
            extra = assembled([level[..., kept:] for level in levels])
            native["extra_samples"] = [extra.pixels, *extra.pyramid]
        levels = [level[..., :kept] for level in levels]
        if first_extra == EXTRASAMPLE.ASSOCALPHA:
            levels = [_straight_alpha(level, white or 1) for level in levels]
    partial = white if white and white < np.iinfo(series.dtype).max else None
    native["packed"] = bool(partial) and not gray
    image = assembled(levels, white_level=partial, _gray=gray, _native={"tiff": native})
    return icc.with_profile(image, space)


def _from_palette(indices: Array, colormap: np.ndarray) -> Array:
    colors = colormap.T
    # Palettes are 16-bit by rule, but most hold 8-bit colours, stored in one of three ways.
    if colors.max() < 256:
        colors = colors.astype(np.uint8)
    elif not np.any(colors % 257) or not np.any(colors % 256):
        colors = (colors >> 8).astype(np.uint8)
    if isinstance(indices, np.ndarray):
        return colors.take(indices, axis=0)
    chunks = (*indices.chunks, (3,))
    return indices.map_blocks(
        colors.take, axis=0, new_axis=indices.ndim, chunks=chunks, dtype=colors.dtype
    )


def _straight_alpha(pixels: Array, white: float) -> Array:
    alpha = pixels[..., 3:]
    colors = pixels[..., :3] * (white / np.where(alpha > 0, alpha, white))
    colors = colors if pixels.dtype.kind == "f" else np.rint(colors).clip(0, white)
    return np.concatenate([colors.astype(pixels.dtype), alpha], axis=-1)


def _metadata(file: tifffile.TiffFile, number: int, axes: str) -> dict[str, Any]:
    page = file.series[number].keyframe
    xmp = page.tags.valueof(700)
    metadata = {
        "axes": axes,
        "icc_profile": page.iccprofile,
        "xmp": xmp.encode() if isinstance(xmp, str) else xmp and bytes(xmp),
    }
    imagej = file.imagej_metadata or {}
    unit = ome.MICROMETERS.get(imagej.get("unit", ""), _RESOLUTION_UNITS.get(page.resolutionunit))
    if unit and 282 in page.tags and 283 in page.tags:
        metadata |= pixel_size_of(page.resolution, unit)
        if "spacing" in imagej and "pixel_size" in metadata:
            metadata["pixel_size"]["Z"] = imagej["spacing"] * unit
    if file.series[number].kind == "ome" and (size := ome.pixel_size(file.ome_metadata, number)):
        metadata["pixel_size"] = size
    if file.is_svs and (stated := re.search(r"MPP = ([\d.]+)", page.description)):
        metadata["pixel_size"] = dict.fromkeys("XY", float(stated[1]))
    return {key: value for key, value in metadata.items() if value}
