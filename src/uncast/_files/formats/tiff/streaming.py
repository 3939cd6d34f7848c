"""A level's pixels in the order of the file, computed and compressed a few tiles at a time."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from uncast._color.arrays import Array, is_lazy
from uncast._files.formats.tiff import slides
from uncast._files.formats.tiff.pixels import BLOCK_PIXELS
from uncast._files.model.origin import JpegCoding
from uncast._threads import thread_count

_MOST_WORKERS = 16


def data_to_write(
    level: Array, axes: str, tile: tuple[int, int] | None, coding: JpegCoding | None
) -> Any:
    """Return a level as tifffile takes it: whole, tile by tile, or already compressed."""
    if tile and coding and coding.tables:
        tiles = _lazy_tiles(level, axes, tile) if is_lazy(level) else _loaded_tiles(level, tile)
        return slides.encoded_tiles(tiles, tile, coding)
    return _lazy_tiles(level, axes, tile) if is_lazy(level) else level


def _loaded_tiles(array: np.ndarray, tile: tuple[int, int]) -> Iterator[np.ndarray]:
    """Yield the tiles of an array whose channels are last, in file order."""
    tops, lefts = (range(0, array.shape[axis - 3], tile[axis]) for axis in (0, 1))
    for frame, top, left in itertools.product(np.ndindex(array.shape[:-3]), tops, lefts):
        yield array[frame][top : top + tile[0], left : left + tile[1]]


def _lazy_tiles(array: Array, axes: str, tile: tuple[int, int] | None) -> Iterator[np.ndarray]:
    """Yield tiles, or else pages, in file order, computing only a few blocks at a time."""
    import dask

    array = array if axes[-1] == "S" else array[..., None]
    height, width = tile or array.shape[-3:-1]
    across = width * max(1, BLOCK_PIXELS // (height * width))
    array = array.rechunk((*(1,) * (array.ndim - 3), height, across, -1))
    blocks = iter(array.to_delayed().ravel())
    while batch := list(itertools.islice(blocks, 2 * _workers())):
        for block in dask.compute(*batch):
            rows = block.reshape(block.shape[-3:])
            for left in range(0, rows.shape[1], width):
                yield np.ascontiguousarray(rows[:, left : left + width])


def _workers() -> int:
    """Return how many blocks Dask can compute at once, here or on a cluster."""
    import dask.base

    client: Any = getattr(dask.base.get_scheduler(), "__self__", None)
    threads = sum(client.nthreads().values()) if hasattr(client, "nthreads") else thread_count()
    return min(max(threads, 1), _MOST_WORKERS)
