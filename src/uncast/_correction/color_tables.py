"""Tables of colours, which are typed or computed and so do not state their scale by a dtype."""

import numpy as np

from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._terms import term

_LARGEST_FRACTION = 2  # numbers above this are code values, not shares of white


def is_color_table(array: Array, channel_axis: int) -> bool:
    """Whether this is one colour or (N, 3) colours. Any other flat array is a grey image."""
    is_table = array.ndim in (1, 2) and array.shape[-1] == 3 and array.dtype.kind in "uif"
    return is_table and channel_axis in (-1, array.ndim - 1)


def as_stored(
    table: Array, fitted: Codec, black_level: float | None, white_level: float | None
) -> tuple[np.ndarray, float | None, float | None]:
    """Return colours as an image would store them, and its levels, as ``fit_colors`` reads them."""
    table = np.asanyarray(table)
    top = np.max(np.asarray(table), initial=0, where=np.isfinite(np.asarray(table)))
    are_codes, was_float = top > _LARGEST_FRACTION, fitted.dtype.kind == "f"
    if table.dtype.kind == "i" and table.dtype != fitted.dtype:  # as Python's integers become
        are_floats = was_float and (fitted.white != 1 or not are_codes)
        dtype = float if are_floats else _integer_dtype(table, fitted, white_level)
        return table.astype(dtype), black_level, white_level
    if table.dtype.kind == "f" and are_codes and white_level is None:
        if not was_float:  # such as the means of the fitted image's patches
            return table, fitted.black if black_level is None else black_level, fitted.white
        if fitted.white == 1 and not fitted.encoding.is_linear:
            return table, black_level, 255 if top < 256 else 65535
    return table, black_level, white_level


def _integer_dtype(table: np.ndarray, fitted: Codec, white_level: float | None) -> np.dtype:
    """Return the fitted image's dtype if it holds these integers, or else 8 or 16 bits."""
    lowest, highest = table.min(initial=0), max(table.max(initial=0), white_level or 0)
    for dtype in (fitted.dtype, np.dtype(np.uint8), np.dtype(np.uint16)):
        if dtype.kind != "f" and np.iinfo(dtype).min <= lowest <= highest <= np.iinfo(dtype).max:
            return dtype
    raise ValueError(
        f"Whole numbers are taken as 8-bit or 16-bit colours, but these span {lowest} to "
        f"{highest}. Give them as floats, with their {term('white_level')}."
    )
