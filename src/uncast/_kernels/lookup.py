"""The quick route for plain gains on integers: one table look-up for each value.

The few pixels that may be blown are set aside for the full kernel.
"""

import numpy as np
from numba import uintp

from uncast._kernels.compiler import Kernel, helper
from uncast._kernels.pixels import Channels

_STRIP = 512


@helper
def _look_up(source: np.ndarray, target: np.ndarray, channels: Channels, table: np.ndarray) -> None:
    step = uintp(len(channels))
    red, green, blue = table[0], table[1], table[2]
    for i in range(uintp(len(source)) // step):
        r, g, b = i * step, i * step + uintp(1), i * step + uintp(2)
        target[r], target[g], target[b] = red[source[r]], green[source[g]], blue[source[b]]


@helper
def _flag(strip: np.ndarray, channels: Channels, thresholds: np.ndarray, flags: np.ndarray) -> None:
    code, step = strip.dtype.type, uintp(len(channels))
    sound, dim, pale = code(thresholds[0] - 1), code(thresholds[1] - 1), code(thresholds[2])
    for i in range(uintp(len(strip)) // step):
        r, g, b = strip[i * step], strip[i * step + uintp(1)], strip[i * step + uintp(2)]
        top = max(r, g, b)
        flags[i] = (top > sound) | ((top > dim) & (min(r, g, b) >= pale))


@Kernel
def look_up(
    source: np.ndarray,
    target: np.ndarray,
    channels: Channels,
    table: np.ndarray,
    thresholds: np.ndarray,
    places: np.ndarray,
    aside: np.ndarray,
) -> int:
    """Return how many pixels were copied into ``aside``, with their offsets in ``places``.

    They are those with a clipped channel, and bright ones whose channels are all pale.
    """
    step, count = len(channels), 0
    flags = np.zeros(_STRIP, np.uint8)
    eights = flags.view(np.uint64)
    for start in range(0, len(source), _STRIP * step):
        strip = source[start : start + _STRIP * step]
        _look_up(strip, target[start : start + _STRIP * step], channels, table)
        top = strip[0]
        for i in range(len(strip)):
            top = max(top, strip[i])
        if top < thresholds[1]:
            continue
        flags[len(strip) // step :] = 0
        _flag(strip, channels, thresholds, flags)
        for group in range(len(eights)):
            if eights[group]:
                for i in range(8 * group, 8 * group + 8):
                    # Written always and kept by counting: a branch could not be predicted.
                    places[uintp(count)] = start + i * step
                    count += flags[uintp(i)]
    for k in range(count):
        for c in range(3):
            aside[k, c] = source[places[k] + np.uint32(c)]
    return count


@Kernel
def put_back(target: np.ndarray, places: np.ndarray, pixels: np.ndarray) -> None:
    for k in range(len(pixels)):
        for c in range(3):
            target[places[k] + np.uint32(c)] = pixels[k, c]
