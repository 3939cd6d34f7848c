"""A TIFF's tags: those that become metadata, those that are carried over, and EXIF's."""

import re
import struct
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from uncast._color.encoding import SRGB, Encoding, TableCurve
from uncast._files.containers import (
    BYTE,
    LONG,
    LONG8,
    TEXT,
    Directories,
    Directory,
    Entry,
    mapped,
)
from uncast._files.metadata import exif, icc, photoshop
from uncast._files.metadata.for_writing import xmp_for
from uncast._files.model.image_file import UNKNOWN, ImageFile

MAX_SAMPLE_VALUE, GDAL_METADATA, GDAL_NO_DATA = 281, 42112, 42113
_XMP, _IPTC, _PHOTOSHOP = 700, 33723, 34377
GEO_TAGS = (33550, 33920, 33922, 34264, 34735, 34736, 34737, 50844)
_POSITION_TAGS = (286, 287)
_COLOR_TAGS = _TRANSFER_FUNCTION, _WHITE_POINT, _PRIMARIES = 301, 318, 319
_CURVE_KNOTS = 4096
# These are read into pixels or metadata, or describe how the old pixels were stored.
_USED_UP = {
    *range(254, 285),
    *_COLOR_TAGS,
    *(*range(290, 298), exif.SOFTWARE, 317, *range(320, 342), 347, *range(512, 533)),
    *(32995, 32996, 32997, 32998, 50838, 50839),  # SGI's and ImageJ's
    *(_XMP, _IPTC, _PHOTOSHOP, 34675, exif.CAMERA, exif.GPS, *exif.DESCRIPTIVE_TAGS),
}
# GDAL keeps each band's mean and range, which a correction puts out of date.
_STATISTICS = re.compile(rb'\s*<Item name="STATISTICS_[^<]*</Item>')
_SCALES = re.compile(rb'\s*<Item [^<>]*role="(?:scale|offset)"[^<]*</Item>')
_POINTERS = (exif.CAMERA, exif.GPS)

ExtraTag = tuple[int, int, int, bytes, bool]  # as tifffile takes it


def read(page: Any) -> tuple[dict[str, Any], Directory, set[str]]:
    """Return a page's metadata, the tags that can be carried over, and the names of all others."""
    unknown = set(page.tags.keys()) - _USED_UP
    with mapped(Path(page.parent.filehandle.path)) as data:
        found = Directories(data).read(page.offset, {*unknown, _XMP, _IPTC, _PHOTOSHOP})
        # Not entry.data: these are bytes, even where a file declares them as numbers.
        blocks = {
            code: data[entry.place : entry.place + len(entry.data)]
            for code in (_XMP, _IPTC, _PHOTOSHOP)
            if (entry := found.pop(code, None))
        }
    metadata = {"xmp": blocks.get(_XMP, b"").rstrip(b"\0"), "icc_profile": page.iccprofile}
    metadata |= photoshop.metadata_of(blocks.get(_PHOTOSHOP, b""))
    metadata["iptc"] = blocks.get(_IPTC) or metadata["iptc"]
    # Other numbers may be offsets into the old file. Text cannot be.
    kept = {
        code: entry
        for code, entry in found.items()
        if code in (*GEO_TAGS, *_POSITION_TAGS) or entry.kind == TEXT
    }
    if GDAL_METADATA in kept:
        kept[GDAL_METADATA] = Entry(TEXT, _STATISTICS.sub(b"", kept[GDAL_METADATA].data))
    return metadata, kept, set(map(name_of, unknown))


def stated_encoding(page: Any) -> str | Encoding:
    """Return what TIFF's own tags for primaries and curves say, which a profile overrules."""
    table, white, primaries = (np.ravel(page.tags.valueof(code, ())) for code in _COLOR_TAGS)
    matrix, curves = None, SRGB.curves
    if len(white) == 4 and len(primaries) == 12 and white[1::2].all() and primaries[1::2].all():
        # They are fractions.
        matrix = icc.matrix_of_chromaticities(*(x[::2] / x[1::2] for x in (white, primaries)))
    codes = 2 ** int(np.max(page.bitspersample))
    has_curves = len(table) in (codes, 3 * codes) and table.max() > table.min()
    if has_curves:
        knots = np.linspace(0, codes - 1, min(codes, _CURVE_KNOTS))
        rows = (np.interp(knots, np.arange(codes), row) for row in table.reshape(-1, codes))
        curves = tuple(TableCurve(tuple((row / np.iinfo(np.uint16).max).tolist())) for row in rows)
    matrix = SRGB.to_xyz if matrix is None else matrix
    encoding = icc.named_if_known(Encoding.of("the TIFF's colour tags", matrix, *curves))
    # Programs write sRGB's primaries for linear values too, so those alone say nothing.
    return UNKNOWN if encoding == "srgb" and not has_curves else encoding


def name_of(code: int) -> str:
    """Return what a warning calls a tag."""
    if code in GEO_TAGS:
        return "GeoTIFF's georeferencing"
    return f"TIFF tag {tifffile.TIFF.TAGS.get(code, code)}"


def read_exif(path: Path, with_description: bool) -> tuple[bytes, set[str]]:
    """Return the file's descriptive tags as an EXIF block, and the names of what that omits."""
    with mapped(path) as data:
        tags = exif.parse(data, (*exif.DESCRIPTIVE_TAGS, *[exif.DESCRIPTION] * with_description))
    has_notes = exif.MAKER_NOTES in tags[exif.CAMERA]
    return exif.build(tags), {"the camera's maker notes"} if has_notes else set()


def after_conversion(tags: Directory, no_data: float | None) -> Directory:
    """Return GDAL's tags as they hold for values in another range."""
    tags = dict(tags)
    if no_data is not None:
        tags[GDAL_NO_DATA] = Entry(TEXT, f"{no_data:.17g}\0".encode())
    if GDAL_METADATA in tags:
        tags[GDAL_METADATA] = Entry(TEXT, _SCALES.sub(b"", tags[GDAL_METADATA].data))
    return tags


def extra_tags(image: ImageFile, carried_over: Directory, exif_tags: exif.Tags) -> list[ExtraTag]:
    """Return the tags for a series' first page, with a stand-in for each of EXIF's pointers."""
    main = exif_tags[exif.MAIN]
    tags = carried_over | {code: main[code] for code in exif.DESCRIPTIVE_TAGS if code in main}
    tags |= {code - 1: Entry(LONG, bytes(4)) for code in _POINTERS if exif_tags[code]}
    blocks = {
        _XMP: Entry(BYTE, xmp_for(image)),
        _IPTC: Entry(7, image.metadata.get("iptc", b"")),
        _PHOTOSHOP: Entry(BYTE, image.metadata.get("photoshop", b"")),
    }
    tags |= {code: entry for code, entry in blocks.items() if entry.data}
    return [(code, entry.kind, entry.length, entry.data, True) for code, entry in tags.items()]


def append_exif(path: Path, tags: exif.Tags) -> None:
    """Add the directories that tifffile does not write, and turn the stand-ins into pointers."""
    pointers = [code for code in _POINTERS if tags[code]]
    if not pointers:
        return
    with tifffile.TiffFile(path) as written:
        is_big = written.is_bigtiff
        places = {code: written.pages.first.tags[code - 1].offset for code in pointers}
    layout, kind = ("<HHQQ", LONG8) if is_big else ("<HHII", LONG)
    with path.open("rb+") as file:
        for code, place in places.items():
            file.write(bytes(file.seek(0, 2) % 2))
            start = file.tell()
            file.write(exif.pack_branch(tags, code, start, is_big))
            file.seek(place)
            file.write(struct.pack(layout, code, kind, 1, start))
