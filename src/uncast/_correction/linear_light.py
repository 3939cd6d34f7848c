"""Corrected light, neither rounded nor clipped: for measuring, and for encoding in another way."""

from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from uncast._color.arrays import Array
from uncast._color.picture import Picture
from uncast._color.stages import Pair
from uncast._color.transform import Transform
from uncast._correction.tiling import correct_to_light
from uncast._correction.value import Correction
from uncast._kernels.plan import plan_for

_NO_CHANGE = Transform()


def corrected_light(
    correction: Correction | None,
    picture: Picture,
    *,
    origin: Pair = (0, 0),
    size: Pair | None = None,
    dtype: DTypeLike = np.float32,
    keep_highlights: bool = True,
    threads: int | None = None,
) -> Array:
    """Return (..., row, column, 3) linear light, with black at 0 and white at 1.

    The picture may be the part of a frame of ``size`` from ``origin`` on; a lazy one stays lazy.
    The light has the primaries of the picture's encoding, and ``dtype`` is float32 or float64.
    Alpha is dropped, and masked pixels are treated as any others. With no correction, the
    picture is only decoded.
    """
    transform, space = _NO_CHANGE, picture.codec.encoding
    if correction is not None:
        transform, space = correction._transform, correction._codec.encoding
    get_plan = partial(plan_for, transform, space, picture.codec, keep_highlights)
    frame_size = size or picture.size
    return correct_to_light(picture.array, get_plan, origin, frame_size, np.dtype(dtype), threads)
