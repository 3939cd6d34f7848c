"""The first and last steps on a strip: from stored pixels to linear light, and back."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from uncast._color.codec import Codec, decoding_table
from uncast._color.encoding import PowerCurve
from uncast._kernels.compiler import Call, Kernel
from uncast._kernels.strips import STRIP, Place, new_strip, read, vectors, write
from uncast._kernels.tracing import (
    Memory,
    Value,
    clip,
    copysign,
    join,
    maximum,
    span,
    sqrt,
    vectors_then_rest,
    where,
)

# The 8-bit encoding table starts at this light. Its index is a float32's leading bits, which are
# nearly the logarithm: without the last 13, there are 1024 steps in each octave.
_DARKEST = 2.0**-20
_DARKEST_BITS = int(np.float32(_DARKEST).view(np.int32))
_DROPPED_BITS = 13
# The steps of the 16-bit encoding table: enough for 0.04 of a code value.
_STEPS = 4096
# A float64 is a sign, an exponent plus this bias, and this many bits of fraction.
_BIAS, _FRACTION_BITS = 1023, 52


def is_compiled(codec: Codec) -> bool:
    """Whether the steps here read a codec's pixels. For the others, numpy must make the light."""
    has_formulas = all(isinstance(curve, PowerCurve) for curve in codec.encoding.curves)
    return codec.is_tabulated or (codec.dtype == np.float32 and has_formulas)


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
        steps += _curve_steps(_decode_floats, codec, cursor, strip)
    return steps


def encoding_steps(
    codec: Codec, cursor: np.ndarray, strip: np.ndarray, target: np.ndarray
) -> list[Call]:
    """Return the steps that store a strip in (..., channel) pixels. They use up the strip."""
    channels = target.shape[-1]
    if not codec.is_tabulated:
        steps = _curve_steps(_encode_floats, codec, cursor, strip) if is_compiled(codec) else []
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


def _curve_steps(kernel: Kernel, codec: Codec, cursor: np.ndarray, strip: np.ndarray) -> list[Call]:
    """Return a step for each channel, with the channel's curve compiled in."""
    return [
        kernel.bind(cursor, strip[channel * STRIP :], codec.black, codec.white, curve=curve)
        for channel, curve in enumerate(codec.encoding.curves)
    ]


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
    for _, in_image, in_strip in _each_value(cursor, channels):
        strip[in_strip] = source[in_image]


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


@Kernel
def _decode_floats(
    cursor: Memory, plane: Memory, black: Value, white: Value, *, curve: PowerCurve
) -> None:
    """Do what `Codec.decode` does, to one plane."""
    for i in vectors(cursor):
        scaled = (plane.load(i) - black) / (white - black)
        size = abs(scaled)
        upper = _power(maximum(size.like(0), curve.a * size + curve.b), curve.gamma) + curve.e
        plane[i] = copysign(where(size < curve.d, curve.c * size + curve.f, upper), scaled)


@Kernel
def _encode_floats(
    cursor: Memory, plane: Memory, black: Value, white: Value, *, curve: PowerCurve
) -> None:
    """Do what `Codec.scale` does, to one plane."""
    for i in vectors(cursor):
        light = plane.load(i)
        size = abs(light)
        root = _power(maximum(size.like(0), size - curve.e), 1 / curve.gamma)
        encoded = (root - curve.b) * (1 / curve.a)
        if curve.c:
            straight = (size - curve.f) * (1 / curve.c)
            encoded = where(size < curve.c * curve.d + curve.f, straight, encoded)
        plane[i] = copysign(encoded, light) * (white - black) + black


def _power(base: Value, exponent: float) -> Value:
    """Return ``base ** exponent`` for float64 from 0 up, to 11 digits: ample for a float32 result.

    The C library's power takes one number at a time, and would be most of a correction's cost.
    """
    if exponent == 1:
        return base
    # Whole numbers that are added to this land in its last bits, and fractions are rounded away.
    rounder = 1.5 * 2.0**_FRACTION_BITS
    rounder_bits = int(np.float64(rounder).view(np.uint64))

    # base = 2 ** octave * rest, with rest between the roots of a half and of two.
    octave = ((base * math.sqrt(2)).view(np.uint64) >> _FRACTION_BITS) - _BIAS
    rest = (base.view(np.uint64) - (octave << _FRACTION_BITS)).view(float)
    ratio = (rest - 1) / (rest + 1)  # log(rest) = 2 artanh(ratio)
    log2_rest = ratio * _polynomial(ratio * ratio, [2 / k / math.log(2) for k in range(1, 15, 2)])
    log2_base = ((octave + rounder_bits).view(float) - rounder) + log2_rest

    # result = 2 ** whole * 2 ** fraction
    log2_result = clip(log2_base * exponent, 1 - _BIAS, _BIAS)
    whole = log2_result + rounder
    fraction = log2_result - (whole - rounder)
    series = _polynomial(fraction, [math.log(2) ** k / math.factorial(k) for k in range(10)])
    result = ((whole.view(np.uint64) + _BIAS) << _FRACTION_BITS).view(float) * series
    return where((base > 0) & (base < np.inf), result, base)


def _polynomial(x: Value, coefficients: list[float]) -> Value:
    """Return the sum of ``coefficients[k] * x ** k``."""
    total = x.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total
