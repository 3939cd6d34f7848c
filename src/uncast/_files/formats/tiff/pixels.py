"""The stored values of a TIFF, loaded or streamed, and their conversion to RGB."""

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC

from uncast._color.arrays import Array
from uncast._files.catalog import ReadOptions, UnreadableError
from uncast._files.containers import mapped
from uncast._files.formats.tiff.series import open_tiff, series_of
from uncast._files.model.pixelwise import map_pixels, rounded, stand_in
from uncast._files.model.turning import flipped

BLOCK_PIXELS = 2**22
JPEGS = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY, COMPRESSION.ALT_JPEG)
_ORIENTATION_TAG = 274
_FEWEST_STREAMED_ROWS = 256
# No codec packs a large piece tighter than this, not even a blank one.
_BEST_RATIO, _LARGE_PIECE_BYTES = 100_000, 2**28
# JFIF's matrix from Y, Cb and Cr to red, green and blue.
_FROM_YCBCR = np.array([[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]], np.float32)
# A bare JPEG 2000 stream, and where its header gives the second channel's steps across and down.
_JPEG2000_START, _JPEG2000_CHROMA_STEPS = b"\xff\x4f\xff\x51", slice(46, 48)


@dataclass(frozen=True)
class _Level:
    """One level of a file. It opens the file for each block, so any process can read it."""

    path: Path
    place: tuple[int, int]  # its series and its depth
    shape: tuple[int, ...]
    dtype: np.dtype
    # Where uncompressed values start, and their byte order. They may be one huge strip.
    one_run: tuple[int, str] | None

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: Any) -> np.ndarray:
        if self.one_run:
            offset, order = self.one_run
            stored = np.memmap(self.path, order + self.dtype.char, "r", offset, self.shape)
            return np.array(stored[key], self.dtype)
        import zarr

        series, depth = self.place
        with open_tiff(self.path) as file:
            store = series_of(file)[series].levels[depth].aszarr(level=0, maxworkers=1)
            return np.asarray(zarr.open_array(store, mode="r")[key])


def load(
    level: Any, path: Path, place: tuple[int, int], stream: bool, options: ReadOptions
) -> Array:
    """Return a level with its axes as stored. ``place`` is its series and its depth."""
    if options.header_only:
        return stand_in(level.shape, level.dtype)
    page = level.keyframe
    if page.photometric == PHOTOMETRIC.YCBCR and (
        page.compression not in JPEGS or not _is_interleaved(page)
    ):
        ReadOptions(options.max_pixels).check_size(level.size // page.samplesperpixel)
        source: Any = np.stack(list(map(_by_libtiff, level.pages))).reshape(level.shape)
    elif not stream:
        return level.asarray()
    else:
        one_run = (level.dataoffset, page.parent.byteorder) if level.dataoffset else None
        source = _Level(path.absolute(), place, level.shape, level.dtype, one_run)
    return _streamed(source, level) if stream else source


def _is_interleaved(page: Any) -> bool:
    """Say whether each pixel's samples are stored together."""
    return page.axes.endswith("S")


def _streamed(source: Any, level: Any) -> Array:
    """Return a Dask array whose blocks are whole tiles or strips."""
    import dask.array

    page = level.keyframe
    if page.is_tiled:
        height = page.tilelength
        width = page.tilewidth * max(1, BLOCK_PIXELS // height // page.tilewidth)
    else:
        strip = 1 if level.dataoffset else page.rowsperstrip
        height, width = strip * max(1, _FEWEST_STREAMED_ROWS // strip), -1
    sizes = {"Y": height, "X": width, "S": -1, "C": -1}
    chunks = tuple(sizes.get(axis, 1) for axis in level.axes)
    meta = np.empty((0,) * source.ndim, source.dtype)
    return dask.array.from_array(source, chunks, name=False, fancy=False, meta=meta)


def _by_libtiff(page: Any) -> np.ndarray:
    """Return a YCbCr page as RGB. libtiff knows its subsampling, matrix and range."""
    import imagecodecs

    with mapped(Path(page.parent.filehandle.path)) as data:
        pixels = imagecodecs.tiff_decode(data, index=page.index, asrgb=True)[..., :3]
    # libtiff has reversed rows and columns, but has not swapped them. All of that comes later.
    orientation = page.keyframe.tags.valueof(_ORIENTATION_TAG, 1)
    pixels = flipped(pixels, (orientation - 1) % 4 + 1)
    return pixels if _is_interleaved(page.keyframe) else np.moveaxis(pixels, -1, 0)


def require_whole(level: Any) -> None:
    """Refuse missing data, which tifffile would fill with zeros that pass for black pixels."""
    key = level.keyframe
    declared = f"it declares {key.imagewidth:,} x {key.imagelength:,} pixels"
    piece_bytes = math.prod(key.chunks) * level.dtype.itemsize
    for page in [key] if level.dataoffset else level.pages:
        ends = np.add(page.dataoffsets, page.databytecounts) if page is not None else []
        if not len(ends) or ends.max() > page.parent.filehandle.size:  # type: ignore[union-attr]
            raise UnreadableError("part of it is missing. Copy it again, with any companion files.")
        too_small = piece_bytes > max(_LARGE_PIECE_BYTES, _BEST_RATIO * max(page.databytecounts))
        # An old-style JPEG is one stream, however many strips it claims.
        too_few = len(ends) < math.prod(key.chunked) and key.compression != COMPRESSION.OJPEG
        if too_small or (too_few and not key.is_contiguous):
            raise UnreadableError(f"{declared}, but holds only a part of them. Copy it again.")
    if level.dataoffset and level.dataoffset + level.nbytes > key.parent.filehandle.size:
        raise UnreadableError(f"{declared}, but holds only a part of them. Copy it again.")


def decodes_to_ycbcr(page: Any) -> bool:
    """Say whether Aperio's JPEG 2000 comes out as YCbCr. The codec converts it if subsampled."""
    if page.compression != COMPRESSION.APERIO_JP2000_YCBC or page.samplesperpixel != 3:
        return False
    header = first_piece(page, _JPEG2000_CHROMA_STEPS.stop)
    return header.startswith(_JPEG2000_START) and header[_JPEG2000_CHROMA_STEPS] == b"\1\1"


def first_piece(page: Any, size: int) -> bytes:
    """Return the start of the first tile or strip that is not empty."""
    pieces = zip(page.dataoffsets, page.databytecounts, strict=True)
    start = next((offset for offset, count in pieces if count), 0)
    with mapped(Path(page.parent.filehandle.path)) as data:
        return data[start : start + size]


def from_ycbcr(pixels: np.ndarray) -> np.ndarray:
    """Return RGB for JFIF's full-range YCbCr."""
    middle = 2 ** (8 * pixels.itemsize - 1)
    centered = pixels - np.array([0, middle, middle], np.float32)
    return rounded(centered @ _FROM_YCBCR.T, pixels.dtype)


def from_palette(indices: Array, colormap: np.ndarray) -> Array:
    """Return the colours, along a new last axis."""
    colors = colormap.T
    # Palettes are 16-bit by rule, but most hold 8-bit colours, stored in one of three ways.
    if colors.max() < 256:
        colors = colors.astype(np.uint8)
    elif not np.any(colors % 257) or not np.any(colors % 256):
        colors = (colors >> 8).astype(np.uint8)
    return map_pixels(indices[..., None], partial(_looked_up, colors=colors))


def _looked_up(indices: np.ndarray, colors: np.ndarray) -> np.ndarray:
    """Return the palette's colour for each index."""
    return colors.take(indices[..., 0], axis=0)


def with_straight_alpha(pixels: np.ndarray, white: float) -> np.ndarray:
    """Divide colours by the alpha that they were multiplied by."""
    alpha = pixels[..., 3:4]
    colors = pixels[..., :3] * (white / np.where(alpha > 0, alpha, white))
    return np.concatenate([rounded(colors, pixels.dtype, white), pixels[..., 3:]], axis=-1)
