"""The few array operations that must work alike in memory and on Dask."""

import itertools
import math
from typing import Any

import numpy as np

# A numpy or Dask array. They share no type that covers what is used here.
Array = Any

_MOST_CHANNELS = 4
_BLOCK_SIDE = 2048
_MOST_BLOCK_VALUES = _MOST_CHANNELS * _BLOCK_SIDE**2


def _comes_from(value: object, package: str) -> bool:
    """Say whether a value's class, or one that it inherits from, is defined in a package.

    That needs no import, which would be slow. Nor does it look at the imported modules, among
    which one may be half made while another thread imports it.
    """
    return any(f"{kind.__module__}.".startswith(f"{package}.") for kind in type(value).__mro__)


def is_lazy(array: Array) -> bool:
    """Say whether this is a Dask array."""
    return not isinstance(array, np.ndarray) and _comes_from(array, "dask.array")


def is_labeled(data: Any) -> bool:
    """Say whether this is an xarray ``DataArray`` or ``Variable``."""
    return not isinstance(data, np.ndarray) and _comes_from(data, "xarray")


def labeled_like(given: Any, result: Array) -> Array:
    """Give a result the dimensions, coordinates and attributes of an input that is an xarray."""
    return given.copy(deep=False, data=result) if is_labeled(given) else result


def as_array(data: Any) -> Array:
    """Return a numpy array, or a Dask array for anything stored in chunks."""
    if is_labeled(data):
        if hasattr(data, "data_vars"):
            raise ValueError("A Dataset holds several arrays. Give one of them: dataset[name].")
        data = data.data
    if is_lazy(data):
        return data
    if getattr(data, "chunks", None) and hasattr(data, "shape"):
        import dask.array

        # Without name=False, Dask would read the whole store to hash it.
        return dask.array.from_array(data, chunks=_whole_chunks(data), name=False)
    return np.asarray(data)


def _whole_chunks(stored: Any) -> tuple[int, ...]:
    """Group a store's chunks into blocks that are worth scheduling, yet small in memory."""
    chunks = [min(pair) for pair in zip(stored.chunks, stored.shape, strict=True)]
    # Rows and columns are the last two axes that are too long to be channels.
    long_axes = [axis for axis, length in enumerate(stored.shape) if length > _MOST_CHANNELS]
    for axis in reversed(long_axes[-2:]):
        room = _MOST_BLOCK_VALUES // max(1, math.prod(chunks))
        grouped = chunks[axis] * max(1, min(_BLOCK_SIDE // chunks[axis], room))
        chunks[axis] = min(grouped, stored.shape[axis])
    return tuple(chunks)


def mask_of(data: Any) -> Array | None:
    """Return which values of a masked array are masked, or None for any other array."""
    if is_lazy(data) and _comes_from(data._meta, "numpy.ma"):
        import dask.array

        return dask.array.ma.getmaskarray(data)
    return np.ma.getmaskarray(data) if _comes_from(data, "numpy.ma") else None


def move_axis(array: Array, source: int, destination: int) -> Array:
    """Do `numpy.moveaxis`, but skip its checks in the usual case that there is nothing to move."""
    return array if source == destination else np.moveaxis(array, source, destination)


def take(array: Array, frame: tuple[int, ...], rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return sorted rows and columns of one frame, reading one block at a time."""
    plane = array[frame]
    if not is_lazy(plane):
        if len(rows) == plane.shape[0] and len(columns) == plane.shape[1]:
            return plane
        if plane.flags.c_contiguous:  # three times as fast
            flat = plane.reshape(-1, *plane.shape[2:])
            return flat.take(rows[:, None] * plane.shape[1] + columns, axis=0)
        return plane[np.ix_(rows, columns)]
    import dask

    plane = plane.rechunk(dict.fromkeys(range(2, plane.ndim), -1))
    blocks = plane.to_delayed().reshape(plane.numblocks[:2])
    row_parts, column_parts = _by_chunk(rows, plane.chunks[0]), _by_chunk(columns, plane.chunks[1])
    tasks = [
        dask.delayed(take)(blocks[i, j], (), row_parts[i], column_parts[j])
        for i, j in itertools.product(row_parts, column_parts)
    ]
    pieces = iter(dask.compute(*tasks))
    return np.vstack([np.hstack([next(pieces) for _ in column_parts]) for _ in row_parts])


def _by_chunk(indices: np.ndarray, chunks: tuple[int, ...]) -> dict[int, np.ndarray]:
    """Return, for each chunk that holds some of the indices, their places within it."""
    starts = np.cumsum((0, *chunks))
    owner = np.searchsorted(starts, indices, side="right") - 1
    return {int(chunk): indices[owner == chunk] - starts[chunk] for chunk in np.unique(owner)}


def occupied(marks: Array) -> list[np.ndarray]:
    """Return the flat frame numbers, rows and columns that hold a mark."""
    if marks.dtype.kind not in "bu":
        marks = marks != 0
    by_row, by_column = marks.max(axis=-1), marks.max(axis=-2)
    if is_lazy(marks):
        import dask

        by_row, by_column = dask.compute(by_row, by_column)
    by_row, by_column = by_row.reshape(-1, marks.shape[-2]), by_column.reshape(-1, marks.shape[-1])
    return [np.flatnonzero(x) for x in (by_row.any(1), by_row.any(0), by_column.any(0))]


def centers(length: int, count: int) -> np.ndarray:
    """Return the indices at the middles of ``count`` equal parts of an axis."""
    count = min(count, length)
    return ((np.arange(count) + 0.5) * length / count).astype(int)


def resized(planes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Resize (plane, row, column) values, averaging when they shrink."""
    from PIL import Image

    images = (Image.fromarray(plane.astype(np.float32)) for plane in planes)
    size = int(shape[1]), int(shape[0])
    return np.stack([np.asarray(image.resize(size, Image.Resampling.BILINEAR)) for image in images])


def fit_within(shape: tuple[int, ...], side: int) -> tuple[int, int]:
    """Return a (rows, columns) shape, shrunk until neither is longer than ``side``."""
    scale = min(1, side / max(shape))
    return max(1, round(shape[0] * scale)), max(1, round(shape[1] * scale))
