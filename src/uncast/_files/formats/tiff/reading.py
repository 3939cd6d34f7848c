"""TIFF in all its layouts: what each series' values mean, and how it was stored."""

import math
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from uncast._color.arrays import Array, is_lazy
from uncast._files.catalog import ReadOptions, UnreadableError
from uncast._files.containers import Directory
from uncast._files.formats.raw import dng
from uncast._files.formats.raw import reading as raw
from uncast._files.formats.tiff import pixels, slides
from uncast._files.formats.tiff import tags as tiff_tags
from uncast._files.formats.tiff.channels import ALPHAS, GRAYS, Channels, channels_of
from uncast._files.formats.tiff.empty_parts import with_empty_parts_masked
from uncast._files.formats.tiff.series import Series, is_aperio, open_tiff, series_of
from uncast._files.metadata import exif, icc, ome
from uncast._files.metadata.orientation import upright
from uncast._files.metadata.resolution import pixel_size_of
from uncast._files.model import bands, no_data
from uncast._files.model.image_file import ImageFile, levels_of
from uncast._files.model.origin import Origin, TiffDetails
from uncast._files.model.pixelwise import is_stand_in, map_pixels
from uncast._files.model.turning import UPRIGHT
from uncast._warnings import warn

_MICROMETERS_PER_UNIT = {2: 25_400, 3: 10_000, 4: 1000, 5: 1}
_RESOLUTION_TAGS = (282, 283)
_COLORS = (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, PHOTOMETRIC.PALETTE)
_PLAIN_KINDS = ("generic", "uniform", "shaped", "ome", "imagej", "svs")


def read(path: Path, options: ReadOptions) -> ImageFile:
    """Read every series, the first as the image. A DNG under a TIFF name is read as raw."""
    with open_tiff(path) as file:
        if file.pages and dng.VERSION_TAG in file.pages.first.tags:
            return raw.read(path, options)
        found = series_of(file)
        if not found:
            raise UnreadableError("it holds no image, and may be cut short. Copy it again.")
        for series in found:
            for level in series.levels:
                _require_picture(level)
        count = sum(_pixel_count(series.levels[0]) for series in found)
        stream = options.check_size(count, can_stream=True)
        xml = file.ome_metadata if found[0].levels[0].kind == "ome" else None
        described = ome.describe(xml, len(found)) if xml else [None] * len(found)
        first, *others = (
            _read_series(file, path, number, series, described[number], stream, options)
            for number, series in enumerate(found)
        )
        # Where no convention claims the description, it is a caption, as in EXIF.
        is_plain = found[0].levels[0].kind in ("generic", "uniform", "shaped")
        page = file.pages.first
        is_caption = is_plain and page.description != page.shaped_description
    block, parts = tiff_tags.read_exif(path, with_description=is_caption)
    first = replace(
        first,
        metadata=first.metadata | {"ome_xml": xml, "exif": block},
        others=tuple(others),
        origin=replace(first.origin, parts=first.origin.parts | parts),
    )
    return with_empty_parts_masked(upright(first, UPRIGHT))


def _require_picture(level: Any) -> None:
    """Refuse, from the header, a level that is no picture or is not all there."""
    page = level.keyframe
    if not level.size:
        raise UnreadableError("it holds an image without pixels. Check how it was saved.")
    if not {"Y", "X"} <= set(level.axes) or level.dtype.kind not in "buif":
        raise UnreadableError(
            f"it holds {level.dtype} along {level.axes}, not a picture. Convert it."
        )
    if page.photometric not in (*GRAYS, *_COLORS) and not _is_cmyk(page):
        kind = getattr(page.photometric, "name", page.photometric)
        raise UnreadableError(f"its colours are stored as {kind}. Save it as RGB.")
    pixels.require_whole(level)


def _is_cmyk(page: Any) -> bool:
    """Say whether a page holds four inks."""
    return page.photometric == PHOTOMETRIC.SEPARATED and page.samplesperpixel >= 4


def _pixel_count(level: Any) -> int:
    """Return a level's pixels in all frames, without counting colours."""
    sizes = dict(zip(level.axes, level.shape, strict=True))
    channels = sizes.get("S") or (3 if sizes.get("C") == 3 else 1)
    return math.prod(level.shape) // channels


def _read_series(
    file: tifffile.TiffFile,
    path: Path,
    number: int,
    series: Series,
    described: ome.Described | None,
    stream: bool,
    options: ReadOptions,
) -> ImageFile:
    """Return one series upright, with its colours last and the rest noted for writing."""
    top = series.levels[0]
    page = top.keyframe
    channels = channels_of(file, top, described)
    if options.bands and channels.axis and not series.role and not _is_cmyk(page):
        # The choice is of the first series' bands. It holds for another only if that has them.
        with suppress(UnreadableError) if number else nullcontext():
            channels = channels._replace(chosen=bands.requested(options.bands, channels.names))
    # Channels that are no colours stay where they are, like any other axis of a grey stack.
    axis = channels.axis if channels.chosen or channels.axis == "S" else None
    levels = []
    for depth, level in enumerate(series.levels):
        values = pixels.load(level, path, (number, depth), stream, options)
        values = np.moveaxis(values, top.axes.index(axis), -1) if axis else values
        levels.append(_as_rgb(values, level.keyframe))
    is_palette = page.photometric == PHOTOMETRIC.PALETTE

    metadata, tags, parts = tiff_tags.read(page)
    size, is_physical = _pixel_size(file, series, described)
    metadata |= {"axes": top.axes.replace(axis or "?", ""), "pixel_size": size}
    orientation = page.tags.valueof(exif.ORIENTATION, UPRIGHT)
    if orientation != UPRIGHT:  # places on a map would no longer fit the turned pixels
        tags = {code: entry for code, entry in tags.items() if code not in tiff_tags.GEO_TAGS}
    details = _details(file, number, top, channels, tags)
    kept_parts = frozenset({*map(tiff_tags.name_of, tags), *_described_parts(details)})
    if top.kind not in _PLAIN_KINDS:
        parts.add(f"the maker's own layout ({top.kind})")
    if top.kind == "bif":  # slide readers know that layout by its XMP
        metadata["xmp"] = b""
    origin = Origin(
        "tiff",
        replace(details, kept_parts=kept_parts),
        kept_parts | parts,
        is_lossy=slides.jpeg_coding(page) is not None,
        role=series.role,
        band_names=channels.names,
        has_physical_scale=is_physical,
    )
    image = ImageFile(
        levels[0],
        tiff_tags.stated_encoding(page),
        white_level=None if is_palette else _packed_white(page),
        metadata={key: value for key, value in metadata.items() if value},
        pyramid=tuple(levels[1:]),
        is_color=is_palette or bool(channels.chosen),
        origin=origin,
    )
    image = upright(image, orientation)
    if channels.chosen and not _is_cmyk(page):
        image = _with_stated_white(bands.split(image, channels.chosen), page, described)
    return icc.with_profile(image, "cmyk" if _is_cmyk(page) else "rgb")


def _as_rgb(values: Array, page: Any) -> Array:
    """Undo a palette, YCbCr or premultiplied alpha, for values with their channels last."""
    if page.photometric == PHOTOMETRIC.PALETTE:
        return pixels.from_palette(values, page.colormap)
    if pixels.decodes_to_ycbcr(page):
        return map_pixels(values, pixels.from_ycbcr)
    if _is_premultiplied(page):
        full = 1 if values.dtype.kind == "f" else np.iinfo(values.dtype).max
        white = _packed_white(page) or full
        return map_pixels(values, partial(pixels.with_straight_alpha, white=white))
    return values


def _is_premultiplied(page: Any) -> bool:
    """Say whether a page's colours are multiplied by its alpha."""
    beyond_colors = page.samplesperpixel - 3
    return (
        0 < beyond_colors <= len(page.extrasamples)
        and page.extrasamples[-beyond_colors] == EXTRASAMPLE.ASSOCALPHA
        and not _is_cmyk(page)
    )


def _packed_white(page: Any) -> int | None:
    """Return the largest value of samples that take fewer bits than their dtype."""
    is_packed = np.ndim(page.bitspersample) == 0 and page.bitspersample < 8 * page.dtype.itemsize
    return 2**page.bitspersample - 1 if page.dtype.kind == "u" and is_packed else None


def _with_stated_white(image: ImageFile, page: Any, described: ome.Described | None) -> ImageFile:
    """Obey MaxSampleValue or OME's SignificantBits, unless the values show it to be wrong."""
    if image.pixels.dtype.kind not in "ui":
        return image
    white = int(np.max(page.tags.valueof(tiff_tags.MAX_SAMPLE_VALUE, 0)))
    # Some programs put the brightest pixel there, which says nothing of where values clip.
    is_depth = white >= 255 and white & (white + 1) == 0
    if not (is_depth or page.software == "uncast"):
        white = 0
    if not white and described and described.significant_bits:
        white = 2**described.significant_bits - 1
    if not 0 < white < (image.white_level or np.iinfo(image.pixels.dtype).max):
        return image
    colors = levels_of(image)[-1][..., :3]
    if is_lazy(colors):  # the middle block has to stand for the rest
        colors = colors.blocks[tuple(count // 2 for count in colors.numblocks)]
    top = 0 if is_stand_in(colors) else int(no_data.filled(colors, image.origin.no_data).max())
    if top > white:
        warn(
            f"The file states that its values end at {white}, but they reach {top}. It is ignored."
        )
        return image
    return replace(image, white_level=white)


def _pixel_size(
    file: tifffile.TiffFile, series: Series, described: ome.Described | None
) -> tuple[dict[str, float], bool]:
    """Return micrometres by axis, and whether they are of the specimen rather than a print."""
    page, imagej = series.levels[0].keyframe, file.imagej_metadata or {}
    if described and described.pixel_size:
        return described.pixel_size, True
    if is_aperio(file) and not series.role and (size := slides.aperio_pixel_size(page.description)):
        return size, True
    imagej_unit = ome.MICROMETERS.get(imagej.get("unit", ""))
    unit = imagej_unit or _MICROMETERS_PER_UNIT.get(page.resolutionunit)
    if not unit or not all(code in page.tags for code in _RESOLUTION_TAGS):
        return {}, False
    size = pixel_size_of(page.resolution, unit).get("pixel_size", {})
    if size and "spacing" in imagej:
        size["Z"] = imagej["spacing"] * unit
    return size, bool(size) and bool(imagej_unit or len(series.levels) > 1)


def _details(
    file: tifffile.TiffFile, number: int, level: Any, channels: Channels, tags: Directory
) -> TiffDetails:
    """Return how a series is stored, as far as its copy can be stored the same way."""
    page, aperio = level.keyframe, is_aperio(file)
    is_converted = page.photometric == PHOTOMETRIC.PALETTE or _is_cmyk(page)
    is_rgb = page.photometric not in GRAYS or (
        channels.axis == "S" and channels.chosen == tuple(range(page.samplesperpixel))
    )
    extra_samples = tuple(
        EXTRASAMPLE.UNASSALPHA if kind in ALPHAS and _is_premultiplied(page) else kind
        for kind in page.extrasamples
    )
    description = "" if level.kind in ("ome", "imagej") else page.description
    if level.kind not in _PLAIN_KINDS and description:
        # Readers would take a scanner's description to mean that scanner's layout.
        description = f"Corrected from: {description}"
    empty = None
    with suppress(KeyError, ValueError):
        empty = float(tags[tiff_tags.GDAL_NO_DATA].data.strip(b"\0"))
    has_resolution = all(code in page.tags for code in _RESOLUTION_TAGS)
    return TiffDetails(
        axes=level.axes + "S" * (page.photometric == PHOTOMETRIC.PALETTE),
        photometric="rgb" if is_rgb else page.photometric.name.lower(),
        extra_samples=None if is_converted else extra_samples,
        tile=(page.tilelength, page.tilewidth) if page.is_tiled else None,
        compression=page.compression,
        jpeg=slides.jpeg_coding(page) if file.pages.first.is_tiled else None,
        is_packed=bool(channels.chosen and _packed_white(page)),
        is_big=file.is_bigtiff,
        is_aperio=aperio,
        description="" if description == page.shaped_description else description,
        imagej=file.imagej_metadata if level.kind == "imagej" else None,
        shaped=file.shaped_metadata[number] if level.kind == "shaped" else None,
        resolution=page.resolution if has_resolution else None,
        resolution_unit=page.resolutionunit,
        no_data=empty,
        tags=tags,
    )


def _described_parts(details: TiffDetails) -> set[str]:
    """Name the metadata that a page's description holds."""
    held = {
        "ImageJ metadata": details.imagej,
        "the slide's Aperio fields": details.is_aperio,
        "the description's JSON": set(details.shaped or ()) - {"shape", "axes", "truncated"},
    }
    return {name for name, present in held.items() if present}
