"""WebP and BMP, through Pillow. Its format classes skip its own pixel limit in favour of ours."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import BmpImagePlugin, Image, WebPImagePlugin

from uncast._files.catalog import ReadOptions, WriteOptions
from uncast._files.containers import mapped
from uncast._files.formats.single_frame import one_frame
from uncast._files.metadata import icc
from uncast._files.metadata.for_writing import pillow_metadata
from uncast._files.metadata.orientation import upright
from uncast._files.metadata.resolution import pixel_size_of
from uncast._files.model.image_file import ImageFile
from uncast._files.model.origin import Origin
from uncast._files.model.pixelwise import stand_in
from uncast._warnings import warn

_LONGEST_WEBP_SIDE = 16_383
_BMP_HEADER_START, _BMP_SPACE, _BMP_PROFILE_PLACE = 14, slice(56, 60), slice(112, 120)
_LOSSY_CHUNK = b"VP8 "
_KNOWN_CHUNKS = {_LOSSY_CHUNK, *b"VP8L VP8X ALPH ANIM ANMF ICCP EXIF".split(), b"XMP "}


def from_pillow(
    opened: Any, options: ReadOptions, origin: Origin, pixels: np.ndarray | None = None
) -> ImageFile:
    """Return a Pillow image's first frame, or the pixels given for it, with its metadata."""
    options.check_size(*opened.size)
    if getattr(opened, "n_frames", 1) > 1:
        warn(f"{opened.filename} is an animation; only its first frame is read.")
    channels = 3 if opened.mode == "P" else len(opened.getbands())
    if pixels is None and options.header_only:
        pixels = stand_in((*opened.size[::-1], channels)[: 3 if channels > 1 else 2], np.uint8)
    elif pixels is None:
        pixels = np.array(opened.convert("RGB") if opened.mode == "P" else opened)
    metadata = {key: opened.info.get(key) for key in ("icc_profile", "exif", "xmp")}
    metadata |= pixel_size_of(opened.info.get("dpi", (0, 0)))
    is_color = pixels.ndim == 3 and pixels.shape[-1] >= 3
    image = ImageFile(pixels, metadata=metadata, is_color=is_color, origin=origin)
    return upright(icc.with_profile(image))


def read_bmp(path: Path, options: ReadOptions) -> ImageFile:
    """Pillow passes over the colour space that the later kinds of header state."""
    with mapped(path) as data, BmpImagePlugin.BmpImageFile(path) as opened:
        size = int.from_bytes(data[_BMP_HEADER_START : _BMP_HEADER_START + 4], "little")
        header = data[_BMP_HEADER_START : _BMP_HEADER_START + size]
        space = header[_BMP_SPACE][::-1]
        if space == b"MBED":
            start, length = struct.unpack("<II", header[_BMP_PROFILE_PLACE])
            opened.info["icc_profile"] = data[_BMP_HEADER_START + start :][:length]
        image = from_pillow(opened, options, Origin("bmp"))
    return replace(image, encoding="srgb") if space == b"sRGB" else image


def read_webp(path: Path, options: ReadOptions) -> ImageFile:
    """Read the first frame, and name the chunks that are not understood."""
    chunks = set(_chunk_names(path))
    parts = {f"WebP chunk {name.decode('latin-1')!r}" for name in chunks - _KNOWN_CHUNKS}
    origin = Origin("webp", parts=frozenset(parts), is_lossy=_LOSSY_CHUNK in chunks)
    with WebPImagePlugin.WebPImageFile(path) as opened:
        return from_pillow(opened, options, origin)


def _chunk_names(path: Path) -> Iterator[bytes]:
    """Yield the name of each chunk of a WebP."""
    with mapped(path) as data:
        position = len(b"RIFFsizeWEBP")
        while position + 8 <= len(data):
            name, size = struct.unpack_from("<4sI", data, position)
            yield name
            position += 8 + size + size % 2


def write_webp(path: Path, image: ImageFile, options: WriteOptions) -> None:
    """Write without loss, unless a quality is given."""
    pixels = one_frame(image, "WebP", has_alpha=True, longest_side=_LONGEST_WEBP_SIDE)
    quality = options.quality
    coding = {"quality": quality} if quality else {"lossless": True, "exact": True, "method": 1}
    Image.fromarray(pixels).save(path, "webp", **pillow_metadata(image), **coding)
