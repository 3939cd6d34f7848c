"""Which format a file has, and how large a file may be."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

WRITTEN = {
    **dict.fromkeys([".jpg", ".jpeg", ".jpe", ".jfif"], "jpeg"),
    **dict.fromkeys([".tif", ".tiff", ".btf", ".tf8"], "tiff"),
    ".png": "png",
    ".webp": "webp",
    ".zarr": "zarr",
}
RAW_SUFFIXES = [
    ".3fr",
    ".arw",
    ".cr2",
    ".cr3",
    ".crw",
    ".dng",
    ".erf",
    ".iiq",
    ".nef",
    ".nrw",
    ".orf",
    ".pef",
    ".raf",
    ".rw2",
    ".srw",
]
READ_SUFFIXES = [*WRITTEN, *RAW_SUFFIXES, ".heic", ".heif", ".hif", ".svs", ".bmp"]

MOST_LOADED_PIXELS = 500_000_000
MOST_STREAMED_PIXELS = 200_000_000_000
STREAM_ABOVE = 50_000_000


class UnreadableError(ValueError):
    """Its message continues "Cannot read PATH: "."""


class TooLargeError(UnreadableError):
    pass


@dataclass(frozen=True)
class Limits:
    max_pixels: int | None
    lazy: bool | Literal["auto"]

    def check(self, *shape: int, can_stream: bool = False) -> bool:
        """Refuse an oversized image from its header; return whether to stream it."""
        count = math.prod(shape)
        stream = can_stream and (count > STREAM_ABOVE if self.lazy == "auto" else bool(self.lazy))
        limit = self.max_pixels or (MOST_STREAMED_PIXELS if stream else MOST_LOADED_PIXELS)
        if count > limit:
            lazily = ", or read it with lazy=True" if can_stream and not self.lazy else ""
            raise TooLargeError(
                f"it has {count:,} pixels, over the limit of {limit:,}. "
                f"Raise max_pixels (--max-pixels){lazily}."
            )
        return stream


def is_image_name(path: Path) -> bool:
    return path.suffix.lower() in READ_SUFFIXES


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def format_to_write(path: Path) -> str:
    if path.suffix.lower() not in WRITTEN:
        raise ValueError(f"Cannot write {path}: end its name in .tif, .png, .jpg, .webp or .zarr.")
    return WRITTEN[path.suffix.lower()]


def format_to_read(path: Path) -> str:
    """Go by the content: names lie. Raw files are the exception, as many are also TIFFs."""
    if path.is_dir():
        if not is_zarr(path):
            raise UnreadableError("it is a folder. Name an image in it.")
        return "zarr"
    with path.open("rb") as file:
        start = file.read(12)
    if path.suffix.lower() in RAW_SUFFIXES:
        return "raw"
    signatures = {
        "jpeg": start[:3] == b"\xff\xd8\xff",
        "png": start[:8] == b"\x89PNG\r\n\x1a\n",
        "tiff": start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
        "webp": start[:4] == b"RIFF" and start[8:] == b"WEBP",
        "heif": start[4:8] == b"ftyp",
        "bmp": start[:2] == b"BM",
    }
    for name, matches in signatures.items():
        if matches:
            return name
    if not start:
        raise UnreadableError("the file is empty. Copy it again.")
    raise UnreadableError(
        "it is not a JPEG, PNG, WebP, TIFF, BMP, HEIC or raw image. Convert it first."
    )
