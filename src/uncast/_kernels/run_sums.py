"""Sums of colour over runs of pixels, from which the mean and spread of each object follow."""

from typing import NamedTuple

import numpy as np

from uncast._color.codec import Codec, largest_channel
from uncast._color.encoding import D65
from uncast._kernels.compiler import Kernel, as_plain, can_compile
from uncast._kernels.tracing import (
    LANES,
    Memory,
    Value,
    clip,
    is_finite,
    maximum,
    minimum,
    span,
    when,
    where,
)

# The columns of a table of sums. Pixels that hold a colour are present; all but the highlights
# among them are used. A floored pixel has a channel exactly at black, as colours beyond a file's
# gamut have. The roots are CIELAB's f(X / Xn), f(Y / Yn) and f(Z / Zn).
PRESENT, CLIPPED, FLOORED, USED = range(4)
LIGHT, ROOTS, ROOT_PRODUCTS = slice(4, 7), slice(7, 10), slice(10, 16)
SUM_COUNT = 16
PAIRS = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))  # the order of the products

# A third of a float32's bits, plus this, is its cube root to about 3%.
_CUBE_ROOT_BIAS = 709_921_077
_BRIGHTEST = 1e20  # keeps the root's arithmetic within float32


class Runs(NamedTuple):
    """Stretches of consecutive pixels, each within one object."""

    starts: np.ndarray
    stops: np.ndarray
    objects: np.ndarray  # for each run, its row in the table of sums


def sum_runs(
    stored: np.ndarray,
    light: np.ndarray,
    usable: np.ndarray | None,
    codec: Codec,
    runs: Runs,
    object_count: int,
    highest_roots: np.ndarray | None = None,
) -> np.ndarray:
    """Return the (object, `SUM_COUNT`) sums of pixels, given as stored and as corrected light.

    With ``highest_roots``, a pixel is a highlight if it is clipped or if the root of its luminance
    is above its object's. A pixel with every channel at black counts as clipped too.
    """
    is_odd_float = codec.dtype.kind == "f" and codec.dtype.itemsize not in (4, 8)
    stored = as_plain(stored, float if is_odd_float else codec.dtype)
    levels = codec.scale(np.repeat([[0], [codec.saturation], [min(codec.ceiling, 2)]], 3, axis=1))
    levels[2] = np.inf if codec.bounded else levels[2]
    to_xyz = codec.encoding.to_xyz / D65[:, None]
    if not can_compile():
        pixels, objects = _pixels_of(runs)
        codes, colors = (x.reshape(-1, x.shape[-1])[pixels] for x in (stored, light))
        chosen = np.ones(len(pixels), bool) if usable is None else usable.ravel()[pixels]
        limits = None if highest_roots is None else highest_roots[objects]
        terms = _terms_in_numpy(codes, colors, chosen, levels, to_xyz, limits)
        return np.column_stack([np.bincount(objects, term, object_count) for term in terms])
    sums = np.zeros((object_count, SUM_COUNT))
    _add_runs(
        stored,
        as_plain(light, light.dtype),
        np.ones(1, np.uint8) if usable is None else as_plain(usable, bool).view(np.uint8),
        as_plain(levels, np.float32),
        as_plain(to_xyz, np.float32),
        *(as_plain(part, np.int64) for part in runs),
        len(runs.starts),
        as_plain(np.zeros(1) if highest_roots is None else highest_roots, np.float32),
        sums,
        channels=stored.shape[-1],
        has_usable=usable is not None,
        drops_highlights=highest_roots is not None,
    )
    return sums


def _pixels_of(runs: Runs) -> tuple[np.ndarray, np.ndarray]:
    """Return the index of each pixel in the runs, and its object."""
    lengths = runs.stops - runs.starts
    pixels = np.arange(lengths.sum()) + np.repeat(runs.stops - lengths.cumsum(), lengths)
    return pixels, np.repeat(runs.objects, lengths)


@np.errstate(invalid="ignore", over="ignore")
def _terms_in_numpy(
    codes: np.ndarray,
    colors: np.ndarray,
    usable: np.ndarray,
    levels: np.ndarray,
    to_xyz: np.ndarray,
    highest_roots: np.ndarray | None,
) -> list[np.ndarray]:
    """Return what each of a table of pixels adds to each sum. The kernel does the same."""
    codes = codes.astype(np.float32)
    present = usable & np.isfinite(largest_channel(np.abs(colors, dtype=np.float32)))
    present &= np.isfinite(largest_channel(np.abs(codes)))
    if codes.shape[1] == 4:
        present &= codes[:, 3] > 0
    black, saturation, ceiling = (codes[:, :3] - level for level in levels.astype(np.float32))
    is_blown = (largest_channel(saturation) > 0) & (largest_channel(ceiling) <= 0)
    clipped, floored = is_blown | (largest_channel(black) <= 0), largest_channel(-black) == 0
    relative = np.einsum("xc,pc->xp", to_xyz, colors)
    roots = np.where(relative > (6 / 29) ** 3, np.cbrt(relative), relative * (841 / 108) + 4 / 29)
    used = present if highest_roots is None else present & ~clipped & (roots[1] <= highest_roots)
    light, roots = (np.where(used, x, 0) for x in (colors.T, roots))
    counts = present, present & clipped, present & floored, used
    return [*counts, *light, *roots, *(roots[i] * roots[j] for i, j in PAIRS)]


@Kernel
def _add_runs(
    stored: Memory,
    light: Memory,
    usable: Memory,
    levels: Memory,
    to_xyz: Memory,
    starts: Memory,
    stops: Memory,
    objects: Memory,
    count: Value,
    highest_roots: Memory,
    table: Memory,
    *,
    channels: int,
    has_usable: bool,
    drops_highlights: bool,
) -> None:
    """Add each run to its object's row. ``levels`` are black, saturation and ceiling, as stored."""
    black, saturation, ceiling = ([levels[3 * row + c] for c in range(3)] for row in range(3))
    matrix = [[to_xyz[3 * row + c] for c in range(3)] for row in range(3)]

    def terms(pixel: Value, lanes: int, number: Value) -> list[Value]:
        """Return what some pixels of an object add to each of its sums."""
        codes = [x.astype(np.float32) for x in _channels(stored, pixel, lanes, channels)]
        colors = _channels(light, pixel, lanes, 3)
        r, g, b = (x.astype(np.float32) for x in colors)
        present = is_finite(r + g + b) & is_finite(codes[0] + codes[1] + codes[2])
        if channels == 4:
            present = present & (codes[3] > 0)
        if has_usable:
            present = present & (usable.load(pixel, lanes) > 0)
        above_black, above_saturation, above_ceiling = (
            maximum(*(codes[c] - level[c] for c in range(3)))
            for level in (black, saturation, ceiling)
        )
        clipped = (above_black <= 0) | ((above_saturation > 0) & (above_ceiling <= 0))
        roots = [_lab_root(row[0] * r + row[1] * g + row[2] * b) for row in matrix]
        used = present
        if drops_highlights:
            used = used & (clipped == 0) & (roots[1] <= highest_roots[number])
        one = r.like(1)
        floored = minimum(*(codes[c] - black[c] for c in range(3))) == 0
        kinds = present, present & clipped, present & floored, used
        counts = [where(kind, one, 0).astype(float) for kind in kinds]
        colors, roots = ([where(used, x, 0).astype(float) for x in xs] for xs in (colors, roots))
        return [*counts, *colors, *roots, *(roots[i] * roots[j] for i, j in PAIRS)]

    for run in span(count):
        start, stop, number = starts[run], stops[run], objects[run]
        row, whole = table.after(number * SUM_COUNT), start + ((stop - start) & -LANES)
        with when(start < whole):
            sums = SUM_COUNT * [count.code.constant(0, float, LANES)]
            for pixel in span(whole, LANES, start, carried=sums):
                sums[:] = [a + b for a, b in zip(sums, terms(pixel, LANES, number), strict=True)]
            for column, lanes in enumerate(sums):
                row[column] = row[column] + _total(lanes)
        for pixel in span(stop, start=whole):
            for column, term in enumerate(terms(pixel, 1, number)):
                row[column] = row[column] + term


def _channels(image: Memory, pixel: Value, lanes: int, channels: int) -> list[Value]:
    """Return each channel of ``lanes`` consecutive pixels."""
    if lanes == 1:
        return [image[pixel * channels + c] for c in range(channels)]
    values = image.load(pixel * channels, lanes * channels)
    return [values.pick(range(c, values.lanes, channels)) for c in range(channels)]


def _lab_root(relative: Value) -> Value:
    """Return CIELAB's function of a float32: its cube root, or a straight line near black."""
    cube = clip(relative, (6 / 29) ** 3, _BRIGHTEST)
    third = (cube.view(np.int32).astype(np.float32) * (1 / 3)).astype(np.int32)
    root = (third + _CUBE_ROOT_BIAS).view(np.float32)
    for _ in range(2):  # each step of Halley's method triples the digits
        guess = root * root * root
        root = root * (guess + 2 * cube) / (2 * guess + cube)
    return where(relative > (6 / 29) ** 3, root, relative * (841 / 108) + 4 / 29)


def _total(vector: Value) -> Value:
    """Return the sum of a vector's lanes."""
    while vector.lanes > 2:
        half = vector.lanes // 2
        vector = vector.pick(range(half)) + vector.pick(range(half, 2 * half))
    return vector.lane(0) + vector.lane(1)
