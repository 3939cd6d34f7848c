"""TIFF output, laid out as its source was, and streamed tile by tile when lazy."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION

from uncast._color.arrays import Array, is_lazy
from uncast._files import icc, ome, record, tiff_exif
from uncast._files.fitting import dpi_of, warn_of_losses
from uncast._files.formats import STREAM_ABOVE
from uncast._files.image_file import ImageFile
from uncast._files.tiff_reading import BLOCK_PIXELS
from uncast._threads import thread_count
from uncast._warnings import warn

_KEPT_COMPRESSIONS = (COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD)
_HELD = (
    "the pyramid",
    "the file's other images",
    "extra channels",
    "EXIF",
    "XMP",
)


def write(path: Path, image: ImageFile, quality: int | None, as_ome: bool) -> None:

    native, series = image._native.get("tiff", {}), [image, *image._others]
    size = sum(level.nbytes for one in series for level in (one.pixels, *one.pyramid))
    ome_xml, exif = image.metadata.get("ome_xml"), image.metadata.get("exif")
    new_ome = not ome_xml and (as_ome or "zarr" in image._native)
    big = native.get("bigtiff") or size > 2**31
    imagej = bool(native.get("imagej")) and not (ome_xml or new_ome or big or image._others)
    kept = ["OME metadata"] * ("zarr" not in image._native) + ["ImageJ metadata"] * imagej
    warn_of_losses(image, "This TIFF", *_HELD, *kept)
    with tifffile.TiffWriter(path, bigtiff=big, byteorder="<", imagej=imagej, ome=new_ome) as file:
        for one in series:
            axes, levels, options = _layout(one, quality)
            described = _description(one, axes, new_ome, imagej)
            if ome_xml or (len(series) > 1 and not new_ome):
                described["metadata"] = None
            if ome_xml and one is image:
                described["description"] = ome.for_new_file(
                    ome_xml, [_page_count(s) for s in series]
                )
            tags = tiff_exif.first_page_tags(exif) if exif and one is image else []
            if xmp := record.xmp_of(one.metadata):
                tags.append((700, "B", len(xmp), xmp, True))
            first = {**described, "extratags": tags, "subifds": len(levels) - 1 or None}
            for depth, level in enumerate(levels):
                shrink = level.shape[axes.index("X")] / levels[0].shape[axes.index("X")]
                details = {"subfiletype": 1, "metadata": None} if depth else first
                data = _tiles(level, axes, options["tile"]) if is_lazy(level) else level
                file.write(
                    data,
                    shape=level.shape,
                    dtype=level.dtype,
                    **options,
                    **details,
                    **_resolution(one, shrink),
                )
    if exif:
        tiff_exif.append_directories(path, exif)


def _page_count(image: ImageFile) -> int:
    axes, levels, _ = _layout(image, None)
    return math.prod(n for n, axis in zip(levels[0].shape, axes, strict=True) if axis not in "YXS")


def _layout(image: ImageFile, quality: int | None) -> tuple[str, list[Array], dict[str, Any]]:
    """Return the axes, the levels as they are stored, and tifffile's options."""
    native, levels = image._native.get("tiff", {}), [image.pixels, *image.pyramid]
    leading = image.metadata.get("axes", "Q" * (image.pixels.ndim - 3) + "YX")
    axes, channels = native.get("axes", leading + "S"), image.pixels.shape[-1]
    extras = [] if image._gray else ["unassalpha"] * (channels - 3)
    if "extra_samples" in native:
        levels = [
            np.concatenate(pair, -1) for pair in zip(levels, native["extra_samples"], strict=False)
        ]
        extras += ["unspecified"] * (levels[0].shape[-1] - channels)
    if len(axes) > len(leading):
        position = axes.index("S" if "S" in axes else "C")
        levels = [np.moveaxis(level, -1, position) for level in levels]
    is_rgb, dtype = "S" in axes and not image._gray, image.pixels.dtype
    compression = native.get("compression", COMPRESSION.ADOBE_DEFLATE)
    compression = compression if compression in _KEPT_COMPRESSIONS else COMPRESSION.ADOBE_DEFLATE
    # A long stack of modest frames is streamed page by page instead: ImageJ reads no tiles.
    is_large = math.prod(image.pixels.shape[-3:-1]) > STREAM_ABOVE or "S" in axes[:-1]
    needs_tiles = image.pyramid or (is_lazy(levels[0]) and is_large)
    tile = native.get("tile") or ((256, 256) if needs_tiles else None)
    options: dict[str, Any] = {
        "photometric": "rgb" if is_rgb else "minisblack",
        "planarconfig": ("contig" if axes[-1] == "S" else "separate") if "S" in axes else None,
        "extrasamples": extras if is_rgb and extras else None,
        "iccprofile": icc.profile_for(image),
        "tile": tile and tuple(-(-side // 16) * 16 for side in tile),
        "software": "uncast",
        "maxworkers": thread_count(),
        "buffersize": 2**25,
    }
    bits = math.log2((image.white_level or 0) + 1)
    if native.get("packed") and bits.is_integer() and bits:
        # tifffile packs odd depths only without compression.
        return axes, levels, options | {"bitspersample": int(bits)}
    if quality and dtype == np.uint8 and axes[-1] == "S" and levels[0].shape[-1] == 3:
        return (
            axes,
            levels,
            options
            | {"compression": "jpeg", "compressionargs": {"level": quality}, "subsampling": (1, 1)},
        )
    if quality:
        warn("TIFF takes a quality only for 8-bit RGB, so this one is lossless.")
    predicts = compression not in (COMPRESSION.NONE, COMPRESSION.PACKBITS) and dtype.name in (
        "uint8",
        "uint16",
    )
    options |= {"compression": compression, "predictor": predicts}
    if compression == COMPRESSION.ADOBE_DEFLATE:
        options["compressionargs"] = {"level": 3}
    return axes, levels, options


def _description(image: ImageFile, axes: str, new_ome: bool, imagej: bool) -> dict[str, Any]:
    native = image._native.get("tiff", {})
    if new_ome:
        sizes = image.metadata.get("pixel_size", {})
        metadata = {f"PhysicalSize{axis}": size for axis, size in sizes.items()}
        return {"metadata": metadata | ({"axes": axes} if set(axes) <= set("TCZYXS") else {})}
    if imagej:
        counted = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack")
        return {
            "metadata": {k: v for k, v in native["imagej"].items() if k not in counted}
            | {"axes": axes}
        }
    shaped = {
        k: v for k, v in (native.get("shaped") or {}).items() if k not in ("shape", "truncated")
    }
    # Readers would take a scanner's description to mean that scanner's layout.
    text = native.get("description") or ""
    text = f"Corrected from: {text}" if text.startswith("Aperio") else text
    return {"metadata": shaped | {"axes": axes}, "description": text.encode() or None}


def _resolution(image: ImageFile, shrink: float) -> dict[str, Any]:
    stored, unit = image._native.get("tiff", {}).get("resolution", (None, None))
    if unit != 1 and (dpi := dpi_of(image)):
        # The source's unit is kept; pixel_size is used because it turns with the image.
        stored, unit = (np.divide(dpi, 2.54), 3) if unit == 3 or max(dpi) > 1e5 else (dpi, 2)
    if stored is None:
        return {}
    return {"resolution": tuple(float(value) * shrink for value in stored), "resolutionunit": unit}


def _tiles(array: Array, axes: str, tile: tuple[int, int] | None) -> Iterator[np.ndarray]:
    """Yield tiles, or else pages, in file order, computing only a few blocks at a time."""
    import dask

    array = array if axes[-1] == "S" else array[..., None]
    height, width = tile or array.shape[-3:-1]
    across = width * max(1, BLOCK_PIXELS // (height * width))
    array = array.rechunk((*(1,) * (array.ndim - 3), height, across, -1))
    blocks = iter(array.to_delayed().ravel())
    while batch := list(itertools.islice(blocks, 2 * _workers())):
        for block in dask.compute(*batch):
            rows = block.reshape(block.shape[-3:])
            for left in range(0, rows.shape[1], width):
                yield np.ascontiguousarray(rows[:, left : left + width])


def _workers() -> int:
    import dask.base

    client: Any = getattr(dask.base.get_scheduler(), "__self__", None)
    threads = sum(client.nthreads().values()) if hasattr(client, "nthreads") else thread_count()
    return min(max(threads, 1), 16)
