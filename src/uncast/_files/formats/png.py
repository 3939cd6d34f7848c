"""PNG. imagecodecs does the pixels, as Pillow would cut 16-bit colour to 8 bits."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

from uncast._color.encoding import (
    LINEAR_CURVE,
    SRGB,
    SRGB_CURVE,
    Encoding,
    PowerCurve,
    as_encoding,
)
from uncast._files.catalog import ReadOptions, UnreadableError, WriteOptions
from uncast._files.containers import Bytes, mapped
from uncast._files.formats.single_frame import one_frame
from uncast._files.metadata import code_points, icc
from uncast._files.metadata.for_writing import exif_for, xmp_for
from uncast._files.metadata.orientation import upright
from uncast._files.metadata.resolution import pixel_size_of
from uncast._files.model.image_file import UNKNOWN, ImageFile
from uncast._files.model.origin import Origin, PngDetails
from uncast._files.model.pixelwise import map_pixels, rounded, stand_in
from uncast._warnings import warn

Chunk = tuple[bytes, bytes]

_SIGNATURE_SIZE, _HEADER_END = 8, 33
_LARGEST_NUMBER = 2**31 - 1
_FIXED_POINT = 100_000
_HAS_PALETTE, _HAS_COLOR, _HAS_ALPHA = 1, 2, 4  # the bits of the colour type
_XMP_KEYWORD = b"XML:com.adobe.xmp\0"
_COLOR_CHUNKS = (b"cICP", b"iCCP", b"sRGB", b"gAMA", b"cHRM")
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
# These become pixels or metadata, or describe how the old pixels were stored or when.
_USED_UP = {
    *_COLOR_CHUNKS,
    *b"IHDR PLTE IEND tRNS eXIf pHYs acTL fcTL fdAT sBIT hIST sPLT tIME iDOT".split(),
}
_MOST_UNPACKED_BYTES = 32 * 2**20
_NARROW_BLACK, _NARROW_WHITE = 16, 235  # of video's range, in 8 bits


def _chunks(data: Bytes) -> Iterator[Chunk]:
    """Yield every chunk but the pixels."""
    position, name = _SIGNATURE_SIZE, b""
    while name != b"IEND":
        if position + 12 > len(data):
            raise UnreadableError("its end is missing. Copy it again.")
        length, name = struct.unpack_from(">I4s", data, position)
        end = position + 8 + length
        if name != b"IDAT":
            if zlib.crc32(data[position + 4 : end]).to_bytes(4) != data[end : end + 4]:
                raise UnreadableError("it is damaged: a checksum is wrong. Copy it again.")
            yield name, data[position + 8 : end]
        position = end + 4


def _chunk(name: bytes, body: bytes) -> bytes:
    """Return a chunk with its length and checksum."""
    return len(body).to_bytes(4) + name + body + zlib.crc32(name + body).to_bytes(4)


def _unpacked(data: bytes) -> bytes:
    """Decompress a chunk's data, up to a limit."""
    return zlib.decompressobj().decompress(data, _MOST_UNPACKED_BYTES)


def _code_points_decide(chunks: dict[bytes, bytes]) -> bool:
    """Say whether cICP counts. A profile beside it is there for readers that do not know it."""
    if b"cICP" not in chunks:
        return False
    return b"iCCP" not in chunks or code_points.are_known(*chunks[b"cICP"][:2])


def _stated_encoding(chunks: dict[bytes, bytes]) -> str | Encoding:
    """Return what the colour chunks say, in the order of precedence that PNG gives them."""
    if _code_points_decide(chunks):
        return code_points.encoding_of(*chunks[b"cICP"][:2])
    if b"sRGB" in chunks:
        return "srgb"
    if b"gAMA" not in chunks and b"cHRM" not in chunks:
        return UNKNOWN
    curve, matrix = SRGB_CURVE, SRGB.to_xyz
    if b"cHRM" in chunks:
        places = np.array(struct.unpack(">8I", chunks[b"cHRM"])) / _FIXED_POINT
        stated = icc.matrix_of_chromaticities(places[:2], places[2:])
        if stated is not None:
            matrix = stated
        elif places.any():  # programs that know none write zeros
            warn("The PNG's primaries make no colour space, so they are ignored.")
    gamma = int.from_bytes(chunks.get(b"gAMA", b"")[:4]) / _FIXED_POINT
    # Programs write 1/2.2 for sRGB. With other primaries, it means what it says.
    is_srgb = icc.are_alike(Encoding.of("", matrix, curve), SRGB) and abs(gamma - 1 / 2.2) <= 0.005
    if 0.1 <= gamma <= 10 and not is_srgb:
        curve = LINEAR_CURVE if gamma == 1 else PowerCurve(1 / gamma)
    return icc.named_if_known(Encoding.of(f"PNG gamma {curve.gamma:.3g}", matrix, curve))


def read(path: Path, options: ReadOptions) -> ImageFile:
    """Read the first frame, and note which chunks can be carried over."""
    with mapped(path) as data:
        width, height, bits, color_type = struct.unpack_from(">IIBB", data, 16)
        options.check_size(width, height)
        listed = list(_chunks(data))
        chunks = dict(listed)
        if options.header_only:
            has_alpha = color_type & _HAS_ALPHA or b"tRNS" in chunks
            channels = (3 if color_type & _HAS_COLOR else 1) + bool(has_alpha)
            shape = (height, width, channels) if channels > 1 else (height, width)
            pixels = stand_in(shape, np.uint16 if bits == 16 else np.uint8)
        else:
            pixels = imagecodecs.png_decode(data[:])
    if b"acTL" in chunks:
        warn(f"{path} is an animation; only its first frame is read.")
    metadata, is_color = _metadata(listed), bool(color_type & _HAS_COLOR)
    color_chunks = {name: chunks[name] for name in _COLOR_CHUNKS if name in chunks}
    if is_color and chunks.get(b"cICP", b"")[3:] == b"\0":
        pixels = map_pixels(pixels, _to_full_range)
        color_chunks[b"cICP"] = chunks[b"cICP"][:3] + b"\1"
    rest = [chunk for chunk in listed if chunk[0] not in _USED_UP and not _is_xmp(chunk)]
    if color_type & _HAS_PALETTE:  # the background is then a place in the palette
        rest = [chunk for chunk in rest if chunk[0] != b"bKGD"]
    # A name that ends in lower case marks a chunk that stays true when the pixels change.
    kept = tuple(chunk for chunk in rest if chunk[0][3:].islower() or chunk[0] == b"bKGD")
    parts = frozenset(
        "PNG text" if name in _TEXT_CHUNKS else f"PNG chunk {name.decode('latin-1')!r}"
        for name, _ in rest
    )
    image = ImageFile(
        pixels,
        _stated_encoding(color_chunks),
        metadata=metadata,
        is_color=is_color,
        origin=Origin("png", PngDetails(color_chunks, kept), parts),
    )
    if _code_points_decide(color_chunks) or b"iCCP" not in color_chunks:
        return upright(image)
    color_chunks.clear()  # the profile overrules them all, and is written from the metadata
    return upright(icc.with_profile(image))


def _is_xmp(chunk: Chunk) -> bool:
    """Say whether a chunk is the text that holds XMP."""
    return chunk[0] == b"iTXt" and chunk[1].startswith(_XMP_KEYWORD)


def _metadata(listed: list[Chunk]) -> dict[str, Any]:
    """Return the EXIF, XMP, profile and pixel size that the chunks hold."""
    chunks = dict(listed)
    metadata: dict[str, Any] = {"exif": chunks.get(b"eXIf")}
    for _, body in list(filter(_is_xmp, listed))[-1:]:
        # Two flags about compression, then a language and a title, stand before the text.
        packet = body[len(_XMP_KEYWORD) + 2 :].split(b"\0", 2)[-1]
        metadata["xmp"] = _unpacked(packet) if body[len(_XMP_KEYWORD)] else packet
    if b"iCCP" in chunks:
        metadata["icc_profile"] = _unpacked(chunks[b"iCCP"].partition(b"\0")[2][1:])
    if chunks.get(b"pHYs", b"")[8:] == b"\1":
        metadata |= pixel_size_of(struct.unpack_from(">II", chunks[b"pHYs"]), unit=1e6)
    return metadata


def _to_full_range(pixels: np.ndarray) -> np.ndarray:
    """Stretch video's narrow range of colour values over the whole dtype."""
    step, full = 256 ** (pixels.itemsize - 1), np.iinfo(pixels.dtype).max
    shares = (pixels[..., :3] / step - _NARROW_BLACK) / (_NARROW_WHITE - _NARROW_BLACK)
    return np.concatenate([rounded(shares * full, pixels.dtype), pixels[..., 3:]], axis=-1)


def write(path: Path, image: ImageFile, options: WriteOptions) -> None:
    """Write the pixels, with our chunks put in between the header and the data."""
    pixels = one_frame(image, "PNG", has_alpha=True, longest_side=_LARGEST_NUMBER)
    details = image.origin.details
    details = details if isinstance(details, PngDetails) else PngDetails({}, ())
    chunks = _color_chunks(image, details.color_chunks)
    if size := image.metadata.get("pixel_size"):
        per_meter = [round(1e6 / size[axis]) for axis in "XY"]
        if all(0 < count <= _LARGEST_NUMBER for count in per_meter):
            chunks[b"pHYs"] = struct.pack(">IIB", *per_meter, 1)
    if block := exif_for(image):
        chunks[b"eXIf"] = block
    if packet := xmp_for(image):
        chunks[b"iTXt"] = _XMP_KEYWORD + bytes(4) + packet
    encoded = memoryview(imagecodecs.png_encode(pixels, level=3))
    with path.open("wb") as file:
        file.write(encoded[:_HEADER_END])
        file.writelines(_chunk(*chunk) for chunk in [*chunks.items(), *details.chunks])
        file.write(encoded[_HEADER_END:])


def _color_chunks(image: ImageFile, old: dict[bytes, bytes]) -> dict[bytes, bytes]:
    """Return the chunks that state the encoding: the file's own, if they are still true."""
    if not image.stated_encoding:
        return {}
    encoding = as_encoding(image.encoding)
    stated = _stated_encoding(old)
    if stated is not UNKNOWN and as_encoding(stated) == encoding:
        return dict(old)
    if encoding == SRGB and "icc_profile" not in image.metadata:
        return {b"sRGB": b"\0"}
    return {b"iCCP": b"ICC profile\0\0" + zlib.compress(icc.profile_for(image) or b"")}
