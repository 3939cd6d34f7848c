"""The first and last steps on a strip: from stored pixels to linear light, and back."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from uncast._color.codec import Codec, decoding_table
from uncast._color.encoding import PowerCurve
from uncast._kernels import curves
from uncast._kernels.compiler import Call, Kernel
from uncast._kernels.strips import STRIP, Place, new_strip, read, vectors, write
from uncast._kernels.tracing import (
    Memory,
    Value,
    clip,
    copysign,
    join,
    span,
    sqrt,
    vectors_then_rest,
)

# The 8-bit encoding table starts at this light. Its index is a float32's leading bits, which are
# nearly the logarithm: without the last 13, there are 1024 steps in each octave.
_DARKEST = 2.0**-20
_DARKEST_BITS = int(np.float32(_DARKEST).view(np.int32))
_DROPPED_BITS = 13
# The steps of the 16-bit encoding table: enough for 0.04 of a code value.
_STEPS = 4096


def is_compiled(codec: Codec) -> bool:
    """Whether the steps here read a codec's pixels. For the others, numpy must make the light."""
    if codec.is_tabulated:
        return True
    has_formulas = all(isinstance(curve, PowerCurve) for curve in codec.encoding.curves)
    return has_formulas and codec.dtype in (np.float32, np.float64)


def decoding_steps(
    codec: Codec, cursor: np.ndarray, source: np.ndarray, strip: np.ndarray
) -> list[Call]:
    """Return the steps that fill a strip from (..., channel) pixels."""
    channels = source.shape[-1]
    if codec.is_tabulated:
        table = _decoding_table(codec, strip.dtype)
        return [_load_codes.bind(cursor, source, strip, table, channels=channels)]
    steps = [_load.bind(cursor, source, strip, channels=channels)]
    if is_compiled(codec):
        steps += curves.decoding_steps(codec, cursor, strip)
    return steps


def encoding_steps(
    codec: Codec, cursor: np.ndarray, strip: np.ndarray, target: np.ndarray
) -> list[Call]:
    """Return the steps that store a strip in (..., channel) pixels. They use up the strip."""
    channels = target.shape[-1]
    if not codec.is_tabulated:
        steps = curves.encoding_steps(codec, cursor, strip) if is_compiled(codec) else []
        return [*steps, storing_step(cursor, strip, target)]
    real, integers = strip.dtype.type, new_strip(np.int32)
    if codec.dtype == np.uint8:
        floor, zero_step, table = _nearest_codes(codec)
        return [
            _find_steps.bind(cursor, strip, integers, real(floor), np.int32(zero_step)),
            _store_codes.bind(cursor, integers, target, table, table.shape[1], channels=channels),
        ]
    # Linear gains and fields keep to the table, which decides their ties as version 1 files expect.
    if codec.encoding.is_linear and real is np.float32:
        encode = _scale_to_codes.bind(cursor, strip, integers, real(codec.black), real(codec.white))
    else:
        floor, table = _exact_codes(codec, strip.dtype)
        encode = _interpolate_codes.bind(cursor, strip, integers, table, real(floor))
    return [encode, storing_step(cursor, integers, target)]


def storing_step(cursor: np.ndarray, strip: np.ndarray, target: np.ndarray) -> Call:
    """Return the step that copies a strip's numbers to (..., channel) pixels."""
    return _store.bind(cursor, strip, target, channels=target.shape[-1])


@lru_cache(maxsize=8)
def _decoding_table(codec: Codec, dtype: np.dtype) -> np.ndarray:
    return decoding_table(codec).astype(dtype, copy=False)


def _floor(codec: Codec) -> float:
    """Return the lowest light that can be stored: below zero if there is a black level."""
    return min(0.0, float(decoding_table(codec).min()))


@lru_cache(maxsize=8)
def _nearest_codes(codec: Codec) -> tuple[float, int, np.ndarray]:
    """Return the floor, the first step from zero up, and each (channel, step)'s 8-bit code value.

    The steps grow away from zero in both directions.
    """

    def middles(largest: float) -> np.ndarray:
        end = int(np.float32(1.01 * largest + _DARKEST).view(np.int32)) + 2**_DROPPED_BITS
        bits = np.arange(_DARKEST_BITS + 2 ** (_DROPPED_BITS - 1), end, 2**_DROPPED_BITS)
        return bits.astype(np.int32).view(np.float32).astype(float) - _DARKEST

    floor = _floor(codec)
    below = -middles(-floor)[::-1]
    light = np.concatenate([below, middles(1)])
    return floor, len(below), np.ascontiguousarray(codec.encode(light.repeat(3).reshape(-1, 3)).T)


@lru_cache(maxsize=8)
def _exact_codes(codec: Codec, dtype: np.dtype) -> tuple[float, np.ndarray]:
    """Return the floor, and unrounded (channel, step) code values, with the last step twice.

    The steps are even in the fourth root of light, against which every curve is nearly straight.
    """
    floor = _floor(codec)
    roots = np.append(np.linspace(-((-floor) ** 0.25), 1, _STEPS + 1), 1)
    codes = codec.scale(np.copysign(roots**4, roots).repeat(3).reshape(-1, 3))
    return floor, np.ascontiguousarray(codes.clip(0, int(codec.white)).T, dtype)


def _each_value(cursor: Memory, channels: int) -> Iterator[tuple[int, Value, Value]]:
    """Loop over a strip. Yield each colour channel, and its index in image and strip."""
    place = Place.of(cursor)
    for i in span(place.length):
        for channel in range(3):
            yield channel, (place.pixel + i) * channels + channel, i + channel * STRIP


@Kernel
def _load(cursor: Memory, source: Memory, strip: Memory, *, channels: int) -> None:
    """Deal the colour channels out to the planes."""
    place = Place.of(cursor)
    for i, lanes in vectors_then_rest(place.length):
        pixels = source.load((place.pixel + i) * channels, lanes * channels)
        planes = [range(channel, pixels.lanes, channels) for channel in range(3)]
        write(strip, i, [pixels.pick(k) if lanes > 1 else pixels.lane(k[0]) for k in planes])


@Kernel
def _store(cursor: Memory, strip: Memory, target: Memory, *, channels: int) -> None:
    """Interleave the planes. An alpha channel is left undefined."""
    place = Place.of(cursor)
    for i, lanes in vectors_then_rest(place.length):
        pixels = target.after((place.pixel + i) * channels)
        r, g, b = (strip.load(i + k * STRIP, lanes).astype(target.dtype) for k in range(3))
        if lanes == 1:
            pixels[0], pixels[1], pixels[2] = r, g, b
        else:
            order = (lane + k * lanes for lane in range(lanes) for k in range(channels))
            pixels[0] = join(r, g).pick(order, join(b, b))


@Kernel
def _load_codes(
    cursor: Memory, source: Memory, strip: Memory, table: Memory, *, channels: int
) -> None:
    codes = np.iinfo(source.dtype).max + 1
    for channel, in_image, in_strip in _each_value(cursor, channels):
        strip[in_strip] = table.after(channel * codes)[source[in_image]]


@Kernel
def _find_steps(
    cursor: Memory, strip: Memory, steps: Memory, floor: Value, zero_step: Value
) -> None:
    """Find the step of `_nearest_codes` in which each light lies."""

    def step_of(light: Value) -> Value:
        size = ((abs(light) + _DARKEST).view(np.int32) - _DARKEST_BITS) >> _DROPPED_BITS
        sign = light.view(np.int32) >> 31  # all ones below zero, which turns n into -1 - n
        return zero_step + (size ^ sign)

    for i in vectors(cursor):
        write(steps, i, [step_of(clip(light, floor, 1)) for light in read(strip, i)])


@Kernel
def _store_codes(
    cursor: Memory, steps: Memory, target: Memory, table: Memory, length: Value, *, channels: int
) -> None:
    codes = [table.after(channel * length) for channel in range(3)]
    for channel, in_image, in_strip in _each_value(cursor, channels):
        target[in_image] = codes[channel][steps[in_strip]]


@Kernel
def _scale_to_codes(
    cursor: Memory, strip: Memory, codes: Memory, black: Value, white: Value
) -> None:
    highest = white.astype(np.int32).astype(white.dtype)
    for i in vectors(cursor):
        scaled = [light * (white - black) + black for light in read(strip, i)]
        write(codes, i, [clip(code, 0, highest) + 0.5 for code in scaled])


@Kernel
def _interpolate_codes(
    cursor: Memory, strip: Memory, codes: Memory, table: Memory, floor: Value
) -> None:
    """Read `_exact_codes` between its steps, and round."""
    start = sqrt(sqrt(abs(floor)))
    steps_per_root = _STEPS / (1 + start)
    # Two short loops let the processor work on several vectors at once; one long one would not.
    for i in vectors(cursor):
        lights = [clip(light, floor, 1) for light in read(strip, i)]
        roots = [copysign(sqrt(sqrt(abs(light))), light) for light in lights]
        write(strip, i, [clip((root + start) * steps_per_root, 0, _STEPS) for root in roots])
    for i in vectors(cursor):
        rounded = []
        for channel, place in enumerate(read(strip, i)):
            step = place.astype(np.int32)
            low, high = table.after(channel * (_STEPS + 2)).records(step, 2)
            rounded.append(low + (place - step.astype(place.dtype)) * (high - low) + 0.5)
        write(codes, i, rounded)
