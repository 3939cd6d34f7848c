"""What ``Correction.apply`` does: from whatever a user passes to a result of the same kind."""

from functools import partial
from typing import Any

import numpy as np

from uncast._color.arrays import Array, as_array, is_labeled, labeled_like
from uncast._color.codec import Codec
from uncast._color.encoding import Encoding
from uncast._color.transform import Transform
from uncast._correction.checks import picture_for
from uncast._correction.color_tables import as_stored, is_color_table
from uncast._correction.overlap import safe_to_write
from uncast._correction.tiling import correct
from uncast._kernels.plan import plan_for


def apply_transform(
    transform: Transform,
    fitted: Codec,
    image: Any,
    channel_axis: int,
    encoding: str | Encoding | None,
    black_level: float | None,
    white_level: float | None,
    keep_highlights: bool,
    out: np.ndarray | None,
) -> Array:
    """Correct an image or a table of colours, with the arguments of ``Correction.apply``."""
    pixels = image if isinstance(image, np.ndarray) else as_array(image)
    shape = pixels.shape
    if is_color_table(pixels, channel_axis):
        if transform.kind == "spatial":
            raise ValueError(
                "This correction varies across the frame, and a table of colours has no place "
                "in it. Apply it to the image that the colours came from."
            )
        pixels, black_level, white_level = as_stored(pixels, fitted, black_level, white_level)
        pixels, channel_axis = pixels.reshape(1, -1, 3), -1
    picture = picture_for(fitted, pixels, channel_axis, encoding, black_level, white_level)
    get_plan = partial(plan_for, transform, fitted.encoding, picture.codec, keep_highlights)
    if out is None:
        result = correct(picture, get_plan, (0, 0), picture.size)
        return labeled_like(image, result if result.shape == shape else result.reshape(shape))

    room = out.data if is_labeled(out) else out
    _check_out(room, shape, pixels.dtype)
    target = np.asarray(room)[(None,) * (pixels.ndim - len(shape))]
    result = correct(safe_to_write(picture, target), get_plan, (0, 0), picture.size, target)
    if hasattr(room, "mask"):
        room.mask = np.ma.getmaskarray(result).reshape(shape)
    elif picture.masked is not None:
        return result.reshape(shape)
    return out


def _check_out(out: object, shape: tuple[int, ...], dtype: np.dtype) -> None:
    """Refuse an ``out`` that cannot hold the result."""
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a numpy array, not {type(out).__name__}.")
    if out.shape != shape or out.dtype.name != dtype.name:
        raise ValueError(
            f"out is {out.dtype} of shape {out.shape}, but the result is {dtype} of shape "
            f"{shape}. Make it with numpy.empty_like(image)."
        )
    if not out.flags.writeable:
        raise ValueError("out is read-only. Give an array that can be written, or leave it out.")
