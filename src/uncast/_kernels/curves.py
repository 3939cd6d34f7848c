"""The transfer curves of float pixels, as steps on one plane of a strip."""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from uncast._color.codec import Codec
from uncast._color.encoding import PowerCurve
from uncast._kernels.compiler import Call, Kernel
from uncast._kernels.strips import STRIP, Place, new_strip
from uncast._kernels.tracing import Memory, Value, copysign, maximum, minimum, span, where

# A power is a long chain of dependent instructions. So that the processor can overlap them, it is
# split into short loops, each of which works on two registers in step.
_BYTES_AT_ONCE = 64
# By the bytes of a stored float, the terms of the two series that give 8 and 13 correct digits.
_LOGARITHM_TERMS, _EXPONENTIAL_TERMS = {4: 4, 8: 6}, {4: 6, 8: 9}


def decoding_steps(codec: Codec, cursor: np.ndarray, strip: np.ndarray) -> list[Call]:
    """Return the steps that turn a strip of stored floats into light."""
    return _steps(_decode, codec, cursor, strip)


def encoding_steps(codec: Codec, cursor: np.ndarray, strip: np.ndarray) -> list[Call]:
    """Return the steps that turn a strip of light into the floats to be stored."""
    return _steps(_encode, codec, cursor, strip)


def _steps(kernel: Kernel, codec: Codec, cursor: np.ndarray, strip: np.ndarray) -> list[Call]:
    """Return a step for each channel, with the channel's curve compiled in."""
    if codec.encoding.is_linear and (codec.black, codec.white) == (0, 1):
        return []
    real, size = strip.dtype.type, codec.dtype.itemsize
    shared = new_strip(real, planes=1), real(codec.black), real(codec.white)
    return [
        kernel.bind(cursor, strip[channel * STRIP :], *shared, curve=curve, size=size)
        for channel, curve in enumerate(codec.encoding.curves)
    ]


def _wide_vectors(cursor: Memory, plane: Memory) -> Iterator[tuple[Value, Value]]:
    """Loop over a plane, and yield an index and the values from there on."""
    lanes = _BYTES_AT_ONCE // plane.dtype.itemsize
    for i in span(Place.of(cursor).length, lanes):
        yield i, plane.load(i, lanes)


@Kernel
def _decode(
    cursor: Memory,
    plane: Memory,
    powers: Memory,
    black: Value,
    white: Value,
    *,
    curve: PowerCurve,
    size: int,
) -> None:
    """Do what `Codec.decode` does, for floats of ``size`` bytes. ``powers`` is scratch space."""
    inverse_range = 1 / (white - black)
    for i, stored in _wide_vectors(cursor, plane):
        scaled = (stored - black) * inverse_range
        plane[i], powers[i] = scaled, curve.a * abs(scaled) + curve.b
    _raise_to(cursor, powers, curve.gamma, size)
    for i, scaled in _wide_vectors(cursor, plane):
        level, light = abs(scaled), powers.load(i, scaled.lanes) + curve.e
        plane[i] = copysign(where(level < curve.d, curve.c * level + curve.f, light), scaled)


@Kernel
def _encode(
    cursor: Memory,
    plane: Memory,
    powers: Memory,
    black: Value,
    white: Value,
    *,
    curve: PowerCurve,
    size: int,
) -> None:
    """Do what `Codec.scale` does, for floats of ``size`` bytes. ``powers`` is scratch space."""
    for i, light in _wide_vectors(cursor, plane):
        powers[i] = abs(light) - curve.e
    _raise_to(cursor, powers, 1 / curve.gamma, size)
    for i, light in _wide_vectors(cursor, plane):
        # (root - b) / a. A curve with an offset is measured from white, which must not move.
        start, root = float(curve.b != 0), powers.load(i, light.lanes)
        encoded = (root - start) * (1 / curve.a) + (start - curve.b) / curve.a
        if curve.c:
            straight = (abs(light) - curve.f) * (1 / curve.c)
            encoded = where(abs(light) < curve.c * curve.d + curve.f, straight, encoded)
        plane[i] = copysign(encoded, light) * (white - black) + black


def _raise_to(cursor: Memory, plane: Memory, exponent: float, size: int) -> None:
    """Replace each x by ``maximum(x, 0) ** exponent``, for stored floats of ``size`` bytes.

    The C library's power takes one number at a time, and would be most of a correction's cost.
    """
    if exponent == 1:
        for i, base in _wide_vectors(cursor, plane):
            plane[i] = maximum(base.like(0), base)
        return
    # A float is a sign, an exponent plus a bias, and some bits of fraction.
    real, bits = plane.dtype, np.dtype(f"u{plane.dtype.itemsize}")
    fraction_bits, bias = np.finfo(real).nmant, np.finfo(real).maxexp - 1
    # Whole numbers that are added to this land in its last bits, and fractions are rounded away.
    rounder = 1.5 * 2.0**fraction_bits
    rounder_bits, one_bits, low_bits = map(int, np.array([rounder, 1, 0.5**0.5], real).view(bits))

    for i, base in _wide_vectors(cursor, plane):
        # base = 2 ** octave * rest, with rest between the roots of a half and of two.
        shifted = base.view(bits) + (one_bits - low_bits)
        octave = ((shifted >> fraction_bits) + rounder_bits).view(real) - (rounder + bias)
        rest = ((shifted & (2**fraction_bits - 1)) + low_bits).view(real)
        ratio = (rest - 1) / (rest + 1)  # log(rest) = 2 artanh(ratio)
        series = _series(_log2_over_ratio, 0, (3 - 8**0.5) ** 2, _LOGARITHM_TERMS[size])
        log2 = ratio * _polynomial(ratio * ratio, series) + octave
        plane[i] = where(base < np.inf, where(base > 0, log2 * exponent, -np.inf), base)
    for i, log2 in _wide_vectors(cursor, plane):
        # result = 2 ** whole * 2 ** fraction. The limits give 0 and infinity; NaN stays.
        log2 = minimum(log2.like(bias + 1), maximum(log2.like(-bias), log2))
        whole = log2 + (rounder + bias)
        fraction = log2 - (whole - (rounder + bias))
        series = (1, *_series(_exp2_slope, -0.5, 0.5, _EXPONENTIAL_TERMS[size]))
        plane[i] = (whole.view(bits) << fraction_bits).view(real) * _polynomial(fraction, series)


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
