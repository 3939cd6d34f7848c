"""Channel maxima: the one statistic that a sample would change."""

import numpy as np

from uncast._color.codec import Codec, decoding_table, largest_channel
from uncast._kernels.compiler import Kernel, as_plain, can_compile
from uncast._kernels.tracing import Memory, Value, maximum, span, where

_GROUP = 16  # pixels in a vector


@Kernel
def _maxima(
    codes: Memory, count: Value, last_sound: Value, result: Memory, *, channels: int
) -> None:
    """Fill (channel, lane) with the maxima of the opaque, unclipped pixels in whole groups."""
    tops = [result.load(channel * _GROUP, _GROUP) for channel in range(3)]
    for first in span(count, _GROUP, carried=tops):
        pixels = codes.load(first * channels, _GROUP * channels)
        planes = [pixels.pick(range(k, pixels.lanes, channels)) for k in range(channels)]
        usable = maximum(*planes[:3]) <= last_sound
        if channels == 4:
            usable = usable & (planes[3] > 0)
        tops[:] = [maximum(tops[k], where(usable, planes[k], 0)) for k in range(3)]
    for channel, top in enumerate(tops):
        result[channel * _GROUP] = top


def channel_maxima(stored: np.ndarray, mask: np.ndarray | None, codec: Codec) -> np.ndarray:
    """Return the largest linear value of each channel among measurable pixels."""
    pixels = np.asarray(stored).reshape(-1, stored.shape[-1])
    if mask is not None:
        pixels = pixels.compress(mask.ravel() != 0, axis=0)
    if not (codec.is_tabulated and can_compile()):
        linear = codec.decode(pixels)
        usable = np.isfinite(largest_channel(np.abs(linear))) & ~codec.clipped(linear)
        if pixels.shape[1] == 4:
            usable &= pixels[:, 3] > 0
        return np.array([plane[usable].max(initial=0) for plane in linear.T])

    sound_codes = (decoding_table(codec) <= codec.saturation).sum(axis=1).min()
    last_sound = codec.dtype.type(max(sound_codes - 1, 0))
    pixels, whole = as_plain(pixels, codec.dtype), len(pixels) // _GROUP * _GROUP
    rest = np.zeros((_GROUP, pixels.shape[1]), codec.dtype)
    rest[: len(pixels) - whole] = pixels[whole:]
    result = np.zeros((3, _GROUP), codec.dtype)
    for part in (pixels[:whole], rest):
        _maxima(part, len(part), last_sound, result, channels=pixels.shape[1])
    return codec.decode(result.max(axis=1))
