"""Which axis of a TIFF's series holds its bands, and which of them are colours."""

import re
from typing import Any, NamedTuple

import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from uncast._files.formats.tiff import tags as tiff_tags
from uncast._files.metadata import ome
from uncast._files.model import bands

GRAYS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MASK)
ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_GDAL_BAND = re.compile(r'<Item [^<>]*sample="(\d+)" role="(?:description|colorinterp)">([^<]*)<')


class Channels(NamedTuple):
    """A series' bands: the axis that they lie along, their names, and which are colours."""

    axis: str | None
    names: tuple[str, ...] = ()
    chosen: tuple[int, ...] | None = None


def channels_of(file: tifffile.TiffFile, level: Any, described: ome.Described | None) -> Channels:
    """Return what the file says of a series' bands."""
    page = level.keyframe
    axis = next((axis for axis in "SC" if axis in level.axes), None)
    if not axis or page.photometric == PHOTOMETRIC.PALETTE:
        return Channels(None)
    count = level.shape[level.axes.index(axis)]
    names, colors = _band_labels(file, page, described) if axis == "C" else (_gdal_names(page), ())
    names = names if len(names) == count else ("",) * count
    if page.photometric == PHOTOMETRIC.MINISWHITE or count < 3:
        return Channels(axis, names)
    fourth = page.extrasamples[3 - count] if 3 < count <= len(page.extrasamples) + 3 else None
    if page.photometric not in GRAYS:
        has_alpha = count > 3 and fourth != EXTRASAMPLE.UNSPECIFIED
        chosen = bands.stated(names) or bands.IN_ORDER
    else:
        has_alpha = axis == "S" and count == 4 and fourth in ALPHAS
        chosen = bands.stated(names[:3] if has_alpha else names, colors) or ()
    return Channels(axis, names, (*chosen, 3) if chosen and has_alpha else chosen or None)


def _band_labels(
    file: tifffile.TiffFile, page: Any, described: ome.Described | None
) -> tuple[tuple[str, ...], tuple[int | None, ...]]:
    """Return the names and display colours of channels that each have a page."""
    if described:
        return described.channel_names, described.channel_colors
    imagej = file.imagej_metadata or {}
    labels, tables = imagej.get("Labels"), imagej.get("LUTs")
    names = tuple(labels[: imagej.get("channels", 1)]) if isinstance(labels, list) else ()
    tables = tables if isinstance(tables, list) else []
    # ImageJ gives each channel a table of (colour, value); its brightest entry is the colour.
    return names, tuple(int.from_bytes(bytes(table[:, -1])) for table in tables)


def _gdal_names(page: Any) -> tuple[str, ...]:
    """Return the name that GDAL gives each band: its description, or else its colour."""
    text = page.tags.valueof(tiff_tags.GDAL_METADATA, "")
    names: dict[int, str] = {}
    for number, name in _GDAL_BAND.findall(text if isinstance(text, str) else ""):
        if name not in ("Gray", "Undefined"):
            names.setdefault(int(number), name)
    return tuple(names.get(band, "") for band in range(page.samplesperpixel))
