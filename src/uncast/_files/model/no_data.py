"""The empty parts of a map, which GeoTIFF marks by one value in each band that lacks data."""

from functools import partial

import numpy as np

from uncast._color.arrays import Array, is_lazy, mask_of
from uncast._files.model.pixelwise import map_pixels

_FLOAT_STEPS = 16  # GDAL takes floats within a few steps of the value to be it


def missing(pixels: np.ndarray, value: float) -> np.ndarray:
    """Return which colour values of (..., channel) pixels are the no-data value."""
    with np.errstate(over="ignore"):
        found = np.isnan(pixels) if np.isnan(value) else pixels == value
    found[..., 3:] = False
    return found


def with_mask(pixels: Array, mask: Array | None) -> Array:
    """Return a masked array, in memory or lazy, or the pixels themselves if there is no mask."""
    if mask is None:
        return pixels
    if is_lazy(pixels):
        import dask.array

        return dask.array.ma.masked_array(pixels, mask)
    return np.ma.masked_array(pixels, np.asarray(mask))


def without_mask(pixels: Array) -> Array:
    """Return the stored values of an array that may be masked."""
    if mask_of(pixels) is None:
        return pixels
    if is_lazy(pixels):
        return pixels.map_blocks(np.ma.getdata, meta=np.empty((0,) * pixels.ndim, pixels.dtype))
    return pixels.data


def filled(pixels: Array, value: float | None) -> Array:
    """Put the mean of a pixel's other colours in place of the value, which would spoil them.

    Zero and an integer's largest value stay: clipped colours have them too.
    """
    is_whole = pixels.dtype.kind in "ui"
    if not value or (is_whole and value == np.iinfo(pixels.dtype).max):
        return pixels
    return map_pixels(pixels, partial(_filled, value=value))


def _filled(pixels: np.ndarray, value: float) -> np.ndarray:
    """Do the work of `filled` for pixels in memory."""
    gaps = missing(pixels, value)
    if not gaps.any():
        return pixels
    total = np.where(gaps, 0, pixels)[..., :3].sum(axis=-1, keepdims=True, dtype=float)
    mean = total / np.maximum(3 - gaps.sum(axis=-1, keepdims=True), 1)
    return np.where(gaps, mean.astype(pixels.dtype), pixels)


def marked(pixels: np.ndarray, gaps: np.ndarray, value: float, white: float) -> np.ndarray:
    """Put the value into the gaps, and move valid colours that have it by the smallest step."""
    if pixels.dtype.kind == "f":
        limits = np.finfo(pixels.dtype)
        step = max(float(limits.tiny), _FLOAT_STEPS * float(limits.eps) * abs(value))
        with np.errstate(over="ignore", invalid="ignore"):
            collides = np.abs(pixels - value) < step
    else:
        step, collides = 1, pixels == value
    collides[..., 3:] = False
    result = pixels.copy()
    if collides.any():
        result[collides] = value - step if value >= white else value + step
    if gaps.any():
        result[gaps] = value
    return result


def restored(after: Array, before: Array, value: float, white: float) -> Array:
    """Return changed pixels with the value where the old ones had it, and nowhere else."""
    return map_pixels(after, partial(_restored, value=value, white=white), beside=[before])


def _restored(after: np.ndarray, before: np.ndarray, value: float, white: float) -> np.ndarray:
    """Do the work of `restored` for pixels in memory."""
    return marked(after, missing(before, value), value, white)


def value_for(value: float, old: np.dtype, new: np.dtype) -> float:
    """Return the no-data value for another dtype: the same if it fits, and else an end of it."""
    if new.kind == "f":
        return value if not abs(value) > float(np.finfo(new).max) else float("nan")
    top = int(np.iinfo(new).max)
    if old.kind != "f" and value >= min(top, np.iinfo(old).max):
        return top
    return value if 0 <= value <= top and value == int(value) else 0
