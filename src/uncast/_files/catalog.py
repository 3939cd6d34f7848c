"""Which format a file has, and how it is to be read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from uncast._files.metadata.containers import TIFF_SIGNATURES
from uncast._terms import term

# The endings that an output keeps from its input, and the format of each.
WRITTEN = {
    **dict.fromkeys([".jpg", ".jpeg", ".jpe", ".jfif"], "jpeg"),
    **dict.fromkeys([".tif", ".tiff", ".btf", ".tf8"], "tiff"),
    ".png": "png",
    ".webp": "webp",
    ".avif": "avif",
    ".zarr": "zarr",
}
# These find raw files in a folder. Of a file with another ending, LibRaw itself is asked.
RAW_SUFFIXES = [
    *(".3fr", ".arq", ".arw", ".bay", ".cap", ".cr2", ".cr3", ".crw", ".cs1", ".dcr", ".dcs"),
    *(".dng", ".erf", ".fff", ".gpr", ".iiq", ".k25", ".kdc", ".mdc", ".mef", ".mos", ".mrw"),
    *(".nef", ".nrw", ".orf", ".ori", ".pef", ".raf", ".raw", ".rw2", ".rwl", ".sr2", ".srf"),
    *(".srw", ".sti", ".x3f"),
]
READ_SUFFIXES = [*WRITTEN, *RAW_SUFFIXES, ".heic", ".heif", ".hif", ".svs", ".bmp"]
_UNREAD_SUFFIXES = [
    *(".bif", ".czi", ".dcm", ".dv", ".ims", ".isyntax", ".lif", ".lsm", ".mrxs", ".nd2", ".ndpi"),
    *(".oib", ".oif", ".oir", ".qptiff", ".scn", ".svslide", ".vms", ".vmu", ".vsi", ".zvi"),
    *(".dpx", ".exr", ".fit", ".fits", ".gif", ".hdr", ".j2k", ".jp2", ".jxl", ".jxr", ".mpo"),
    *(".pcx", ".pfm", ".pgm", ".pnm", ".ppm", ".psb", ".psd", ".tga", ".xcf"),
]
FORMAT_NAMES = {
    **{name: name.upper() for name in ("avif", "bmp", "heif", "jpeg", "png", "tiff")},
    "raw": "raw file",
    "webp": "WebP",
    "zarr": "Zarr",
}
_HEIF_BRANDS = {b"heic", b"heim", b"heis", b"heix", b"hevc", b"hevx", b"mif1", b"msf1"}

MOST_LOADED_PIXELS = 500_000_000
MOST_STREAMED_PIXELS = 200_000_000_000
STREAM_ABOVE = 50_000_000

RawMode = Literal["daylight", "camera"]


class UnreadableError(ValueError):
    """Its message continues "Cannot read PATH: "."""


class TooLargeError(UnreadableError):
    """The image has more pixels than the caller allows."""


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `uncast.io.read`, as each format's reader gets them."""

    max_pixels: int | None = None
    lazy: bool | Literal["auto"] = False
    raw: RawMode = "daylight"
    bands: Sequence[int | str] | None = None
    header_only: bool = False  # give stand-ins for the pixels, and decode nothing

    def check_size(self, *shape: int, can_stream: bool = False) -> bool:
        """Refuse an oversized image from its header; return whether to stream it."""
        if self.header_only:
            return False
        count = math.prod(shape)
        stream = can_stream and (count > STREAM_ABOVE if self.lazy == "auto" else bool(self.lazy))
        limit = self.max_pixels or (MOST_STREAMED_PIXELS if stream else MOST_LOADED_PIXELS)
        if count > limit:
            lazily = ", or read it with lazy=True" if can_stream and not self.lazy else ""
            raise TooLargeError(
                f"it has {count:,} pixels, over the limit of {limit:,}. "
                f"Raise {term('max_pixels')}{lazily}."
            )
        return stream


def is_image_name(path: Path) -> bool:
    """Say whether a name ends as the images that uncast reads do."""
    return path.suffix.lower() in READ_SUFFIXES


def is_unread_image_name(path: Path) -> bool:
    """Say whether a name ends as a well-known image format that uncast does not read."""
    return path.suffix.lower() in _UNREAD_SUFFIXES


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def format_to_write(path: Path) -> str:
    """Go by the ending. An Aperio slide is a TIFF, and may be given its own ending."""
    suffix = path.suffix.lower()
    if suffix not in (*WRITTEN, ".svs"):
        raise ValueError(
            f"Cannot write {path}: end its name in .tif, .png, .jpg, .webp, .avif or .zarr."
        )
    return WRITTEN.get(suffix, "tiff")


def format_to_read(path: Path) -> str:
    """Go by the content, as names lie. The name only tells raw files from other TIFFs."""
    if path.is_dir():
        if not is_zarr(path):
            raise UnreadableError("it is a folder. Name an image in it.")
        return "zarr"
    with path.open("rb") as file:
        start = file.read(64)
    if not start:
        raise UnreadableError("the file is empty. Copy it again.")
    found, suffix = _format_of(start), path.suffix.lower()
    if found not in ("tiff", None):
        return found
    if suffix in RAW_SUFFIXES:
        return "raw"
    if found and suffix in (*WRITTEN, ".svs"):
        return found
    from uncast._files.formats import raw

    if not is_unread_image_name(path) and raw.is_raw(path):
        return "raw"
    if found:
        return found
    if is_unread_image_name(path):
        raise UnreadableError(f"uncast does not read {suffix} files. Export it as a TIFF.")
    raise UnreadableError(
        "it is not a JPEG, PNG, WebP, TIFF, BMP, AVIF, HEIC or raw image. Convert it first."
    )


def _format_of(start: bytes) -> str | None:
    """Return the format whose signature a file's first bytes hold."""
    brands = {start[n : n + 4] for n in range(8, 40, 4)} if start[4:8] == b"ftyp" else set()
    signatures = {
        "jpeg": start[:3] == b"\xff\xd8\xff",
        "png": start[:8] == b"\x89PNG\r\n\x1a\n",
        "tiff": start[:4] in TIFF_SIGNATURES,
        "webp": start[:4] == b"RIFF" and start[8:12] == b"WEBP",
        "raw": b"crx " in brands,
        "avif": brands & {b"avif", b"avis"},
        "heif": brands & _HEIF_BRANDS,
        "bmp": start[:2] == b"BM",
    }
    return next((name for name, matches in signatures.items() if matches), None)
