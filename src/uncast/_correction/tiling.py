"""One small-data function, run band by band in memory or block by block on Dask."""

import itertools
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from uncast._color.arrays import Array, is_lazy, move_axis
from uncast._color.picture import Picture, marks_in
from uncast._color.stages import Pair
from uncast._correction.overlap import mapped_file
from uncast._kernels.maxima import channel_maxima
from uncast._kernels.numpy_plan import NUMPY_BAND
from uncast._kernels.plan import COMPILED_BAND, Plan
from uncast._threads import thread_map

# Told the share of the work that is done; it may raise to stop the work.
Progress = Callable[[float], None]
Band = tuple[tuple[int, ...], slice]  # a frame of the stack, and some of its rows


def _bands(array: np.ndarray, pixels: int) -> list[Band]:
    """Cut a (..., row, column, channel) array into the pieces that threads share out."""
    height, width = array.shape[-3:-1]
    rows = max(1, pixels // max(width, 1))
    return [
        (frame, slice(top, top + rows))
        for frame in itertools.product(*map(range, array.shape[:-3]))
        for top in range(0, height if width else 0, rows)
    ]


def correct(
    picture: Picture,
    get_plan: Callable[[], Plan],
    origin: Pair,
    size: Pair,
    out: np.ndarray | None = None,
    progress: Progress | None = None,
) -> Array:
    """Return the corrected image, with its axes as they came.

    The picture starts at ``origin`` in a frame of ``size``. A lazy one stays lazy, unless there is
    an ``out``; that may be the picture's own memory, but may not overlap it in any other way.
    """
    if is_lazy(picture.array):
        corrected = _lazily(picture.array, get_plan, origin, size)
        lazy = picture.with_mask(np.moveaxis(corrected, -1, picture.channel_axis))
        if out is None:
            return lazy
        # Under any other scheduler, other processes might fill a copy.
        lazy.store(out, lock=False, scheduler="threads")
        if picture.masked is None:
            return out
        return np.ma.masked_array(
            out, np.moveaxis(np.asarray(picture.masked), -1, picture.channel_axis)
        )
    if out is None:
        shape = move_axis(picture.array, -1, picture.channel_axis).shape
        out = np.empty(shape, picture.array.dtype)
    target = move_axis(out, picture.channel_axis, -1)
    _run(get_plan(), picture.array, target, origin, size, progress)
    return picture.with_mask(out)


def correct_to_light(
    array: Array,
    get_plan: Callable[[], Plan],
    origin: Pair,
    size: Pair,
    dtype: np.dtype,
    threads: int | None = None,
) -> Array:
    """Like `correct`, for an array with its channels last, but return three channels of light."""
    if is_lazy(array):
        return _lazily(array, get_plan, origin, size, light=dtype)
    light = np.empty((*array.shape[:-1], 3), dtype)
    _run(get_plan(), np.asarray(array), light, origin, size, threads=threads, as_light=True)
    return light


def _lazily(
    array: Array,
    get_plan: Callable[[], Plan],
    origin: Pair,
    size: Pair,
    light: np.dtype | None = None,
) -> Array:
    """Return a Dask array of corrected pixels, or of their light if that is given a dtype."""
    import dask

    token = uuid.uuid4().hex
    whole_pixels = array.rechunk({-1: -1})
    chunks, meta = whole_pixels.chunks, whole_pixels._meta
    if light is not None:
        chunks, meta = (*chunks[:-1], (3,)), np.empty((0,) * array.ndim, light)
    return whole_pixels.map_blocks(
        partial(_correct_block, origin=origin, size=size, light=light),
        # As a task of its own, the transform reaches each worker once, and its blocks share a plan.
        dask.delayed(partial)(get_plan, dask_key_name=f"correction-{token}"),
        chunks=chunks,
        meta=meta,
        name=f"uncast-{token}",
    )


def _correct_block(
    block: np.ndarray,
    get_plan: Callable[[], Plan],
    origin: Pair,
    size: Pair,
    light: np.dtype | None,
    block_info: Any = None,
) -> np.ndarray:
    (top, _), (left, _) = block_info[0]["array-location"][-3:-1]
    corner = origin[0] + top, origin[1] + left
    if light is not None:
        return correct_to_light(block, get_plan, corner, size, light, threads=1)
    result = np.empty(block.shape, block.dtype)
    _run(get_plan(), np.asarray(block), result, corner, size, threads=1)
    return result


def _run(
    plan: Plan,
    source: np.ndarray,
    target: np.ndarray,
    origin: Pair,
    size: Pair,
    progress: Progress | None = None,
    threads: int | None = None,
    as_light: bool = False,
) -> None:
    """Fill ``target`` band by band."""
    if (
        not plan.is_spatial
        and source.size
        and source.flags.c_contiguous
        and target.flags.c_contiguous
    ):
        # As one tall frame, a stack of small ones needs few bands.
        source, target = (array.reshape(-1, *array.shape[-2:]) for array in (source, target))
        size = max(size[0], len(source)), size[1]
    bands = _bands(source, plan.band_pixels)
    run = plan.run_to_light if as_light else plan.run
    # They may be two maps of one file, which a plan cannot tell from their addresses.
    are_mapped = mapped_file(target) and mapped_file(source)

    def run_band(number: int) -> None:
        if progress:
            progress(number / len(bands))
        frame, rows = bands[number]
        pixels = source[frame][rows].copy() if are_mapped else source[frame][rows]
        run(pixels, target[frame][rows], (origin[0] + rows.start, origin[1]), size)

    thread_map(run_band, range(len(bands)), threads)


def whole_maxima(picture: Picture, mask: Array | None) -> np.ndarray:
    """Return each channel's largest measurable value, from every pixel."""
    array, codec = picture.array, picture.codec
    if is_lazy(array):
        import dask.array

        blocks = [array.rechunk({-1: -1})]
        if mask is not None:
            spread = dask.array.broadcast_to(dask.array.asarray(mask), array.shape[:-1])
            blocks.append(spread.rechunk(array.chunks[:-1]))
        tasks = [
            dask.delayed(channel_maxima)(pixels, marks[0] if marks else None, codec)
            for pixels, *marks in zip(*(part.to_delayed().ravel() for part in blocks), strict=True)
        ]
        return np.max(dask.compute(*tasks), axis=0)

    def of_band(band: Band) -> np.ndarray:
        frame, rows = band
        marks = marks_in(mask, frame)
        return channel_maxima(
            array[frame][rows], None if marks is None else np.asarray(marks[rows]), codec
        )

    bands = _bands(array, COMPILED_BAND if codec.is_tabulated else NUMPY_BAND)
    return np.max(thread_map(of_band, bands), axis=0)
