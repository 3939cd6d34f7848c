"""Conversions of single pixels, alike for loaded images, lazy ones and stand-ins."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from uncast._color.arrays import Array, is_lazy
from uncast._threads import thread_map

_BAND_PIXELS = 2**17  # few enough for float temporaries to stay in the cache


def stand_in(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Return zeros that take no memory, in place of pixels that were not decoded."""
    return np.broadcast_to(np.zeros((), dtype), shape)


def is_stand_in(pixels: Array) -> bool:
    return isinstance(pixels, np.ndarray) and not any(pixels.strides) and not pixels.flat[0]


def map_pixels(
    pixels: Array, function: Callable[[np.ndarray], np.ndarray], at_once: int = _BAND_PIXELS
) -> Array:
    """Apply a function of (..., channel) values, which may change the channels and the dtype."""
    probe = function(np.zeros((1, 1, pixels.shape[-1]), pixels.dtype))
    shape = (*pixels.shape[:-1], probe.shape[-1])
    if is_lazy(pixels):
        blocks = pixels.rechunk({-1: -1})
        meta = np.empty((0,) * pixels.ndim, probe.dtype)
        return blocks.map_blocks(function, chunks=(*blocks.chunks[:-1], shape[-1:]), meta=meta)
    if is_stand_in(pixels):
        return stand_in(shape, probe.dtype)
    result = np.empty(shape, probe.dtype)
    rows = max(1, at_once // shape[-2])

    def convert(band: tuple) -> None:
        result[band] = function(pixels[band])

    frames, tops = np.ndindex(shape[:-3]), range(0, shape[-3], rows)
    thread_map(convert, [(*frame, slice(top, top + rows)) for frame in frames for top in tops])
    return result


def rounded(values: np.ndarray, dtype: np.dtype, white: float | None = None) -> np.ndarray:
    """Return floats in a dtype; for integers, rounded and clipped to 0 and white."""
    if dtype.kind != "f":
        values = np.rint(values).clip(0, white or np.iinfo(dtype).max)
    return values.astype(dtype)
