"""The quick route for plain gains on integers: one table look-up for each value.

The few pixels that may be blown are set aside for the full kernel.
"""

import numpy as np
from numba import uintp

from uncast._kernels.compiler import Kernel, helper

_STRIP = 128


@helper
def _look_up(source: np.ndarray, target: np.ndarray, step: int, table: np.ndarray) -> None:
    red, green, blue = table[0], table[1], table[2]
    for i in range(uintp(len(source)) // step):
        r, g, b = i * step, i * step + uintp(1), i * step + uintp(2)
        target[r], target[g], target[b] = red[source[r]], green[source[g]], blue[source[b]]


@helper
def _count_from(values: np.ndarray, threshold: int) -> np.uint16:
    count, limit = np.uint16(0), values.dtype.type(threshold)
    for i in range(len(values)):
        count = np.uint16(count + np.uint16(values[i] >= limit))
    return count


@Kernel
def look_up(
    source: np.ndarray,
    target: np.ndarray,
    channels: int,
    table: np.ndarray,
    thresholds: np.ndarray,
    places: np.ndarray,
    aside: np.ndarray,
) -> int:
    """Return how many pixels were copied into ``aside``, with their offsets in ``places``.

    They are those with a clipped channel, and bright ones whose channels are all pale.
    """
    clipped, bright, pale = thresholds[0], thresholds[1], thresholds[2]
    step, count, one, two = uintp(channels), uintp(0), uintp(1), uintp(2)
    for start in range(0, len(source), _STRIP * channels):
        strip = source[start : start + _STRIP * channels]
        _look_up(strip, target[start : start + _STRIP * channels], step, table)
        if bright >= table.shape[1] or _count_from(strip, bright) == 0:
            continue
        for i in range(uintp(len(strip)) // step):
            r, g, b = strip[i * step], strip[i * step + one], strip[i * step + two]
            top = max(r, g, b)
            # Written always and kept by counting, as a branch here could not be predicted.
            places[count] = uintp(start) + i * step
            count += uintp((top >= clipped) | ((top >= bright) & (min(r, g, b) >= pale)))
    for k in range(count):
        for c in range(3):
            aside[k, c] = source[places[k] + np.uint32(c)]
    return count


@Kernel
def put_back(target: np.ndarray, places: np.ndarray, pixels: np.ndarray) -> None:
    for k in range(len(pixels)):
        for c in range(3):
            target[places[k] + np.uint32(c)] = pixels[k, c]
