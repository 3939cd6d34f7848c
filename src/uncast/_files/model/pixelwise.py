"""Conversions of single pixels, alike for loaded images, lazy ones and stand-ins."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from uncast._color.arrays import Array, is_lazy
from uncast._threads import thread_map

_BAND_PIXELS = 2**17  # few enough for float temporaries to stay in the cache


def stand_in(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Return zeros that take no memory, in place of pixels that were not decoded."""
    return np.broadcast_to(np.zeros((), dtype), shape)


def is_stand_in(pixels: Array) -> bool:
    """Say whether these are the zeros of `stand_in`."""
    return isinstance(pixels, np.ndarray) and not any(pixels.strides) and not pixels.flat[0]


def map_pixels(
    pixels: Array,
    function: Callable[..., np.ndarray],
    at_once: int = _BAND_PIXELS,
    beside: Sequence[Array] = (),
) -> Array:
    """Apply a function of (..., channel) values, which may change the channels and the dtype.

    It also gets the same pixels of each array in ``beside``.
    """
    arrays = (pixels, *beside)
    probe = function(*(np.zeros((1, 1, array.shape[-1]), array.dtype) for array in arrays))
    shape = (*pixels.shape[:-1], probe.shape[-1])
    if lazy := next(([array] for array in arrays if is_lazy(array)), None):
        import dask.array

        chunks = lazy[0].chunks[:-1]
        blocks = [dask.array.asarray(array).rechunk((*chunks, -1)) for array in arrays]
        meta = np.empty((0,) * pixels.ndim, probe.dtype)
        return dask.array.map_blocks(function, *blocks, chunks=(*chunks, shape[-1:]), meta=meta)
    if is_stand_in(pixels) and not beside:
        return stand_in(shape, probe.dtype)
    result = np.empty(shape, probe.dtype)
    rows = max(1, at_once // shape[-2])

    def convert(band: tuple[int | slice, ...]) -> None:
        result[band] = function(*(array[band] for array in arrays))

    frames, tops = np.ndindex(shape[:-3]), range(0, shape[-3], rows)
    thread_map(convert, [(*frame, slice(top, top + rows)) for frame in frames for top in tops])
    return result


def rounded(values: np.ndarray, dtype: np.dtype, white: float | None = None) -> np.ndarray:
    """Return floats in a dtype; for integers, rounded and clipped to 0 and white."""
    if dtype.kind != "f":
        values = np.rint(values).clip(0, white or np.iinfo(dtype).max)
    return values.astype(dtype)
