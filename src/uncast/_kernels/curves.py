"""The levels and transfer curves of float pixels, as steps on a strip."""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from uncast._color.codec import Codec
from uncast._color.encoding import PowerCurve
from uncast._kernels.compiler import Call, Kernel
from uncast._kernels.strips import STRIP, Place, new_strip, read, vectors, write
from uncast._kernels.tracing import Memory, Value, clip, copysign, is_finite, span, where

# A power is a long chain of dependent instructions. So that the processor can overlap them, it is
# split into short loops, each of which works on four registers in step.
_BYTES_AT_ONCE = 128
# By the bytes of a stored float, the terms of the two series that give 8 and 13 correct digits.
_LOGARITHM_TERMS, _EXPONENTIAL_TERMS = {4: 4, 8: 6}, {4: 6, 8: 9}


def decoding_steps(codec: Codec, cursor: np.ndarray, strip: np.ndarray) -> list[Call]:
    """Return the steps that turn a strip of stored floats into light."""
    return _level_steps(_from_levels, codec, cursor, strip) + _steps(_decode, codec, cursor, strip)


def encoding_steps(codec: Codec, cursor: np.ndarray, strip: np.ndarray) -> list[Call]:
    """Return the steps that turn a strip of light into the floats to be stored."""
    return _steps(_encode, codec, cursor, strip) + _level_steps(_to_levels, codec, cursor, strip)


def _steps(kernel: Kernel, codec: Codec, cursor: np.ndarray, strip: np.ndarray) -> list[Call]:
    """Return the steps for all channels, with each channel's curve compiled in."""
    if codec.encoding.is_linear:
        return []
    logs, size = new_strip(strip.dtype, planes=1), codec.dtype.itemsize
    return [
        kernel.bind(cursor, strip[channel * STRIP :], logs, curve=curve, size=size)
        for channel, curve in enumerate(codec.encoding.curves)
    ]


def _level_steps(kernel: Kernel, codec: Codec, cursor: np.ndarray, strip: np.ndarray) -> list[Call]:
    """Return the step for the black and white levels, unless they are 0 and 1."""
    if (codec.black, codec.white) == (0, 1):
        return []
    real = strip.dtype.type
    return [kernel.bind(cursor, strip, real(codec.black), real(codec.white - codec.black))]


@Kernel
def _from_levels(cursor: Memory, strip: Memory, black: Value, full_range: Value) -> None:
    for i in vectors(cursor):
        write(strip, i, [(stored - black) / full_range for stored in read(strip, i)])


@Kernel
def _to_levels(cursor: Memory, strip: Memory, black: Value, full_range: Value) -> None:
    for i in vectors(cursor):
        write(strip, i, [share * full_range + black for share in read(strip, i)])


@Kernel
def _decode(cursor: Memory, plane: Memory, logs: Memory, *, curve: PowerCurve, size: int) -> None:
    """Do what `PowerCurve.decode` does, for stored floats of ``size`` bytes."""

    def base(level: Value) -> Value:
        return curve.a * level + curve.b if (curve.a, curve.b) != (1, 0) else level

    is_positive = curve.a * curve.d + curve.b > 0
    for i, stored, light in _powers(cursor, plane, logs, base, curve.gamma, is_positive, size):
        upper = light + curve.e if curve.e else light
        if curve.d:
            upper = where(abs(stored) < curve.d, curve.c * abs(stored) + curve.f, upper)
        plane[i] = copysign(upper, stored)


@Kernel
def _encode(cursor: Memory, plane: Memory, logs: Memory, *, curve: PowerCurve, size: int) -> None:
    """Do what `PowerCurve.encode` does, for stored floats of ``size`` bytes."""

    def base(level: Value) -> Value:
        return level - curve.e if curve.e else level

    joint = curve.c * curve.d + curve.f
    is_positive = bool(curve.c) and joint > curve.e
    for i, light, root in _powers(cursor, plane, logs, base, 1 / curve.gamma, is_positive, size):
        # (root - b) / a. A curve with an offset is measured from white, which must not move.
        start = float(curve.b != 0)
        encoded = (root - start) * (1 / curve.a) + (start - curve.b) / curve.a
        if curve.c:
            encoded = where(abs(light) < joint, (abs(light) - curve.f) * (1 / curve.c), encoded)
        plane[i] = copysign(encoded, light)


def _powers(
    cursor: Memory,
    plane: Memory,
    logs: Memory,
    base_of: Callable[[Value], Value],
    exponent: float,
    is_positive: bool,
    size: int,
) -> Iterator[tuple[Value, Value, Value]]:
    """Loop over a plane; yield an index, its x, and ``maximum(base_of(abs(x)), 0) ** exponent``.

    The C library's power takes one number at a time, and would be most of a correction's cost.
    ``logs`` is scratch space. ``is_positive`` promises that no power of 0 or less is used.
    """
    length, lanes = Place.of(cursor).length, _BYTES_AT_ONCE // plane.dtype.itemsize
    # A float is a sign, an exponent plus a bias, and some bits of fraction.
    real, bits = plane.dtype, np.dtype(f"u{plane.dtype.itemsize}")
    fraction_bits, bias = np.finfo(real).nmant, np.finfo(real).maxexp - 1
    # Whole numbers that are added to this land in its last bits, and fractions are rounded away.
    rounder = 1.5 * 2.0**fraction_bits
    rounder_bits, one_bits, low_bits = map(int, np.array([rounder, 1, 0.5**0.5], real).view(bits))

    for i in span(length, lanes):
        # base = 2 ** octave * rest, with rest between the roots of a half and of two.
        shifted = base_of(abs(plane.load(i, lanes))).view(bits) + (one_bits - low_bits)
        octave = ((shifted >> fraction_bits) + rounder_bits).view(real) - (rounder + bias)
        rest = ((shifted & (2**fraction_bits - 1)) + low_bits).view(real)
        ratio = (rest - 1) / (rest + 1)  # log(rest) = 2 artanh(ratio)
        series = _series(_log2_over_ratio, 0, (3 - 8**0.5) ** 2, _LOGARITHM_TERMS[size])
        log2 = (ratio * _polynomial(ratio * ratio, series) + octave) * exponent
        logs[i] = clip(log2, -bias, bias + 1) if exponent > 1 else log2  # gives 0 and infinity
    for i in span(length, lanes):
        # power = 2 ** whole * 2 ** fraction
        log2, value = logs.load(i, lanes), plane.load(i, lanes)
        whole = log2 + (rounder + bias)
        fraction = log2 - (whole - (rounder + bias))
        series = (1, *_series(_exp2_slope, -0.5, 0.5, _EXPONENTIAL_TERMS[size]))
        power = (whole.view(bits) << fraction_bits).view(real) * _polynomial(fraction, series)
        if not is_positive:
            power = where(base_of(abs(value)) > 0, power, 0)
        yield i, value, where(is_finite(value), power, value)


def _log2_over_ratio(square: np.ndarray) -> np.ndarray:
    """Return log2((1 + r) / (1 - r)) / r, given the square of r."""
    return 2 / math.log(2) * np.arctanh(np.sqrt(square)) / np.sqrt(square)


def _exp2_slope(x: np.ndarray) -> np.ndarray:
    """Return (2 ** x - 1) / x."""
    return np.expm1(math.log(2) * x) / x


@cache
def _series(
    function: Callable[[np.ndarray], np.ndarray], low: float, high: float, terms: int
) -> tuple[float, ...]:
    """Return the coefficients of the polynomial that meets a function at Chebyshev's nodes."""
    # The offset is not quite a half, so that no node is 0, where the functions divide by it.
    nodes = low + (high - low) * (1 + np.cos(np.pi * (np.arange(terms) + 0.499) / terms)) / 2
    return tuple(np.linalg.solve(np.vander(nodes, increasing=True), function(nodes)).tolist())


def _polynomial(x: Value, coefficients: tuple[float, ...]) -> Value:
    """Return the sum of ``coefficients[k] * x ** k``: even and odd terms side by side."""
    square, sums = x * x, []
    for terms in (coefficients[::2], coefficients[1::2]):
        total = x.like(terms[-1])
        for coefficient in reversed(terms[:-1]):
            total = total * square + coefficient
        sums.append(total)
    return sums[0] + x * sums[1]
