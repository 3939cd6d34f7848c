"""Whole-slide images: how they are compressed, and what Aperio's descriptions say."""

import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC

from uncast._files.formats import jpeg_segments
from uncast._files.formats.tiff.pixels import JPEGS, first_piece
from uncast._files.model.origin import JpegCoding
from uncast._threads import thread_map

_APERIO_JPEG2000 = (COMPRESSION.APERIO_JP2000_YCBC, COMPRESSION.APERIO_JP2000_RGB)
_IN_PLACE_OF_JPEG2000 = JpegCoding(quality=90)
# The sum of the JPEG standard's table for luminance, which libjpeg uses at quality 50.
_STANDARD_TABLE_SUM = 3688
_HEADER_BYTES, _TABLE_SIZE = 2048, 64
_STEP_OF_THE_MEAN = 2  # in eighths of a code value
_SUBSAMPLINGS = {(1, 1): "4:4:4", (2, 1): "4:2:2", (2, 2): "4:2:0"}
_TILES_AT_ONCE = 256
# For each frequency, row by row, its place in a stream: that runs to and fro along the diagonals.
_ZIGZAG = np.argsort(
    np.argsort([8 * (y + x) + (y if (y + x) % 2 else x) for y, x in np.ndindex(8, 8)])
)
_APERIO_CODEC = re.compile(r"\b(?:JPEG|J2K|RAW|LZW)(?:/\w+)?(?: Q=\d+)?")


def jpeg_coding(page: Any) -> JpegCoding | None:
    """Return the JPEG coding that keeps a page near its size, or None if it is not lossy."""
    if page.compression in _APERIO_JPEG2000:
        return _IN_PLACE_OF_JPEG2000
    if page.compression not in JPEGS:
        return None
    tables = _tables_in(page.jpegtables or b"") or _tables_in(first_piece(page, _HEADER_BYTES))
    if not tables:  # lossless JPEG has none
        return None
    as_rgb = page.photometric == PHOTOMETRIC.RGB
    across, down = (1, 1) if as_rgb else page.subsampling or (2, 2)
    subsampling = (across, down) if (across, down) in _SUBSAMPLINGS else (2, 2)
    return JpegCoding(_quality_of(tables[0]), subsampling, as_rgb, tables)


def _tables_in(stream: bytes) -> tuple[bytes, ...]:
    """Return a stream's 8-bit quantisation tables. Each follows a byte that gives its number."""
    segments = jpeg_segments.parse(stream + jpeg_segments.END)[0]
    joined = b"".join(body for marker, body in segments if marker == jpeg_segments.QUANTIZATION)
    starts = range(0, len(joined) - _TABLE_SIZE, 1 + _TABLE_SIZE)
    tables = {joined[start]: joined[start + 1 : start + 1 + _TABLE_SIZE] for start in starts}
    return tuple(tables[n] for n in sorted(tables)) if set(tables) <= {0, 1, 2, 3} else ()


def encoded_tiles(
    tiles: Iterator[np.ndarray], size: tuple[int, int], coding: JpegCoding
) -> Iterator[bytes]:
    """Compress tiles with the source's own tables, but with a fine step for each block's mean.

    The means already lie on the source's steps. With the same steps, the correction itself
    would be rounded to one, which shifts the colour of the whole slide.
    """
    from PIL import Image

    tables = [
        [min(table[0], _STEP_OF_THE_MEAN), *(table[place] for place in _ZIGZAG[1:])]
        for table in coding.tables
    ]
    options = {
        "qtables": tables,
        "subsampling": _SUBSAMPLINGS[coding.subsampling],
        "keep_rgb": coding.as_rgb,
        "optimize": True,
    }

    def encode(tile: np.ndarray) -> bytes:
        missing = [(0, side - length) for side, length in zip(size, tile.shape, strict=False)]
        whole = np.pad(tile, [*missing, (0, 0)], "edge")
        Image.fromarray(whole).save(stream := io.BytesIO(), "jpeg", **options)
        return stream.getvalue()

    while batch := list(itertools.islice(tiles, _TILES_AT_ONCE)):
        yield from thread_map(encode, batch)


def _quality_of(table: bytes) -> int:
    """Undo the way in which libjpeg scales the standard table for a quality."""
    percent = 100 * sum(table) / _STANDARD_TABLE_SUM
    return max(1, round(100 - percent / 2 if percent <= 100 else 5000 / percent))


def aperio_pixel_size(description: str) -> dict[str, float]:
    """Return micrometres by axis, if the description gives them."""
    stated = re.search(r"\bMPP = (\d*\.?\d+)", description)
    return dict.fromkeys("XY", float(stated[1])) if stated and float(stated[1]) else {}


def aperio_description(description: str, coding: JpegCoding | None) -> str:
    """Return the description with the codec that the new file has. The other fields stay."""
    head, bar, fields = description.partition("|")
    codec = f"JPEG/RGB Q={coding.quality}" if coding else "RAW"
    return _APERIO_CODEC.sub(codec, head, count=1) + bar + fields


def aperio_level_description(description: str, height: int, width: int) -> str:
    """Return the description of a smaller level."""
    return f"{description.partition('|')[0]} -> {width}x{height}"
