"""PNG. imagecodecs does the pixels, as Pillow would cut 16-bit colour to 8 bits."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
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
    primaries_to_xyz,
    xy_to_xyz,
)
from uncast._files import exif, icc, record
from uncast._files.fitting import fit_flat_format, pixel_size_of
from uncast._files.formats import Limits, UnreadableError
from uncast._files.image_file import ImageFile
from uncast._warnings import warn

_HEADER_END = 33
_XMP_KEYWORD = b"XML:com.adobe.xmp\0"
_COLOR_CHUNKS = (b"cICP", b"sRGB", b"gAMA", b"cHRM")
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_MOST_UNPACKED_BYTES = 32 * 2**20


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield every chunk but the pixels."""
    position, name = 8, b""
    while name != b"IEND":
        length, name = struct.unpack_from(">I4s", data, position)
        end = position + 8 + length
        if name != b"IDAT":
            if zlib.crc32(data[position + 4 : end]).to_bytes(4) != data[end : end + 4]:
                raise UnreadableError("it is damaged: a checksum is wrong. Copy it again.")
            yield name, data[position + 8 : end]
        position = end + 4


def _chunk(name: bytes, body: bytes) -> bytes:
    return len(body).to_bytes(4) + name + body + zlib.crc32(name + body).to_bytes(4)


def _unpacked(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _MOST_UNPACKED_BYTES)


def _stated_encoding(chunks: dict[bytes, bytes]) -> str | Encoding | None:
    if b"cICP" in chunks:
        return icc.from_code_points(*chunks[b"cICP"][:2])
    if b"sRGB" in chunks:
        return "srgb"
    if b"gAMA" not in chunks and b"cHRM" not in chunks:
        return None
    curve, matrix = SRGB_CURVE, SRGB.to_xyz
    gamma = int.from_bytes(chunks.get(b"gAMA", b"")[:4]) / 100_000
    # Programs write 1/2.2 for sRGB.
    if 0.1 <= gamma <= 10 and abs(gamma - 0.4545) > 0.005:
        curve = LINEAR_CURVE if gamma == 1 else PowerCurve(1 / gamma)
    if b"cHRM" in chunks:
        x, y, *primaries = np.array(struct.unpack(">8I", chunks[b"cHRM"])) / 100_000
        if y > 0:
            matrix = primaries_to_xyz(primaries, xy_to_xyz(x, y))
    return icc.named_if_known(Encoding.of(f"PNG gamma {curve.gamma:.3g}", matrix, curve))


def read(path: Path, limits: Limits) -> ImageFile:
    with path.open("rb") as file:
        limits.check(*struct.unpack_from(">II", file.read(_HEADER_END), 16))
        file.seek(0)
        data = file.read()
    listed = list(_chunks(data))
    chunks, text = dict(listed), []
    metadata: dict[str, Any] = {}
    for name, body in listed:
        if name == b"iTXt" and body.startswith(_XMP_KEYWORD):
            packet = body[len(_XMP_KEYWORD) + 2 :].split(b"\0", 2)[-1]
            metadata["xmp"] = _unpacked(packet) if body[len(_XMP_KEYWORD)] else packet
        elif name in _TEXT_CHUNKS:
            text.append((name, body))
    if b"iCCP" in chunks and b"cICP" not in chunks:
        metadata["icc_profile"] = _unpacked(chunks[b"iCCP"].partition(b"\0")[2][1:])
    if b"eXIf" in chunks:
        metadata["exif"] = chunks[b"eXIf"]
    if chunks.get(b"pHYs", b"")[8:] == b"\1":
        metadata |= pixel_size_of(struct.unpack_from(">II", chunks[b"pHYs"]), unit=1e6)
    if b"acTL" in chunks:
        warn(f"{path} is an animation; only its first frame is read.")
    stated = None if "icc_profile" in metadata else _stated_encoding(chunks)
    native = {
        "text": text,
        "chunks": {k: chunks[k] for k in (*_COLOR_CHUNKS, b"pHYs") if k in chunks},
    }
    image = ImageFile(imagecodecs.png_decode(data), metadata=metadata, _native={"png": native})
    image = replace(image, _gray=not chunks[b"IHDR"][9] & 2)
    if stated:
        image = replace(image, encoding=stated, _tagged=True)
    return exif.upright(icc.with_profile(image))


def write(path: Path, image: ImageFile, quality: int | None) -> None:
    pixels = fit_flat_format(image, "PNG", most_bits=16, has_alpha=True)
    native = image._native.get("png", {"text": [], "chunks": {}})
    chunks, metadata = dict(native["chunks"]), image.metadata
    stated = None if "icc_profile" in metadata else _stated_encoding(chunks)
    if not stated or as_encoding(stated) != as_encoding(image.encoding):
        chunks = {name: body for name, body in chunks.items() if name not in _COLOR_CHUNKS}
        if profile := icc.profile_for(image):
            chunks[b"iCCP"] = b"ICC profile\0\0" + zlib.compress(profile)
    if size := metadata.get("pixel_size"):
        per_meter = [round(1e6 / size[axis]) for axis in "XY"]
        if all(0 < count < 2**31 for count in per_meter):
            chunks[b"pHYs"] = struct.pack(">IIB", *per_meter, 1)
        else:
            warn("PNG cannot hold this pixel size. Write a TIFF to keep it.")
    if metadata.get("exif"):
        chunks[b"eXIf"] = metadata["exif"]
    if xmp := record.xmp_of(metadata):
        chunks[b"iTXt"] = _XMP_KEYWORD + bytes(4) + xmp
    encoded = memoryview(imagecodecs.png_encode(pixels, level=3))
    with path.open("wb") as file:
        file.write(encoded[:_HEADER_END])
        file.writelines(_chunk(*chunk) for chunk in [*chunks.items(), *native["text"]])
        file.write(encoded[_HEADER_END:])
