"""HEIC, which is read with an extra, and AVIF, which has the same container."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import AvifImagePlugin, Image

from uncast._files.catalog import ReadOptions, WriteOptions
from uncast._files.containers import boxes, mapped
from uncast._files.extras import library
from uncast._files.formats.jpeg import DEFAULT_QUALITY
from uncast._files.formats.single_frame import one_frame
from uncast._files.formats.webp_bmp import from_pillow
from uncast._files.metadata import code_points, exif, icc
from uncast._files.metadata.for_writing import exif_for, pillow_metadata
from uncast._files.metadata.orientation import upright
from uncast._files.model.image_file import ImageFile
from uncast._files.model.origin import Origin
from uncast._files.model.pixelwise import map_pixels, rounded, stand_in
from uncast._files.model.turning import UPRIGHT, turned

_LONGEST_AVIF_SIDE = 16_384  # libavif's default limit is this many pixels squared
_AVIF_SPEED = 8  # of 10: slower settings gain little at high quality
_VERSION_SIZE = 4  # some boxes start with a version and flags
_TEN_BITS, _TWELVE_BITS = 0x40, 0x20  # flags in an AV1 configuration


def read_heif(path: Path, options: ReadOptions) -> ImageFile:
    """Read the primary image through libheif, with 10 or 12 bits spread over 16."""
    opened = library("pillow_heif", "heic").open_heif(path, convert_hdr_to_8bit=False)
    options.check_size(*opened.size)
    info, (layout, _, depth) = opened.info, opened.mode.partition(";")
    if options.header_only:
        shape = (*opened.size[::-1], len(layout))[: 3 if len(layout) > 1 else 2]
        pixels = stand_in(shape, np.uint16 if depth else np.uint8)
    else:
        pixels = np.array(opened)
    parts = {
        "the HDR gain map" if "gainmap" in kind else "the auxiliary images"
        for kind in info.get("aux", {})
    }
    parts |= {"the depth map"} if info.get("depth_images") else set()
    parts |= {"the file's other images"} if len(opened) > 1 else set()
    parts |= {f"HEIF metadata of type {block['type']!r}" for block in info.get("metadata", [])}
    image = ImageFile(
        pixels,
        metadata={key: info.get(key) for key in ("icc_profile", "exif", "xmp")},
        is_color=len(layout) >= 3,
        origin=Origin(
            "heif", parts=frozenset(parts), is_lossy=True, orientation=_orientation(path)
        ),
    )
    image = icc.with_profile(image)
    if not image.stated_encoding and (codes := info.get("nclx_profile")):
        numbers = codes["color_primaries"], codes["transfer_characteristics"]
        image = replace(image, encoding=code_points.encoding_of(*numbers))
    return upright(image, UPRIGHT)  # libheif has turned it already


def _orientation(path: Path) -> int:
    """Return EXIF's number for the turns and flips that the primary image is shown with."""
    with mapped(path) as data:
        meta = dict(boxes(dict(boxes(data)).get(b"meta", b""), _VERSION_SIZE))
    shown = stored = np.arange(6).reshape(2, 3)
    for name, body in _primary_properties(meta):
        if name == b"irot" and body:
            shown = np.rot90(shown, body[0] & 3)
        elif name == b"imir" and body:
            shown = np.flip(shown, body[0] & 1)
    return next(n for n in range(1, 9) if np.array_equal(turned(stored, UPRIGHT, n), shown))


def _primary_properties(meta: dict[bytes, bytes]) -> list[tuple[bytes, bytes]]:
    """Return the property boxes that belong to the primary image, in their order."""
    inner, primary = dict(boxes(meta.get(b"iprp", b""))), meta.get(b"pitm", b"")[_VERSION_SIZE:]
    properties, table = list(boxes(inner.get(b"ipco", b""))), inner.get(b"ipma", bytes(8))
    # The version gives the size of an image's number, and a flag that of a property's.
    item_size, size = (4 if table[0] else 2), 1 + (table[3] & 1)
    position = _VERSION_SIZE + 4
    while position + item_size < len(table):
        start = position + item_size + 1
        end = start + size * table[start - 1]
        if int.from_bytes(table[position : start - 1]) == int.from_bytes(primary):
            # They count from 1, and the top bit says whether a property is essential.
            listed = (int.from_bytes(table[n : n + size]) for n in range(start, end, size))
            numbers = (number % 2 ** (8 * size - 1) for number in listed)
            return [properties[n - 1] for n in numbers if 0 < n <= len(properties)]
        position = end
    return []


def read_avif(path: Path, options: ReadOptions) -> ImageFile:
    """Pillow reads the metadata. It would cut deep pixels to 8 bits, so imagecodecs reads those."""
    data = path.read_bytes()
    meta = dict(boxes(dict(boxes(data)).get(b"meta", b""), _VERSION_SIZE))
    properties = list(boxes(dict(boxes(meta.get(b"iprp", b""))).get(b"ipco", b"")))
    flags = next((body[2] for name, body in properties if name == b"av1C"), 0)
    bits = 12 if flags & _TWELVE_BITS else 10 if flags & _TEN_BITS else 8
    parts = {"the HDR gain map"} if b"tmap" in meta.get(b"iinf", b"") else set()
    with AvifImagePlugin.AvifImageFile(path) as opened:
        options.check_size(*opened.size)
        pixels = None if bits == 8 else _deep_pixels(data, bits, opened, options)
        origin = Origin("avif", parts=frozenset(parts), is_lossy=True)
        image = from_pillow(opened, options, origin, pixels)
    codes = [body for name, body in properties if name == b"colr" and body[:4] == b"nclx"]
    if codes and not image.stated_encoding:
        encoding = code_points.encoding_of(*struct.unpack_from(">HH", codes[0], 4))
        image = replace(image, encoding=encoding)
    return image


def _deep_pixels(data: bytes, bits: int, opened: Image.Image, options: ReadOptions) -> np.ndarray:
    """Return 10 or 12 bits spread over 16, as for HEIC."""
    import imagecodecs

    size, scale = opened.size[::-1], np.iinfo(np.uint16).max / (2**bits - 1)
    if options.header_only:
        pixels = stand_in((*size, len(opened.getbands())), np.uint16)
    else:
        pixels = imagecodecs.avif_decode(data, index=0).reshape(*size, -1)
        pixels = map_pixels(pixels, lambda values: rounded(values * scale, values.dtype))
    return pixels[..., 0] if pixels.shape[-1] == 1 else pixels


def write_avif(path: Path, image: ImageFile, options: WriteOptions) -> None:
    """Write 8 bits, with colour at full resolution."""
    pixels = one_frame(image, "AVIF", has_alpha=True, longest_side=_LONGEST_AVIF_SIDE)
    metadata = pillow_metadata(image)
    tags = exif.parse(exif_for(image))
    # Pillow would take out the orientation itself, and break the maker notes in doing so.
    if tags[exif.MAIN].pop(exif.ORIENTATION, None):
        metadata["exif"] = exif.build(tags)
    quality = options.quality or DEFAULT_QUALITY
    coding = {"quality": quality, "subsampling": "4:4:4", "speed": _AVIF_SPEED}
    Image.fromarray(pixels).save(path, "avif", **metadata, **coding)
