"""Channel maxima: the one statistic that a sample would change."""

import numpy as np

from uncast._color.codec import Codec, decoding_table
from uncast._kernels.compiler import Kernel, read_only


@Kernel
def _maxima(values: np.ndarray, usable: np.ndarray | None, knee: float, top: float) -> np.ndarray:
    red = green = blue = 0.0
    for i in range(len(values)):
        r, g, b = float(values[i, 0]), float(values[i, 1]), float(values[i, 2])
        if r > red or g > green or b > blue:
            if usable is not None:
                if not usable[i]:
                    continue
            if np.isfinite(r + g + b) and not knee < max(r, g, b) <= top:
                red, green, blue = max(red, r), max(green, g), max(blue, b)
    return np.array([red, green, blue])


def channel_maxima(stored: np.ndarray, mask: np.ndarray | None, codec: Codec) -> np.ndarray:
    """Return the largest linear value of each channel among measurable pixels."""
    values = stored.reshape(-1, stored.shape[-1])
    usable = None if mask is None else mask.ravel() != 0
    if values.shape[1] == 4:
        usable = values[:, 3] > 0 if usable is None else usable & (values[:, 3] > 0)
    if not codec.is_tabulated:
        linear = np.ascontiguousarray(codec.decode(values))
        return _maxima(read_only(linear), usable, codec.saturation, codec.ceiling)
    last_sound = float((decoding_table(codec) <= codec.saturation).sum(axis=1).min() - 1)
    values = read_only(np.ascontiguousarray(values, codec.dtype))
    return codec.decode(_maxima(values, usable, last_sound, np.inf))
