"""The one rule for which level of an image is measured.

An image is measured at its full size, unless a frame is too large to hold. Then a smaller level of
its pyramid stands for it, as far as the marks allow.
"""

import math
from collections.abc import Iterable, Sequence

from uncast._color.arrays import Array, centers
from uncast._recipe.marks import Marks, Size

_MOST_PIXELS, _ENOUGH_PIXELS = 50_000_000, 4_000_000


def size_of(level: Array) -> Size:
    return level.shape[-3:-1]


def level_to_measure(levels: Sequence[Array], placed: Iterable[Marks] = ()) -> Array:
    """Return the pixels that a correction is fitted on."""
    if math.prod(size_of(levels[0])) <= _MOST_PIXELS:
        return levels[0]
    needed = [_size_needed(marks, levels) for marks in placed]
    if needed:
        return _level_of_size(levels, max(needed, key=math.prod))
    coarsest = [x for x in levels if math.prod(size_of(x)) >= _ENOUGH_PIXELS][-1]
    # A pyramid may skip from a level that is far too large to one that is nearly large enough.
    nearly = [x for x in levels if _ENOUGH_PIXELS / 4 <= math.prod(size_of(x)) < _ENOUGH_PIXELS]
    return nearly[0] if nearly and math.prod(size_of(coarsest)) > _MOST_PIXELS else coarsest


def size_to_paint(levels: Sequence[Array]) -> Size:
    """Return the size for labels on an image: that of the measured level, if it fits in memory."""
    height, width = size_of(level_to_measure(levels))
    step = math.ceil(math.sqrt(height * width / _MOST_PIXELS))
    return len(range(step // 2, height, step)), len(range(step // 2, width, step))


def _size_needed(marks: Marks, levels: Sequence[Array]) -> Size:
    """Return the grid that some marks are measured on. A chart is read at a few points alone."""
    if marks.labels is not None:
        return min(marks.labels.shape[-2:], size_of(levels[0]), key=math.prod)
    return size_of(levels[0]) if marks.chart else size_to_paint(levels)


def _level_of_size(levels: Sequence[Array], size: Size) -> Array:
    """Return the level of a size, or evenly spread pixels of the next larger one."""
    larger = [x for x in levels if all(map(int.__ge__, size_of(x), size))]
    level = larger[-1] if larger else levels[0]
    height, width = size_of(level)
    step = max(1, round(width / size[1]))
    thinned = level[..., step // 2 :: step, step // 2 :: step, :]
    if size_of(thinned) == tuple(size):
        return thinned
    return level[..., centers(height, size[0]), :, :][..., centers(width, size[1]), :]
