"""The stages of a transform, as steps on a strip. ``_color.stages`` defines their arithmetic.

Each reads the strip ``before`` and writes the strip ``after``, which may be the same one.
"""

from typing import Any, NamedTuple

import numpy as np

from uncast._color.highlights import BRIGHT, BRIGHT_RATE, LEAST_LIGHT, PALE, PALE_RATE
from uncast._kernels.compiler import Kernel
from uncast._kernels.strips import STRIP, Colors, Place, new_strip, read, vectors, write
from uncast._kernels.tracing import (
    LANES,
    Memory,
    Value,
    clip,
    copysign,
    is_finite,
    maximum,
    minimum,
    span,
    sqrt,
    vectors_then_rest,
    weighted_records,
    when,
    where,
)

# The numbers read at once from a colour map's node or a field's cell: three, and one to spare.
RECORD = 4


def _rows(matrix: Memory, width: int = 3) -> list[list[Value]]:
    return [[matrix[row * width + column] for column in range(width)] for row in range(3)]


def _product(rows: list[list[Value]], terms: Colors) -> list[Value]:
    """Return a 3 x 3 matrix times three terms."""
    return [row[0] * terms[0] + row[1] * terms[1] + row[2] * terms[2] for row in rows]


def _between(start: Value, end: Value, share: Value) -> Value:
    return start + share * (end - start)


@Kernel
def scale(cursor: Memory, before: Memory, after: Memory, gains: Memory) -> None:
    red_gain, green_gain, blue_gain = gains[0], gains[1], gains[2]
    for i in vectors(cursor):
        r, g, b = read(before, i)
        write(after, i, [r * red_gain, g * green_gain, b * blue_gain])


@Kernel
def multiply(cursor: Memory, before: Memory, after: Memory, matrix: Memory) -> None:
    rows = _rows(matrix)
    for i in vectors(cursor):
        write(after, i, _product(rows, read(before, i)))


@Kernel
def root_polynomial(
    cursor: Memory, before: Memory, after: Memory, matrix: Memory, softness: Value
) -> None:
    """Multiply the channels and the roots of their products by a 3 x 6 matrix."""
    linear_rows, root_rows = _rows(matrix, 6), _rows(matrix.after(3), 6)
    for i in vectors(cursor):
        colors = read(before, i)
        r, g, b = (maximum(channel, 0) for channel in colors)
        lift = softness * (r + g + b)
        r, g, b = r + lift, g + lift, b + lift
        roots = sqrt(r * g), sqrt(g * b), sqrt(r * b)
        parts = zip(_product(linear_rows, colors), _product(root_rows, roots), strict=True)
        write(after, i, [linear + curved for linear, curved in parts])


@Kernel
def tone(
    cursor: Memory, before: Memory, after: Memory, roots: Memory, knots: Value, top: Value
) -> None:
    """Take each channel through its curve. ``roots`` is (channel, knot)."""
    last, inverse_top = (knots - 1).astype(top.dtype), 1 / top
    for i in vectors(cursor):
        toned = []
        for channel, light in enumerate(read(before, i)):
            reach = sqrt(abs(light) * inverse_top)  # 1 at the curve's end
            place = minimum(reach, 1) * last
            knot = minimum(place.astype(np.int32), (knots - 2).astype(np.int32))
            low, high = roots.after(channel * knots).records(knot, 2)
            root = _between(low, high, place - knot.astype(top.dtype)) * maximum(reach, 1)
            toned.append(where(is_finite(light), copysign(root * root, light), light))
        write(after, i, toned)


class Target(NamedTuple):
    """A row of the table that `blend_targets` reads. Each number is there once for each lane."""

    x: Value  # X / Y
    z: Value  # Z / Y
    lightness: Value
    lightness_weight: Value
    terms: list[Value]  # three gains and a 1; all 0 in the row that makes an odd number even

    @classmethod
    def of(cls, table: Memory, number: Value) -> "Target":
        row = table.after(8 * LANES * number)
        x, z, lightness, lightness_weight, *terms = (row.load(k * LANES) for k in range(8))
        return cls(x, z, lightness, lightness_weight, terms)


@Kernel
def blend_targets(
    cursor: Memory,
    before: Memory,
    after: Memory,
    matrices: Memory,
    targets: Memory,
    first_with_lightness: Value,
    count: Value,
    least_square: Value,
    middle: Value,
    *,
    power: int,
) -> None:
    """Scale each pixel by a mean of the targets' gains, weighted by its nearness to each.

    ``matrices`` lead to XYZ, to the space of the gains, and back from there. Lightness plays no
    part for the targets before ``first_with_lightness``. ``least_square`` is added to each
    squared distance, and ``middle`` is the luminance whose lightness is a half.
    """
    to_xyz, to_cones, from_cones = (_rows(matrices.after(9 * k)) for k in range(3))
    for i in vectors(cursor):
        x, y, z = _product(to_xyz, read(before, i))
        luminance = maximum(y, 0.01 * (abs(x) + abs(z)) + 1e-30)  # as in `chromaticity`
        inverse = 1 / luminance
        x, z, lightness = x * inverse, z * inverse, luminance / (luminance + middle)

        sums = 4 * [x.like(0)]  # of the three weighted gains, and of the weights
        runs = (0, first_with_lightness, False), (first_with_lightness, count, True)
        for start, stop, uses_lightness in runs:
            for number in span(stop, 2, start, carried=sums):
                pair, squares = [Target.of(targets, number + k) for k in range(2)], []
                for target in pair:
                    offsets = [x - target.x, z - target.z]
                    if uses_lightness:
                        offsets.append((lightness - target.lightness) * target.lightness_weight)
                    squares.append(sum((offset * offset for offset in offsets), least_square))
                first, second = squares if power == 2 else map(sqrt, squares)
                shared = 1 / (first * second)  # division is slow, so the two weights share one
                for target, weight in zip(pair, (second * shared, first * shared), strict=True):
                    sums[:] = [sums[k] + weight * term for k, term in enumerate(target.terms)]

        cones, inverse = _product(to_cones, read(before, i)), 1 / sums[3]
        write(after, i, _product(from_cones, [cones[k] * (sums[k] * inverse) for k in range(3)]))


class MapScratch(NamedTuple):
    """What `map_colors` passes from its first loop to its second: arrays, or `Memory`."""

    corners: Any  # four planes: where each corner of a pixel's tetrahedron starts in the nodes
    weights: Any  # five planes: the corners' weights, and the scale of the result

    @classmethod
    def of(cls, real: type[np.floating]) -> "MapScratch":
        return cls(new_strip(np.uint32, planes=4), new_strip(real, planes=5))


@Kernel
def map_colors(
    cursor: Memory,
    before: Memory,
    after: Memory,
    nodes: Memory,
    size: Value,
    top: Value,
    scratch: MapScratch,
) -> None:
    """Do what `ColorMap.apply` does. ``nodes`` holds its roots as records."""
    side = size.astype(top.dtype)
    last, last_cell = side - 1, side - 2
    blue_stride = side.like(RECORD)
    green_stride = blue_stride * side
    red_stride = green_stride * side  # float32 holds every index of the largest map exactly
    # Three short loops let the processor work on several vectors at once; one long one would not.
    for i in vectors(cursor):
        positive = [maximum(channel, 0) for channel in read(before, i)]
        extent = maximum(*positive, top)
        inverse = 1 / extent
        write(scratch.weights, i, [minimum(sqrt(x * inverse), 1) * last for x in positive])
        scratch.weights[i + 4 * STRIP] = extent
    for i in vectors(cursor):
        places = read(scratch.weights, i)
        cell = [minimum(place, last_cell).astype(np.int32).astype(top.dtype) for place in places]
        r, g, b = (place - index for place, index in zip(places, cell, strict=True))
        most, least = maximum(r, g, b), minimum(r, g, b)
        middle = maximum(minimum(r, g), minimum(maximum(r, g), b))
        first = cell[0] * red_stride + cell[1] * green_stride + cell[2] * blue_stride
        fourth = first + (red_stride + green_stride + blue_stride)
        second = first + where(r == most, red_stride, where(g == most, green_stride, blue_stride))
        third = fourth - where(b == least, blue_stride, where(g == least, green_stride, red_stride))
        write(scratch.corners, i, [x.astype(np.int32) for x in (first, second, third, fourth)])
        write(scratch.weights, i, [1 - most, most - middle, middle - least, least])
    for i in vectors(cursor):
        starts = [scratch.corners.after(i + k * STRIP) for k in range(4)]
        weights = [scratch.weights.after(i + k * STRIP) for k in range(4)]
        extent = scratch.weights.load(i + 4 * STRIP)
        roots, colors = weighted_records(nodes, starts, weights), read(before, i)
        finite, mapped = is_finite(colors[0] + colors[1] + colors[2]), []
        for root, light in zip(roots, colors, strict=False):
            mapped.append(where(finite, root * abs(root) * extent + minimum(light, 0), light))
        write(after, i, mapped)


@Kernel
def mix(cursor: Memory, before: Memory, after: Memory, unchanged: Memory, share: Value) -> None:
    """Keep a share of the change that was made since the strip ``unchanged``."""
    for i in vectors(cursor):
        pairs = zip(read(unchanged, i), read(before, i), strict=True)
        write(after, i, [_between(old, new, share) for old, new in pairs])


@Kernel
def blend_rows(
    cursor: Memory, line: Memory, count: Value, grid: Memory, rows: Memory, shares: Memory
) -> None:
    """At the start of each row of pixels, fill ``line`` from the two nearest rows of a grid.

    ``rows`` holds where those two start, and ``shares`` the weight of the lower one.
    """
    place = Place.of(cursor)
    with when(place.column == 0):
        above, below = grid.after(rows[2 * place.row]), grid.after(rows[2 * place.row + 1])
        share = shares[place.row]
        for k, lanes in vectors_then_rest(count):
            upper, lower = (row.load(k, lanes).astype(line.dtype) for row in (above, below))
            line[k] = _between(upper, lower, share)


@Kernel
def along_line(
    cursor: Memory,
    before: Memory,
    after: Memory,
    line: Memory,
    cells: Memory,
    shares: Memory,
    *,
    subtract: bool,
) -> None:
    """Multiply by a line of a grid, or subtract it.

    For each column of pixels, ``cells`` holds where the cell on its left starts in the line, and
    ``shares`` the weight of the cell on its right.
    """
    column = Place.of(cursor).column
    for i in vectors(cursor):
        cell, share = cells.load(column + i), shares.load(column + i)
        left, right = line.records(cell, RECORD), line.after(3).records(cell, RECORD)
        amounts = [_between(left[channel], right[channel], share) for channel in range(3)]
        pairs = zip(read(before, i), amounts, strict=True)
        write(after, i, [light - amount if subtract else light * amount for light, amount in pairs])


@Kernel
def restore_highlights(
    cursor: Memory, strip: Memory, original: Memory, knee: Value, ceiling: Value, shoulder: Value
) -> None:
    """Do what `highlights.restore_highlights` does, in place. ``shoulder`` is 0 or 1."""
    slope = 1 / (1 - knee)
    lowest_affected = where(shoulder > 0, minimum(knee, BRIGHT), knee)
    for i in vectors(cursor):
        old = read(original, i)
        old_top = maximum(*old)
        with when((old_top > lowest_affected).any()):
            new = read(strip, i)
            bright = clip((old_top - BRIGHT) * BRIGHT_RATE, 0, 1)
            pale = shoulder * bright * clip((minimum(*old) - PALE) * PALE_RATE, 0, 1)
            clipping = [clip((light - knee) * slope, pale, 1) for light in old]
            top = maximum(*new)
            level = minimum(*(_between(new[c], top, clipping[c]) for c in range(3)))
            gain = maximum(*(new[c] / maximum(old[c], LEAST_LIGHT) for c in range(3)))
            may_be_blown = (old_top <= ceiling) & is_finite(new[0] + new[1] + new[2])
            rises = [maximum(minimum(level, old[c] * gain) - new[c], 0) for c in range(3)]
            raised = [new[c] + clipping[c] * rises[c] for c in range(3)]
            write(strip, i, [where(may_be_blown, raised[c], new[c]) for c in range(3)])
