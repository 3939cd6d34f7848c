"""JPEG. libjpeg-turbo does the pixels, straight to and from arrays and without the GIL."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

from uncast._files.catalog import ReadOptions, UnreadableError, WriteOptions
from uncast._files.containers import Bytes, Directories, mapped
from uncast._files.formats import jpeg_segments
from uncast._files.formats.jpeg_segments import (
    APP0,
    APP1,
    APP2,
    APP10,
    APP11,
    APP13,
    APP14,
    APP15,
    COMMENT,
    MOST_BODY_BYTES,
    Segment,
)
from uncast._files.formats.single_frame import one_frame
from uncast._files.metadata import exif, icc, photoshop, xmp
from uncast._files.metadata.for_writing import exif_for
from uncast._files.metadata.orientation import upright
from uncast._files.metadata.resolution import MICROMETERS_PER_INCH, dpi_of, pixel_size_of
from uncast._files.model import record
from uncast._files.model.image_file import ImageFile
from uncast._files.model.origin import JpegDetails, Origin
from uncast._files.model.pixelwise import stand_in
from uncast._threads import thread_map

DEFAULT_QUALITY = 95
_LONGEST_SIDE = 65_500
_BLOCK_SIDE = 8
_MOST_BLOCKS_IN_A_BAND = 32_768  # a restart interval is a 16-bit number

# A kind of segment is known by its marker and the start of its body.
_JFIF = APP0, b"JFIF\0"
_EXIF = APP1, exif.PREFIX
_XMP = APP1, b"http://ns.adobe.com/xap/1.0/\0"
_XMP_EXTENSION = APP1, b"http://ns.adobe.com/xmp/extension/\0"
_PROFILE = APP2, b"ICC_PROFILE\0"
_IMAGE_INDEX = APP2, b"MPF\0"
_PHOTOSHOP = APP13, b"Photoshop 3.0\0"
# These are made anew for each file, or hold previews in the old colours.
_REBUILT = (
    *(_JFIF, _EXIF, _XMP, _PROFILE, _IMAGE_INDEX, _PHOTOSHOP),
    *((APP0, b"JFXX\0"), (APP2, b"FPXR\0"), (APP14, b"Adobe")),
)
_GAIN_MAP = "the HDR gain map"
# These would be untrue of a corrected file. All other segments are carried over.
_DROPPED = {
    (APP2, b"urn:iso:std:iso:ts:21496"): _GAIN_MAP,
    (APP10, b"AROT"): _GAIN_MAP,
    (APP11, b"JP"): "content credentials",
}
_GAIN_MAP_SIGNS = (b"hdrgm", b"HDRGainMap", b"urn:iso:std:iso:ts:21496")
_JFIF_UNITS = {1: MICROMETERS_PER_INCH, 2: 10_000}
# In the index of a file's images: the tag that lists them, and the class that previews have.
_IMAGE_LIST, _IMAGE_ENTRY_SIZE, _PREVIEW_CLASS = 0xB002, 16, 1


def _is(segment: Segment, kind: Segment) -> bool:
    """Say whether a segment is of a kind."""
    return segment[0] == kind[0] and segment[1].startswith(kind[1])


def _bodies(segments: list[Segment], kind: Segment) -> list[bytes]:
    """Return what follows the opening words in each segment of one kind."""
    return [segment[1][len(kind[1]) :] for segment in segments if _is(segment, kind)]


def metadata_of(segments: list[Segment]) -> dict[str, Any]:
    """Return the profile, EXIF, XMP, IPTC and pixel size that a JPEG's segments hold."""
    # Each piece of a profile starts with its own number and the count of pieces.
    pieces = sorted(_bodies(segments, _PROFILE), key=lambda piece: piece[:1])
    metadata: dict[str, Any] = {
        "icc_profile": b"".join(piece[2:] for piece in pieces),
        "exif": b"".join(_bodies(segments, _EXIF)),
        "xmp": next(iter(_bodies(segments, _XMP)), b""),
        **photoshop.metadata_of(b"".join(_bodies(segments, _PHOTOSHOP))),
    }
    for body in _bodies(segments, _JFIF)[:1]:
        unit, *density = struct.unpack_from(">2xBHH", body.ljust(7, b"\0"))
        if unit in _JFIF_UNITS:
            metadata |= pixel_size_of(density, _JFIF_UNITS[unit])
    return metadata


def read(path: Path, options: ReadOptions) -> ImageFile:
    """Read the picture, and note which segments can be carried over and what follows it."""
    with mapped(path) as data:
        segments, scan_start = jpeg_segments.parse(data)
        frame = next((body for marker, body in segments if marker in jpeg_segments.FRAMES), b"")
        if len(frame) < 6:
            raise UnreadableError("it ends before its picture starts. Copy it again.")
        bits, height, width, channels = struct.unpack_from(">BHHB", frame)
        options.check_size(height, width)
        if options.header_only:
            shape = (height, width) if channels == 1 else (height, width, channels)
            pixels, trailer = stand_in(shape, np.uint8 if bits <= 8 else np.uint16), b""
        else:
            pixels, trailer = _decode(path, data, scan_start, channels)
    kept, parts = _sort_the_rest(segments)
    parts |= set(_name_trailer(trailer, segments))
    image = ImageFile(
        pixels,
        white_level=None if bits in (8, 16) else 2**bits - 1,
        metadata=metadata_of(segments),
        is_color=channels >= 3,
        origin=Origin("jpeg", JpegDetails(tuple(kept)), frozenset(parts), is_lossy=True),
    )
    return upright(icc.with_profile(image, "cmyk" if channels == 4 else "rgb"))


def _decode(path: Path, data: Bytes, scan_start: int, channels: int) -> tuple[np.ndarray, bytes]:
    """Return the pixels, and whatever the file holds after them."""
    stream = data[:]
    end = stream.find(jpeg_segments.END, scan_start)
    trailer = stream[end + len(jpeg_segments.END) :] if end >= 0 else b""
    if end >= 0 and channels != 4:
        return imagecodecs.jpeg8_decode(stream), trailer
    # Pillow knows which way up CMYK is stored. It also notices when rows are missing,
    # which libjpeg-turbo would fill with grey.
    from PIL import JpegImagePlugin

    with JpegImagePlugin.JpegImageFile(path) as opened:
        return np.array(opened), trailer


def _sort_the_rest(segments: list[Segment]) -> tuple[list[Segment], set[str]]:
    """Return the segments to carry over, and the names of all that are not in ``metadata``."""
    kept, names = [], set()
    for segment in segments:
        marker = segment[0]
        is_metadata = marker == COMMENT or APP0 <= marker <= APP15
        if not is_metadata or any(_is(segment, kind) for kind in _REBUILT):
            continue
        if dropped := {name for kind, name in _DROPPED.items() if _is(segment, kind)}:
            names |= dropped
            continue
        kept.append(segment)
        if _is(segment, _XMP_EXTENSION):
            names.add("extended XMP")
        else:
            names.add("the comment" if marker == COMMENT else f"JPEG segment APP{marker - APP0}")
    return kept, names


def _name_trailer(trailer: bytes, segments: list[Segment]) -> Iterator[str]:
    """Say what follows the picture, unless that is only padding or previews."""
    if not trailer.strip(b"\0\xff\r\n "):
        return
    described = b"".join(_bodies(segments, _XMP)) + trailer
    has_gain_map = any(sign in described for sign in _GAIN_MAP_SIGNS)
    has_video = b"ftyp" in trailer and (b"moov" in trailer or b"mdat" in trailer)
    if has_gain_map:
        yield _GAIN_MAP
    if has_video:
        yield "the embedded video"
    if not (has_gain_map or has_video or _indexes_only_previews(segments)):
        has_picture = jpeg_segments.START + b"\xff" in trailer
        yield "the file's other images" if has_picture else "data that follows the picture"


def _indexes_only_previews(segments: list[Segment]) -> bool:
    """Say whether the file lists further images, all of them previews."""
    reader = Directories(b"".join(_bodies(segments, _IMAGE_INDEX)[:1]))
    listed = reader.read(reader.first).get(_IMAGE_LIST)
    if not listed:
        return False
    further = range(_IMAGE_ENTRY_SIZE, len(listed.data), _IMAGE_ENTRY_SIZE)
    flags = [int.from_bytes(listed.data[start : start + 4], reader.order) for start in further]
    return bool(flags) and all(flag >> 16 & 0xFF == _PREVIEW_CLASS for flag in flags)


def write(path: Path, image: ImageFile, options: WriteOptions) -> None:
    """Write the metadata and then the pixels."""
    pixels = one_frame(image, "JPEG", has_alpha=False, longest_side=_LONGEST_SIDE)
    with path.open("wb") as file:
        file.write(jpeg_segments.START)
        file.writelines(jpeg_segments.pack(*segment) for segment in _metadata_segments(image))
        file.writelines(_encode(pixels, options.quality or DEFAULT_QUALITY))


def _metadata_segments(image: ImageFile) -> Iterator[Segment]:
    """Yield all the metadata that fits into segments."""
    density = [round(value) for value in dpi_of(image) or (0, 0)]
    has_density = all(0 < value < 2**16 for value in density)
    unit_and_density = (1, *density) if has_density else (0, 1, 1)
    yield _segment(_JFIF, struct.pack(">BBBHHxx", 1, 1, *unit_and_density))
    if block := exif.shortened(exif_for(image), _room_in(_EXIF)):
        yield _segment(_EXIF, block)
    details = image.origin.details
    kept = list(details.segments) if isinstance(details, JpegDetails) else []
    packet = record.xmp_of(image.metadata)
    if len(packet) > _room_in(_XMP):
        last = {"corrections": image.metadata.get("corrections", [])[-1:]}
        room = _room_in(_XMP) - len(record.xmp_of(last))
        packet = record.xmp_of(last | {"xmp": xmp.shortened(image.metadata.get("xmp", b""), room)})
    if not _bodies(kept, _XMP_EXTENSION):
        packet = xmp.without(packet, xmp.EXTENSION_POINTER)
    if packet:
        yield _segment(_XMP, packet)
    pieces = _cut(icc.profile_for(image) or b"", _room_in(_PROFILE) - 2)
    for number, piece in enumerate(pieces, 1):
        yield _segment(_PROFILE, bytes([number, len(pieces)]) + piece)
    blocks = photoshop.iptc_block(image.metadata.get("iptc", b""))
    blocks += image.metadata.get("photoshop", b"")
    for piece in _cut(blocks, _room_in(_PHOTOSHOP)):
        yield _segment(_PHOTOSHOP, piece)
    yield from kept


def _segment(kind: Segment, content: bytes) -> Segment:
    """Return a segment of a kind, with its opening words."""
    return kind[0], kind[1] + content


def _room_in(kind: Segment) -> int:
    """Return how many bytes a segment holds after its opening words."""
    return MOST_BODY_BYTES - len(kind[1])


def _cut(data: bytes, size: int) -> list[bytes]:
    """Return pieces of at most ``size`` bytes."""
    return [data[start : start + size] for start in range(0, len(data), size)]


def _encode(pixels: np.ndarray, quality: int) -> Iterator[bytes | memoryview]:
    """Yield the tables and the coded pixels.

    Bands of rows are coded on several threads, with the same standard tables. Restart markers
    join them into one scan, which decodes to the same pixels as if it had been coded whole.
    """
    height, blocks_across = len(pixels), -(-pixels.shape[1] // _BLOCK_SIDE)
    blocks_down = _MOST_BLOCKS_IN_A_BAND // blocks_across
    rows = _BLOCK_SIDE * blocks_down

    def encode_band(top: int) -> bytes:
        # Colour is what is measured, so it is stored at full resolution.
        band = pixels[top : top + rows]
        return bytes(imagecodecs.jpeg8_encode(band, quality, subsampling="444", optimize=False))

    bands = thread_map(encode_band, range(0, height, rows))
    segments, scan_start = jpeg_segments.parse(bands[0])
    for marker, body in segments:
        if marker in jpeg_segments.FRAMES:
            body = body[:1] + height.to_bytes(2) + body[3:]
        elif marker == jpeg_segments.SCAN and len(bands) > 1:
            interval = (blocks_across * blocks_down).to_bytes(2)
            yield jpeg_segments.pack(jpeg_segments.RESTART_INTERVAL, interval)
        if marker != APP0:
            yield jpeg_segments.pack(marker, body)
    for number, band in enumerate(bands):
        if number:
            yield bytes([0xFF, jpeg_segments.FIRST_RESTART + (number - 1) % 8])
        yield memoryview(band)[scan_start : -len(jpeg_segments.END)]
    yield jpeg_segments.END
