"""The table of formats, and the options with which each is read and written."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from uncast._files.containers import TIFF_SIGNATURES
from uncast._terms import term

DEPTHS = (8, 16, 32)  # bits for each value: two kinds of whole number, and floats


@dataclass(frozen=True)
class Format:
    """A kind of file. Its functions are named as "module:function", and imported when needed."""

    title: str
    suffixes: tuple[str, ...]  # the usual one first
    matches: Callable[[bytes], bool]  # whether a file's first 64 bytes are of this format
    reader: str  # takes a path and `ReadOptions`, and returns an `ImageFile`
    writer: str | None = None  # takes a path, an `ImageFile` and `WriteOptions`
    depths: tuple[int, ...] = (8,)
    # Whether it stores any dtype and white level. If not, values are scaled to fill a depth.
    keeps_values: bool = False


def _starts_with(*signatures: bytes) -> Callable[[bytes], bool]:
    """Return a test for a file's first bytes."""
    return lambda start: start.startswith(signatures)


def _has_brand(*brands: bytes) -> Callable[[bytes], bool]:
    """Return a test for the brands that an ISO file lists in its first box."""
    return lambda start: (
        start[4:8] == b"ftyp" and any(start[n : n + 4] in brands for n in range(8, 40, 4))
    )


# These find raw files in a folder. Of a file with another ending, LibRaw itself is asked.
_RAW_SUFFIXES = (
    *(".3fr", ".arq", ".arw", ".bay", ".cap", ".cr2", ".cr3", ".crw", ".cs1", ".dcr", ".dcs"),
    *(".dng", ".erf", ".fff", ".gpr", ".iiq", ".k25", ".kdc", ".mdc", ".mef", ".mos", ".mrw"),
    *(".nef", ".nrw", ".orf", ".ori", ".pef", ".raf", ".raw", ".rw2", ".rwl", ".sr2", ".srf"),
    *(".srw", ".sti", ".x3f"),
)
# A file has the first format that matches it.
FORMATS = {
    "tiff": Format(
        "TIFF",
        (".tif", ".tiff", ".btf", ".tf8"),
        _starts_with(*TIFF_SIGNATURES),
        "uncast._files.formats.tiff.reading:read",
        "uncast._files.formats.tiff.writing:write",
        DEPTHS,
        keeps_values=True,
    ),
    "png": Format(
        "PNG",
        (".png",),
        _starts_with(b"\x89PNG\r\n\x1a\n"),
        "uncast._files.formats.png:read",
        "uncast._files.formats.png:write",
        (8, 16),
    ),
    "jpeg": Format(
        "JPEG",
        (".jpg", ".jpeg", ".jpe", ".jfif"),
        _starts_with(b"\xff\xd8\xff"),
        "uncast._files.formats.jpeg:read",
        "uncast._files.formats.jpeg:write",
    ),
    "webp": Format(
        "WebP",
        (".webp",),
        lambda start: start[:4] == b"RIFF" and start[8:12] == b"WEBP",
        "uncast._files.formats.webp_bmp:read_webp",
        "uncast._files.formats.webp_bmp:write_webp",
    ),
    "raw": Format(
        "raw file", _RAW_SUFFIXES, _has_brand(b"crx "), "uncast._files.formats.raw.reading:read"
    ),
    "avif": Format(
        "AVIF",
        (".avif",),
        _has_brand(b"avif", b"avis"),
        "uncast._files.formats.heif:read_avif",
        "uncast._files.formats.heif:write_avif",
    ),
    "heif": Format(
        "HEIF",
        (".heic", ".heif", ".hif"),
        _has_brand(b"heic", b"heim", b"heis", b"heix", b"hevc", b"hevx", b"mif1", b"msf1"),
        "uncast._files.formats.heif:read_heif",
    ),
    "bmp": Format("BMP", (".bmp",), _starts_with(b"BM"), "uncast._files.formats.webp_bmp:read_bmp"),
    "zarr": Format(
        "Zarr",
        (".zarr",),
        _starts_with(),  # it is a folder
        "uncast._files.formats.ome_zarr:read",
        "uncast._files.formats.ome_zarr:write",
        DEPTHS,
        keeps_values=True,
    ),
}
# An Aperio slide is a TIFF, and only such a slide may be given this ending.
SLIDE_SUFFIX = ".svs"
# The endings that an output keeps from its input, and the format of each.
WRITTEN = {suffix: key for key, one in FORMATS.items() if one.writer for suffix in one.suffixes}
READ_SUFFIXES = [*(suffix for one in FORMATS.values() for suffix in one.suffixes), SLIDE_SUFFIX]
_UNREAD_SUFFIXES = [
    *(".bif", ".czi", ".dcm", ".dv", ".ims", ".isyntax", ".lif", ".lsm", ".mrxs", ".nd2", ".ndpi"),
    *(".oib", ".oif", ".oir", ".qptiff", ".scn", ".svslide", ".vms", ".vmu", ".vsi", ".zvi"),
    *(".dpx", ".exr", ".fit", ".fits", ".gif", ".hdr", ".j2k", ".jp2", ".jxl", ".jxr", ".mpo"),
    *(".pcx", ".pfm", ".pgm", ".pnm", ".ppm", ".psb", ".psd", ".tga", ".xcf"),
]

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


@dataclass(frozen=True)
class WriteOptions:
    """What a format's writer is told. The path that it writes to is a draft's, without ending."""

    name: str  # the finished file's
    quality: int | None = None


def format_named_by(path: Path) -> str | None:
    """Return the key of the format that a name's ending stands for."""
    suffix = path.suffix.lower()
    found = (key for key, one in FORMATS.items() if suffix in one.suffixes)
    return "tiff" if suffix == SLIDE_SUFFIX else next(found, None)


def is_image_name(path: Path) -> bool:
    """Say whether a name ends as the images that uncast reads do."""
    return format_named_by(path) is not None


def is_unread_image_name(path: Path) -> bool:
    """Say whether a name ends as a well-known image format that uncast does not read."""
    return path.suffix.lower() in _UNREAD_SUFFIXES and not is_image_name(path)


def is_zarr(path: Path) -> bool:
    """Say whether a folder is a Zarr store."""
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def format_to_write(path: Path) -> str:
    """Return the key of the format that an output's ending asks for."""
    key = format_named_by(path)
    if key is None or not FORMATS[key].writer:
        *most, last = (one.suffixes[0] for one in FORMATS.values() if one.writer)
        raise ValueError(f"Cannot write {path}: end its name in {', '.join(most)} or {last}.")
    return key


def check_depth(key: str, depth: int | None) -> None:
    """Refuse a depth that the format with this key cannot be written in."""
    if depth is None:
        return
    if depth not in DEPTHS:
        raise ValueError(f"{term('depth')} must be 8, 16 or 32 (floats), not {depth!r}.")
    if depth not in FORMATS[key].depths:
        held = " or ".join(map(str, FORMATS[key].depths))
        able = " or ".join(x.title for x in FORMATS.values() if x.writer and depth in x.depths)
        raise ValueError(
            f"{FORMATS[key].title} is written with {held} bits, not {depth}. "
            f"Write {able}, or change {term('depth')}."
        )
